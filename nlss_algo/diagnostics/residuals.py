"""A model's free run on measured data, and the error that it leaves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Recording
from nlss_algo.model.model import Model
from nlss_algo.model.simulation import periodic_input, simulate_recording, system_input

_SAMPLES = 24_000  # of one role; more would change no plot
_LONGEST_STRETCH = 8192  # several short ones see more of a long record than one long one
_MOST_RECORDINGS = 24


@dataclass(frozen=True, eq=False)
class Stretch:
    """A stretch of a free run: the measured input `u`, the equations' input `v`, state and output."""

    u: Array
    v: Array
    x: Array
    modelled: Array
    measured: Array

    @property
    def error(self) -> Array:
        return self.measured - self.modelled


def stretches(model: Model, recordings: Sequence[Recording], progress: Progress) -> list[Stretch]:
    """Scored stretches of the free run, spread evenly over the recordings."""
    recordings = recordings[:: math.ceil(len(recordings) / _MOST_RECORDINGS)]
    share = min(_SAMPLES / sum(recording.samples for recording in recordings), 1.0)
    found = []
    for recording in recordings:
        progress.check()
        run = simulate_recording(model, recording)
        if recording.periodic:
            v = periodic_input(recording.u, model.delays, 0) - model.input_offset
        else:
            v = system_input(model, recording.u)
        parts = (recording.u, v, run.x, run.y, recording.y)
        for start, stop in _spread(run.init_window, recording.samples, share):
            found.append(Stretch(*(part[start:stop] for part in parts)))
    return found


def _spread(start: int, stop: int, share: float) -> list[tuple[int, int]]:
    if share == 1:
        return [(start, stop)]
    wanted = math.ceil(share * (stop - start))
    count = math.ceil(wanted / _LONGEST_STRETCH)
    length = wanted // count
    middles = start + (np.arange(count) + 0.5) * (stop - start) / count
    return [(first, first + length) for first in (middles - length / 2).astype(int).tolist()]


def fit_percent(rmse: Array, outputs: Sequence[Array]) -> Array:
    """100 (1 − RMSE / σ) for each output, where σ is its standard deviation over all these recordings.

    100 is a perfect fit, and 0 is no better than the output's mean. A constant output gives NaN.
    """
    spread = np.concatenate(outputs).std(axis=0)
    return 100 * (1 - rmse / np.where(spread > 0, spread, np.nan))


def format_percent(fit: float) -> str:
    """Format a fit with enough digits that a good one is never rounded up to 100 %."""
    if not math.isfinite(fit):
        return "–"
    if fit < -100:
        return "below −100 %"
    decimals = min(max(1 - math.floor(math.log10(max(100 - fit, 1e-9))), 1), 4)
    return f"{min(fit, 99.9999):.{decimals}f} %".replace("-", "−")
