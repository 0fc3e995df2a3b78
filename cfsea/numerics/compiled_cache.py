"""Where compiled kernels are kept."""

import atexit
import contextlib
import functools
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching

from cfsea.sources import source_digest


def _cache_roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR) / "cfsea"
    yield platformdirs.user_cache_path("cfsea")
    if hasattr(os, "getuid"):
        # Cached code gets executed, so a folder in a shared place must be ours alone.
        shared = Path(tempfile.gettempdir()) / f"cfsea-{os.getuid()}"
        shared.mkdir(mode=0o700, exist_ok=True)
        if shared.lstat().st_uid == os.getuid() and not shared.lstat().st_mode & 0o077:
            yield shared
    private = tempfile.mkdtemp(prefix="cfsea-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    yield Path(private)


@functools.cache
def _cache_root() -> Path:
    for root in _cache_roots():
        try:
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
        except OSError:
            continue
        return root
    raise OSError("cfsea found no writable folder for its compiled code. Set NUMBA_CACHE_DIR to one.")


@functools.cache
def _cache_folder(module: str) -> str:
    """Named after all that the module imports, since numba misses edits to a callee in another file."""
    return str(_cache_root() / f"{numba.__version__}-{source_digest([module])}")


class _Locator(caching.UserProvidedCacheLocator):
    """numba's own would take the folder from a global setting, which is the user's."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        self._cache_path = os.path.join(_cache_folder(function.__module__), self.get_suitable_cache_subpath(file))

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)


class _Entries(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):
    """A damaged entry is compiled again, and a full disk costs only the saving."""

    _impl_class = _Entries

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(*arguments)
