"""The kernel that runs a tape of operations: for one set of constants, or for sixteen side by side.

A model of equations has so few constants that a run for each costs less than its exact derivatives. With
sixteen lanes, the choice of each operation is paid for once for all of them.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from nlss_algo.base.arrays import Array, Indices
from nlss_algo.model.equations.graph import OPERATIONS
from nlss_algo.model.kernels import kernel
from nlss_algo.model.kernels.lanes import exp_parts, polynomial, tanh_of

WIDTH = 16
_FADED = 1e-150  # a state that dies away would reach denormal numbers, which are slow
_LOG_TERMS = 11  # of the series of atanh, which then is exact to rounding for a mantissa within √2 of 1
_intrinsic: Any = intrinsic  # its type stubs count the typing context as an argument


def _log(builder: Any, x: Any) -> Any:
    """The logarithm of x = 2^k m, as k ln 2 + 2 atanh((m − 1) / (m + 1)). x must be positive and normal."""
    reals, count = x.type, x.type.count
    wholes, one = ir.VectorType(ir.IntType(64), count), reals([1.0] * count)
    bits, lowest = builder.bitcast(x, wholes), int(np.float64(0.5**0.5).view(np.int64))
    k = builder.ashr(builder.sub(bits, wholes([lowest] * count)), wholes([52] * count))
    m = builder.bitcast(builder.sub(bits, builder.shl(k, wholes([52] * count))), reals)
    s = builder.fdiv(builder.fsub(m, one), builder.fadd(m, one))
    series = polynomial(builder, [2 / (2 * n + 1) for n in range(_LOG_TERMS)], builder.fmul(s, s))
    doublings = builder.sitofp(builder.trunc(k, ir.VectorType(ir.IntType(32), count)), reals)
    result = builder.fadd(builder.fmul(doublings, reals([math.log(2)] * count)), builder.fmul(s, series))
    return builder.fadd(result, builder.fsub(x, x))  # which is not a number if x is none


def _each(builder: Any, name: str, x: Any) -> Any:
    double = ir.DoubleType()
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(double, [double]), name)
    for lane in map(ir.IntType(32), range(x.type.count)):
        x = builder.insert_element(x, builder.call(function, [builder.extract_element(x, lane)]), lane)
    return x


def _result(builder: Any, name: str, a: Any, b: Any, c: Any) -> Any:
    match name:
        case "+" | "-" | "*" | "/":
            return {"+": builder.fadd, "-": builder.fsub, "*": builder.fmul, "/": builder.fdiv}[name](a, b)
        case "multiply and add":
            return builder.fadd(builder.fmul(a, b), c)
        case "min" | "max":
            return builder.select(builder.fcmp_ordered(">" if name == "min" else "<", a, b), b, a)
        case "where":
            return builder.select(builder.fcmp_ordered(">", a, a.type(None)), b, c)
        case "sqrt":
            kind = ir.FunctionType(a.type, [a.type])
            root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{a.type.count}f64")
            return builder.call(root, [a])
        case "exp":
            return builder.fmul(*exp_parts(builder, a))
        case "log":
            return _log(builder, a)
        case "tanh":
            return tanh_of(builder, a)
    return _each(builder, name, a)


def _executor(lanes: int) -> Any:
    @_intrinsic
    def execute(typing: Any, code: Any, start: Any, stop: Any, registers: Any) -> Any:
        """Run these rows of `code`: an operation, three registers to read, and one to write."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            rows, values = (
                context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 3)
            )
            whole, reals = arguments[1].type, ir.VectorType(ir.DoubleType(), lanes)
            with cgutils.for_range_slice(builder, arguments[1], arguments[2], whole(1)) as (row, _):
                first = builder.mul(row, whole(5))
                fields = [
                    builder.load(builder.gep(rows.data, [builder.add(first, whole(k))])) for k in range(5)
                ]
                base = builder.bitcast(values.data, reals.as_pointer())
                *sources, target = (builder.gep(base, [field]) for field in fields[1:])
                done = builder.append_basic_block()
                choice = builder.switch(fields[0], done)
                for number, name in enumerate(OPERATIONS):
                    choice.add_case(number, block := builder.append_basic_block())
                    builder.position_at_end(block)
                    operands = (builder.load(source, align=8) for source in sources)
                    builder.store(_result(builder, name, *operands), target, align=8)
                    builder.branch(done)
                builder.position_at_end(done)

        return types.void(code, types.intp, types.intp, registers), generate

    return execute


_execute_one, _execute_all = _executor(1), _executor(WIDTH)


