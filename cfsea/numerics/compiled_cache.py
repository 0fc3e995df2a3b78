"""Where compiled kernels are kept."""

import atexit
import contextlib
import functools
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import filelock
import numba
import platformdirs
from numba.core import caching

from cfsea.sources import source_digest

# One version of cfsea fills about 20 folders, so a few versions fit side by side.
KEPT_FOLDERS = 100
_FOLDER_NAME = re.compile(r"\d+\.\d+.*-[0-9a-f]{16}")


def _cache_roots() -> Iterator[Path]:
    """Yield the places for compiled code, best first."""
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
    """Return the first place for compiled code that can be written to."""
    for root in _cache_roots():
        try:
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
        except OSError:
            continue
        return root
    raise OSError("cfsea found no writable folder for its compiled code. Set NUMBA_CACHE_DIR to one.")


@functools.cache
def _cache_folder(module: str) -> Path:
    """Return the folder of a module's kernels, which is the same for every installation of the same code.

    It is named after all that the module imports, since numba misses edits to a callee in another file.
    """
    return _cache_root() / f"{numba.__version__}-{source_digest([module])}"


def _remove_old_folders() -> None:
    """Keep only the folders that were used last. Whatever else lies beside them is not ours to remove."""
    folders = [path for path in _cache_root().iterdir() if _FOLDER_NAME.fullmatch(path.name)]
    folders.sort(key=os.path.getmtime, reverse=True)
    for folder in folders[KEPT_FOLDERS:]:
        shutil.rmtree(folder, ignore_errors=True)


class _Locator(caching.UserProvidedCacheLocator):
    """A locator that points numba at `_cache_folder`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, function.__code__.co_filename)
        self._cache_path = str(_cache_folder(function.__module__))


class _Entries(caching.CompileResultCacheImpl):
    """numba's cache files, always at `_Locator`.

    NUMBA_CACHE_LOCATOR_CLASSES could choose one that keeps stale kernels.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._lineno = function.__code__.co_firstlineno
        self._locator = _Locator(function)
        name = f"{function.__module__}.{function.__qualname__}"
        self._filename_base = self.get_filename_base(name, getattr(sys, "abiflags", ""))


class KernelCache(caching.FunctionCache):
    """The cache of one entry point. A damaged entry is compiled again, and a full disk costs only the saving."""

    _impl_class = _Entries

    @contextlib.contextmanager
    def lock(self) -> Iterator[None]:
        """Hold this entry's file lock. Where there can be none, processes only compile the same code side by side."""
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError, NotImplementedError):
                stack.enter_context(filelock.FileLock(Path(self.cache_path, f"{self._impl.filename_base}.lock")))
            yield

    def load_overload(self, *arguments: Any) -> Any:
        with contextlib.suppress(OSError):
            os.utime(self.cache_path)  # marks the folder as used
        try:
            return super().load_overload(*arguments)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(*arguments)
            _remove_old_folders()
