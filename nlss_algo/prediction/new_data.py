"""What makes a model's prediction on new data doubtful."""

import math
from collections.abc import Sequence

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.quantities import format_range, format_rate
from nlss_algo.data.prepare import SAME_RATE
from nlss_algo.data.recording import Signal
from nlss_algo.data.table import WARNING
from nlss_algo.model.model import Model
from nlss_algo.model.region import INPUT_MARGIN


def new_data_warnings(
    model: Model,
    u: Array,
    sample_rate: float | None,
    inputs: Sequence[Signal] = (),
    outputs: Sequence[Signal] = (),
) -> tuple[str, ...]:
    """Sentences on swapped channels, another sample rate or unit, and input outside the training range.

    `inputs` and `outputs` describe the new data's channels, in the model's order.
    """
    units = unit_warnings(model, inputs, outputs)
    swaps = [
        *_swap_warnings("input", model.inputs, inputs),
        *_swap_warnings("output", model.outputs, outputs),
    ]
    return (*swaps, *_rate_warnings(model.sample_rate, sample_rate), *units, *_range_warnings(model, u))


def unit_warnings(model: Model, inputs: Sequence[Signal], outputs: Sequence[Signal]) -> list[str]:
    pairs = [*zip(model.inputs, inputs, strict=False), *zip(model.outputs, outputs, strict=False)]
    return [
        f"'{new.name}' is in {new.unit}, but the model's '{old.name}' is in {old.unit}. "
        "Nothing was converted: check that it is the right channel, in the right unit."
        for old, new in pairs
        if old.unit and new.unit and old.unit != new.unit
    ]


def model_warnings(model: Model) -> tuple[str, ...]:
    """What its maker was warned of, which whoever uses the model should know too."""
    return tuple(
        f"When the model was made: {note.removeprefix(WARNING)}"
        for note in model.notes
        if note.startswith(WARNING)
    )


def rates_differ(first: float | None, second: float | None) -> bool:
    return first is not None and second is not None and not math.isclose(first, second, rel_tol=SAME_RATE)


def _swap_warnings(role: str, trained: Sequence[Signal], new: Sequence[Signal]) -> list[str]:
    names = {signal.name.casefold() for signal in trained}
    swapped = [
        f"'{given.name}' was taken as the model's '{wanted.name}'"
        for wanted, given in zip(trained, new, strict=False)
        if given.name.casefold() in names - {wanted.name.casefold()}
    ]
    order = ", ".join(f"'{signal.name}'" for signal in trained)
    warning = (
        f"The {role}s have the model's names in another order, and go by position: {', and '.join(swapped)}. "
        f"Unless you mean that, choose them in the order {order}."
    )
    return [warning] if swapped else []


def _rate_warnings(trained: float | None, new: float | None) -> list[str]:
    if trained is None or (new is not None and not rates_differ(trained, new)):
        return []
    if new is None:
        return [f"The data give no sample rate, so the model's {format_rate(trained)} was assumed."]
    return [
        f"The sample rate of the data is {format_rate(new)}, but the model holds only at "
        f"{format_rate(trained)}, so the prediction has the wrong time scale. Resample the data, or "
        "identify a model at this rate."
    ]


def _range_warnings(model: Model, u: Array) -> list[str]:
    warnings = []
    seen = model.judgement or model
    for signal, values, low, high in zip(model.inputs, u.T, seen.input_min, seen.input_max, strict=True):
        margin = INPUT_MARGIN * (high - low)
        if values.min() < low - margin or values.max() > high + margin:
            outside = np.count_nonzero((values < low) | (values > high))
            new = format_range(values.min(), values.max(), signal.unit)
            warnings.append(
                f"'{signal.name}' leaves the measured range in {outside:,} of {len(values):,} samples: it "
                f"spans {new}, and the model saw {format_range(low, high, signal.unit)}. The prediction "
                "there is an extrapolation; to trust it, identify from data that cover this range."
            )
    return warnings