@_intrinsic
def _copy_all(typing: Any, source: Any, start: Any, target: Any, at: Any) -> Any:
    """target[at : at + 16] = source[start : start + 16], with 0 for what has faded away."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        reals = ir.VectorType(ir.DoubleType(), WIDTH)
        arrays = (context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 2))
        origin, place = (
            builder.bitcast(builder.gep(array.data, [index]), reals.as_pointer())
            for array, index in zip(arrays, arguments[1::2], strict=True)
        )
        x = builder.load(origin, align=8)
        above, below = (
            builder.fcmp_ordered(way, x, reals([edge] * WIDTH))
            for way, edge in ((">", -_FADED), ("<", _FADED))
        )
        builder.store(builder.select(builder.and_(above, below), reals(None), x), place, align=8)

    return types.void(source, types.intp, target, types.intp), generate


@kernel
def run_tape(
    code: np.ndarray,
    once: int,
    preset: Array,
    results: Indices,
    following: Indices,
    starts: Indices,
    delays: Indices,
    tapped: Indices,
    constants: Array,
    signals: Array,
    before: Array,
    edges: Indices,
    lead: int,
    out: Array,
) -> None:
    """Fill `out`, (variants, results, samples), for recordings that lie end to end between the `edges`.

    The first `lead` samples of each recording are left out, and serve only as the past of delayed inputs.
    The first `once` rows of `code` run ahead of each recording, and the others at each sample. The registers
    begin with the constants, the signals before the recording, the states and the taps, and otherwise hold
    `preset`. The four lists of indices name registers, and `tapped` names each tap's signal.
    """
    count, given, order, taps = len(constants), constants.shape[2], len(following), len(tapped)
    width = 1 if count == 1 else WIDTH
    first_state = given + before.shape[1]
    store = np.empty(len(preset) * width + 8)
    registers = store[(8 - np.int64(store.ctypes.data) // 8 % 8) % 8 :]  # they start on a cache line
    for k in range(len(preset) * width):
        registers[k] = preset[k // width]
    waiting = np.empty(order * width)
    chunk = 64  # samples whose inputs and results are gathered at once, so that they stay in the cache
    inputs, gathered = np.empty(chunk * taps * width), np.empty(chunk * len(results) * width)
    for first in range(0, count, width):
        used = min(width, count - first)
        for r in range(len(edges) - 1):
            for lane in range(width):
                for k in range(first_state):
                    own = constants[first + min(lane, used - 1), r, k] if k < given else before[r, k - given]
                    registers[k * width + lane] = own
            if width == 1:
                _execute_one(code, 0, once, registers)
            else:
                _execute_all(code, 0, once, registers)
            for k in range(order * width):
                registers[first_state * width + k] = registers[starts[k // width] * width + k % width]
            for begin in range(edges[r] + lead, edges[r + 1], chunk):
                length = min(chunk, edges[r + 1] - begin)
                for i in range(taps):
                    row, earlier = signals[tapped[i]], before[r, tapped[i]]
                    for lane in range(width):
                        delay = registers[delays[i] * width + lane]
                        delay = min(delay, 1e9) if delay > 0.0 else 0.0
                        at, part = begin - int(delay), delay - int(delay)
                        older = row[at - 1] if at > edges[r] else earlier
                        for t in range(length):
                            newer = row[np.uint64(at + t)] if at + t >= edges[r] else earlier
                            inputs[np.uint64((t * taps + i) * width + lane)] = newer + part * (older - newer)
                            older = newer
                for t in range(length):
                    if width == 1:
                        for i in range(taps):
                            registers[first_state + order + i] = inputs[t * taps + i]
                        _execute_one(code, once, len(code), registers)
                        for k in range(len(results)):
                            gathered[t * len(results) + k] = registers[results[k]]
                        for k in range(order):
                            waiting[k] = (
                                0.0 if abs(registers[following[k]]) < _FADED else registers[following[k]]
                            )
                        for k in range(order):
                            registers[first_state + k] = waiting[k]
                        continue
                    for i in range(taps):
                        _copy_all(
                            inputs, (t * taps + i) * WIDTH, registers, (first_state + order + i) * WIDTH
                        )
                    _execute_all(code, once, len(code), registers)
                    for k in range(len(results)):
                        _copy_all(registers, results[k] * WIDTH, gathered, (t * len(results) + k) * WIDTH)
                    for k in range(order):
                        _copy_all(registers, following[k] * WIDTH, waiting, k * WIDTH)
                    for k in range(order):
                        _copy_all(waiting, k * WIDTH, registers, (first_state + k) * WIDTH)
                for lane in range(used):
                    for k in range(len(results)):
                        line = out[first + lane, k]
                        for t in range(length):
                            line[np.uint64(begin + t)] = gathered[
                                np.uint64((t * len(results) + k) * width + lane)
                            ]
