"""From differential equations to one step in discrete time, written as a graph.

The part of the slopes that is linear in the states is integrated exactly, however stiff it is. The rest is
integrated by Krogstad's exponential Runge-Kutta method, of order four (J. Comput. Phys. 203, 2005).
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.model.equations.equations import Equations
from nlss_algo.model.equations.exponential import phi_functions
from nlss_algo.model.equations.graph import (
    STATE,
    TINY,
    Node,
    Value,
    apply,
    derivative,
    nodes_of,
    rewrite,
    split,
    substitute,
)
from nlss_algo.model.equations.memory import Delays, Memory, Tap
from nlss_algo.model.equations.scheme import Hold, Method, Scheme

_POINTS = {Hold.HELD: 1, Hold.STRAIGHT: 2, Hold.SMOOTH: 10}  # samples that shape the input's curve
_INPUT_NOISE = 1e-5  # of the input's variance; it keeps the weights of those samples near 1 or below


@dataclass(frozen=True, eq=False)
class Step:
    """One sample: the `next` value of each state and the `outputs`, from the states and the `taps`.

    The equations' own states come first; the others remember inputs, backlash and the like. The `starts`
    may read the leaves in `before`, which stand for each input ahead of the recording.
    """

    next: dict[Node, Value]
    starts: dict[Node, Value]
    outputs: tuple[Value, ...]
    taps: tuple[Tap, ...]
    before: tuple[Node, ...]


def discretize(equations: Equations, scheme: Scheme, delays: Delays | None = None) -> Step:
    """One step of the equations.

    Without `delays`, each dead time is left to a tap, so that it can be fitted.
    """
    memory = Memory(equations.inputs, scheme.sample_time, delays)
    states, n = list(equations.slopes), len(equations.slopes)
    values = memory.rewritten([*equations.slopes.values(), *equations.outputs])
    starts = dict(zip(states, memory.at_rest([equations.initial.get(x, 0.0) for x in states]), strict=True))
    integrator = _Integrator(equations, values[:n], scheme)
    signals = list(dict.fromkeys(signal for signal in memory.signals if signal in nodes_of(values[:n])))
    if scheme.method is Method.SINGLE_LAYER:
        now, after = integrator.single_layer_step()
    elif scheme.hold is Hold.HELD:
        now, after = states, integrator.steps(states, {})
    else:
        # The curve up to this sample is known only now, so the states are kept one sample behind.
        now = integrator.steps(states, {one: memory.past(one, _POINTS[scheme.hold]) for one in signals})
        if delays is None:  # but in a fit they start at the first sample itself
            begun = memory.remember("begun", 0.0, lambda _: 1.0)
            now = [apply("where", begun, stepped, x) for stepped, x in zip(now, states, strict=True)]
        after = now
    kept = list(memory.next)
    current = substitute([*values[n:], *memory.next.values()], _changed(states, now))
    outputs = len(equations.outputs)
    following = dict(zip([*states, *kept], [*after, *current[outputs:]], strict=True))
    starts |= zip(kept, substitute([memory.starts[one] for one in kept], starts), strict=True)
    return Step(following, starts, tuple(current[:outputs]), tuple(memory.taps), memory.before)


def _changed(leaves: Sequence[Node], values: Iterable[Value]) -> dict[Node, Value]:
    return {leaf: value for leaf, value in zip(leaves, values, strict=True) if value is not leaf}


def _vector(values: Sequence[Value]) -> np.ndarray:
    return np.array(values, dtype=object)


class _Integrator:
    """dx/dt = L x + rest(x, u). The sign of a state in its own slope is dry friction, and can stick."""

    def __init__(self, equations: Equations, slopes: list[Value], scheme: Scheme) -> None:
        self._states, self._limits, self._scheme = list(equations.slopes), equations.limits, scheme
        self._h, self._halting = scheme.sample_time / scheme.substeps, equations.halting
        self._signs = {k: Node("sign of", key=k, reads=STATE) for k in equations.rubbing}
        rubbing = {self._states[k]: sign for k, sign in self._signs.items()}
        self._rest = rewrite(slopes, lambda node, a: rubbing.get(a[0]) if node.op == "sign" else None, STATE)
        self._tangent: np.ndarray | None = None  # the L of a stiff step, which `_rest` still includes
        if scheme.method is not Method.STIFF:
            L, self._rest = split(self._rest, self._states)
            self._set_linear_part(L)

    def _set_linear_part(self, L: np.ndarray) -> None:
        is_simple = self._scheme.method is Method.SINGLE_LAYER
        self._phi, self._half = phi_functions(L * self._h, 2 if is_simple else 4)
        self._P = self._phi[1] * self._h

    def _rest_at(self, x: np.ndarray, given: dict[Node, Value]) -> np.ndarray:
        rest = _vector(substitute(self._rest, _changed(self._states, x) | given))
        return rest if self._tangent is None else rest - self._tangent @ x

    def _limited(self, x: np.ndarray) -> np.ndarray:
        limited = x.copy()
        for k, state in enumerate(self._states):
            low, high = self._limits.get(state, (-math.inf, math.inf))
            if low != -math.inf and high != math.inf:
                limited[k] = apply("clip", x[k], low, high)
            elif low != -math.inf or high != math.inf:
                limited[k] = apply("max", x[k], low) if high == math.inf else apply("min", x[k], high)
        return limited

    def steps(self, start: Sequence[Value], pasts: dict[Node, list[Value]]) -> list[Value]:
        """The states one sample later. A signal in `pasts` follows the curve through those, newest first."""
        x, count = _vector(start), self._scheme.substeps
        inputs = [
            {signal: _interpolated(past, share, self._scheme.bandwidth) for signal, past in pasts.items()}
            for share in np.linspace(0, 1, 2 * count + 1).tolist()
        ]
        for k in range(count):
            x = self._substep(x, *inputs[2 * k : 2 * k + 3])
        return list(x)

    def _substep(self, x: np.ndarray, *inputs: dict[Node, Value]) -> np.ndarray:
        h = self._h
        if self._scheme.method is Method.STIFF:
            here = _changed(self._states, x) | inputs[1] | self._plain_signs(x)
            columns = [value for state in self._states for value in derivative(self._rest, {state: 1.0})]
            self._tangent = _vector(substitute(columns, here)).reshape(len(x), len(x)).T
            self._set_linear_part(self._tangent)
        (E, _, phi2, phi3), half = self._phi, self._half
        free, signs = E @ x, self._friction(x, inputs[1])
        first, middle, last = (given | signs for given in inputs)
        n = self._rest_at(x, first)
        a = half[0] @ x + (half[1] * (h / 2)) @ n
        change_a = self._rest_at(self._limited(a), middle) - n
        change_b = self._rest_at(self._limited(a + (half[2] * h) @ change_a), middle) - n
        held = free + self._P @ n
        change_c = self._rest_at(self._limited(held + (phi2 * (2 * h)) @ change_b), last) - n
        bend = ((phi2 * 2 - phi3 * 4) * h) @ (change_a + change_b) + ((phi3 * 4 - phi2) * h) @ change_c
        reached = self._limited(unlimited := held + bend)
        for k, speed in self._halting.items():  # a mass that runs into a stop does not bounce
            reached[speed] = apply("where", (unlimited[k] - reached[k]) * reached[speed], 0.0, reached[speed])
        return reached

    def _plain_signs(self, x: np.ndarray) -> dict[Node, Value]:
        return {sign: apply("sign", x[k]) for k, sign in self._signs.items()}

    def _friction(self, x: np.ndarray, inputs: dict[Node, Value]) -> dict[Node, Value]:
        """Each friction's mean sign over the step: as before until the speed is 0, and then what holds it."""
        signs = {}
        for k, sign in self._signs.items():
            without, rubbing = (
                self._rest_at(x, inputs | self._plain_signs(x) | {sign: s}) for s in (0.0, 1.0)
            )
            grip = apply("max", self._P[k] @ (without - rubbing), TINY)
            momentum = self._phi[0][k, k] * x[k]
            push = self._phi[0][k] @ x - momentum + self._P[k] @ without
            moving = apply("sign", x[k])
            share = apply(
                "min", apply("/", apply("abs", momentum), apply("max", grip - moving * push, TINY)), 1.0
            )
            signs[sign] = share * moving + (1.0 - share) * apply("clip", apply("/", push, grip), -1.0, 1.0)
        return signs

    def single_layer_step(self) -> tuple[list[Value], list[Value]]:
        """The states as they are read, and as they are stored next, with the rest held over the step.

        Friction and limits act when a stored state is read. No function then reads the result of another,
        so the step can be written as a network with one layer. For that, a state that a speed moves is
        split into the part that is `dragged` along by that speed, and the `unrubbed` part.
        """
        stored = _vector(self._states)
        unrubbed, dragged = stored.copy(), np.full(len(stored), 0.0, dtype=object)
        speeds: dict[int, Value] = {}
        for k, sign in self._signs.items():
            effect = self._P @ _vector(derivative(self._rest, {sign: 1.0}))
            shares = effect / np.array(effect[k], dtype=object)
            shares[k] = 0.0
            speeds[k] = stored[k] - apply("clip", stored[k], effect[k], -effect[k])
            unrubbed = unrubbed - shares * np.array(stored[k], dtype=object)
            dragged = dragged + shares * np.array(speeds[k], dtype=object)
        limited = self._limited(_vector([speeds.get(k, value) for k, value in enumerate(unrubbed)]))
        x = limited + dragged
        rest = self._rest_at(unrubbed, dict.fromkeys(self._signs.values(), 0.0))
        read = [limited[k] if state in self._limits else x[k] for k, state in enumerate(self._states)]
        return read, list(self._phi[0] @ x + self._P @ rest)


def _interpolated(past: list[Value], share: float, bandwidth: float) -> Value:
    """The signal at that share of the way from its second newest sample to its newest.

    Two samples give a straight line. More give the best linear estimate of a signal that has this bandwidth
    (kriging), which is exact for a parabola. A polynomial through them would amplify the top of the band.
    """
    if share in (0.0, 1.0) or len(past) == 2:
        return share * past[0] + (1 - share) * past[1]
    times = 1.0 - np.arange(len(past))
    trend, covariance = np.vander(times, 3), np.sinc(2 * bandwidth * (times - times[:, None]))
    system = np.block([[covariance + _INPUT_NOISE * np.eye(len(past)), trend], [trend.T, np.zeros((3, 3))]])
    wanted = np.append(np.sinc(2 * bandwidth * (times - share)), np.vander([share], 3))
    weights = np.linalg.solve(system, wanted)[: len(past)].tolist()
    return sum((weight * value for weight, value in zip(weights, past, strict=True)), 0.0)
