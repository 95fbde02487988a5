"""A `Step` as a list of operations on numbered registers, which one precompiled kernel runs."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array, Indices, dense
from nlss_algo.base.limits import MAX_OPERATIONS, refuse_above
from nlss_algo.model.equations.graph import (
    LARGEST_EXPONENT,
    OPERATIONS,
    TINY,
    Node,
    Value,
    apply,
    moves,
    nodes_of,
    rewrite,
)
from nlss_algo.model.equations.stepping import Step

_CODES = {name: code for code, name in enumerate(OPERATIONS)}
_COMPOUND = frozenset({"clip", "abs", "sign", "sqrt", "power", "signed_power", "exp", "log", "frozen"})


def _lowered(op: str, arguments: Sequence[Value], make: Callable[..., Value]) -> Value:
    """An operation in those of the kernel, each of which `make` writes down."""

    def exp(x: Value) -> Value:
        return make("exp", make("max", make("min", x, LARGEST_EXPONENT), -LARGEST_EXPONENT))

    def log(x: Value) -> Value:
        return make("log", make("max", x, TINY))

    def size(x: Value) -> Value:
        return make("max", x, make("*", x, -1.0))

    def sign(x: Value) -> Value:
        return make("where", x, 1.0, make("where", make("*", x, -1.0), -1.0, 0.0))

    x = arguments[0]
    match op:
        case "frozen":
            return make("max", x, x)
        case "clip":
            return make("min", make("max", x, arguments[1]), arguments[2])
        case "sqrt":
            return make("sqrt", make("max", x, 0.0))
        case "power":
            return exp(make("*", arguments[1], log(x)))
        case "signed_power":
            return make("*", sign(x), exp(make("*", arguments[1], log(size(x)))))
    return {"abs": size, "sign": sign, "exp": exp, "log": log}[op](x)


def elementary(values: Sequence[Value]) -> list[Value]:
    """The values in the kernel's operations, each of which is the C library's function of that name."""
    return rewrite(
        values, lambda node, given: _lowered(node.op, given, apply) if node.op in _COMPOUND else None
    )


@dataclass(frozen=True, eq=False)
class Signals:
    """Recordings that lie end to end between `edges`, a row a signal, and the signals `before` each.

    The first `lead` samples of each recording are only the past of the rest: a run starts after them.
    """

    rows: Array
    edges: Indices
    before: Array
    lead: int = 0


class _Assembler:
    """Gives each value a register, a whole number, and lists the operations that run `once` and at `each`
    sample.
    """

    def __init__(self, fixed: Sequence[Node], moving: Sequence[Node]) -> None:
        self._nodes = {leaf: k for k, leaf in enumerate([*fixed, *moving])}
        self._numbers: dict[float, int] = {}
        self._made: dict[tuple[int, ...], int] = {}
        self._moving = set(range(len(fixed), len(self._nodes)))
        self.preset = [0.0] * len(self._nodes)
        self.once: list[tuple[int, ...]] = []
        self.each: list[tuple[int, ...]] = []

    def register(self, value: Value) -> int:
        if type(value) is Node:
            return self._nodes[value]
        if type(value) is int:
            return value
        if value not in self._numbers:
            self._numbers[value] = len(self.preset)
            self.preset.append(value)
        return self._numbers[value]

    def _make(self, op: str, *arguments: Value) -> int:
        sources = [self.register(argument) for argument in arguments]
        operation = (_CODES[op], *sources, 0, 0)[:4]
        if (target := self._made.get(operation)) is None:
            self._made[operation] = target = len(self.preset)
            self.preset.append(0.0)
            if self._moving.isdisjoint(sources):
                self.once.append((*operation, target))
            else:
                self._moving.add(target)
                self.each.append((*operation, target))
        return target

    def add(self, values: Sequence[Value]) -> None:
        """A product that only one sum reads joins that sum."""
        nodes = [node for node in nodes_of(values) if node.arguments]
        uses = Counter([*values, *(one for node in nodes for one in node.arguments)])
        fused: dict[Node, tuple[Value, ...]] = {}
        joined = set()
        for node in nodes:
            if node.op == "+":
                for product, other in (node.arguments[::-1], node.arguments):
                    is_product = type(product) is Node and product.op == "*" and uses[product] == 1
                    if is_product and moves(product) == moves(node):
                        fused[node] = (*product.arguments, other)
                        joined.add(product)
                        break
        for node in nodes:
            if node not in joined:
                given = [one if type(one) is Node else float(one) for one in fused.get(node, node.arguments)]
                if node.op in _COMPOUND:
                    self._nodes[node] = _lowered(node.op, given, self._make)
                else:
                    self._nodes[node] = self._make("multiply and add" if node in fused else node.op, *given)


class Tape:
    """Computes the `results` at each sample of a run. `constants` are the leaves that a caller gives.

    What does not change during a run is computed once, ahead of each recording.
    """

    def __init__(self, step: Step, constants: Sequence[Node], results: Sequence[Value]) -> None:
        read = set(nodes_of([*step.next.values(), *results]))
        taps = [tap for tap in step.taps if tap.leaf in read]
        groups = (results, list(step.next.values()), list(step.starts.values()), [tap.delay for tap in taps])
        values = [value if type(value) is Node else float(value) for group in groups for value in group]
        code = _Assembler([*constants, *step.before], [*step.next, *(tap.leaf for tap in taps)])
        code.add(values)
        refuse_above(len(code.preset), MAX_OPERATIONS, "operations a sample", "Simplify the equations.")
        places = np.array([code.register(value) for value in values], dtype=np.int64)
        self.operations, self._results, self._signals = len(code.each), len(results), len(step.before)
        self.packed = (
            np.array(code.once + code.each, dtype=np.int32).reshape(-1, 5),
            len(code.once),
            np.array(code.preset),
            *np.split(places, np.cumsum([len(group) for group in groups[:-1]])),
            np.array([tap.signal for tap in taps], dtype=np.int64),
        )

    def run(self, constants: Array, signals: Signals) -> Array:
        """The results as (variants, results, samples), for constants as (variants, recordings, constants)."""
        from nlss_algo.model.kernels.interpreter import run_tape  # numba is slow to import

        results = run_tape(*self.packed, dense(constants), *self.given(signals))[:, : len(constants)]
        return dense(results.T).reshape(len(constants), self._results, -1)

    def given(self, signals: Signals) -> tuple[Array, Array, Indices, int]:
        """The signals as the kernel takes them."""
        return dense(signals.rows), dense(signals.before[:, : self._signals]), signals.edges, signals.lead
