"""A stopwatch that leaves out one-off work such as compilation."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Untimed(threading.local):
    seconds = 0.0
    cpu_seconds = 0.0


_untimed = _Untimed()


@contextmanager
def untimed() -> Iterator[None]:
    """Pause this thread's stopwatches."""
    start, cpu_start = time.perf_counter() - _untimed.seconds, time.thread_time() - _untimed.cpu_seconds
    try:
        yield
    finally:
        _untimed.seconds, _untimed.cpu_seconds = time.perf_counter() - start, time.thread_time() - cpu_start


class Stopwatch:
    """Measures a solve, and tells how much of its time limit is left."""

    def __init__(self, limit: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self.set(0.0, 0.0)

    def set(self, seconds: float, cpu_seconds: float) -> None:
        self._start = time.perf_counter() - _untimed.seconds - seconds
        self._cpu_start = time.thread_time() - _untimed.cpu_seconds - cpu_seconds

    def cpu_time(self) -> float:
        return time.thread_time() - _untimed.cpu_seconds - self._cpu_start

    def elapsed(self) -> float:
        return time.perf_counter() - _untimed.seconds - self._start

    def remaining(self) -> float:
        return self.limit - self.elapsed()

    def expired(self) -> bool:
        return self.remaining() <= 0
