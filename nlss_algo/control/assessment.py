"""What given settings do: their margins on the linear plants, and their response on the nonlinear model."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.quantities import NINETY
from nlss_algo.control.optimum import Problem
from nlss_algo.control.pid import Pid
from nlss_algo.control.plant import Plant
from nlss_algo.control.spectrum import Margins
from nlss_algo.explain.facts import sample_time
from nlss_algo.explain.operating_point import rounded

SETTLED = 0.02  # of a step; the usual band for the settling time
_LOAD = 0.1  # of the range between the output limits
_SHORTEST, _LONGEST = 32, 2**16  # samples of the model that the response to one step lasts
_DOUBLINGS = 2  # how often that time is doubled if limits or friction keep the output from settling
_SHOWN = 1500  # samples in a plot
_PATIENCE = 4  # the test for a limit cycle runs this many times as long as a step response
_LASTING = 0.7  # an oscillation persists if it keeps this share of its amplitude between two stretches
_VISIBLE = 0.002  # the smallest oscillation worth a warning, as a share of the step
_RAN_AWAY = 100  # the output has run away once it is this many step sizes from the setpoint


@dataclass(frozen=True, eq=False)
class Response:
    """A setpoint step and then a load step. `y` and `u` include the effect of sensor noise, and `band` does
    not.
    """

    time: Array
    setpoint: Array
    y: Array
    u: Array
    load_time: float
    band: Array | None = None


@dataclass(frozen=True)
class Hunting:
    """A lasting oscillation about a `setpoint`, with half its swing and its period."""

    setpoint: float
    amplitude: float
    period: float


@dataclass(frozen=True, eq=False)
class Assessment:
    """`Ms`, `Mt`, the `margins` and the `noise` in the controller's output are the model's worst over the
    setpoints.

    `peak` covers the plausible models too, and is infinite if the loop is unstable. The overshoot is a share
    of the step. The settling time is infinite if the output does not stay within `SETTLED` of the step.
    `load_peak` and `load_error`, which is ∫|e| dt, follow a step of `load` at the rig's input.
    """

    pid: Pid
    peak: float
    Ms: float
    Mt: float
    margins: Margins | None
    noise: float
    overshoot: float
    settling_time: float
    load: float
    load_peak: float
    load_error: float
    hunting: tuple[Hunting, ...]
    response: Response

    @property
    def runs_away(self) -> bool:
        return math.isinf(self.load_peak)


def in_cycles(pid: Pid, plant: Plant) -> Pid:
    h = plant.period
    return replace(pid, ti=pid.ti / h, td=pid.td / h, filter=pid.filter / h, cycle=1.0)


def linear_steps(plant: Plant, pid: Pid) -> Array:
    """The response to a unit step of the setpoint at each operating point, at the spectrum's times."""
    spectrum, pid = plant.spectrum, in_cycles(pid, plant)
    G = spectrum.G[: len(plant.points)]
    return spectrum.step(pid.feedforward(spectrum.z) * G / (1 + pid.feedback(spectrum.z) * G))


def assess(plant: Plant, problem: Problem, pid: Pid, *, band: bool = False, samples: int = 0) -> Assessment:
    """`samples` fixes how long the response to each step is followed, so that two settings share a plot."""
    spectrum, own = plant.spectrum, np.flatnonzero(plant.owners == 0)
    C = in_cycles(pid, plant).feedback(spectrum.z)
    L = C * spectrum.G[own]
    Ms, Mt = (float(peaks.max()) for peaks in spectrum.peaks(L, own))
    stable = math.isfinite(Ms)
    trial = _Trial(plant, pid, samples or _duration(plant, pid), may_grow=stable and not samples)
    return Assessment(
        pid,
        problem.peak(C)[0],
        Ms,
        Mt,
        _worst([Margins.of(spectrum.omega, row) for row in L]) if stable else None,
        plant.noise * float(spectrum.rms(C / (1 + L)).max()) if stable else math.inf,
        *trial.setpoint_figures(),
        *trial.load_figures(),
        trial.hunting() if stable and not plant.model.dynamics.is_linear else (),
        trial.response(band),
    )


def _worst(margins: list[Margins]) -> Margins:
    gain, reduction = min(one.gain for one in margins), min(one.reduction for one in margins)
    return replace(min(margins, key=lambda one: one.phase), gain=gain, reduction=reduction)


def _duration(plant: Plant, pid: Pid) -> int:
    """The samples that the linear loop needs to settle after each step.

    It is rounded to a power of 2, so that the time axis seldom changes with the slider.
    """
    spectrum, middle = plant.spectrum, len(plant.points) // 2
    G = spectrum.G[middle]
    H = G / (1 + in_cycles(pid, plant).feedback(spectrum.z) * G)
    steps = np.array([linear_steps(plant, pid)[middle], spectrum.step(H)])
    away = np.abs(steps - steps[:, -1:])
    unsettled = (away > SETTLED * away.max(axis=1, keepdims=True)).any(axis=0)
    cycles = spectrum.times[np.flatnonzero(unsettled).max(initial=1)]
    return int(np.clip(2 ** math.ceil(math.log2(1.3 * cycles * plant.every)), _SHORTEST, _LONGEST))


