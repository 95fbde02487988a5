"""Differential equations, with every name resolved."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from nlss_algo.model.equations.graph import Node, Value, nodes_of, substitute


@dataclass(frozen=True, eq=False)
class Unknown:
    """A constant to fit, with what the text says of it."""

    leaf: Node
    low: float = -math.inf
    high: float = math.inf
    guess: float | None = None
    unit: str = ""
    meaning: str = ""

    @property
    def name(self) -> str:
        return str(self.leaf.key)


@dataclass(frozen=True, eq=False)
class Equations:
    """dx/dt = slopes(x, u) and y = outputs(x, u), in the channels' units and in seconds.

    `inputs` and the keys of `slopes` are leaves, and a dead time acts on an input alone. A state may have
    `limits` (infinite on a side without one) and an `initial` value. `helpers` are the other named values.
    """

    inputs: tuple[Node, ...]
    slopes: Mapping[Node, Value]
    outputs: tuple[Value, ...]
    unknowns: tuple[Unknown, ...]
    limits: Mapping[Node, tuple[Value, Value]] = field(default_factory=dict)
    initial: Mapping[Node, Value] = field(default_factory=dict)
    helpers: Mapping[str, Value] = field(default_factory=dict)

    @property
    def values(self) -> list[Value]:
        """Everything that a run reads."""
        ends = (end for pair in self.limits.values() for end in pair)
        return [*self.slopes.values(), *self.outputs, *ends, *self.initial.values()]

    @property
    def variables(self) -> list[Node]:
        """The states, and then each input in each way that it is read: as it is, or after a dead time."""
        values = [*self.slopes.values(), *self.outputs]
        nodes = nodes_of(values)
        direct = {*values, *(one for node in nodes if node.op != "delay" for one in node.arguments)}
        delayed = [node for node in nodes if node.op == "delay"]
        return [*self.slopes, *(leaf for leaf in self.inputs if leaf in direct), *delayed]

    @property
    def sticks(self) -> bool:
        """Whether friction or backlash can swallow a small move."""
        nodes = nodes_of([*self.slopes.values(), *self.outputs])
        return bool(self.rubbing) or any(node.op in ("backlash", "stiction") for node in nodes)

    @property
    def rubbing(self) -> list[int]:
        """The places of the states with dry friction: those whose own sign is in their slope."""
        return [
            k
            for k, (state, slope) in enumerate(self.slopes.items())
            if any(node.op == "sign" and node.arguments[0] is state for node in nodes_of([slope]))
        ]

    @property
    def halting(self) -> dict[int, int]:
        """For the place of each limited state that was written as x'', the place of its speed x'."""
        states = list(self.slopes)
        return {
            k: states.index(speed)
            for k, (state, speed) in enumerate(self.slopes.items())
            if state in self.limits and isinstance(speed, Node) and speed in self.slopes
            if speed.key.count("'") > state.key.count("'")
        }

    def with_values(self, values: list[Value]) -> "Equations":
        """The inverse of `values`."""
        each = iter(values)
        return replace(
            self,
            slopes={state: next(each) for state in self.slopes},
            outputs=tuple(next(each) for _ in self.outputs),
            limits={state: (next(each), next(each)) for state in self.limits},
            initial={state: next(each) for state in self.initial},
        )

    def substituted(self, replacements: Mapping[Node, Value]) -> "Equations":
        return self.with_values(substitute(self.values, replacements))
