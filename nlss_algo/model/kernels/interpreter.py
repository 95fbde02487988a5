"""The kernel that runs a tape of operations: for one set of constants, or for many side by side.

A model of equations has so few constants that a run for each costs less than its exact derivatives. Each
operation mostly waits for the one before it, so that 32 variants take hardly longer than 8.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, register_jitable

from nlss_algo.base.arrays import Array, Indices
from nlss_algo.model.equations.graph import OPERATIONS
from nlss_algo.model.kernels import inner_kernel, kernel
from nlss_algo.model.kernels.lanes import (
    LANES,
    ROUNDER,
    exp_parts,
    multiply_add,
    place,
    polynomial,
    repeated,
    set_scaled,
    tanh_of,
    unpacked,
)

_WIDEST = 64  # variants side by side; with more, the processor has no idle time left to fill
_CACHED = 4000  # numbers that a sample may use, so that they stay in the fastest cache, of 32 kB
_CHUNK = 32  # samples whose delayed inputs are gathered at once
_FADED = 1e-150  # a state that dies away would reach denormal numbers, which are slow
_TERMS = 11  # of the series of atanh and of the sine, which then are exact to rounding
_PI = (3.141592651605606, 1.9841871479187034e-09, 1.1442377452219664e-17)  # parts, whose multiples are exact
_intrinsic: Any = intrinsic  # its type stubs count the typing context as an argument


def _log(builder: Any, x: Any) -> Any:
    """The logarithm of x = 2^k m, as k ln 2 + 2 atanh((m − 1) / (m + 1)). x must be positive and normal."""
    reals, count = x.type, x.type.count
    wholes, one = ir.VectorType(ir.IntType(64), count), reals([1.0] * count)
    bits, lowest = builder.bitcast(x, wholes), int(np.float64(0.5**0.5).view(np.int64))
    k = builder.ashr(builder.sub(bits, wholes([lowest] * count)), wholes([52] * count))
    m = builder.bitcast(builder.sub(bits, builder.shl(k, wholes([52] * count))), reals)
    s = builder.fdiv(builder.fsub(m, one), builder.fadd(m, one))
    series = polynomial(builder, [2 / (2 * n + 1) for n in range(_TERMS)], builder.fmul(s, s))
    doublings = builder.sitofp(builder.trunc(k, ir.VectorType(ir.IntType(32), count)), reals)
    result = builder.fadd(builder.fmul(doublings, reals([math.log(2)] * count)), builder.fmul(s, series))
    return builder.fadd(result, builder.fsub(x, x))  # which is not a number if x is none


def _sine(builder: Any, x: Any, shift: float) -> Any:
    """sin(x + shift π), as ± the sine of the rest within π / 2 of a multiple of π."""

    def number(value: float) -> Any:
        return x.type([value] * x.type.count)

    # `multiply_add` keeps the compiler from reordering these sums.
    wholes, one = ir.VectorType(ir.IntType(64), x.type.count), number(1.0)
    turns = multiply_add(
        builder, multiply_add(builder, x, number(1 / math.pi), number(shift)), one, number(ROUNDER)
    )
    halves = multiply_add(builder, multiply_add(builder, turns, one, number(-ROUNDER)), one, number(-shift))
    for part in _PI:
        x = multiply_add(builder, halves, number(-part), x)
    x = _result(
        builder, "max", _result(builder, "min", x, number(2.0), x), number(-2.0), x
    )  # if it is absurd
    terms = [(-1) ** n / math.factorial(2 * n + 1) for n in range(_TERMS)]
    sine = builder.bitcast(builder.fmul(x, polynomial(builder, terms, builder.fmul(x, x))), wholes)
    odd = builder.shl(builder.bitcast(turns, wholes), wholes([63] * wholes.count))
    return builder.bitcast(builder.xor(sine, odd), x.type)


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
        case "sin" | "cos":
            return _sine(builder, a, 0.5 * (name == "cos"))
        case "tanh":
            return tanh_of(builder, a)
    return _each(builder, name, a)


def _executor(lanes: int) -> Any:
    @_intrinsic
    def execute(typing: Any, code: Any, start: Any, stop: Any, registers: Any, width: Any) -> Any:
        """Run these rows of `code`: an operation, three registers to read, and one to write."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            rows, start, stop, values, width = unpacked(context, builder, signature, arguments)
            whole = width.type
            with cgutils.for_range_slice(builder, start, stop, whole(1)) as (row, _):
                first = builder.mul(row, whole(5))
                fields = [
                    builder.load(builder.gep(rows.data, [builder.add(first, whole(k))])) for k in range(5)
                ]
                offsets = [builder.mul(builder.zext(field, whole), width) for field in fields[1:]]
                done = builder.append_basic_block()
                choice = builder.switch(fields[0], done)
                for number, name in enumerate(OPERATIONS):
                    choice.add_case(number, block := builder.append_basic_block())
                    builder.position_at_end(block)
                    with _over(builder, width, lanes) as lane:
                        *sources, target = (
                            place(builder, values, builder.add(offset, lane), lanes) for offset in offsets
                        )
                        operands = (builder.load(source, align=8) for source in sources)
                        builder.store(_result(builder, name, *operands), target, align=8)
                    builder.branch(done)
                builder.position_at_end(done)

        return types.void(code, types.intp, types.intp, registers, types.intp), generate

    return execute


