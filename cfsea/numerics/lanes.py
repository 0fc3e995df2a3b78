"""Eight numbers that are computed with as one, by the processor's vector instructions.

Loops this short vectorise poorly by themselves, and only if the compiler may reorder sums. That would make results
depend on how the code happened to be compiled. With explicit lanes, the order is fixed.

Lanes take + - * / and comparisons, with each other and with scalars. Any C-contiguous array is read as a sequence of
them: `load(a, i)` is a.flat[8i : 8i + 8]. A *pair* is two lanes side by side, such as real and imaginary parts. In
single precision that is one AVX-512 register; other processors take it in two halves.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
_FEATURES = config.CPU_FEATURES if config.CPU_FEATURES is not None else codegen.get_host_cpu_features()
HAS_WIDE_REGISTERS = "+avx512f" in _FEATURES
Lanes = Any


class _LanesType(types.Type):
    """The numba type of a vector of `width` numbers."""

    def __init__(self, dtype: Any, width: int = WIDTH) -> None:
        self.dtype = dtype
        self.width = width
        super().__init__(f"lanes({dtype}, {width})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.width))


_MASK = _LanesType(types.boolean)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    """Generate a vector of the entries of `vector` in this order."""
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order))


def _spread(builder: Any, scalar: Any, width: int = WIDTH) -> Any:
    """Generate a vector with `scalar` in every lane."""
    empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    return _shuffle(builder, builder.insert_element(empty, scalar, ir.IntType(32)(0)), [0] * width)


def _kind(*kinds: Any) -> Any:
    """Return the first of these types that is a vector of numbers, or None."""
    return next((kind for kind in kinds if isinstance(kind, _LanesType) and kind != _MASK), None)


def _on_vectors(operation: Callable[..., Any]) -> Callable[..., Any]:
    """Return a code generator that spreads scalar arguments over the lanes, then applies `operation`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _kind(*signature.args)
        vectors = []
        for kind, value in zip(signature.args, values, strict=True):
            if not isinstance(kind, _LanesType):
                value = _spread(builder, context.cast(builder, value, kind, lanes.dtype), lanes.width)
            vectors.append(value)
        return operation(builder, *vectors)

    return generate


def _operator(function: Any, operation: Callable[..., Any], result: Any = None) -> None:
    """Teach numba a binary operator on lanes. `result` is the type that it gives, if that is not its operands'."""
    type_callable(function)(lambda _: lambda a, b: _kind(a, b) and (result or _kind(a, b)))
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(_on_vectors(operation))


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _prefix in ("", "i"):
        _operator(getattr(operator, _prefix + _name), getattr(ir.IRBuilder, _instruction))
_operator(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), _MASK)
_operator(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), _MASK)


def _llvm(builder: Any, name: str, *vectors: Any) -> Any:
    """Generate a call of one of LLVM's functions on vectors."""
    kind = vectors[0].type
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    symbol = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, symbol), vectors)


def _address(context: Any, builder: Any, signature: Any, values: Any, whole_lanes: bool) -> Any:
    """Generate a pointer to array[index], where the index counts whole lanes or single entries."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    if whole_lanes:
        data = builder.bitcast(data, context.get_value_type(_LanesType(signature.args[0].dtype)).as_pointer())
    return builder.gep(data, [context.cast(builder, values[1], signature.args[1], types.intp)], inbounds=True)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Return the eight entries of `array` from 8 index on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, True), align=4)

    return (_LanesType(array.dtype)(array, index), generate) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write `lanes` to the eight entries of `array` from 8 index on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values, True), align=4)
        return context.get_dummy_value()

    return (types.void(array, index, lanes), generate) if array.layout == "C" and lanes.dtype == array.dtype else None


@intrinsic
def broadcast(_: Any, array: Any, index: Any) -> Any:
    """Return array.flat[index] in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(builder, builder.load(_address(context, builder, signature, values, False)))

    return (_LanesType(array.dtype)(array, index), generate) if array.layout == "C" else None


@intrinsic
def zeros(_: Any, array: Any) -> Any:
    """Return zero in every lane, in the precision of `array`."""
    kind = _LanesType(array.dtype)
    return kind(array), lambda context, *_: ir.Constant(context.get_value_type(kind), None)


