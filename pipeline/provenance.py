"""Which software made a result."""

import contextlib
import platform
import re
import subprocess
from importlib import metadata
from pathlib import Path

import cfsea
from pipeline.layout import WORKFLOW

_PACKAGES = ("numpy", "scipy", "numba", "cvxpy", "scs", "h5py", "hydra-core", "snakemake", "mlflow")


def versions() -> dict[str, str]:
    ours = {"cfsea": cfsea.__version__, "python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in _PACKAGES}


def processor() -> str:
    with contextlib.suppress(OSError):
        if found := re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            return found[1]
    return platform.processor() or platform.machine()


def _git(folder: Path, *arguments: str) -> str:
    """What a git command prints, or nothing if it fails."""
    try:
        return subprocess.run(
            ["git", *arguments], cwd=folder, capture_output=True, text=True, check=True
        ).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return ""


def git_state() -> dict[str, str]:
    """The commit of the working folder, or else of a cfsea checkout. Empty if there is neither."""
    folders = [Path.cwd()]
    if (WORKFLOW / ".git").exists():
        folders.append(WORKFLOW)
    for folder in folders:
        if commit := _git(folder, "rev-parse", "HEAD"):
            changed = _git(folder, "status", "--porcelain", "--untracked-files=no")
            return {"commit": commit, "uncommitted_changes": str(bool(changed)).lower()}
    return {}