@contextmanager
def _over(builder: Any, width: Any, lanes: int = LANES) -> Iterator[Any]:
    """A loop over the first lane of each vector. It runs at least once."""
    if lanes == 1:
        yield width.type(0)
        return
    before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    lane = builder.phi(width.type)
    yield lane
    following = builder.add(lane, width.type(lanes))
    lane.add_incoming(width.type(0), before)
    lane.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_unsigned("!=", following, width), body, after)
    builder.position_at_end(after)


execute_one, _execute_all = _executor(1), _executor(LANES)


@_intrinsic
def _copy_all(typing: Any, source: Any, start: Any, target: Any, at: Any, width: Any) -> Any:
    """target.flat[at : at + width] = source.flat[start : start + width], with 0 for what has faded away."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, start, target, at, width = unpacked(context, builder, signature, arguments)
        with _over(builder, width) as lane:
            x = builder.load(place(builder, source, builder.add(start, lane)), align=8)
            above, below = (
                builder.fcmp_ordered(way, x, x.type([edge] * LANES))
                for way, edge in ((">", -_FADED), ("<", _FADED))
            )
            kept = builder.select(builder.and_(above, below), x.type(None), x)
            builder.store(kept, place(builder, target, builder.add(at, lane)), align=8)

    return types.void(source, types.intp, target, types.intp, types.intp), generate


@_intrinsic
def _tap(typing: Any, newer: Any, older: Any, parts: Any, start: Any, target: Any, at: Any) -> Any:
    """target[at : at + 8] = newer + parts.flat[start : start + 8] * (older - newer)"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        newer, older, parts, start, target, at = unpacked(context, builder, signature, arguments)
        shares = builder.load(place(builder, parts, start), align=8)
        moved = builder.fmul(shares, repeated(builder, builder.fsub(older, newer)))
        builder.store(builder.fadd(repeated(builder, newer), moved), place(builder, target, at), align=8)

    return types.void(types.float64, types.float64, parts, types.intp, target, types.intp), generate


@register_jitable
def _aligned(store: Array) -> Array:
    """Two vectors shorter: it starts on a cache line, and a vector may be read from its last number."""
    skip = -np.int64(store.ctypes.data) // 8 % LANES
    return store[skip : skip + len(store) - 2 * LANES]


