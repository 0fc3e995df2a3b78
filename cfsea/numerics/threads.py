"""One BLAS thread per solve: more only slow these small matrices down, and change the rounding."""

import functools
import os
import threading
from collections.abc import Callable
from typing import Any, NamedTuple


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Library(NamedTuple):
    get: Callable[[], int]
    set: Callable[[int], Any]
    per_thread: bool


@functools.cache
def _libraries() -> list[_Library]:
    import scipy.linalg  # noqa: F401  (SciPy's BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return [
        _Library(
            library.get_num_threads,
            # The public call is ignored in all threads but the first that made it.
            getattr(library, "_real_set_num_threads", library.set_num_threads),
            library.internal_api == "mkl" or getattr(library, "threading_layer", None) == "openmp",
        )
        for library in ThreadpoolController().select(user_api="blas").lib_controllers
    ]


def _limit(per_thread: bool) -> list[tuple[_Library, int]]:
    """Return the counts to restore."""
    counts = [(library, library.get()) for library in _libraries() if library.per_thread == per_thread]
    changed = [(library, count) for library, count in counts if count != 1]
    for library, _ in changed:
        library.set(1)
    return changed


class _Holders:
    """The first one in sets the limit, and the last one out restores it."""

    count = 0

    def enter(self, per_thread: bool) -> None:
        if self.count == 0:
            self._changed = _limit(per_thread)
        self.count += 1

    def leave(self) -> None:
        self.count -= 1
        for library, count in self._changed if self.count == 0 else ():
            library.set(count)


class _ThreadsHolders(_Holders, threading.local):
    pass


class _SingleThreaded:
    """Some libraries have one setting for the process, and some one for each thread."""

    def __init__(self) -> None:
        self._lock, self._process, self._thread = threading.Lock(), _Holders(), _ThreadsHolders()

    def __enter__(self) -> None:
        with self._lock:
            self._process.enter(False)
            self._thread.enter(True)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._thread.leave()
            self._process.leave()


single_threaded = _SingleThreaded()
