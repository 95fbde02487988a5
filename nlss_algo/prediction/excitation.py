"""What to measure next: a test signal within the user's limits."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_CHANNELS, MAX_SAMPLES, MIN_SAMPLES, refuse_above
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_range, format_rate, format_time, listed
from nlss_algo.data.recording import Signal
from nlss_algo.model.model import Model
from nlss_algo.model.region import region_of
from nlss_algo.model.simulation import simulate
from nlss_algo.model.start import SETTLED, output_spread, settled_at_input
from nlss_algo.model.trust import Answer, Cause
from nlss_algo.prediction.band import disagreement
from nlss_algo.prediction.new_data import rates_differ
from nlss_algo.prediction.predict import started_alike
from nlss_algo.prediction.safety import pulsed, response, weakened
from nlss_algo.prediction.settling import settling_samples
from nlss_algo.prediction.shapes import Lane, Shape, make_signal, natural_length, period

# The model's settling time is clipped to these numbers of samples, since a model that needs a new measurement
# may be far off.
_BELIEVED = (150, 3000)
_SAMPLES_A_SETTLING = 100  # at least; resolves a second lag, or ringing, ten times faster than the first
_TOO_FEW = 5  # with fewer samples in a settling time, the shape of a step response cannot be seen
_TINY = 1e-305  # a smaller number has no finite reciprocal
# The most pulses of an on/off input in a settling time; the rig smooths them, and a relay can follow.
_PULSES = 40
_ROUNDING = 1e-3  # of an output's spread
# The speeds to try, and the random signals at each; the rivals' disagreement picks one.
_PACES, _DRAWS = (1, 4, 16), 2


@dataclass(frozen=True)
class InputLimits:
    """`rate` is the fastest change allowed, in the input's unit a second; None for no limit.

    An input that is `on_off` takes only the values `low` and `high`.
    """

    signal: Signal
    low: float
    high: float
    rate: float | None = None
    on_off: bool = False


@dataclass(frozen=True)
class Request:
    """What is None comes from the model or is chosen. Times are in seconds, or samples without a rate.

    `output_limits` has the lowest and the highest value of each output; by default, those that were measured.
    """

    limits: tuple[InputLimits, ...]
    shape: Shape = Shape.STAIRCASE
    settling_time: float | None = None
    sample_rate: float | None = None
    duration: float | None = None
    seed: int = 0
    output_limits: tuple[tuple[float, float], ...] | None = None


@dataclass(frozen=True, eq=False)
class Excitation:
    """The signal `u`, a column an input, and the model's `expected` output if there is one to give."""

    shape: Shape
    inputs: tuple[Signal, ...]
    u: Array
    sample_rate: float | None
    settling_time: float
    expected: Array | None
    notes: tuple[str, ...]
    output_limits: tuple[tuple[float, float], ...] = ()

    @property
    def duration(self) -> float:
        return len(self.u) / (self.sample_rate or 1)

    @property
    def instruction(self) -> str:
        name = "PRBS" if self.shape is Shape.PRBS else self.shape.value
        if self.sample_rate is None:
            return (
                f"Play this {name} of {len(self.u):,} samples, and record it at the sample rate of the "
                "model's data."
            )
        return (
            f"Play this {name} and record at {format_rate(self.sample_rate)} for "
            f"{format_time(self.duration)} ({len(self.u):,} samples)."
        )


def measured_limits(model: Model) -> tuple[InputLimits, ...]:
    ends = zip(model.inputs, model.input_min.tolist(), model.input_max.tolist(), strict=True)
    switched = region_of(model).on_off
    return tuple(InputLimits(*one, on_off=on_off) for one, on_off in zip(ends, switched, strict=True))


def measured_outputs(model: Model) -> tuple[tuple[float, float], ...]:
    """An angle that wraps has no limits, and neither has an output whose range was not saved."""
    region = model.judgement.region if model.judgement else None
    return tuple(
        (-math.inf, math.inf)
        if region is None or one.turn
        else (float(region.output_min[k]), float(region.output_max[k]))
        for k, one in enumerate(model.outputs)
    )


