"""A stopwatch that leaves out one-off work such as compilation, and whose deadline compiled code can read."""

import functools
import math
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from cfsea.arrays import Real

# The clock that `native.now` reads.
moment = (
    functools.partial(time.clock_gettime, time.CLOCK_MONOTONIC)
    if hasattr(time, "CLOCK_MONOTONIC")
    else time.perf_counter
)
_deadlines: weakref.WeakKeyDictionary[threading.Thread, Real] = weakref.WeakKeyDictionary()
"""The deadline of each thread's latest stopwatch."""


class Spent(NamedTuple):
    """The time that a solve took on the clock, and on the processor."""

    seconds: float = 0.0
    cpu_seconds: float = 0.0


class _Untimed(threading.local):
    """The time that this thread's stopwatches were paused for, in all."""

    seconds = 0.0
    cpu_seconds = 0.0


_untimed = _Untimed()


@contextmanager
def untimed() -> Iterator[None]:
    """Pause this thread's stopwatches."""
    before = _untimed.seconds
    start = moment() - before
    cpu_start = time.thread_time() - _untimed.cpu_seconds
    try:
        yield
    finally:
        inner = _untimed.seconds  # nested pauses have moved the deadline already
        _untimed.seconds = moment() - start
        _untimed.cpu_seconds = time.thread_time() - cpu_start
        deadline = _deadlines.get(threading.current_thread())
        if deadline is not None:
            deadline += _untimed.seconds - inner


def paused_seconds() -> float:
    """Return how long this thread's stopwatches have been paused, in all."""
    return _untimed.seconds


def add_pause(seconds: float) -> None:
    """Leave out of this thread's stopwatches a pause of another thread that it waited for."""
    _untimed.seconds += seconds


def add_cpu_time(seconds: float) -> None:
    """Count processor time that another thread spent on this thread's solve."""
    _untimed.cpu_seconds -= seconds


def cut_short(thread: threading.Thread) -> None:
    """End the solve that another thread is in, as if its time were up."""
    if (deadline := _deadlines.get(thread)) is not None:
        deadline[0] = -math.inf


class Stopwatch:
    """The timer of one solve, which also tells how much of its time limit is left."""

    def __init__(self, limit: float | None = None) -> None:
        self._start = moment() - _untimed.seconds
        self._cpu_start = time.thread_time() - _untimed.cpu_seconds
        self.deadline = np.array([math.inf if limit is None else moment() + limit])
        """The moment when time is up. It is an array, so that a running kernel sees it change."""
        _deadlines[threading.current_thread()] = self.deadline

    def elapsed(self) -> float:
        return moment() - _untimed.seconds - self._start

    def spent(self) -> Spent:
        return Spent(self.elapsed(), time.thread_time() - _untimed.cpu_seconds - self._cpu_start)

    def remaining(self) -> float:
        return self.deadline.item() - moment()

    def expired(self) -> bool:
        return self.remaining() <= 0
