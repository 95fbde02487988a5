"""Tune a controller for a plant, and gather the settings with their assessment."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.control.assessment import SETTLED, Assessment, assess, in_cycles, linear_steps
from nlss_algo.control.forms import FORMS, Form, Spans
from nlss_algo.control.optimum import OWN, RIVALS, Optimum, Problem, optimize
from nlss_algo.control.pairing import SLOW
from nlss_algo.control.pid import Kind, Pid
from nlss_algo.control.plant import Plant
from nlss_algo.control.survey import SPURIOUS
from nlss_algo.control.wishes import CAUTIOUS_ROBUSTNESS, USUAL_ROBUSTNESS, Wishes, check_wishes
from nlss_algo.explain.facts import sample_time
from nlss_algo.model.model import Model

# The RMS of amplified sensor noise may be this share of the actuator's range. With more, noise alone would
# saturate the actuator. The share grows with the robustness, so that the slider still acts when noise is the
# binding limit.
_NOISE_SHARE = 0.1
WORTH_IT = 1.5  # a derivative or a table of settings must cut the load error by this factor to be recommended
_AS_LOW = 0.01  # of the step; an overshoot within this of the least one is as good


@dataclass(frozen=True)
class ScheduleRow:
    """The best settings for one setpoint, and their load error over that of the single set of settings."""

    setpoint: float
    pid: Pid
    error_ratio: float


@dataclass(frozen=True, eq=False)
class Tuning:
    """The `new` settings, and those of `today` if the user gave any.

    They keep the peaks within `robustness`, which is higher than what was `asked` if that cannot be had.
    `derivative_gain` is the load error of the best PI over that of the best PID, where both were found. It
    takes `price_of_doubt` times the load error to be safe for the draws and rivals too. The `schedule` is
    empty unless it is worth having. `relative_gains` are Bristol's, at rest and at the crossover.
    """

    plant: Plant
    wishes: Wishes
    asked: float
    robustness: float
    new: Assessment
    today: Assessment | None
    derivative_gain: float | None
    noise_bound: bool
    price_of_doubt: float
    schedule: tuple[ScheduleRow, ...]
    relative_gains: tuple[complex, ...]

    @property
    def form(self) -> Form:
        return FORMS[self.wishes.form]

    @property
    def spans(self) -> Spans:
        return spans_of(self.plant, self.wishes)


def usual_robustness(model: Model) -> float:
    is_doubtful = model.judgement is not None and not model.judgement.holds_for_steps
    return CAUTIOUS_ROBUSTNESS if is_doubtful else USUAL_ROBUSTNESS


def spans_of(plant: Plant, wishes: Wishes) -> Spans:
    """What 100 % stands for: by default, the range between the output limits, and 100 units of the sensor."""
    in_percent = plant.model.inputs[plant.loop.input].unit == "%"
    actuator = 100.0 if in_percent else plant.limits[1] - plant.limits[0]
    return Spans(wishes.actuator_span or actuator, wishes.sensor_span or 100.0)


@single_threaded_blas()
def tune(plant: Plant, wishes: Wishes, *, band: bool = False, kept: Pid | None = None) -> Tuning:
    """Find and assess the settings.

    With `kept` settings, those are assessed in place of new ones. The `band` takes a run of several models.
    """
    check_wishes(wishes)
    form, asked = FORMS[wishes.form], wishes.robustness or usual_robustness(plant.model)
    problem = _problem(plant, form, asked)
    best, derivative_gain = _best(plant, problem, wishes.kind, asked)
    pid = kept or _finished(plant, form, best.pid)
    new = assess(plant, problem, pid, band=band)
    today = None
    if wishes.today:
        given = form.read(wishes.today, spans_of(plant, wishes), pid)
        today = assess(
            plant, problem, given, samples=round(new.response.load_time / sample_time(plant.model))
        )
    highest_gain = abs(best.pid.kp) * (1 + best.pid.td / (best.pid.filter + 1))
    return Tuning(
        plant,
        wishes,
        asked,
        best.robustness if new.peak < 1.01 * best.robustness else round(new.peak, 2),
        new,
        today,
        derivative_gain,
        highest_gain > 0.98 * problem.most_gain,
        float(best.price),
        _schedule(plant, form, problem, pid, best.robustness),
        _relative_gains(plant, new),
    )


def _problem(plant: Plant, form: Form, robustness: float) -> Problem:
    """Set up the optimization.

    The load error is judged at the weakest, middle and strongest operating point.
    """
    spectrum, count = plant.spectrum, len(plant.points)
    sizes = np.log(np.abs(spectrum.G[:count, spectrum.omega > 1e-4]) + np.finfo(float).tiny)
    judged = np.unique(np.argsort(sizes.mean(axis=1))[[0, count // 2, -1]])
    share = _NOISE_SHARE * (robustness - 1) / (USUAL_ROBUSTNESS - 1)
    most_gain = share * (plant.limits[1] - plant.limits[0]) / max(plant.noise, 1e-100)
    others = np.where(plant.owners > len(plant.model.draws), RIVALS, RIVALS + 1 + plant.places.argmax(axis=1))
    groups = np.where(plant.owners == 0, OWN, others)
    rows = np.arange(len(groups))
    return Problem(spectrum, rows, groups, judged, plant.sign, most_gain, form.has_filter, form.is_series)


def _best(
    plant: Plant, problem: Problem, kind: Kind | None, robustness: float
) -> tuple[Optimum, float | None]:
    """The best controller of that kind. Without a kind it is a PI, unless a derivative gains much."""
    kinds = (Kind.PI, Kind.PID) if kind is None else (kind,)
    found = [best for one in kinds if (best := optimize(problem, one, robustness))]
    if not found:
        raise NlssError(_no_controller(plant, problem, kind, robustness))
    first, last = found[0], found[-1]
    if first is last or first.robustness != last.robustness:
        return min(found, key=lambda best: best.robustness), None
    return last if first.error >= WORTH_IT * last.error else first, first.error / last.error


def _no_controller(plant: Plant, problem: Problem, kind: Kind | None, robustness: float) -> str:
    name = f"{kind.name} controller" if kind in (Kind.P, Kind.PI) else "PID"
    start = f"No {name} will do: none keeps this loop stable with a safe margin."
    if kind in (Kind.P, Kind.PI) and optimize(problem, Kind.PID, robustness):
        return f"{start} The rig needs derivative action, so choose PID."
    if SPURIOUS in plant.warnings:
        return f"{start} {SPURIOUS}"
    if optimize(replace(problem, most_gain=math.inf), kind or Kind.PID, robustness):
        return f"{start} It needs more gain than the sensor's noise allows. Check the limits and the noise."
    if optimize(problem.only(problem.groups == OWN), kind or Kind.PID, robustness):
        return f"{start} The model is too uncertain. Measure for longer, or with a larger signal."
    return f"{start} Try fewer setpoints or a shorter cycle, or else another kind of controller."


def _finished(plant: Plant, form: Form, pid: Pid) -> Pid:
    """Convert the settings to seconds, round them as shown, and choose the setpoint weight b."""
    times = (time * plant.period for time in (pid.ti, pid.td, pid.filter))
    kp, ti, td, lag = (float(f"{value:.3g}") for value in (pid.kp, *times))
    pid = form.running(Pid(kp, ti, td, lag, plant.cycle, limits=plant.limits))
    if not pid.ki:
        return pid
    full, none = (linear_steps(plant, replace(pid, setpoint_weight=b)) for b in (1.0, 0.0))
    overshoots = np.array([(none + b * (full - none)).max() - 1 for b in form.weights])
    little = overshoots <= max(0.9 * SETTLED, overshoots.min() + _AS_LOW)
    return replace(pid, setpoint_weight=form.weights[np.flatnonzero(little)[-1]])


def _schedule(
    plant: Plant, form: Form, problem: Problem, pid: Pid, robustness: float
) -> tuple[ScheduleRow, ...]:
    """Settings for each second setpoint, where the draws and rivals were linearized. They share b."""
    spectrum, C = plant.spectrum, in_cycles(pid, plant).feedback(plant.spectrum.z)
    places = [k for k, point in enumerate(plant.points) if point.setpoint is not None]
    places = sorted({*places[::2], *places[-1:]})
    # Compare the points' gains at the frequency where the loop is nearest to instability.
    critical = np.argmin(np.abs(1 + C * spectrum.G[: len(plant.points)]).min(axis=0))
    gains = np.abs(spectrum.G[places, critical])
    if len(places) < 2 or gains.max() < WORTH_IT * gains.min() or len(places) * 2 < len(plant.points):
        return ()
    rows, near = [], in_cycles(pid, plant)
    for place in places:
        local = replace(problem.only(plant.places[:, place]), judged=np.array([place]))
        best, setpoint = optimize(local, pid.kind, robustness, near), plant.points[place].setpoint
        if best is not None and setpoint is not None:
            near = best.pid
            single = float(local.load_error(C)) if pid.ki else 1 / abs(pid.kp)
            own = replace(_finished(plant, form, best.pid), setpoint_weight=pid.setpoint_weight)
            rows.append(ScheduleRow(setpoint, own, best.error / single))
    return tuple(rows) if any(row.error_ratio * WORTH_IT <= 1 for row in rows) else ()


def _relative_gains(plant: Plant, new: Assessment) -> tuple[complex, ...]:
    if plant.interaction is None:
        return ()
    crossover = new.margins.crossover / plant.every if new.margins else math.inf
    return tuple(map(plant.interaction.relative_gain, filter(math.isfinite, (SLOW, crossover))))