@single_threaded_blas()
def design(request: Request, model: Model | None = None, progress: Progress | None = None) -> Excitation:
    """Design a test signal.

    If the model has rivals, take the one of several on which they differ from it most.
    """
    _check(request, model)
    progress, notes = progress or Progress(), list[str]()
    rate, settling = _time_scales(request, model, notes)
    low, high = np.array([(one.low, one.high) for one in request.limits]).T
    lanes = [_lane(request, number, rate or 1, settling) for number in range(len(low))]
    samples = _length(request, lanes, rate or 1, notes)

    def candidate(pace: int, draw: int) -> Array:
        rng = np.random.default_rng([request.seed, draw])
        return np.column_stack([make_signal(request.shape, lane, samples, pace, rng) for lane in lanes])

    def played(shares: Array) -> Array:
        pulse = math.ceil(settling / _PULSES)
        columns = zip(shares.T, request.limits, strict=True)
        shares = np.column_stack([pulsed(share, pulse) if one.on_off else share for share, one in columns])
        return np.clip((1 - shares) * low + shares * high, low, high)

    shares, expected, limits = candidate(1, 0), None, request.output_limits or ()
    notes += _shape_notes(request.shape, lanes)
    if model is not None and model.horizon:
        notes.insert(
            0,
            "This rig is unstable. Keep its controller on, and add a small part of this signal to "
            "the controller's output. Record the sum as the input.",
        )
    elif model is not None:
        if model.rivals and not rates_differ(rate, model.sample_rate):
            candidates = (candidate(pace, draw) for pace in _PACES for draw in range(_DRAWS))
            shares = max(candidates, key=lambda one: _dispute(model, played(one), progress))
            notes.append(
                "Several models fit your data about equally well. This signal was chosen because their "
                "predictions differ most on it, so measuring it tells them apart."
            )
        limits = limits or measured_outputs(model)
        centres = [
            np.array([lane.rest for lane in lanes]),
            np.clip((model.input_offset - low) / (high - low), 0, 1),
        ]
        is_safe = partial(_is_safe, model, rate, limits)
        weak, strength = weakened(shares, centres, lambda one: is_safe(played(one)), progress)
        is_usable = strength and np.ptp(played(weak), axis=0).all()
        shares, strength = (weak, strength) if is_usable else (shares, 1.0)
        if _knows_no_dynamics(model) and _are_measured(limits, model):
            notes.insert(
                0,
                "Your data cannot tell how far this signal moves the output, so it may leave the measured "
                "range. Watch the rig, and stop the test if it goes too far.",
            )
        elif not is_usable:
            raise NlssError(
                "The model predicts that even a weak signal takes an output beyond its limits. Widen the "
                "limits of the outputs if the rig can take that, or choose another range for the inputs."
            )
        if strength < 1:
            notes.append(
                f"The signal was cut to {100 * strength:.0f} % of its amplitude, so that the predicted "
                "output keeps to its limits. If the rig can take more, widen the limits of the output."
            )
        expected = response(model, played(shares), rate)
        notes += _expected_notes(model, expected)
    if switched := [f"'{one.signal.name}'" for one in request.limits if one.on_off]:
        notes.append(f"{listed(switched)} is only switched on and off; a level in between is made of pulses.")
    u = played(shares)
    inputs = tuple(one.signal for one in request.limits)
    return Excitation(request.shape, inputs, u, rate, settling / (rate or 1), expected, tuple(notes), limits)


def _check(request: Request, model: Model | None) -> None:
    refuse_above(len(request.limits), MAX_CHANNELS, "inputs", "Drive fewer at a time.")
    if not request.limits or (model is not None and len(request.limits) != len(model.inputs)):
        raise NlssError("Give the lowest and the highest value that each input may take.")
    numbers = {"settling time": request.settling_time, "sample rate": request.sample_rate}
    numbers["duration"] = request.duration
    for one in request.limits:
        if not (one.low < one.high and math.isfinite(one.high - one.low)):
            raise NlssError(
                f"'{one.signal.name}' has no room to move from {one.low:g} to {one.high:g}. Give a lowest "
                "value, and a highest one above it."
            )
        if one.on_off and one.rate is not None:
            raise NlssError(
                f"'{one.signal.name}' is on/off, so it cannot keep to a fastest change. Leave that out, or "
                f"say that "
                "the input can take any level."
            )
        numbers[f"fastest change of '{one.signal.name}'"] = one.rate
    if (ends := request.output_limits) is not None:
        if model is None or model.horizon:
            raise NlssError("Limits of an output need a model of a stable rig to predict it. Leave them out.")
        if len(ends) != len(model.outputs) or not all(low < high for low, high in ends):
            raise NlssError(
                f"Give a lowest value, and a highest one above it, for each of the {len(model.outputs)} "
                f"output(s)."
            )
    for name, value in numbers.items():
        if value is not None and not _TINY < value < math.inf:
            raise NlssError(f"The {name} cannot be {value:g}. Give a positive number, or leave it out.")


def _time_scales(request: Request, model: Model | None, notes: list[str]) -> tuple[float | None, float]:
    """The sample rate, and the settling time in samples at that rate."""
    rate, seconds = request.sample_rate or (model.sample_rate if model else None), request.settling_time
    if seconds is None:
        if model is None:
            raise NlssError(
                "Give a rough settling time: how long the rig takes to come to rest after a step."
            )
        faster = rate / model.sample_rate if rate and model.sample_rate else 1
        return rate, faster * _believed_settling(model, notes)
    if model is None and rate is None:
        least = _SAMPLES_A_SETTLING / seconds
        decade = 10.0 ** math.floor(math.log10(least))
        rate = next(step * decade for step in (1, 2, 5, 10, 20) if step * decade >= least)
    return rate, seconds * (rate or 1)


