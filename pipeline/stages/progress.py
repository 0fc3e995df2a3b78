"""A job's progress, in a small file that the process which shows the run's progress reads."""

import contextlib
import os
import platform
import time
from pathlib import Path

from cfsea.numerics.timing import Stopwatch
from pipeline.layout import PROGRESS

_INTERVAL_S = 0.25


def progress_file(chunk: Path) -> Path:
    return PROGRESS / f"{chunk.parent.name}-{chunk.stem}"


def compiling_file() -> Path:
    """It lists the solvers that this process is compiling."""
    return PROGRESS / f"compiling-{platform.node()}-{os.getpid()}"


def being_compiled() -> list[str]:
    names: list[str] = []
    with contextlib.suppress(OSError):
        for path in sorted(PROGRESS.glob("compiling-*")):
            names += path.read_text(encoding="utf-8").split()
    return list(dict.fromkeys(names))


class Progress:
    """Writes the samples done, then how many of them were timed and their seconds, which leave out compilation."""

    def __init__(self, chunk: Path) -> None:
        self._path, self._clock = progress_file(chunk), Stopwatch()
        self._done, self._first, self._first_seconds = 0, 0, 0.0
        self._write(0, 0.0)

    def advance(self, count: int) -> None:
        if not self._done:  # the first samples pay for imports
            self._first, self._first_seconds = count, self._clock.elapsed()
        self._done += count
        if time.monotonic() - self._written > _INTERVAL_S:
            self._write(self._done - self._first, self._clock.elapsed() - self._first_seconds)

    def finish(self) -> None:
        if self._done > self._first:
            self._write(self._done - self._first, self._clock.elapsed() - self._first_seconds)
        else:  # its first samples are all that there is to go by
            self._write(self._done, self._first_seconds)

    def _write(self, timed: int, seconds: float) -> None:
        self._written = time.monotonic()
        with contextlib.suppress(OSError):
            self._path.write_text(f"{self._done} {timed} {seconds}\n")
