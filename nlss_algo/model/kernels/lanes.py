"""A few operations on eight numbers at once, written in LLVM's vector instructions.

A model's loops are a few values long, too short for the compiler to vectorize, and the C library's tanh takes
most of a simulation's time. With these a simulation is two to three times faster, on any processor.
"""

import math
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

LANES = 8
WIDE = 4 * LANES  # four sums that do not wait for each other keep the processor busy
_intrinsic: Any = intrinsic  # its type stubs count the typing context as an argument
_REALS, _WHOLES = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
_SMALL = ir.VectorType(ir.IntType(32), LANES)
_FUSED = ("contract",)
_FLAT = 40.0  # beyond it, tanh(x / 2) is ±1 to the last digit
ROUNDER = 1.5 * 2**52  # adding it rounds to a whole number, which is left in the lowest bits
_EXP_TERMS = 13  # of the Taylor series, which then is exact to rounding for |r| ≤ ln 2 / 2


def place(builder: Any, array: Any, index: Any, lanes: int = LANES) -> Any:
    kind = ir.VectorType(ir.DoubleType(), lanes)
    return builder.bitcast(builder.gep(array.data, [index]), kind.as_pointer())


def repeated(builder: Any, value: Any, lanes: int = LANES) -> Any:
    first = builder.insert_element(ir.VectorType(ir.DoubleType(), lanes)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), lanes)(None))


def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return builder.fadd(builder.fmul(a, b, flags=_FUSED), c, flags=_FUSED)


def unpacked(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    return [
        context.make_array(kind)(context, builder, one) if isinstance(kind, types.Array) else one
        for kind, one in zip(signature.args, arguments, strict=True)
    ]


def _combiner(lanes: int) -> Any:
    @_intrinsic
    def combine(typing: Any, left: Any, rows: Any, count: Any, out: Any, i: Any, at: Any) -> Any:
        """out[i, at : at + lanes] = left[i, :count] @ rows[:count, at : at + lanes]. A vector is row 0."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            left, rows, count, out, i, at = unpacked(context, builder, signature, arguments)

            def index(array: Any, row: Any, column: Any) -> Any:
                return builder.add(builder.mul(row, cgutils.unpack_tuple(builder, array.shape)[-1]), column)

            total = cgutils.alloca_once_value(builder, ir.VectorType(ir.DoubleType(), lanes)(None))
            with cgutils.for_range(builder, count) as loop:
                values = builder.load(place(builder, rows, index(rows, loop.index, at), lanes), align=8)
                factor = builder.load(builder.gep(left.data, [index(left, i, loop.index)]))
                factors = repeated(builder, factor, lanes)
                builder.store(multiply_add(builder, factors, values, builder.load(total)), total)
            builder.store(builder.load(total), place(builder, out, index(out, i, at), lanes), align=8)

        return types.void(left, rows, types.intp, out, types.intp, types.intp), generate

    return combine


combine_lanes, combine_wide = _combiner(LANES), _combiner(WIDE)


def _scaler(adds: bool) -> Any:
    @_intrinsic
    def scale(typing: Any, factor: Any, source: Any, start: Any, target: Any, at: Any, count: Any) -> Any:
        """Set target.flat[at : at + count] to factor * source.flat[start : start + count], or add that."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            factor, source, start, target, at, count = unpacked(context, builder, signature, arguments)
            done = count.type(0)
            for lanes in (LANES, 1):
                factors, until = repeated(builder, factor, lanes), builder.and_(count, count.type(-lanes))
                with cgutils.for_range_slice(builder, done, until, count.type(lanes)) as (k, _):
                    values = builder.load(place(builder, source, builder.add(start, k), lanes), align=8)
                    spot = place(builder, target, builder.add(at, k), lanes)
                    values = builder.fmul(factors, values, flags=_FUSED)
                    if adds:
                        values = builder.fadd(values, builder.load(spot, align=8), flags=_FUSED)
                    builder.store(values, spot, align=8)
                done = until

        return types.void(types.float64, source, types.intp, target, types.intp, types.intp), generate

    return scale


set_scaled, add_scaled = _scaler(adds=False), _scaler(adds=True)


def exp_parts(builder: Any, x: Any) -> tuple[Any, Any]:
    """exp(r) and 2^k, whose product is exp(x), with k whole and r small. |x| must be below 708."""
    reals, count = x.type, x.type.count
    wholes, small = ir.VectorType(ir.IntType(64), count), ir.VectorType(ir.IntType(32), count)
    rounded = multiply_add(builder, x, reals([1 / math.log(2)] * count), reals([ROUNDER] * count))
    exponent = builder.add(builder.bitcast(rounded, wholes), wholes([1023] * count))
    scale = builder.bitcast(builder.shl(exponent, wholes([52] * count)), reals)
    k = builder.sitofp(builder.sub(builder.trunc(exponent, small), small([1023] * count)), reals)
    power = multiply_add(builder, k, reals([-math.log(2)] * count), x)
    return polynomial(builder, [1 / math.factorial(n) for n in range(_EXP_TERMS)], power), scale


def polynomial(builder: Any, coefficients: list[float], power: Any) -> Any:
    """Evaluate a polynomial by Estrin's scheme, whose steps can run in parallel. The constant comes first."""
    terms = [power.type([value] * power.type.count) for value in coefficients]
    while len(terms) > 1:
        pairs, odd = zip(terms[1::2], terms[::2], strict=False), terms[len(terms) // 2 * 2 :]
        terms = [multiply_add(builder, high, power, low) for high, low in pairs] + odd
        power = builder.fmul(power, power)
    return terms[0]


def tanh_of(builder: Any, values: Any) -> Any:
    """1 − 2 / (exp(x) + 1), with x twice the value."""
    one, two, flat, low = (values.type([value] * values.type.count) for value in (1.0, 2.0, _FLAT, -_FLAT))
    x = builder.fmul(values, two)
    for beyond, edge in ((">", flat), ("<", low)):
        x = builder.select(builder.fcmp_ordered(beyond, x, edge), edge, x)
    return builder.fsub(one, builder.fdiv(two, multiply_add(builder, *exp_parts(builder, x), one)))


@_intrinsic
def tanh_lanes(typing: Any, values: Any, at: Any) -> Any:
    """Replace values[at : at + 8] by their tanh."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        spot = place(builder, *unpacked(context, builder, signature, arguments))
        builder.store(tanh_of(builder, builder.load(spot, align=8)), spot, align=8)

    return types.void(values, types.intp), generate
