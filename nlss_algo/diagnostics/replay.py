"""A model's free run on the data that it was made from, whole and in order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Dataset, rejoined
from nlss_algo.data.variety import QUANTILES
from nlss_algo.diagnostics.correlation import half_life
from nlss_algo.model.model import Model
from nlss_algo.model.region import state_distance
from nlss_algo.model.scaling import excerpt
from nlss_algo.model.simulation import simulate_recording

_SAMPLES = 24_000  # more would change no answer
_MOST_RECORDINGS = 24


@dataclass(frozen=True, eq=False)
class Run:
    """One recording with the `modelled` output. The samples that count are `scored`; `x0` is its start.

    `state_reach` is the farthest that its states get from their mean.
    """

    u: Array
    y: Array
    modelled: Array
    scored: np.ndarray
    x0: Array
    state_reach: float = 0.0

    @property
    def error(self) -> Array:
        """On the scored samples."""
        return (self.y - self.modelled)[self.scored]


@dataclass(frozen=True, eq=False)
class Replay:
    """A model's free runs on its own data.

    `spread` is each output's standard deviation. `pace` is the rig's time scale: the lag, in samples, at
    which the modelled output's autocorrelation falls to a half. The runs may be excerpts; `samples` counts
    all that was measured, and `longest` is the longest recording.
    """

    runs: tuple[Run, ...]
    spread: Array
    pace: int
    input_min: Array
    input_max: Array
    samples: int
    longest: int

    @staticmethod
    def of(dataset: Dataset, model: Model, progress: Progress) -> "Replay | None":
        """Run the model on the estimation and validation data. Returns None if it diverges on them."""
        whole, runs = rejoined(dataset.estimation + dataset.validation), []
        for recording in excerpt(whole[:: -(-len(whole) // _MOST_RECORDINGS)], _SAMPLES):
            progress.check()
            run = simulate_recording(model, recording)
            if run.diverged_at is not None:
                return None
            scored = (np.arange(recording.samples) >= run.init_window) & (recording.weight > 0)
            reach = float(state_distance(model, run.x).max())
            runs.append(Run(recording.u, recording.y, run.y, scored, run.x[0], reach))
        spread = np.concatenate([run.y for run in runs]).std(axis=0)
        # Use the modelled output, since noise would shorten the measured output's correlation.
        pace = int(np.median(half_life([run.modelled for run in runs])))
        low = np.min([recording.u.min(axis=0) for recording in dataset.usable], axis=0)
        high = np.max([recording.u.max(axis=0) for recording in dataset.usable], axis=0)
        lengths = [recording.samples for recording in whole]
        return Replay(
            tuple(runs), np.where(spread > 0, spread, 1.0), pace, low, high, sum(lengths), max(lengths)
        )

    @cached_property
    def error(self) -> Array:
        """The error on the scored samples of all runs, end to end."""
        return np.concatenate([run.error for run in self.runs])

    @property
    def noise_rms(self) -> Array:
        """The white noise that has the error's second differences, in which a smooth misfit hardly shows."""
        bends = np.concatenate([np.diff(run.error, 2, axis=0) for run in self.runs])
        return np.sqrt(np.sum(bends**2, axis=0) / (6 * max(len(bends), 1)))

    @property
    def moves(self) -> float:
        """The record's length over `pace`: about how many independent moves the outputs made."""
        return self.samples / self.pace

    @cached_property
    def levels(self) -> Array:
        """Values at which the inputs stayed, in rising order, a column each."""
        return np.quantile(np.concatenate([run.u for run in self.runs]), QUANTILES, axis=0, method="nearest")

    @property
    def input_span(self) -> Array:
        return np.where(self.input_max > self.input_min, self.input_max - self.input_min, 1.0)