def _believed_settling(model: Model, notes: list[str]) -> float:
    times = [settling_samples(one) for one in (model, *model.rivals)]
    known = [time for time in times if time is not None]
    samples = float(np.median(known)) if known else _BELIEVED[0]
    if not model.horizon and (not known or samples > _BELIEVED[1]):
        notes.append(
            "The model settles very slowly or never, so a shorter settling time was assumed. If the rig "
            "really is that slow, give its settling time."
        )
    if samples < _TOO_FEW:
        notes.append("The rig settles within a few samples. If your logger can, choose a higher sample rate.")
    return float(np.clip(samples, *_BELIEVED))


def _lane(request: Request, number: int, rate: float, settling: float) -> Lane:
    one = request.limits[number]
    span = one.high - one.low
    sweep = span / one.rate * rate if one.rate else 0.0
    if max(sweep, settling) > MAX_SAMPLES:
        raise NlssError(
            f"One step would take more than {MAX_SAMPLES:,} samples. Choose a lower sample rate, "
            "or check the settling time and the fastest change."
        )
    if settling < _TOO_FEW:
        raise NlssError(
            f"At this sample rate the rig would settle within {settling:.2g} samples, too few to show how. "
            "Choose a higher sample rate, or check the settling time."
        )
    return Lane(settling, sweep, min(max(-one.low / span, 0), 1), number, len(request.limits))


def _length(request: Request, lanes: list[Lane], rate: float, notes: list[str]) -> int:
    natural = max(natural_length(request.shape, lane) for lane in lanes)
    samples = natural if request.duration is None else round(min(request.duration * rate, 1e18))
    refuse_above(max(samples, natural), MAX_SAMPLES, "samples", "Choose a lower sample rate or less time.")
    least = max(3 * max(lane.margin for lane in lanes), MIN_SAMPLES)
    if samples < least:
        raise NlssError(
            f"A duration of {request.duration:g} leaves no time for the signal. Give at least "
            f"{least / rate:.3g}, or better {natural / rate:.3g}."
        )
    if samples < 0.9 * natural:
        notes.append(
            f"This duration holds {100 * samples / natural:.0f} % of the whole signal, so some levels or "
            "frequencies may be missing."
        )
    return samples


def _shape_notes(shape: Shape, lanes: list[Lane]) -> list[str]:
    if shape is Shape.PRBS:
        return ["A PRBS has only two levels, so it cannot show what the rig does between them."]
    if shape is Shape.MULTISINE and len(periods := {period(lane) for lane in lanes}) == 1:
        return [f"After {lanes[0].margin:,} samples, the signal repeats every {periods.pop():,} samples."]
    return []


def _dispute(model: Model, u: Array, progress: Progress) -> float:
    run = simulate(model, u, start=SETTLED)
    if run.diverged_at is not None:
        return 0.0
    alike = started_alike(model, u, run, SETTLED, progress=progress)
    return float(np.mean((disagreement(model, model.rivals, u, run.y, alike) / output_spread(model)) ** 2))


def _knows_no_dynamics(model: Model) -> bool:
    """Whether it comes from too few kinds of input, such as one sine, to predict any other."""
    trust = model.judgement
    return trust is not None and (trust.answer, trust.cause) == (Answer.NO, Cause.FEW_KINDS)


def _are_measured(limits: tuple[tuple[float, float], ...], model: Model) -> bool:
    """Whether the outputs' limits are the default ones, which the user has not changed."""
    return bool(np.allclose(limits, measured_outputs(model), rtol=1e-6, atol=0))


def _is_safe(model: Model, rate: float | None, limits: tuple[tuple[float, float], ...], u: Array) -> bool:
    """Whether the outputs keep to their limits. Resting outside them while switched off is allowed."""
    low, high = np.array(limits).T
    if not np.isfinite(limits).any():
        return True
    if (y := response(model, u, rate)) is None:
        return False
    if _are_measured(limits, model) and not u[0].any():
        low, high = np.minimum(low, y[0]), np.maximum(high, y[0])
    slack = _ROUNDING * output_spread(model)
    return bool(((y >= low - slack) & (y <= high + slack)).all())


def _expected_notes(model: Model, y: Array | None) -> list[str]:
    if y is None:
        return ["The model diverges on this signal, so check yourself that the rig can take it."]
    spans = zip(model.outputs, y.min(axis=0), y.max(axis=0), strict=True)
    ranges = "; ".join(f"'{one.name}' from {format_range(low, high, one.unit)}" for one, low, high in spans)
    drifts = settled_at_input(model, model.input_max).arbitrary
    return [
        f"The model expects {ranges}. It may be wrong, so check that the rig can take this signal"
        + (", above all its travel: the output does not return by itself." if drifts else ".")
    ]
