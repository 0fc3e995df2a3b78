"""Eight numbers that are computed with as one, by the processor's vector instructions.

Loops this short vectorise poorly by themselves, and only if the compiler may reorder sums. That would make results
depend on how the code happened to be compiled. With explicit lanes, the order is fixed.

Lanes take + - * / and comparisons, with each other and with scalars. Any C-contiguous array is read as a sequence of
them: `load(a, i)` is a.flat[8i : 8i + 8]. A complex array counts as its real and imaginary parts in turn, so lanes hold
four of its entries. A *pair* is two lanes side by side. In single precision that is one AVX-512 register; other
processors take it in two halves.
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
_REGISTER_BITS = 512 if HAS_WIDE_REGISTERS else 256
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


def _real_type(array: Any) -> Any:
    """Return the type of an array's numbers, or of their parts if they are complex."""
    return getattr(array.dtype, "underlying_float", array.dtype)


def _address(context: Any, builder: Any, signature: Any, values: Any, stride: int, kind: Any) -> Any:
    """Generate a pointer to a value of this `kind`, which begins at the array's real number stride × index."""
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, values[0]).data
    numbers = builder.bitcast(data, context.get_value_type(_real_type(array)).as_pointer())
    position = context.cast(builder, values[1], index, types.intp)
    address = builder.gep(numbers, [builder.mul(position, position.type(stride), flags=["nsw"])], inbounds=True)
    return builder.bitcast(address, context.get_value_type(kind).as_pointer())


def _loading(array: Any, index: Any, stride: int, kind: Any) -> Any:
    """Return the signature and the code generator of a load."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, stride, kind), align=4)

    return (kind(array, index), generate) if array.layout == "C" else None


def _storing(array: Any, index: Any, stride: int, lanes: Any) -> Any:
    """Return the signature and the code generator of a store."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values, stride, lanes), align=4)
        return context.get_dummy_value()

    fits = array.layout == "C" and lanes.dtype == _real_type(array)
    return (types.void(array, index, lanes), generate) if fits else None


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Return the eight numbers of `array` from 8 index on."""
    return _loading(array, index, WIDTH, _LanesType(_real_type(array)))


@intrinsic
def load_like(_: Any, like: Any, array: Any, index: Any) -> Any:
    """Return the eight numbers of `array` from 8 index on, in the precision of the array `like`."""
    stored = _LanesType(_real_type(array))
    wanted = _LanesType(_real_type(like))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = _address(context, builder, stored(array, index), values[1:], WIDTH, stored)
        # Both conversions leave an equal type alone.
        convert = builder.fptrunc if stored.dtype == types.float64 else builder.fpext
        return convert(builder.load(address, align=4), context.get_value_type(wanted))

    return (wanted(like, array, index), generate) if array.layout == "C" else None


@intrinsic
def load_from(_: Any, array: Any, index: Any) -> Any:
    """Return as many numbers of `array` as one register holds, from its number `index` on."""
    kind = _real_type(array)
    return _loading(array, index, 1, _LanesType(kind, _REGISTER_BITS // kind.bitwidth))


@intrinsic
def load_pair(_: Any, array: Any, index: Any) -> Any:
    """Return the lanes `index` and `index + 1` of `array`, as a pair."""
    return _loading(array, index, WIDTH, _LanesType(_real_type(array), 2 * WIDTH))


@intrinsic
def entry_of(_: Any, array: Any, index: Any) -> Any:
    """Return one number of `array`, without the cost of Python's wrap-around of negative indices."""
    return _loading(array, index, 1, _real_type(array))


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write lanes, or a pair of them, to `array` from its number 8 index on."""
    return _storing(array, index, WIDTH, lanes)


@intrinsic
def store_from(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write lanes to `array` from its number `index` on."""
    return _storing(array, index, 1, lanes)


@intrinsic
def broadcast(_: Any, array: Any, index: Any) -> Any:
    """Return one number of `array` in every lane."""
    kind = _real_type(array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(builder, builder.load(_address(context, builder, signature, values, 1, kind)))

    return (_LanesType(kind)(array, index), generate) if array.layout == "C" else None


@intrinsic
def zeros(_: Any, like: Any) -> Any:
    """Return zero in every lane, in the precision of an array, or in the precision and number of other lanes."""
    kind = _kind(like) or _LanesType(_real_type(like))
    return kind(like), lambda context, *_: ir.Constant(context.get_value_type(kind), None)


@intrinsic
def lane_count(_: Any, a: Any) -> Any:
    """Return the number of lanes, as a constant that the compiler knows."""
    return types.intp(a), lambda context, *_: context.get_constant(types.intp, a.width)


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
    """Multiply by j the complex numbers in `a`, whose real and imaginary parts alternate."""
    order = [(lane ^ 1) + a.width * (lane % 2) for lane in range(a.width)]

    def operation(builder: Any, a: Any) -> Any:
        return builder.shuffle_vector(builder.fneg(a), a, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order))

    return a(a), _on_vectors(operation)
