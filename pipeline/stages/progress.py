"""A job's progress, in a small file that the process which shows the run's progress reads."""

import contextlib
import time
from pathlib import Path

from cfsea.numerics.timing import Stopwatch
from pipeline.layout import PROGRESS

_INTERVAL_S = 0.25


def progress_file(chunk: Path) -> Path:
    return PROGRESS / f"{chunk.parent.name}-{chunk.stem}"


class Progress:
    """Writes the samples done, then how many of them were timed and their seconds, which leave out compilation."""

    def __init__(self, chunk: Path) -> None:
        self._path, self._done, self._first, self._written = progress_file(chunk), 0, 0, 0.0
        self._clock = Stopwatch()

    def advance(self, count: int) -> None:
        if not self._done:  # the first samples pay for imports
            self._first, self._clock = count, Stopwatch()
        self._done += count
        if time.monotonic() - self._written > _INTERVAL_S:
            self.write()

    def write(self) -> None:
        self._written = time.monotonic()
        with contextlib.suppress(OSError):
            self._path.write_text(f"{self._done} {self._done - self._first} {self._clock.elapsed()}\n")
