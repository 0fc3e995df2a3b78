"""Calls from compiled code to BLAS, LAPACK and the clock.

They go through named symbols, which numba can cache, unlike ctypes pointers. They also compile far faster than
numba's `np.linalg`, and allocate nothing.
"""

import ctypes
import time
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import get_cython_function_address, intrinsic

from cfsea.arrays import Real
from cfsea.numerics.jit import step


def _fortran(library: str, name: str) -> Any:
    """Return a compiled function that calls one of SciPy's routines with a tuple of arguments, all by reference."""
    symbol = f"cfsea_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = []
        for kind, value in zip(signature.args[0], cgutils.unpack_tuple(builder, values[0]), strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, types.Integer):
                pointer = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, types.int32))
            else:
                pointer = cgutils.alloca_once_value(builder, value)
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        routine = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, routine, symbol), pointers)
        return context.get_dummy_value()

    return intrinsic(lambda _, arguments: (types.void(arguments), generate))


def _view(context: Any, builder: Any, source: Any, kind: Any, data: Any, shape: list[Any], strides: list[Any]) -> Any:
    """Generate an array in the memory of `source`, which keeps `source` alive as a NumPy view does."""
    view = context.make_array(kind)(context, builder)
    # A step counts no references. Its caller holds the arrays, and `jit` lets none of its views escape to a kernel.
    owner = source.meminfo if context.enable_nrt else None
    context.populate_array(view, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=owner)
    return impl_ret_borrowed(context, builder, kind, view._getvalue())


@intrinsic
def flat(_: Any, array: Any) -> Any:
    """View a C-contiguous float64 or complex128 array as a real vector."""
    if array.layout != "C" or array.dtype not in (types.float64, types.complex128):
        return None
    vector = types.Array(types.float64, 1, "C")

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        source = context.make_array(array)(context, builder, values[0])
        length = builder.mul(source.nitems, source.nitems.type(array.dtype.bitwidth // 64))
        data = builder.bitcast(source.data, ir.DoubleType().as_pointer())
        return _view(context, builder, source, vector, data, shape=[length], strides=[length.type(8)])

    return vector(array), generate


@intrinsic
def rows_at(_: Any, buffer: Any, start: Any, rows: Any, columns: Any) -> Any:
    """View a flat buffer from `start` on as a matrix. Whether the matrix fits is not checked."""
    if buffer.layout != "C" or buffer.ndim != 1:
        return None
    matrix = buffer.copy(ndim=2)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        source = context.make_array(buffer)(context, builder, values[0])
        offset, height, width = values[1:]
        itemsize = offset.type(buffer.dtype.bitwidth // 8)
        data = builder.gep(source.data, [offset])
        strides = [builder.mul(width, itemsize), itemsize]
        return _view(context, builder, source, matrix, data, shape=[height, width], strides=strides)

    return matrix(buffer, types.intp, types.intp, types.intp), generate


zgemm = _fortran("blas", "zgemm")
zheevd = _fortran("lapack", "zheevd")


def _clock() -> Any:
    """Return a compiled function that gives the seconds from some fixed moment, if possible without taking the GIL."""
    if not hasattr(time, "CLOCK_MONOTONIC"):
        binding.add_symbol("cfsea_clock", ctypes.cast(_PYTHON_CLOCK, ctypes.c_void_p).value)
        return types.ExternalFunction("cfsea_clock", types.float64())
    binding.add_symbol("cfsea_clock", ctypes.cast(ctypes.CDLL(None).clock_gettime, ctypes.c_void_p).value)

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        whole = ir.IntType(64)
        double = ir.DoubleType()
        moment = cgutils.alloca_once(builder, whole, size=2)
        routine = ir.FunctionType(ir.IntType(32), [ir.IntType(32), moment.type])
        builder.call(
            cgutils.get_or_insert_function(builder.module, routine, "cfsea_clock"),
            [ir.IntType(32)(time.CLOCK_MONOTONIC), moment],
        )
        seconds, nanoseconds = (builder.sitofp(builder.load(builder.gep(moment, [whole(at)])), double) for at in (0, 1))
        return builder.fadd(seconds, builder.fmul(nanoseconds, double(1e-9)))

    return intrinsic(lambda _: (types.float64(), generate))


_PYTHON_CLOCK = ctypes.CFUNCTYPE(ctypes.c_double)(time.perf_counter)
now = _clock()


@step
def is_past(deadline: Real) -> bool:
    """Return whether a `Stopwatch.deadline` has passed."""
    return now() > deadline[0]
