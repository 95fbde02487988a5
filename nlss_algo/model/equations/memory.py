"""What a step remembers besides the equations' own states: past inputs, and the functions with a memory."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from nlss_algo.model.equations.equations import Equations
from nlss_algo.model.equations.functions import dead_zone
from nlss_algo.model.equations.graph import (
    CONSTANT,
    INPUT,
    STATE,
    WITH_MEMORY,
    Node,
    Value,
    apply,
    nodes_of,
    rewrite,
    substitute,
)

_WHOLE = 1e-9  # samples; a dead time this near a whole number is one


@dataclass(frozen=True, eq=False)
class Tap:
    """A leaf that gives the input `signal` as it was `delay` samples ago, which need not be whole."""

    leaf: Node
    signal: int
    delay: Value


@dataclass(frozen=True)
class Delays:
    """Dead times as a finished model holds them, in whole samples.

    Each input is delayed by its `shared` part. Each dead time of the equations, in their order, adds its
    `own`, and a fraction of a sample. An own part of more than `most_states` is approximated by as many
    all-pass sections.
    """

    shared: tuple[int, ...]
    own: tuple[int, ...]
    most_states: int

    @staticmethod
    def of(equations: Equations, values: Mapping[Node, Value], sample_time: float, most: int) -> "Delays":
        variables = equations.variables
        delays = [node for node in variables if node.op == "delay"]
        times = substitute([delay.arguments[1] for delay in delays], values)
        wholes = [math.floor(min(max(0.0, time / sample_time), 1e9) + _WHOLE) for time in times]
        shared = [
            min((n for n, delay in zip(wholes, delays, strict=True) if delay.arguments[0] is leaf), default=0)
            * (leaf not in variables)
            for leaf in equations.inputs
        ]
        own = [n - shared[delay.arguments[0].key] for n, delay in zip(wholes, delays, strict=True)]
        return Delays(tuple(shared), tuple(own), most)


class Memory:
    """Collects the `taps`, the `signals` that stand for inputs, and further states with their `starts`."""

    def __init__(self, inputs: Sequence[Node], sample_time: float, delays: Delays | None) -> None:
        self._inputs, self._sample_time, self._delays = inputs, sample_time, delays
        self.before = tuple(Node("before", key=i, reads=CONSTANT) for i in range(len(inputs)))
        shared = delays.shared if delays else [0] * len(inputs)
        self.taps = [Tap(leaf, i, float(shared[i])) for i, leaf in enumerate(inputs)]
        self.signals: list[Value] = list(inputs)
        self.next: dict[Node, Value] = {}
        self.starts: dict[Node, Value] = {}
        self._resting: dict[Node, Value] = dict(zip(inputs, self.before, strict=True))

    def at_rest(self, values: Sequence[Value]) -> list[Value]:
        """The values ahead of a recording."""
        values = rewrite(values, lambda node, arguments: arguments[0] if node.op in WITH_MEMORY else None)
        return substitute(values, self._resting)

    def remember(self, name: str, start: Value, following: Callable[[Node], Value]) -> Node:
        """A new state, which starts at the resting value of `start`."""
        state = Node("memory", key=f"{name} {len(self.starts) + 1}", reads=STATE)
        self._resting[state] = self.starts[state] = substitute([start], self._resting)[0]
        self.next[state] = following(state)
        return state

    def past(self, signal: Value, count: int) -> list[Value]:
        """The signal and its earlier samples, newest first."""
        samples = [signal]
        for _ in range(count - 1):
            samples.append(self.remember("past input", signal, lambda _: samples[-1]))
        return samples

    def rewritten(self, values: Sequence[Value]) -> list[Value]:
        """The values with taps and states in place of the functions that have a memory."""
        new: dict[Node, Value] = {}
        own = iter(self._delays.own if self._delays else ())
        for node in nodes_of(values):
            if node.op == "delay":
                new[node] = self._delayed(node.arguments[0], node.arguments[1], next(own, 0))
                self.signals.append(new[node])
            elif node.op in WITH_MEMORY:
                new[node] = self._following(node.op, *substitute(node.arguments, new))
        return substitute(values, new)

    def _delayed(self, signal: Node, time: Value, own: int) -> Value:
        samples = time / self._sample_time
        if self._delays is None:
            self.taps.append(Tap(leaf := Node("input", key=signal.key, reads=INPUT), signal.key, samples))
            self._resting[leaf] = self.before[signal.key]
            return leaf
        fraction = samples - float(self._delays.shared[signal.key] + own)
        value: Value = signal
        sections = min(own, self._delays.most_states)
        for _ in range(sections):
            value = self._all_pass(value, (own - sections) / (own + sections))
        if type(fraction) is Node or abs(fraction) > 2 * _WHOLE:
            value = value + fraction * (self.past(value, 2)[1] - value)
        return value

    def _all_pass(self, signal: Value, pole: float) -> Value:
        state = self.remember("dead time", signal, lambda x: pole * x + (1 - pole) * signal)
        return (1 + pole) * state - pole * signal

    def _following(self, op: str, signal: Value, size: Value) -> Value:
        """Stiction or hysteresis.

        Their small-signal gain is 0, so linearization uses the large-signal gain, 1.
        """

        def moved(last: Node) -> Value:
            gap = signal - last
            if op == "backlash":
                return last + dead_zone(gap, size)
            if op == "ratelimit":
                return last + apply("clip", gap, -size * self._sample_time, size * self._sample_time)
            if op == "stiction":
                return signal - apply("frozen", apply("where", apply("abs", gap) - size, 0.0, gap))
            # Dahl's model: the gap tends to ±size as the signal travels on.
            before = self.past(signal, 2)[1]
            limit, travel = size * apply("sign", signal - before), apply("abs", signal - before)
            return signal - apply("frozen", limit + (before - last - limit) * apply("exp", -travel / size))

        return self.next[self.remember(op, signal, moved)]