class _Trial:
    """A simulation of the nonlinear loop: a short rest, then `samples` after each of the two steps."""

    def __init__(self, plant: Plant, pid: Pid, samples: int, may_grow: bool) -> None:
        self._plant, self._pid, self._dt = plant, pid, sample_time(plant.model)
        self._size = plant.step[1] - plant.step[0]
        low, high = plant.limits
        # The load pushes the controller towards the side on which it has more room.
        push = math.copysign(_LOAD * (high - low), 2 * plant.loop.u[plant.loop.input] - low - high)
        self._push = rounded(push, 10 * abs(push))
        for _ in range(1 + _DOUBLINGS * may_grow):
            self._run(samples)
            samples *= 2
            if (
                self.setpoint_figures()[1] < 0.8 * self._samples * self._dt
                or samples > _LONGEST
                or not pid.ki
            ):
                break

    def _run(self, samples: int) -> None:
        self._samples, self._lead = samples, -(-samples // 10 // self._plant.every) * self._plant.every
        t = np.arange(self._lead + 2 * samples) - self._lead
        self._setpoint, self._load = (
            np.where(t < 0, *self._plant.step),
            np.where(t < samples, 0.0, self._push),
        )
        self._y = self._until_lost(self._plant.loop.run(self._pid, self._setpoint, self._load)[0])

    def setpoint_figures(self) -> tuple[float, float]:
        error = (self._y - self._setpoint)[self._lead :][: self._samples] / self._size
        if not self._pid.ki and np.isfinite(error).all():
            error = error - error[-1]  # without an integral, the output settles beside the setpoint
        last = int(np.flatnonzero(np.abs(error) > SETTLED).max(initial=-1)) + 1
        return max(float(error.max()), 0.0), last * self._dt if last < 0.95 * len(error) else math.inf

    def load_figures(self) -> tuple[float, float, float]:
        error = np.abs(self._y - self._setpoint)[-self._samples :]
        return self._push, float(error.max()), float(error.sum() * self._dt) if self._pid.ki else math.inf

    def hunting(self) -> tuple[Hunting, ...]:
        """Look for limit cycles at the middle setpoint and near both ends, late in each stay."""
        plant, found = self._plant, []
        setpoints = [float(r) for r in np.interp([0.5, 0.1, 0.9], [0, 1], plant.setpoints)]
        stay = min(_PATIENCE * self._samples, _LONGEST)
        y = plant.loop.run(self._pid, np.repeat(setpoints, stay))[0]
        for setpoint, course in zip(setpoints, y[: len(y) // stay * stay].reshape(-1, stay), strict=False):
            course = course[stay // 2 :]
            earlier, later = np.ptp(course.reshape(2, -1), axis=1) / 2
            side = np.sign(course - setpoint)[np.abs(course - setpoint) > later / 10]
            crossings = np.count_nonzero(np.diff(side))
            if crossings >= 2 and later > max(_LASTING * earlier, _VISIBLE * self._size):
                found.append(Hunting(setpoint, float(later), 2 * len(course) * self._dt / crossings))
        return tuple(found)

    def response(self, band: bool) -> Response:
        plant, count = self._plant, len(self._setpoint)
        noise = plant.noise * np.random.default_rng(0).standard_normal(count)
        y, u = plant.loop.run(self._pid, self._setpoint, self._load, noise)
        shown = np.flatnonzero(np.isfinite(self._until_lost(y)))[:: -(-count // _SHOWN)]
        width = None
        if band and plant.other_loops:
            runs = (other.run(self._pid, self._setpoint, self._load)[0] for other in plant.other_loops)
            gaps = np.array(
                [np.abs(self._until_lost(run)[shown] - self._y[shown].clip(-1e99, 1e99)) for run in runs]
            )
            width = NINETY * np.sqrt(np.mean(np.minimum(gaps, self._size) ** 2, axis=0))
        time = np.asarray((shown - self._lead) * self._dt)
        return Response(time, self._setpoint[shown], y[shown], u[shown], self._samples * self._dt, width)

    def _until_lost(self, y: Array) -> Array:
        """The output over the whole trial, infinite from where it has run away."""
        far = _RAN_AWAY * self._size
        kept = y[np.logical_and.accumulate(np.abs(y - self._setpoint[: len(y)]) < far)]
        return np.append(kept, np.full(len(self._setpoint) - len(kept), np.inf))
