"""The setpoints that a rig can hold, and its linear models there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import refuse_above
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_exact, format_quantity, format_range, listed
from nlss_algo.control.loop import Loop, samples_per_cycle
from nlss_algo.control.pairing import best_input
from nlss_algo.control.spectrum import Sampled
from nlss_algo.control.wishes import Conditions, Range
from nlss_algo.explain.facts import sample_time
from nlss_algo.explain.linear import integrates
from nlss_algo.explain.operating_point import OperatingPoint, input_range, rounded, settle
from nlss_algo.model.model import Model
from nlss_algo.model.start import one_step, output_spread

_MOST_SAMPLES_PER_CYCLE = 10_000
_POINTS = 9  # over the setpoints, and over the limits
_MEASURED = 2.0  # the default setpoints reach this many standard deviations to each side of the mean output
# Keep this share of the reachable outputs free at each end, so that the controller can still act.
_ROOM = 0.05
_FAR = 10.0  # if usual inputs take the output this many measured ranges away, the rig acts as an integrator
ALIVE = 0.1  # below this share of the strongest response, a moving rig is in a dead zone or at a limit
_NOTHING = 1e-4  # of the output's spread
_NEAR = 1e-3  # of the output's spread; an operating point this close to a setpoint stands for it
_BRACKETINGS = 10  # a smooth curve takes about four steps, and at a jump no number of steps helps

SPURIOUS = (
    "The model is unstable at these setpoints, although the rig was measured without a controller. Unless "
    "the rig oscillates by itself, that is a fault of the model, so tune on another one, such as the linear "
    "model."
)


def is_spurious(model: Model, sampled: Sampled) -> bool:
    """Whether an unstable equilibrium is an artifact of the fit, since the rig ran without a controller."""
    return bool(sampled.unstable) and not _may_be_unstable(model)


def _may_be_unstable(model: Model) -> bool:
    return model.observer is not None or model.is_typed


@dataclass(frozen=True, eq=False)
class Point:
    """The model linearized at a `setpoint`, which is None for an integrating rig in motion.

    Where it matters from which side the rig comes, as if it heats faster than it cools, this is the side
    that responds more strongly, and the other is its `reverse`.
    """

    setpoint: float | None
    found: OperatingPoint
    sampled: Sampled
    reverse: Sampled | None = None


class Survey:
    """Finds the setpoints that the rig can hold and its operating points there, and warns of what it leaves
    out.
    """

    def __init__(self, model: Model, conditions: Conditions) -> None:
        self.model, self.output, self.u = model, conditions.output, model.input_offset
        self.input = best_input(model, self.output) if conditions.input is None else conditions.input
        self.warnings: list[str] = []
        self._actuator, self._sensor = model.inputs[self.input], model.outputs[self.output]
        low, high = (float(end[self.input]) for end in input_range(model))
        self.limits = conditions.limits or (rounded(low, high - low), rounded(high, high - low))
        self.cycle = conditions.cycle or float(f"{sample_time(model):.9g}")
        cycle = min(self.cycle / sample_time(model), 1e15)
        refuse_above(
            int(cycle), _MOST_SAMPLES_PER_CYCLE, "samples of the model in a cycle", "Give a shorter cycle."
        )
        self._every = samples_per_cycle(model, self.cycle)
        middle = float(one_step(model, model.state_mean, 0 * self.u)[1][self.output])
        self._spread = float(output_spread(model)[self.output])
        self.measured = middle - _MEASURED * self._spread, middle + _MEASURED * self._spread
        levels = np.linspace(*self.limits, 2 if model.dynamics.is_linear else _POINTS)
        self._sweep = [self._under(level) for level in levels]
        steady = [found for found in self._sweep if found.steady]
        if not _may_be_unstable(model) and 2 * len(steady) > len(levels):
            self._sweep = steady  # a network may fail to settle at a few inputs, although the rig did
        self._reach = self._reachable()
        self.setpoints = self._usual() if conditions.setpoints is None else self._held(conditions.setpoints)

    def step(self) -> Range:
        """The setpoint step to simulate.

        It is central, and small enough that the limits do not dominate it.
        """
        low, high = self.setpoints
        size = min(max(high - low, np.ptp(self.measured) / 5), np.ptp(self._reach)) / 5
        start = np.clip((low + high - size) / 2, self._reach[0] + size / 2, self._reach[1] - 1.5 * size)
        return rounded(start, 10 * size), rounded(start + size, 10 * size)

    def rest(self, y: float) -> Loop:
        if found := self._between(y):
            return Loop(self.model, self.input, self.output, found.x, found.u)
        return self._at_rest(y)

    def points(self, progress: Progress) -> list[Point]:
        model, (low, high) = self.model, self.setpoints
        # The middle half of the sweep decides, because a network may run far off at the extreme inputs.
        usual = 2 * np.ptp(np.percentile([found.y[self.output] for found in self._sweep], [25, 75]))
        is_far = math.isinf(self._reach[0]) or usual > _FAR * np.ptp(self.measured)
        moves = is_far and model.observer is None
        count = 1 if model.dynamics.is_linear or low == high else 3 if moves else _POINTS
        points, missed = [], []
        for setpoint in np.linspace(low, high, count).tolist() if count > 1 else [(low + high) / 2]:
            progress.check()
            if found := self._between(setpoint) or self._solved(setpoint):
                points.append(Point(setpoint, found, self.sampled(model, found)))
            else:
                missed.append(setpoint)
        if moves and not model.dynamics.is_linear:
            points += [
                Point(None, found, self.sampled(model, found)) for found in self._sweep if found.steady
            ]
        if not points:
            raise NlssError(
                f"The model cannot hold '{self._sensor.name}' still at {self._text(missed)} within the "
                "output limits, so no PID will do. Choose other setpoints, or widen the limits."
            )
        if sound := [point for point in points if not is_spurious(model, point.sampled)]:
            missed += [p.setpoint for p in points if p not in sound and p.setpoint is not None]
            points = sound
        else:
            self.warnings.append(SPURIOUS)
        if missed:
            self.warnings.append(
                f"The model does not come to rest at {self.named(missed)}, so the margins could not be "
                "checked there. Try the settings with care at such setpoints."
            )
        points = self._of_one_sign(self._responding(points, ALIVE if moves else 0.0))
        return list(map(self._from_both_sides, points)) if model.dynamics.has_corners else points

    def sampled(self, model: Model, found: OperatingPoint) -> Sampled:
        return Sampled.of(found.linear.path(self.input, self.output), model.delays[self.input], self._every)

    def _from_both_sides(self, point: Point) -> Point:
        """Add the point as reached from the opposite side, if the rig responds differently from there."""
        u, (low, high) = point.found.u, input_range(self.model)
        found = settle(self.model, u, coming_from=u + np.where(u - low > high - u, 1, -1) * (high - low) / 4)
        other = Point(point.setpoint, found, self.sampled(self.model, found))
        ratio = other.sampled.outline / point.sampled.outline
        size = np.median(np.abs(ratio))
        is_usable = found.steady and size > ALIVE and not is_spurious(self.model, other.sampled)
        if not is_usable or other.sampled.sign != point.sampled.sign or np.allclose(ratio, 1, atol=0.01):
            return point
        return replace(other, reverse=point.sampled) if size > 1 else replace(point, reverse=other.sampled)

    def _under(self, level: float) -> OperatingPoint:
        return settle(self.model, np.where(np.arange(len(self.u)) == self.input, level, self.u))

    def _between(self, y: float) -> OperatingPoint | None:
        """The point that a held input leads to, if two swept inputs give outputs on either side of y."""
        under = cache(self._under)
        levels = [float(found.u[self.input]) for found in self._sweep]
        misses = {level: found.y[self.output] - y for level, found in zip(levels, self._sweep, strict=True)}
        pairs = [pair for pair in pairwise(levels) if misses[pair[0]] * misses[pair[1]] <= 0]
        if not pairs or math.isinf(self._reach[0]):
            return None

        def miss(level: float) -> float:
            if level not in misses:
                # The output of a model that does not settle is no guide, so a miss of 0 ends the search.
                misses[level] = under(level).steady * (under(level).y[self.output] - y)
            return float(misses[level]) if abs(misses[level]) > _NEAR * self._spread else 0.0

        pair = min(pairs, key=lambda ends: abs(np.mean(ends) - self.u[self.input]))
        found = under(brentq(miss, *pair, xtol=1e-300, maxiter=_BRACKETINGS, disp=False))
        return found if found.steady and not miss(float(found.u[self.input])) else None

    def _solved(self, y: float) -> OperatingPoint | None:
        """The point at which an integrating rig stands, or an unstable one balances."""
        if math.isfinite(self._reach[0]) and not _may_be_unstable(self.model):
            return None
        rest, slack = self._at_rest(y), _ROOM * np.ptp(self.limits)
        if not rest.rests_at(y) or not self.limits[0] - slack <= rest.u[self.input] <= self.limits[1] + slack:
            return None
        # At rest, friction and backlash have no gain, so such a model is brought here from elsewhere.
        found = settle(self.model, rest.u, None if self.model.dynamics.has_corners else rest.x)
        return found if found.steady else None

    def _at_rest(self, y: float) -> Loop:
        """The loop at rest at y.

        A fitted integrator seldom has an exact rest, so the solver would try all its starts at every
        setpoint. It starts from the rest at the middle setpoint instead.
        """
        channels = self.model, self.input, self.output
        if math.isinf(self._reach[0]) and not _may_be_unstable(self.model):
            rest = Loop.at_rest(*channels, self._middle.u, y, self._middle.x)
            if rest.rests_at(y):
                return rest
        return Loop.at_rest(*channels, self.u, y)

    @cached_property
    def _middle(self) -> Loop:
        return Loop.at_rest(self.model, self.input, self.output, self.u, sum(self.setpoints) / 2)

    def _reachable(self) -> Range:
        """The outputs at which inputs within the limits hold the rig; all, if it integrates or does not
        settle.
        """
        paths = (self.sampled(self.model, found) for found in self._sweep)
        if not all(found.steady for found in self._sweep) or any(
            any(map(integrates, p.poles)) for p in paths
        ):
            return -math.inf, math.inf
        y = np.array([found.y[self.output] for found in self._sweep])
        if np.ptp(y) < _NOTHING * self._spread:
            raise NlssError(
                f"No PID will do: whatever level '{self._actuator.name}' is held at within the output "
                f"limits, '{self._sensor.name}' comes to rest at the same value. Choose another input or "
                "other limits."
            )
        if np.abs(np.diff(y)).sum() > (1 + 2 * _ROOM) * np.ptp(y) and np.ptp(y) < _FAR * np.ptp(
            self.measured
        ):
            self.warnings.append(
                f"The rig's gain changes its sign within the output limits. No PID can bring it back once "
                f"'{self._actuator.name}' has passed that turning point, so set the limits short of it."
            )
        return float(y.min()), float(y.max())

    def _usual(self) -> Range:
        room = _ROOM * min(np.ptp(self._reach), np.ptp(self.measured))
        reach = self._reach[0] + room, self._reach[1] - room
        low, high = max(reach[0], self.measured[0]), min(reach[1], self.measured[1])
        low, high = (low, high) if low < high else reach
        return rounded(low, 10 * (high - low)), rounded(high, 10 * (high - low))

    def _held(self, asked: Range) -> Range:
        low, high = max(asked[0], self._reach[0]), min(asked[1], self._reach[1])
        if (low, high) != asked:
            limits = format_range(*self.limits, self._actuator.unit)
            can = (
                f"With '{self._actuator.name}' from {limits}, the rig can hold '{self._sensor.name}' only "
                f"from {self._text(self._reach)}."
            )
            if low > high:
                raise NlssError(f"These setpoints cannot be reached. {can} Change them, or widen the limits.")
            self.warnings.append(f"Not all setpoints can be reached. {can}")
        if low < self.measured[0] - self._spread or high > self.measured[1] + self._spread:
            self.warnings.append(
                f"The measurements covered about {self._text(self.measured)}. At setpoints beyond that, the "
                "model is an extrapolation."
            )
        return low, high

    def _responding(self, points: list[Point], least: float) -> list[Point]:
        sizes = np.array([np.abs(point.sampled.outline) for point in points])
        shares = np.median(sizes / (sizes.max(axis=0) + np.finfo(float).tiny), axis=1)
        if not shares.any():
            raise NlssError(
                f"No PID will do: at these setpoints, '{self._sensor.name}' does not respond to "
                f"'{self._actuator.name}' in the model. Choose other setpoints or another input."
            )
        return [point for point, share in zip(points, shares, strict=True) if share > max(least, _NOTHING)]

    def _of_one_sign(self, points: list[Point]) -> list[Point]:
        sign = math.copysign(1.0, sum(point.sampled.sign for point in points))
        if contrary := [p.setpoint for p in points if p.sampled.sign != sign and p.setpoint is not None]:
            self.warnings.append(
                f"At {self._text(contrary)} the rig's gain has the other sign, so no single PID will do for "
                "all setpoints. These settings do not hold there."
            )
        return [point for point in points if point.sampled.sign == sign]

    def named(self, setpoints: Sequence[float]) -> str:
        span = np.ptp(self.setpoints) or self._spread
        return listed([format_exact(rounded(y, 10 * span), self._sensor.unit, 9) for y in sorted(setpoints)])

    def _text(self, outputs: Sequence[float]) -> str:
        low, high, unit = min(outputs), max(outputs), self._sensor.unit
        if low == high:
            return format_quantity(low, unit)
        return format_range(rounded(low, high - low), rounded(high, high - low), unit)
