"""One BLAS thread per solve: more only slow these small matrices down, and change the rounding."""

import functools
import threading
from typing import Any


@functools.cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  (SciPy's BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


class _SingleThreaded:
    """The setting is global, so with concurrent solves the first one in sets it and the last one out restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._changed: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                counts = [(library, library.get_num_threads()) for library in _libraries()]
                self._changed = [(library, count) for library, count in counts if count != 1]
                for library, _ in self._changed:
                    library.set_num_threads(1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                for library, count in self._changed:
                    library.set_num_threads(count)


single_threaded = _SingleThreaded()
