"""`cfsea run`, `list` and `ui` hand over to the workflow, which the library never imports."""

import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

import platformdirs

from cfsea import checks
from cfsea.errors import InputError, unknown


def workflow_root() -> Path:
    """The folder of the Snakefile. A checkout comes first: an editable install also leaves a copy, which goes stale."""
    package = Path(__file__).resolve().parent.parent
    checkout = package.parent
    is_checkout = (checkout / "Snakefile").is_file() and (checkout / "pipeline").is_dir()
    return checkout if is_checkout else package / "_workflow"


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


def _find_profile(name: str) -> Path:
    """Find a profile in the places that Snakemake's manual lists. If there is none called `slurm`, that is ours."""
    for folder in (Path(), platformdirs.user_config_path("snakemake"), platformdirs.site_config_path("snakemake")):
        path = folder / name
        if path.is_file() or any(path.glob("*.yaml")):
            return path.resolve()
    if name != "slurm":
        raise unknown("profile", name, ["local", "slurm", "the name or folder of a Snakemake profile"])
    if importlib.util.find_spec("snakemake_executor_plugin_slurm") is None:
        raise InputError("profile=slurm needs the extra `slurm`: pip install snakemake-executor-plugin-slurm")
    return workflow_root() / "envs" / name


def _core_count(text: str | None) -> int | None:
    """The value of cores=, or None for all."""
    if text is None or text == "all":
        return None
    return checks.integer("cores", int(text) if text.isdecimal() else text, 1)


def run(overrides: list[str], dry_run: bool, show_config: bool, verbose: bool) -> NoReturn:
    overrides = list(overrides)
    cores = _core_count(_take(overrides, "cores"))
    profile = _take(overrides, "profile")
    if show_config:
        _become_pipeline("cfg", *(override for override in overrides if override != "job"))  # Hydra's --cfg job
    check_platform()
    usual_profile = os.environ.pop("SNAKEMAKE_PROFILE", None)
    if usual_profile and profile is None:
        print(f"note: Running locally. To use SNAKEMAKE_PROFILE, add profile={usual_profile}.", file=sys.stderr)
    folder = None if profile is None or profile == "local" else str(_find_profile(profile))
    request = {"overrides": overrides, "cores": cores, "profile": folder, "is_dry": dry_run, "verbose": verbose}
    _become_pipeline("run", json.dumps(request))


def list_choices(topic: str | None) -> NoReturn:
    _become_pipeline("list", *filter(None, [topic]))


def ui(port: int) -> NoReturn:
    _become_pipeline("ui", str(checks.integer("--port", port, 1, 65535)))
