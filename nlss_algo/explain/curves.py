"""What is plotted of one path: step responses, the steady state, gain and lag, and the frequency response."""

from dataclasses import dataclass, replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.explain.facts import Facts, PathFacts, facts_at, sample_time
from nlss_algo.explain.linear import advance, output
from nlss_algo.explain.modes import MATTERS, modes_of
from nlss_algo.explain.operating_point import OperatingPoint, input_range, settle
from nlss_algo.model.model import Model
from nlss_algo.model.trajectory import run

_STEP_SHARES = (0.1, 0.4, 1.0)  # step sizes, as shares of the way to each end of the measured range
_LEAST_STEP = 0.02  # of that range
_MAX_WORK = 4e7  # multiplications for each step, about 10 ms
_POINTS = 400
_BEYOND = 0.1  # the steady-state curve goes past the measured range by this share of it
_CURVE_POINTS = 49
_LEVELS = 41  # operating points at which gain and lag are worked out
# degrees; a dead time's phase falls without end, which would flatten the rest of the plot.
_LOWEST_PHASE = -1080.0


@dataclass(frozen=True, eq=False)
class StepResponse:
    """The output `y` after the input has jumped by `size` at time 0."""

    size: float
    time: Array
    y: Array


@dataclass(frozen=True, eq=False)
class SteadyCurve:
    """The output at each held input, or its speed if `is_rate`. It is NaN where there is no steady state.

    `y` is reached from below. `falling` is reached from above, and is there only if that matters.
    """

    u: Array
    y: Array
    falling: Array | None
    is_rate: bool
    measured: tuple[float, float]


@dataclass(frozen=True, eq=False)
class GainAndLag:
    """The small-signal figures at each held input `u`, where the output is `y`. NaN where they do not apply.

    `lag` is the slowest time constant; that of a resonance is the time constant of its decay. With
    `integrators`, the gain is the output's speed or acceleration for each unit of input.
    """

    u: Array
    y: Array
    gain: Array
    lag: Array
    dead_time: Array
    integrators: int


@dataclass(frozen=True, eq=False)
class Bode:
    """The phase is in degrees, and includes the dead time. It is NaN beyond three turns."""

    frequency: Array
    magnitude: Array
    phase: Array


def step_responses(facts: Facts, path: PathFacts) -> tuple[StepResponse, ...]:
    """Steps of the whole, nonlinear model from the operating point, up and down within the measured range."""
    model, point, i, dt = facts.model, facts.point, path.input, sample_time(facts.model)
    low, high = (end[i] - point.u[i] for end in input_range(model))
    sizes = sorted({float(f"{end * share:.2g}") for end in (low, high) for share in _STEP_SHARES})
    work = model.dynamics.work + 100
    samples = int(np.clip(_duration(facts, path) / dt - model.delays[i], 10, _MAX_WORK / work))
    shown = np.unique(np.linspace(0, samples - 1, _POINTS).astype(int))
    held = point.u - model.input_offset
    before = run(model.dynamics, np.tile(held, (model.delays[i] + 1, 1)), point.x)
    x, waiting = before[0][max(len(before[1]) - 1, 0)], before[1][:-1, path.output]
    early = np.unique(np.linspace(0, len(waiting) - 1, min(len(waiting), 20)).astype(int))
    responses = []
    for size in sizes:
        if abs(size) >= _LEAST_STEP * (high - low):
            u = np.tile(held + size * (np.arange(len(held)) == i), (samples, 1))
            y = run(model.dynamics, u, x)[1][:, path.output]
            t = shown[shown < len(y)]
            time = dt * np.concatenate([early, t + model.delays[i]])
            responses.append(StepResponse(size, time, np.concatenate([waiting[early], y[t]])))
    return tuple(responses)


def _duration(facts: Facts, path: PathFacts) -> float:
    """How long to simulate a step, so that the response is seen to settle or run away."""
    if path.unstable and facts.unstable_poles:
        return path.dead_time.value + 3 / facts.unstable_poles[0].value
    if path.settling_time is not None:
        return 1.5 * path.settling_time.value
    decays = _decays(path)
    # In a dead zone the linear model shows no poles, but a larger step leaves the zone and meets them.
    if not path.responds:
        hidden = np.zeros(0) if facts.model.is_typed else facts.model.system.poles
        poles = np.abs(np.concatenate([hidden, np.linalg.eigvals(facts.point.linear.A)]))
        decays += list(-sample_time(facts.model) / np.log(poles[(poles > 0) & (poles < 1 - 1e-6)]))
    return 1.5 * path.dead_time.value + 6 * max(decays, default=10 * sample_time(facts.model))


