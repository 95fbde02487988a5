"""Which samples of a log count: those inside what was measured, and after the moment of a change."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MIN_RECORDING
from nlss_algo.base.quantities import format_rate
from nlss_algo.data.excerpt import Excerpt
from nlss_algo.data.recording import Recording
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import excerpt as shortened
from nlss_algo.model.start import SETTLED
from nlss_algo.model.trust import PROMISE
from nlss_algo.prediction.new_data import rates_differ, unit_warnings
from nlss_algo.prediction.predict import Prediction, predict

_SAMPLES = 16_000  # the most samples of one refit; beyond that, the model's own error limits the precision
_MOST_RECORDINGS = 8
_LEAST_PART = 0.1  # of a log, on either side of a change


def run_of(model: Model, data: Excerpt) -> Prediction:
    """Run the model on a log. Outputs and states are outside the region only if a settled start agrees.

    The fitted start follows a sensor that reads wrong out of the range, although the rig stayed inside it.
    """
    run = predict(model, data)
    if not run.excess.outside.any():
        return run
    fitted, settled = run.excess, predict(model, data, start=SETTLED).excess
    if len(settled.states) != len(fitted.states):
        return run
    outputs, states = np.minimum(fitted.outputs, settled.outputs), np.minimum(fitted.states, settled.states)
    return replace(run, excess=replace(fitted, outputs=outputs, states=states))


def refuse_unlike(model: Model, data: Excerpt) -> None:
    if (len(data.inputs), len(data.outputs)) != (len(model.inputs), len(model.outputs)):
        raise NlssError(
            f"The model has {len(model.inputs)} input(s) and {len(model.outputs)} output(s), and this log "
            f"gives {len(data.inputs)} and {len(data.outputs)}. Choose a channel for each."
        )
    if not data.recordings:
        raise NlssError("No sample has a value in all the chosen channels.")
    if data.sample_rate and model.sample_rate and rates_differ(data.sample_rate, model.sample_rate):
        raise NlssError(
            f"This log has {format_rate(data.sample_rate)}, and the model {format_rate(model.sample_rate)}. "
            "Resample it to the model's rate."
        )
    if warnings := unit_warnings(model, data.inputs, data.outputs):
        raise NlssError(warnings[0])


def inside(data: Excerpt, run: Prediction, first: int = 0) -> tuple[Recording, ...]:
    """The recordings from row `first` of the run on. Samples outside the measured region are left out."""
    parts, start = [], 0
    for one in data.recordings:
        rows = slice(start, start := start + one.samples)
        y = np.where(np.isnan(run.measured[rows]), one.y, run.measured[rows])  # an angle in the model's turns
        whole = Recording(one.u, y, left_out=run.excess.outside[rows] | (one.weight == 0))
        parts += [whole.cut(max(first - rows.start, 0), one.samples)] * (first < rows.stop)
    return tuple(one for one in some_of(parts) if one.counted >= MIN_RECORDING)


def some_of(recordings: Sequence[Recording]) -> tuple[Recording, ...]:
    """An excerpt of the recordings that is short enough for one refit."""
    longest = sorted(recordings, key=lambda one: -one.counted)[:_MOST_RECORDINGS]
    return shortened(longest, _SAMPLES, _SAMPLES // 2) if longest else ()


def onset(run: Prediction, expected: Array) -> int:
    """The row at which the error jumps from the expected size to a far larger one, or 0 if it does not.

    This is the maximum-likelihood change point of the error's variance.
    """
    rows = np.flatnonzero(run.scored & ~run.excess.outside)
    sums = np.cumsum(np.max(((run.measured - run.y)[rows] / expected) ** 2, axis=1))
    least = max(int(_LEAST_PART * len(rows)), MIN_RECORDING)
    if not len(counts := np.arange(least, len(rows) - least)):
        return 0
    before, after = sums[counts - 1] / counts, (sums[-1] - sums[counts - 1]) / (len(rows) - counts)
    k = int(np.argmin(counts * np.log(before + 1e-12) + (len(rows) - counts) * np.log(after + 1e-12)))
    return int(rows[counts[k]]) if before[k] < PROMISE**2 < after[k] / max(before[k], 1.0) else 0
