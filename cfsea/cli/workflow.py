"""`cfsea run` and `cfsea ui` hand over to the workflow, which the library never imports."""

import importlib.util
import json
import os
import sys
from pathlib import Path
from typing import NoReturn

from cfsea import checks
from cfsea.errors import InputError, unknown


def workflow_root() -> Path:
    """The checkout comes first: an editable install also leaves a copy, which goes stale."""
    package = Path(__file__).resolve().parent.parent
    checkout = package.parent
    return (
        checkout if (checkout / "Snakefile").is_file() and (checkout / "pipeline").is_dir() else package / "_workflow"
    )


def _become(module: str, *arguments: str) -> NoReturn:
    """Replace this process, so that signals and the exit status are the workflow's own."""
    os.execv(sys.executable, [sys.executable, "-P", "-m", module, *arguments])


def _take(overrides: list[str], key: str) -> str | None:
    """Remove a key that says how to run, not what to compute, and return its value."""
    found = [override for override in overrides if override.lstrip("+").startswith(f"{key}=")]
    if len(found) > 1:
        raise InputError(f"{key} is given twice.")
    for override in found:
        overrides.remove(override)
    return found[0].partition("=")[2] if found else None


def _profile_folder(root: Path, profile: str) -> Path:
    if (Path(profile) / "config.yaml").is_file():
        return Path(profile).resolve()
    if profile != "slurm":
        raise unknown("profile", profile, ["local", "slurm", "a folder with a Snakemake config.yaml"])
    if importlib.util.find_spec("snakemake_executor_plugin_slurm") is None:
        raise InputError("profile=slurm needs the extra `slurm`: pip install snakemake-executor-plugin-slurm")
    return root / "envs" / profile


def run(overrides: list[str], dry_run: bool) -> NoReturn:
    root, overrides = workflow_root(), list(overrides)
    cores, profile = _take(overrides, "cores"), _take(overrides, "profile")
    if cores not in (None, "all"):
        checks.integer("cores", int(cores) if cores and cores.isdecimal() else cores, 1)
    options = ["--workflow-profile", str(root / "profiles" / "default"), *["--dry-run"] * dry_run]
    if profile not in (None, "local"):
        options += ["--profile", str(_profile_folder(root, str(profile)))]
    if cores or profile in (None, "local"):
        options += ["--cores", cores or "all"]
    _become(
        "snakemake",
        "--snakefile",
        str(root / "Snakefile"),
        *options,
        "--config",
        f"overrides={json.dumps(overrides, ensure_ascii=False)}",
    )


def ui(port: int) -> NoReturn:
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(workflow_root()), os.environ.get("PYTHONPATH")]))
    _become("pipeline.tracking.ui", str(checks.integer("--port", port, 1, 65535)))