@single_threaded_blas()
def steady_curve(model: Model, u: Array, input: int, out: int) -> SteadyCurve:
    """One input goes through its range and a little beyond, while the others stay at `u`."""
    low, high = (float(end[input]) for end in input_range(model))
    values = np.linspace(low - _BEYOND * (high - low), high + _BEYOND * (high - low), _CURVE_POINTS)
    corners = [limit for block in model.blocks if block.input == input for limit in block.limits or ()]
    values = np.union1d(values, [x for x in (low, high, *corners) if values[0] < x < values[-1]])

    def sweep(start: float) -> list[OperatingPoint]:
        before, *held = (np.where(np.arange(len(u)) == input, value, u) for value in (start, *values))
        return [settle(model, inputs, coming_from=before) for inputs in held]

    rising = sweep(values[0])
    integrators = max(modes_of(point.linear.path(input, out)).integrators for point in rising[1::4])

    def height(point: OperatingPoint) -> float:
        if not point.steady or integrators > 1:
            return np.nan
        if not integrators:
            return point.y[out]
        v = point.u - model.input_offset
        return (output(model.dynamics, advance(model.dynamics, point.x, v), v) - point.y)[out] / sample_time(
            model
        )

    up = np.array([height(point) for point in rising])
    down = np.array([height(point) for point in sweep(values[-1])]) if model.dynamics.has_corners else up
    differs = (np.abs(up - down) > MATTERS * np.nansum(np.abs(np.diff(up)))).any()
    return SteadyCurve(values, up, down if differs else None, integrators > 0, (low, high))


def gain_and_lag(model: Model, u: Array, input: int, out: int) -> GainAndLag:
    """One input goes through its measured range, while the others stay at `u`."""
    # One draw is kept, because it tells the order of an averaged model. The others only give intervals.
    bare = replace(model, draws=model.draws[:1], rivals=())
    low, high = (float(end[input]) for end in input_range(model))
    levels = np.linspace(low, high, _LEVELS)
    found = [facts_at(bare, np.where(np.arange(len(u)) == input, at, u), [(input, out)]) for at in levels]
    integrators = int(np.bincount([facts.paths[0].integrators for facts in found]).argmax())

    def figures(facts: Facts) -> tuple[float, float, float]:
        path = facts.paths[0]
        gain = path.gain or path.rate_gain
        if not path.responds:
            return 0.0, np.nan, np.nan
        if gain is None or path.integrators != integrators or not facts.point.steady:
            return np.nan, np.nan, np.nan
        return gain.value, slowest_lag(path), path.dead_time.value

    gain, lag, dead_time = np.array([figures(facts) for facts in found]).T
    y = np.array([facts.point.y[out] for facts in found])
    return GainAndLag(levels, y, gain, lag, dead_time, integrators)


def slowest_lag(path: PathFacts) -> float:
    return max(_decays(path), default=np.nan)


def _decays(path: PathFacts) -> list[float]:
    rings = [1 / (2 * np.pi * one.frequency.value * one.damping.value) for one in path.resonances]
    return rings + [tau.value for tau in path.time_constants]


def bode(facts: Facts, path: PathFacts) -> Bode:
    """The Bode plot with all poles, from well below the slowest corner up to half the sample rate."""
    dt, delay = sample_time(facts.model), facts.model.delays[path.input]
    peaks = [one.frequency.value * dt for one in path.resonances]
    corners = [dt / (2 * np.pi * tau.value) for tau in path.time_constants]
    corners += [dt * rate.value / (2 * np.pi) for rate in facts.unstable_poles]
    every = corners + peaks or [0.03]
    cycles = np.geomspace(min(*every, 0.1) / 30, min(max(every) * 100, 0.499), 300)
    cycles = np.union1d(cycles, [peak for peak in peaks if peak < 0.499])
    response = facts.point.linear.path(path.input, path.output).at(np.exp(2j * np.pi * cycles))[:, 0, 0]
    phase = np.degrees(np.unwrap(np.angle(response)))
    phase -= 360 * (phase[0] > 135)  # a negative gain or a double integrator starts at −180°, not at 180°
    phase -= 360 * cycles * delay
    return Bode(cycles / dt, np.abs(response), np.where(phase > _LOWEST_PHASE, phase, np.nan))