@intrinsic
def add_product(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a + b c."""
    return _kind(a, b, c)(a, b, c), _on_vectors(lambda builder, a, b, c: _llvm(builder, "fmuladd", b, c, a))


@intrinsic
def subtract_product(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a - b c."""

    def operation(builder: Any, a: Any, b: Any, c: Any) -> Any:
        return _llvm(builder, "fmuladd", builder.fneg(b), c, a)

    return _kind(a, b, c)(a, b, c), _on_vectors(operation)


@intrinsic
def root(_: Any, a: Any) -> Any:
    """Return the square root of each lane."""
    return a(a), _on_vectors(lambda builder, a: _llvm(builder, "sqrt", a))


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """Return the maximum in each lane, and b where either is NaN."""
    return _kind(a, b)(a, b), _on_vectors(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def smaller(_: Any, a: Any, b: Any) -> Any:
    """Return the minimum in each lane, and b where either is NaN."""
    return _kind(a, b)(a, b), _on_vectors(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """Return a in the lanes where `mask` holds, and b in the others."""
    return _kind(a, b)(mask, a, b), _on_vectors(ir.IRBuilder.select)


@intrinsic
def anywhere(_: Any, mask: Any) -> Any:
    """Return whether `mask` holds in any lane."""

    def operation(builder: Any, mask: Any) -> Any:
        return builder.icmp_unsigned("!=", builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))

    return types.boolean(mask), _on_vectors(operation)


@intrinsic
def summed(_: Any, a: Any) -> Any:
    """Return the sum over the lanes, in every lane."""

    def operation(builder: Any, a: Any) -> Any:
        for distance in (4, 2, 1):
            a = builder.fadd(a, _shuffle(builder, a, [lane ^ distance for lane in range(WIDTH)]))
        return a

    return a(a), _on_vectors(operation)


@intrinsic
def lane(_: Any, a: Any, index: Any) -> Any:
    """Return the number in one lane."""
    return a.dtype(a, index), lambda context, builder, signature, values: builder.extract_element(*values)


def _pair_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = context.get_value_type(_LanesType(signature.args[0].dtype, 2 * WIDTH))
    return builder.bitcast(_address(context, builder, signature, values, True), kind.as_pointer())


@intrinsic
def load_pair(_: Any, array: Any, index: Any) -> Any:
    """Return the lanes `index` and `index + 1` of `array`, as a pair."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pair_address(context, builder, signature, values), align=4)

    return (_LanesType(array.dtype, 2 * WIDTH)(array, index), generate) if array.layout == "C" else None


@intrinsic
def store_pair(_: Any, array: Any, index: Any, pair: Any) -> Any:
    """Write a pair to the lanes `index` and `index + 1` of `array`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _pair_address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    fits = array.layout == "C" and pair == _LanesType(array.dtype, 2 * WIDTH)
    return (types.void(array, index, pair), generate) if fits else None


@intrinsic
def doubled(_: Any, a: Any) -> Any:
    """Return the pair (a, a)."""
    return _LanesType(a.dtype, 2 * WIDTH)(a), _on_vectors(lambda builder, a: _shuffle(builder, a, [*range(WIDTH)] * 2))


@intrinsic
def folded(_: Any, pair: Any) -> Any:
    """Return the sum of a pair's two halves."""

    def operation(builder: Any, pair: Any) -> Any:
        return builder.fadd(*(_shuffle(builder, pair, [*range(start, start + WIDTH)]) for start in (0, WIDTH)))

    return _LanesType(pair.dtype)(pair), _on_vectors(operation)


@intrinsic
def turned(_: Any, pair: Any) -> Any:
    """Multiply by j the complex numbers in a pair (real, imaginary), which gives (-imaginary, real)."""

    def operation(builder: Any, pair: Any) -> Any:
        order = [*range(WIDTH, 2 * WIDTH), *range(2 * WIDTH, 3 * WIDTH)]
        return builder.shuffle_vector(
            builder.fneg(pair), pair, ir.Constant(ir.VectorType(ir.IntType(32), 2 * WIDTH), order)
        )

    return pair(pair), _on_vectors(operation)


@intrinsic
def times_j(_: Any, a: Any) -> Any:
    """Multiply by j the four complex numbers in `a`, whose real and imaginary parts alternate."""

    def operation(builder: Any, a: Any) -> Any:
        order = [(lane ^ 1) + WIDTH * (lane % 2) for lane in range(WIDTH)]
        return builder.shuffle_vector(builder.fneg(a), a, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order))

    return a(a), _on_vectors(operation)


@intrinsic
def entry_of(_: Any, array: Any, index: Any) -> Any:
    """Return array.flat[index], without the cost of Python's wrap-around of negative indices."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, False))

    return (array.dtype(array, index), generate) if array.layout == "C" else None
