"""Time whole commands."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple


class Usage(NamedTuple):
    seconds: float
    peak_megabytes: float
    """Of the largest single process."""


def python(*arguments: str, folder: Path | str, environment: dict[str, str] | None = None) -> Usage:
    start = time.perf_counter()
    with (Path(folder) / "output.txt").open("w+") as log:
        process = subprocess.Popen(
            [sys.executable, *arguments], cwd=folder, env=os.environ | (environment or {}), stdout=log, stderr=log
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(f"{arguments} failed:\n{log.read()}")
    return Usage(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6)


def run_pipeline(folder: Path | str, *overrides: str, environment: dict[str, str] | None = None) -> Usage:
    return python("-m", "cfsea", "run", *overrides, folder=folder, environment=environment)
