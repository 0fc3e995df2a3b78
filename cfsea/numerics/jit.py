"""How kernels are compiled. Python calls an `entry`, and compiled code calls a `kernel` or a `step`.

By itself, numba would optimise a function and emit its machine code again for each level of callers. Here that is
done once, for the entry.
"""

import contextlib
import functools
import gc
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.core import codegen, compiler, compiler_machinery, event, typed_passes, types, untyped_passes
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types.misc import unliteral

from cfsea.errors import InputError
from cfsea.numerics.compiled_cache import KernelCache
from cfsea.numerics.timing import untimed

Function = TypeVar("Function", bound=Callable[..., Any])

if numba.config.DISABLE_JIT:
    raise InputError("cfsea's solvers exist only as compiled code. Unset NUMBA_DISABLE_JIT to use them.")


# LLVM optimises a function again wherever it is inlined. For one with more blocks of code, that gains no speed.
_MOST_INLINED_BLOCKS = 15
# numba's other passes are for what no kernel has, such as closures, array expressions and `with`.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
    untyped_passes.DeadBranchPrune,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.IRLegalization,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class _OptimizedOnce(codegen.JITCodeLibrary):
    """A library that only tidies each function, and then optimises the whole once.

    Numba's further passes gain these kernels nothing. And only an entry links in what it calls, each part once.
    """

    is_entry = True
    _linking_libraries: list[Any]

    def finalize(self) -> None:
        called = [each for part in self._linking_libraries for each in (part, *getattr(part, "callees", ()))]
        # The linker skips what nothing has called so far. So each part must come after all of its callers.
        self.callees = list(dict.fromkeys(reversed(called)))[::-1]
        self._linking_libraries = self.callees if self.is_entry else []
        super().finalize()

    def _pass_builder(self) -> Any:
        # Hot loops are written in lanes, so LLVM's own vectorising and unrolling would only cost time to compile.
        options = binding.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = False
        options.slp_vectorization = False
        options.loop_unrolling = False
        return binding.create_pass_builder(self._codegen._tm, options)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._pass_builder())
        for function in module.functions:
            if len(list(function.blocks)) > _MOST_INLINED_BLOCKS:
                function.add_function_attribute("noinline")

    def _optimize_final_module(self) -> None:
        # If no one else can call a part, LLVM drops its unused arguments, which are most of those in a tuple of arrays.
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal
        builder = self._pass_builder()
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _LinkedOnly(_OptimizedOnce):
    """A library that is linked into its callers. It never runs by itself, and so needs no machine code."""

    is_entry = False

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


def _check_returned_arrays(caller: Callable[..., Any], compiled: compiler.CompileResult) -> None:
    """Refuse a call that returns arrays from a step to a kernel, or the reverse.

    A kernel frees an array after its last counted use, and a step counts none. So a view that a step returned could
    outlive its array, and an array that a kernel returned would never be freed.
    """
    variables = compiled.fndesc.typemap
    context = compiled.target_context
    for call, signature in compiled.fndesc.calltypes.items():
        callee = variables[call.func.name] if getattr(call, "op", None) == "call" else None
        if not isinstance(callee, types.Dispatcher):
            continue
        returns_arrays = context.data_model_manager[signature.return_type].contains_nrt_meminfo()
        if returns_arrays and callee.dispatcher.targetoptions["_nrt"] != context.enable_nrt:
            raise TypeError(
                f"{callee.dispatcher.__name__} returns arrays to {caller.__name__}, so both must be steps, or neither."
            )


class _PartCompiler(compiler.Compiler):
    """The compiler of a kernel or a step."""

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler_machinery.PassManager("cfsea")
        for each in _PASSES:
            pipeline.add_pass(each)
        pipeline.finalize()
        return [pipeline]

    def make_library(self, name: str) -> codegen.JITCodeLibrary:
        return _LinkedOnly(self.state.targetctx.codegen(), name)

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = self.make_library(function.__qualname__)
        compiled = super().compile_extra(function)
        _check_returned_arrays(function, compiled)
        return compiled


class _EntryCompiler(_PartCompiler):
    """The compiler of an entry, which optimises it together with all that it calls."""

    def make_library(self, name: str) -> codegen.JITCodeLibrary:
        library = _OptimizedOnce(self.state.targetctx.codegen(), name)
        library.enable_object_caching()
        return library


def _compiled(function: Function, **options: Any) -> Any:
    """Return numba's dispatcher for a function, with the options that all our compiled code has."""
    # No fastmath: with it, freshly compiled code and cached code round differently.
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    # Otherwise numba compiles a function anew for each constant that it is called with.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template(tuple(map(unliteral, arguments)), keywords)
    return dispatcher


def _part(function: Function, allocates: bool) -> Any:
    """Compile a function that only compiled code calls."""
    dispatcher = _compiled(function, _nrt=allocates, no_cpython_wrapper=True, pipeline_class=_PartCompiler)
    # A test may still call it from Python, and then gets it as an entry.
    as_entry = functools.cache(lambda: entry(function))
    dispatcher._insert = lambda *_: None
    dispatcher._compile_for_args = lambda *_: as_entry()
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile a function that allocates arrays."""
    return cast(Function, _part(function, allocates=True))


def step(function: Function) -> Function:
    """Compile a function that allocates nothing, and so can skip the reference counts of its arrays.

    If it returns arrays, only another step may call it.
    """
    return cast(Function, _part(function, allocates=False))


@functools.cache
def _announce_compilation() -> None:
    """Tell the user, once in a process, why a first solve takes so long."""
    print("cfsea: compiling for this machine, up to a minute. Later runs start at once.", file=sys.stderr, flush=True)


class _Announcer(event.Listener):
    """A listener for the start of a compilation. Loading from the cache raises no such event."""

    def on_start(self, _: event.Event) -> None:
        _announce_compilation()

    def on_end(self, _: event.Event) -> None:
        pass


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """Pause the garbage collector. The compiler keeps nearly all that it makes, so that saves a tenth of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def long_entry(function: Function) -> Function:
    """Compile an entry that releases the GIL. For a short one, getting the GIL back would cost more than that gains."""
    return entry(function, nogil=True)


def entry(function: Function, nogil: bool = False) -> Function:
    """Compile a function that Python calls. It is compiled on first use, outside any runtime, and kept on disk."""
    dispatcher = _compiled(function, _nrt=True, nogil=nogil, pipeline_class=_EntryCompiler)
    cache = dispatcher._cache = KernelCache(function)
    load_or_compile = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        # Processes that need the same entry wait for the first one, and then find it in the cache.
        # numba's lock comes first, since a thread that holds it may go on to need another entry's.
        announcing = event.install_listener("numba:compile", _Announcer())
        with untimed(), global_compiler_lock, cache.lock(), announcing, _without_collecting():
            return load_or_compile(signature)

    dispatcher.compile = compile_once  # numba calls this whenever it meets new argument types
    # A compiled caller takes it as a part, so that no machine code is made for it alone.
    part = _part(function, allocates=True)
    dispatcher.get_call_template = part.get_call_template
    dispatcher.get_overload = part.get_overload
    return cast(Function, dispatcher)