@inner_kernel
def _share_registers(code: np.ndarray, once: int, last: Indices, homes: Indices, free: Indices) -> int:
    """Let each operation from row `once` on write to a register whose value is no longer needed.

    `last` is beyond the code for the registers that must stay. Returns how many are in use at each sample.
    """
    for row in range(once, len(code)):
        for k in range(1, 4):
            last[code[row, k]] = max(last[code[row, k]], row)
    spare, used = 0, 0
    for row in range(once, len(code)):
        for k in range(1, 4):
            source = code[row, k]
            code[row, k] = source if homes[source] < 0 else homes[source]
            if last[source] == row:
                last[source] = -1
                if homes[source] < 0:
                    used += 1
                else:
                    free[spare], spare = homes[source], spare + 1
        target = code[row, 4]
        if spare and last[target] < len(code):
            spare -= 1
            code[row, 4] = free[spare]
        else:
            used += 1
        homes[target] = code[row, 4]
    return used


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
) -> Array:
    """The results of recordings that lie end to end between the `edges`, one below the other.

    Each variant has a column, and several variants are filled up to a whole number of vectors.
    The first `lead` samples of each recording are only the past of delayed inputs, and get the next results.
    The first `once` rows of `code` run ahead of each recording, and the others at each sample. The registers
    begin with the constants, the signals before the recording, the states and the taps, and otherwise hold
    `preset`. The four lists of indices name registers, and `tapped` names each tap's signal.
    """
    count, given, order, taps = len(constants), constants.shape[2], len(following), len(tapped)
    first_state, samples, vectors = given + before.shape[1], signals.shape[1], -(-count // LANES)
    code, (last, homes, free) = code.copy(), np.full((3, len(preset)), -1)
    for kept in (results, following):
        for k in kept:
            last[k] = len(code)
    used = _share_registers(code, once, last, homes, free)
    passes = -(-vectors // min(max(_CACHED // (LANES * (used + 1)), 2), _WIDEST // LANES))
    total, width = (1, 1) if count == 1 else (LANES * vectors, LANES * -(-vectors // passes))
    out = _aligned(np.empty(len(results) * samples * total + 2 * LANES))
    registers = _aligned(np.empty((len(preset) + order) * width + 2 * LANES))
    waiting, first_tap, room = len(preset), first_state + order, width + LANES
    inputs, parts, wholes = np.empty(_CHUNK * taps * room), np.zeros(room), np.empty(width, np.int64)
    for first in range(0, count, width):
        width = min(width, total - first)
        for k in range(len(preset)):
            for lane in range(width):
                registers[k * width + lane] = preset[k]
        for r in range(len(edges) - 1):
            for lane in range(width):
                for k in range(first_state):
                    own = constants[min(first + lane, count - 1), r, k] if k < given else before[r, k - given]
                    registers[k * width + lane] = own
            if width == 1:
                execute_one(code, 0, once, registers, 1)
            else:
                _execute_all(code, 0, once, registers, width)
            for k in range(order):
                for lane in range(width):
                    registers[(first_state + k) * width + lane] = registers[starts[k] * width + lane]
            for begin in range(edges[r] + lead, edges[r + 1], _CHUNK):
                length = min(_CHUNK, edges[r + 1] - begin)
                for i in range(taps):
                    row, earlier = signals[tapped[i]], before[r, tapped[i]]
                    for lane in range(width):
                        delay = registers[delays[i] * width + lane]
                        delay = min(delay, 1e9) if delay > 0.0 else 0.0
                        wholes[lane], parts[lane] = int(delay), delay - int(delay)
                    filled = 0
                    for lane in range(width):  # neighbours mostly have the same whole delay
                        if lane < filled and wholes[lane] == wholes[lane - 1]:
                            continue
                        filled, at = lane + LANES, begin - wholes[lane]
                        older = row[at - 1] if at > edges[r] else earlier
                        for t in range(length):
                            newer = row[np.uint64(at + t)] if at + t >= edges[r] else earlier
                            _tap(newer, older, parts, lane, inputs, (t * taps + i) * room + lane)
                            older = newer
                for t in range(length):
                    if width == 1:
                        for i in range(taps):
                            registers[first_tap + i] = inputs[(t * taps + i) * room]
                        execute_one(code, once, len(code), registers, 1)
                        for k in range(len(results)):
                            out[k * samples + begin + t] = registers[results[k]]
                        for k in range(order):
                            value = registers[following[k]]
                            registers[waiting + k] = 0.0 if abs(value) < _FADED else value
                        for k in range(order):
                            registers[first_state + k] = registers[waiting + k]
                        continue
                    for i in range(taps):
                        _copy_all(inputs, (t * taps + i) * room, registers, (first_tap + i) * width, width)
                    _execute_all(code, once, len(code), registers, width)
                    for k in range(len(results)):
                        at = (k * samples + begin + t) * total + first
                        _copy_all(registers, results[k] * width, out, at, width)
                    for k in range(order):
                        _copy_all(registers, following[k] * width, registers, (waiting + k) * width, width)
                    for k in range(order):
                        _copy_all(
                            registers, (waiting + k) * width, registers, (first_state + k) * width, width
                        )
            for k in range(len(results)):
                for t in range(k * samples + edges[r], k * samples + edges[r] + lead):
                    begun = k * samples + edges[r] + lead
                    set_scaled(1.0, out, begun * total + first, out, t * total + first, width)
    return out.reshape(len(results) * samples, total)
