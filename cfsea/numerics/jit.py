"""How kernels are compiled and cached."""

import atexit
import contextlib
import functools
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching, event
from numba.core.types.misc import unliteral

from cfsea.numerics.timing import untimed
from cfsea.sources import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])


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


class _ForgivingCache(caching.FunctionCache):
    """A damaged entry is compiled again, and a full disk costs only the saving."""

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


def _compiled(function: Function, **options: Any) -> Any:
    # No fastmath: with it, freshly compiled code and cached code round differently.
    callers_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _cache_folder(function.__module__)
    try:
        dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
        dispatcher._cache = _ForgivingCache(function)
    finally:
        numba.config.CACHE_DIR = callers_folder
    # Otherwise numba compiles a function anew for each constant that it is called with.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template(tuple(map(unliteral, arguments)), keywords)
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile a function that allocates arrays."""
    return cast(Function, _compiled(function, _nrt=True))


def step(function: Function) -> Function:
    """Compile a function that allocates nothing, and so can skip the reference counts of its arrays."""
    return cast(Function, _compiled(function, _nrt=False))


class _Notice(event.Listener):
    """Says once that compilation has begun. Loading from the cache raises no such event."""

    given = False

    def on_start(self, _: event.Event) -> None:
        if not _Notice.given:
            _Notice.given = True
            print("cfsea: compiling for this machine, once. This takes up to a minute.", file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        pass


def long_entry(function: Function) -> Function:
    """An entry that lets other threads run. For a short one, getting the GIL back would cost more than that gains."""
    return entry(function, nogil=True)


def entry(function: Function, nogil: bool = False) -> Function:
    """Compile a function that Python calls. Its compilation is announced, and is left out of runtimes."""
    dispatcher = _compiled(function, _nrt=True, nogil=nogil)
    compile_for = dispatcher.compile

    def announced(signature: Any) -> Any:
        with untimed(), event.install_listener("numba:compile", _Notice()):
            return compile_for(signature)

    dispatcher.compile = announced  # numba calls this whenever it meets new argument types
    return cast(Function, dispatcher)
