"""How kernels are compiled. Python calls an `entry`, and compiled code calls a `kernel` or a `step`.

By itself, numba would optimise a function and emit its machine code again for each level of callers. Here that is
done once, for the entry.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, event
from numba.core.types.misc import unliteral

from cfsea.errors import InputError
from cfsea.numerics.compiled_cache import KernelCache
from cfsea.numerics.timing import untimed

Function = TypeVar("Function", bound=Callable[..., Any])

if numba.config.DISABLE_JIT:
    raise InputError("cfsea's solvers exist only as compiled code. Unset NUMBA_DISABLE_JIT to use them.")


class _LinkedOnly(codegen.JITCodeLibrary):
    """Code that is linked into its callers, and never runs by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> "_LinkedOnly":
        return self  # for `set_env`, which needs machine code

    def set_env(self, *_: Any) -> None:
        pass


class _PartCompiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def _compiled(function: Function, **options: Any) -> Any:
    # No fastmath: with it, freshly compiled code and cached code round differently.
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    # Otherwise numba compiles a function anew for each constant that it is called with.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template(tuple(map(unliteral, arguments)), keywords)
    return dispatcher


def _part(function: Function, allocates: bool) -> Function:
    dispatcher = _compiled(function, _nrt=allocates, no_cpython_wrapper=True, pipeline_class=_PartCompiler)
    # A test may still call it from Python, and then gets it as an entry.
    as_entry = functools.cache(lambda: entry(function))
    dispatcher._insert = lambda *_: None
    dispatcher._compile_for_args = lambda *_: as_entry()
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that allocates arrays."""
    return _part(function, allocates=True)


def step(function: Function) -> Function:
    """Compile a function that allocates nothing, and so can skip the reference counts of its arrays."""
    return _part(function, allocates=False)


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
    dispatcher._cache = KernelCache(function)
    compile_for = dispatcher.compile

    def announced(signature: Any) -> Any:
        with untimed(), event.install_listener("numba:compile", _Notice()):
            return compile_for(signature)

    dispatcher.compile = announced  # numba calls this whenever it meets new argument types
    return cast(Function, dispatcher)
