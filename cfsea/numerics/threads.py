"""One BLAS thread per solve: more only slow these small matrices down, and change the rounding.

threadpoolctl's own context manager takes as long as a small solve, and is not safe in several threads at once.
"""

import functools
import os
import threading
from typing import Any


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def _blas_libraries(per_thread: bool) -> list[Any]:
    """Return the loaded BLAS libraries that keep their number of threads per thread, or else per process."""
    import scipy.linalg  # noqa: F401  (SciPy's BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return [
        library
        for library in ThreadpoolController().select(user_api="blas").lib_controllers
        if per_thread == (library.internal_api == "mkl" or getattr(library, "threading_layer", None) == "openmp")
    ]


def _set_threads(library: Any, count: int) -> None:
    # The public call is ignored in all threads but the first that made it.
    getattr(library, "_real_set_num_threads", library.set_num_threads)(count)


class _SharedLimit:
    """A limit of one BLAS thread. The first holder sets it, and the last one restores the old counts."""

    def __init__(self, per_thread: bool) -> None:
        self._per_thread = per_thread
        self._holders = 0
        self._old_counts: list[tuple[Any, int]] = []

    def enter(self) -> None:
        if self._holders == 0:
            counts = [(library, library.get_num_threads()) for library in _blas_libraries(self._per_thread)]
            self._old_counts = [(library, count) for library, count in counts if count != 1]
            for library, _ in self._old_counts:
                _set_threads(library, 1)
        self._holders += 1

    def leave(self) -> None:
        self._holders -= 1
        if self._holders == 0:
            for library, count in self._old_counts:
                _set_threads(library, count)


class _LimitPerThread(_SharedLimit, threading.local):
    """A limit of which each thread has its own."""


class _SingleThreaded:
    """A context in which BLAS uses one thread. It may be nested, and entered from several threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._of_process = _SharedLimit(per_thread=False)
        self._of_thread = _LimitPerThread(per_thread=True)

    def __enter__(self) -> None:
        with self._lock:
            self._of_process.enter()
            self._of_thread.enter()

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._of_thread.leave()
            self._of_process.leave()


single_threaded = _SingleThreaded()
