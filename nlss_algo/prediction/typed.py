"""An input that the user types in place of a file: a step, a ramp or a sine."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_SAMPLES, refuse_above
from nlss_algo.data.excerpt import Excerpt
from nlss_algo.data.recording import Recording
from nlss_algo.model.model import Model
from nlss_algo.prediction.settling import settling_samples

_LEAD = 0.1  # of the duration; shows the rest before a step or ramp
_SETTLINGS = 3  # the default duration, in settling times
_LEAST_SAMPLES, _UNSETTLED_SAMPLES = 50, 500


class Waveform(Enum):
    STEP = "step"
    RAMP = "ramp"
    SINE = "sine"


@dataclass(frozen=True)
class TypedInput:
    """Input number `moving` goes from its value in `levels` to `to`, and the others stay at theirs.

    A sine swings between the two, from their middle. `time` is a ramp's length or a sine's period. Times are
    in seconds, or in samples if the model has no sample rate.
    """

    waveform: Waveform
    levels: tuple[float, ...]
    to: float
    duration: float
    time: float
    moving: int = 0


def suggest_typed(model: Model) -> TypedInput:
    """A step of the first input from off to the end of its measured range, with time to settle."""
    settling = settling_samples(model)
    samples = max(_SETTLINGS * settling, _LEAST_SAMPLES) if settling else _UNSETTLED_SAMPLES
    duration = float(f"{samples / (model.sample_rate or 1):.2g}")
    levels = tuple(np.clip(0.0, model.input_min, model.input_max).tolist())
    return TypedInput(Waveform.STEP, levels, far_end(model, 0, levels[0]), duration, duration / 4)


def far_end(model: Model, number: int, level: float) -> float:
    """The top of an input's measured range, or its bottom if `level` is there already."""
    return float(model.input_max[number] if model.input_max[number] > level else model.input_min[number])


def typed_excerpt(model: Model, typed: TypedInput) -> Excerpt:
    rate, unit = model.sample_rate or 1.0, "s" if model.sample_rate else "samples"
    if not np.isfinite([*typed.levels, typed.to, typed.duration * rate, typed.time * rate]).all():
        raise NlssError("The typed input needs a number in each of its fields. Fill them in.")
    times = {"duration": typed.duration}
    if typed.waveform is not Waveform.STEP:
        times["period" if typed.waveform is Waveform.SINE else "ramp's length"] = typed.time
    for name, value in times.items():
        if value * rate <= 2:
            raise NlssError(
                f"The {name} of {value:g} {unit} is too short for this model, which takes a step every "
                f"{1 / rate:g} {unit}. Make it longer than {2 / rate:g} {unit}."
            )
    samples = round(typed.duration * rate)
    refuse_above(samples, MAX_SAMPLES, "samples", "Choose a shorter duration.")
    time = np.arange(samples) / rate
    begin = time[max(round(_LEAD * samples), 1)]
    match typed.waveform:
        case Waveform.STEP:
            share = 1.0 * (time >= begin)
        case Waveform.RAMP:
            share = np.clip((time - begin) / typed.time, 0, 1)
        case Waveform.SINE:
            share = (1 + np.sin(2 * np.pi * time / typed.time)) / 2
    u = np.tile(np.array(typed.levels, dtype=float), (samples, 1))
    u[:, typed.moving] = (1 - share) * u[:, typed.moving] + share * typed.to
    return Excerpt((Recording(u, np.empty((samples, 0))),), (time,), model.inputs, (), model.sample_rate, ())
