"""The one answer to "Can I use this model?". `diagnostics.answer` finds it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.quantities import format_quantity, format_range, format_time, listed
from nlss_algo.data.recording import Signal

_NAMED = 4  # channels in one sentence

PROMISE = 2.0  # a yes promises an error within this multiple of the expected one
SLIGHT = 0.01  # a doubt below this share of the output's standard deviation is no reason for caution


class Answer(Enum):
    """`YES` promises that new inputs like the measured ones give at most about twice the expected error."""

    YES = "yes"
    CAUTION = "caution"
    NO = "no"

    @property
    def title(self) -> str:
        return {"yes": "Yes", "caution": "With caution", "no": "No"}[self.value]


class Cause(Enum):
    """The main reason for the answer, as its title."""

    NONE = "Nothing speaks against it"
    ONE_STEP = "Measured with one step size"
    FEW_KINDS = "Too few kinds of input"
    NOT_SETTLED = "The rig had not settled"
    SLOW_SAMPLING = "Sampled too slowly for this rig"
    UNRECORDED_INPUT = "An input was not recorded"
    RIG_CHANGED = "The rig changed"
    FEEDBACK = "Measured under feedback"
    SENSOR_LIMIT = "A sensor at its limit"
    TOO_SHORT = "Too little was measured"
    NOISE = "Too much noise"
    MISFIT = "The model misses part of what the rig does"
    TEST_WORSE = "Worse on the test data"
    DIVERGES = "The model blows up"


@dataclass(frozen=True, eq=False)
class Region:
    """What was measured, beside the range of the inputs.

    `state_reach` is the largest Mahalanobis distance of the model's states from their mean. An input is
    `on_off` if it only ever switched between the two ends of its range.
    """

    output_min: Array
    output_max: Array
    state_reach: float
    on_off: tuple[bool, ...]


@dataclass(frozen=True, eq=False)
class Trust:
    """`expected_rmse` has one value an output, in its unit, for inputs from `input_min` to `input_max`.

    `measured_rmse` is the part of it that samples held out of the fit showed; the rest is what the data leave
    open. Where an error adds up, as in an angle, the figure holds for runs of `run_length` samples; else that
    is 0. The sentences `reason` and `next_step` hold no units, so they outlast a change of labels.
    `noise_rms` is the part of the error that changes from sample to sample: the sensor's noise.
    Nothing is promised outside the `region`, which models of earlier formats lack.
    """

    answer: Answer
    expected_rmse: Array
    measured_rmse: Array
    input_min: Array
    input_max: Array
    cause: Cause
    reason: str
    next_step: str
    run_length: int = 0
    noise_rms: Array | None = None
    region: Region | None = None

    @property
    def holds_for_steps(self) -> bool:
        """Whether this is a yes even for steps, which are what tuning and a step response rely on."""
        return self.answer is Answer.YES and self.cause is not Cause.FEW_KINDS

    def headline(
        self, inputs: Sequence[Signal], outputs: Sequence[Signal], sample_rate: float | None, horizon: int
    ) -> str:
        """For example "Yes: expect an error of about 0.3 °C in 'Air', for 'Heater' from 0 to 80 %." """
        if not np.isfinite(self.expected_rmse).all():
            return "No: do not use this model."
        errors = [
            format_quantity(rmse, one.unit) + f" in '{one.name}'"
            for one, rmse in zip(outputs, self.expected_rmse, strict=True)
        ]
        if self.answer is Answer.NO:
            return f"No: do not use this model. Its error on new data may be {_listed(errors)}, or more."
        on_off = self.region.on_off if self.region else (False,) * len(inputs)
        ranges = [
            _span(one, low, high, switched)
            for one, low, high, switched in zip(inputs, self.input_min, self.input_max, on_off, strict=True)
        ]
        when = ""
        if horizon:
            when = f", predicting {_duration(horizon, sample_rate)} ahead"
        elif self.run_length:
            when = f", in runs of up to {_duration(self.run_length, sample_rate)}"
        # An on/off input's range says little, so name the outputs' range too.
        elif self.region and any(on_off):
            ends = zip(outputs, self.region.output_min, self.region.output_max, strict=True)
            when = f", with {_listed([_span(*one) for one in ends])}"
        if self.answer is Answer.YES and not self.holds_for_steps:
            when += ", if the input moves as it did in the measurement"
        return (
            f"{self.answer.title}: expect an error of about {_listed(errors)}, for {_listed(ranges)}{when}."
        )


def _span(signal: Signal, low: float, high: float, on_off: bool = False) -> str:
    ends = format_range(low, high, signal.unit)
    return f"'{signal.name}' " + (
        f"switched between {ends.replace(' to ', ' and ', 1)}" if on_off else f"from {ends}"
    )


def _duration(samples: int, rate: float | None) -> str:
    return format_time(samples / rate) if rate else f"{samples:,} samples"


def _listed(parts: Sequence[str]) -> str:
    if len(parts) > _NAMED:
        parts = [*parts[: _NAMED - 1], f"{len(parts) - _NAMED + 1} more"]
    return listed(parts)
