"""Measure whole commands and processes."""

import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")


class Usage(NamedTuple):
    seconds: float
    peak_megabytes: float
    """Of the largest single process."""


def in_a_small_process(function: Callable[..., Result], *arguments: Any) -> Result:
    """For a peak of memory. Any child but a fork server's would inherit this process's peak."""
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        return pool.apply(function, arguments)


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


def run_pipeline(folder: Path | str, *overrides: str) -> Usage:
    return python("-m", "cfsea", "run", *overrides, folder=folder)
