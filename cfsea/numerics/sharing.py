"""Entries that other entries call as machine code, so that a large one is compiled only once."""

import functools
import importlib
from typing import Any, cast

from llvmlite import binding
from numba.core import cgutils, itanium_mangler
from numba.extending import intrinsic

from cfsea.numerics.jit import Function, kernel


def _publish(module: str, name: str, kinds: tuple[Any, ...]) -> tuple[str, Any]:
    """Load or compile an entry for these argument types. Return a symbol for its code, and the type that it returns.

    numba's own symbol differs between compilations, so a cached caller could not rely on it.
    """
    dispatcher = getattr(importlib.import_module(module), name)
    dispatcher.compile(kinds)
    compiled = dispatcher.overloads[kinds]
    symbol = itanium_mangler.mangle(f"{module}.{name}", kinds)
    binding.add_symbol(symbol, compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
    return symbol, compiled.signature.return_type


def shared(entry: Function) -> Function:
    """Make compiled callers jump to an entry's own machine code. Otherwise, each of them compiles a copy."""

    @intrinsic
    def jump(_: Any, arguments: Any) -> Any:
        kinds = tuple(arguments)
        publish = functools.partial(_publish, entry.__module__, entry.__name__, kinds)
        symbol, result = publish()

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            context.active_code_library._reload_init.add(publish)  # numba calls it before it loads a cached caller
            calls = context.call_conv
            callee = cgutils.get_or_insert_function(builder.module, calls.get_function_type(result, kinds), symbol)
            status, value = calls.call_function(builder, callee, result, kinds, cgutils.unpack_tuple(builder, *values))
            with cgutils.if_unlikely(builder, status.is_error):
                calls.return_status_propagate(builder, status)
            return value

        return result(arguments), generate

    part = cast(Any, kernel(lambda *arguments: jump(arguments)))
    dispatcher = cast(Any, entry)
    dispatcher.get_call_template = part.get_call_template
    dispatcher.get_overload = part.get_overload
    return entry
