"""`cfsea run`, `list` and `ui` hand over to the workflow, which the library never imports."""

import importlib.util
import json
import os
import subprocess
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


def become(*arguments: str) -> NoReturn:
    """Run Python with these arguments in place of this process, so that signals and the exit status are its own."""
    command = [sys.executable, "-P", *arguments]
    if sys.platform == "win32":  # where execv would leave it running in the background
        sys.exit(subprocess.call(command))
    os.execv(sys.executable, command)


def _become_pipeline(*arguments: str) -> NoReturn:
    become(str(workflow_root() / "pipeline" / "__main__.py"), *arguments)


def check_platform() -> None:
    if sys.platform == "win32":
        raise InputError(
            "The pipeline needs a POSIX shell, which Windows lacks. Run it under WSL (wsl --install). "
            "The library and `cfsea solve` do not need that."
        )


def _take(overrides: list[str], key: str) -> str | None:
    """Remove a key that says how to run, not what to compute, and return its value."""
    found = [override for override in overrides if override.lstrip("+").startswith(f"{key}=")]
    if len(found) > 1:
        raise InputError(f"{key} is given twice.")
    for override in found:
        overrides.remove(override)
    return found[0].partition("=")[2] if found else None


def _profile(root: Path, profile: str) -> Path:
    from snakemake.cli import get_profile_dir  # slow, and only clusters need it

    if found := get_profile_dir(profile):
        return (found[1] if Path(profile).is_file() else found[0]).resolve()
    if profile != "slurm":
        raise unknown("profile", profile, ["local", "slurm", "the name or folder of a Snakemake profile"])
    if importlib.util.find_spec("snakemake_executor_plugin_slurm") is None:
        raise InputError("profile=slurm needs the extra `slurm`: pip install snakemake-executor-plugin-slurm")
    return root / "envs" / profile


def run(overrides: list[str], dry_run: bool, show_config: bool, verbose: bool) -> NoReturn:
    root = workflow_root()
    overrides = list(overrides)
    cores = _take(overrides, "cores")
    profile = _take(overrides, "profile")
    count = None
    if cores is not None and cores != "all":
        count = checks.integer("cores", int(cores) if cores.isdecimal() else cores, 1)
    if show_config:
        _become_pipeline("cfg", *(override for override in overrides if override != "job"))  # Hydra's --cfg job
    check_platform()
    if (usual := os.environ.pop("SNAKEMAKE_PROFILE", None)) and profile is None:
        print(f"note: Running locally. To use SNAKEMAKE_PROFILE, add profile={usual}.", file=sys.stderr)
    folder = None if profile is None or profile == "local" else str(_profile(root, profile))
    request = {"overrides": overrides, "cores": count, "profile": folder, "is_dry": dry_run, "verbose": verbose}
    _become_pipeline("run", json.dumps(request))


def list_choices(topic: str | None) -> NoReturn:
    _become_pipeline("list", *filter(None, [topic]))


def ui(port: int) -> NoReturn:
    _become_pipeline("ui", str(checks.integer("--port", port, 1, 65535)))
