"""One progress bar for the whole run, or plain lines where there is no terminal."""

import contextlib
import shutil
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

from tqdm import tqdm

from cfsea.stored.chunks import Span
from pipeline.layout import PROGRESS
from pipeline.stages.job import progress_file

_POLL_S = 0.1  # MLflow's start waits for this
_POLL_PER_CHUNK_S = 0.005  # a hundred times what a look at a chunk costs, so that the bar slows no timed solve
_LINE_EVERY_S = 20.0  # seldom enough to keep a log file short
_LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {n:,} of {total:,} steps in {elapsed}, {remaining} left at this pace"


def _size(chunk: Path) -> int:
    span = Span.parse(chunk.stem)
    return span.stop - span.start


def _solved_so_far(chunk: Path) -> int:
    try:
        return int(progress_file(chunk).read_text())
    except (OSError, ValueError):  # its job has not begun, or is writing the file
        return 0


class ProgressBar:
    """Counts the solved samples of these chunks, from a thread. `when_solved` is called once all are on disk."""

    def __init__(self, chunks: list[Path], when_solved: Callable[[], None]) -> None:
        shutil.rmtree(PROGRESS, ignore_errors=True)
        with contextlib.suppress(OSError):
            PROGRESS.mkdir()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._watch, args=(chunks, when_solved), daemon=True)
        self._thread.start()

    def _watch(self, pending: list[Path], when_solved: Callable[[], None]) -> None:
        total = sum(map(_size, pending))
        start = last_line = time.monotonic()
        # Without smoothing, the time left follows the whole run's pace, and not that of the latest solver.
        with tqdm(desc="solving", total=total, bar_format=_LAYOUT, leave=False, disable=None, smoothing=0) as bar:
            while pending and not self._closed.wait(max(_POLL_S, _POLL_PER_CHUNK_S * len(pending))):
                pending = [chunk for chunk in pending if not chunk.exists()]
                done = total - sum(_size(chunk) - _solved_so_far(chunk) for chunk in pending)
                if not bar.disable:
                    bar.n = max(bar.n, done)
                    bar.refresh()
                elif time.monotonic() - last_line > _LINE_EVERY_S:
                    last_line = time.monotonic()
                    _print(tqdm.format_meter(done, total, last_line - start, prefix="solving", bar_format=_LAYOUT))
        if not pending:
            _print("Writing the report.")
            when_solved()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()


def _print(line: str) -> None:
    with contextlib.suppress(OSError):  # a closed pipe must not stop the run
        print(line, file=sys.stderr, flush=True)
