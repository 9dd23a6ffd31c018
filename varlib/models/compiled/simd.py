"""A vector of single-precision numbers that numba keeps in registers.

numba vectorises simple loops only. With this type a kernel is written as ordinary arithmetic, and
each operation acts on 16 numbers at once. LLVM maps it to whatever registers the CPU has. Loads
and stores treat any contiguous float32 array as flat, and check no bounds.

A *tile* is as many vectors as the CPU can hold four times over: four with AVX-512, one without.
A *register* holds a whole vector with AVX-512, and half of one without. Their sizes change the
speed of a kernel, and not the order of its sums.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import config, extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from varlib.models.compiled import inline

intrinsic: Any = extending.intrinsic  # its type hints count an argument that numba supplies itself

LANES = 16
WIDE = 4 * LANES  # rows are padded to this, so that a tile of either size fits
_FEATURES = config.CPU_FEATURES  # type: ignore[attr-defined]
if _FEATURES is None:
    _FEATURES = binding.get_host_cpu_features().flatten()
PER_TILE = 4 if "+avx512f" in _FEATURES else 1
TILE = PER_TILE * LANES
REGISTER = LANES if PER_TILE > 1 else LANES // 2
_FLOAT, _INT = ir.FloatType(), ir.IntType(32)


class Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"float32x{width}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(_FLOAT, kind.width))


_NARROW, _TILE = Vector(LANES), Vector(TILE)


def _shuffle(builder: Any, a: Any, b: Any, picks: Any) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INT, len(picks)), list(picks)))


def _repeat(builder: Any, scalar: Any, width: int) -> Any:
    one = builder.insert_element(ir.Constant(ir.VectorType(_FLOAT, 1), None), scalar, _INT(0))
    return _shuffle(builder, one, one, [0] * width)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, pointee: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(array.data, [index]), pointee.as_pointer())


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


def _loader(kind: Vector, repeat: bool) -> Any:
    def typer(_: Any, array: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointee = _FLOAT if repeat else context.get_value_type(kind)
            value = builder.load(_address(context, builder, signature, arguments, pointee), align=4)
            return _repeat(builder, value, kind.width) if repeat else value

        return (kind(array, index), emit) if _is_flat(array) else None

    return intrinsic(typer)


#: `load(array, i)` is array[i : i + 16]; `spread(array, i)` is array[i] in every lane.
load, spread = _loader(_NARROW, False), _loader(_NARROW, True)
load_tile, spread_tile = _loader(_TILE, False), _loader(_TILE, True)
load_register = _loader(Vector(REGISTER), False)
#: Four registers' worth, which keeps the CPU busy through a long chain of steps such as `tanh`.
BATCH = 4 * REGISTER
load_batch = _loader(Vector(BATCH), False)


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, arguments[2].type)
        builder.store(arguments[2], address, align=4)

    return (types.void(array, index, value), emit) if _is_flat(array) else None


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask the CPU to bring a vector into its cache. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INT(0), _INT(3), _INT(1)])

    return (types.void(array, index), emit) if _is_flat(array) else None


def _lanewise(operation: Callable[..., Any]) -> Any:
    """An operation on a tuple of operands. A plain number stands for itself in every lane."""

    def typer(_: Any, operands: Any) -> Any:
        kind = next((o for o in operands if isinstance(o, Vector)), _NARROW)

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = [
                value
                if isinstance(own, Vector)
                else _repeat(builder, context.cast(builder, value, own, types.float32), kind.width)
                for value, own in zip(
                    cgutils.unpack_tuple(builder, arguments[0]), operands, strict=True
                )
            ]
            return operation(builder, *values)

        return kind(operands), emit

    return intrinsic(typer)


def _overload(symbols: tuple[Any, ...], instruction: str) -> None:
    # "contract" lets a multiply and an add fuse. Nothing may be reordered, so sums are repeatable.
    apply = _lanewise(lambda b, x, y: getattr(b, instruction)(x, y, flags=["contract"]))

    def implementation(x: Any, y: Any) -> Any:
        return apply((x, y))

    def choose(x: Any, y: Any) -> Any:
        return implementation if isinstance(x, Vector) or isinstance(y, Vector) else None

    for symbol in symbols:
        overload(symbol, jit_options={"forceinline": True})(choose)


_overload((operator.add, operator.iadd), "fadd")
_overload((operator.sub, operator.isub), "fsub")
_overload((operator.mul, operator.imul), "fmul")
_overload((operator.truediv, operator.itruediv), "fdiv")


def _bits(builder: Any, x: Any) -> Any:
    return builder.bitcast(x, ir.VectorType(_INT, x.type.count))


def _ints(x: Any, value: int) -> Any:
    return ir.Constant(ir.VectorType(_INT, x.type.count), [value] * x.type.count)


_same = _lanewise(lambda b, x: x)
_choose = _lanewise(lambda b, x, y, yes, no: b.select(b.fcmp_ordered("<", x, y), yes, no))
_as_exponent = _lanewise(lambda b, x: b.bitcast(b.shl(_bits(b, x), _ints(x, 23)), x.type))
_biased_exponent = _lanewise(lambda b, x: b.sitofp(b.lshr(_bits(b, x), _ints(x, 23)), x.type))
_fraction = _lanewise(
    lambda b, x: b.bitcast(
        b.or_(b.and_(_bits(b, x), _ints(x, 0x007FFFFF)), _ints(x, 0x3F800000)), x.type
    )
)


@intrinsic
def join(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """A tile made of the first `PER_TILE` of four vectors."""

    def emit(context: Any, builder: Any, signature: Any, parts: Any) -> Any:
        halves = [_shuffle(builder, parts[i], parts[i + 1], range(2 * LANES)) for i in (0, 2)]
        return _shuffle(builder, halves[0], halves[1], range(TILE))

    return _TILE(a, b, c, d), emit


@intrinsic
def split(_: Any, tile: Any) -> Any:
    """The vectors of a tile."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x = arguments[0]
        parts = [_shuffle(builder, x, x, range(i, i + LANES)) for i in range(0, TILE, LANES)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(_NARROW, PER_TILE)(tile), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x = arguments[0]
        while (half := x.type.count // 2) > 0:
            low, high = range(half), range(half, 2 * half)
            x = builder.fadd(_shuffle(builder, x, x, low), _shuffle(builder, x, x, high))
        return builder.extract_element(x, _INT(0))

    return types.float32(vector), emit


@intrinsic
def register_zeros(_: Any) -> Any:
    return Vector(REGISTER)(), lambda *_: ir.Constant(ir.VectorType(_FLOAT, REGISTER), None)


@inline
def full(x: float) -> Any:
    """A number in every lane."""
    return _same((x,))


@inline
def tile_zeros() -> Any:
    zero = full(0.0)
    return join(zero, zero, zero, zero)


@inline
def if_less(x: Any, y: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes where x < y, and `no` in the others."""
    return _choose((x, y, yes, no))


@inline
def clip(x: Any, limit: float) -> Any:
    x = if_less(x, -limit, -limit, x)
    return if_less(limit, x, limit, x)


@inline
def frexp(x: Any) -> Any:
    """Write a positive x as fraction * 2**exponent, with the fraction in [1, 2)."""
    return _fraction((x,)), _biased_exponent((x,)) - 127.0


@inline
def tanh(x: Any) -> Any:
    """Lambert's continued fraction, cut after eleven terms. The error is under 1e-6."""
    x = clip(x, 10.0)
    s = x * x
    above = ((((s + 2145.0) * s + 675675.0) * s + 64324260.0) * s + 1964187225.0) * s
    below = ((((s * 66.0 + 45045.0) * s + 7567560.0) * s + 413513100.0) * s + 6547290750.0) * s
    return clip(x * (above + 13749310575.0) / (below + 13749310575.0), 1.0)


@inline
def sigmoid(x: Any) -> Any:
    return 0.5 * tanh(0.5 * x) + 0.5


@inline
def exp(x: Any) -> Any:
    """exp(x) for x <= 0, floored at exp(-40) so that a product of two cannot underflow."""
    x = if_less(x, -40.0, -40.0, x)
    shift = 1.5 * 2.0**23 + 127.0  # adding it rounds to a whole n, with n + 127 in the low bits
    rounded = x * 1.4426950408889634 + shift
    r = x - (rounded - shift) * 0.6931471805599453
    series = (((((r * (1 / 720) + 1 / 120) * r + 1 / 24) * r + 1 / 6) * r + 0.5) * r + 1.0) * r
    return (series + 1.0) * _as_exponent((rounded,))
