"""Whether a stretch suits validation: the rig must respond in it, within the estimation data's range."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.limits import INIT_WINDOW, MIN_RECORDING
from nlss_algo.base.masks import Mask
from nlss_algo.data.dead_time import rough_dead_time
from nlss_algo.data.recording import Recording

EXCITED = 0.25  # an input counts as excited above this share of its overall standard deviation
LIVELY = 0.3  # the same for an output
BEYOND = 0.1  # validation data may exceed the estimation data's range by this share of it
STRAY = 0.001  # this share of the samples may lie further out on each side, as peaks of noise do


@dataclass(frozen=True, eq=False)
class Yardstick:
    """The spreads of all inputs and outputs, and the samples that pass before the outputs respond."""

    input_spread: Array
    output_spread: Array
    dead_time: int

    @staticmethod
    def of(recordings: Sequence[Recording]) -> "Yardstick":
        u, y = (np.vstack([getattr(r, side) for r in recordings]).std(axis=0) for side in "uy")
        longest = max(recordings, key=lambda recording: recording.samples)
        return Yardstick(u, y, 0 if longest.periodic else rough_dead_time(longest.u, longest.y))

    def shown_inputs(self, recording: Recording) -> Mask:
        """The inputs that move early enough in the recording for the response to be in it too."""
        u = recording.u[: max(recording.samples - self.dead_time, 0)]
        if len(u) < MIN_RECORDING:
            return np.zeros(u.shape[1], dtype=bool)
        early = u[: len(u) - len(u) // 5]
        # The range counts too, since one step near the start adds little to the spread.
        return np.maximum(early.std(axis=0), np.ptp(early, axis=0) / 8) > EXCITED * self.input_spread

    def is_telling(self, recording: Recording) -> bool:
        """Whether the recording is informative: an input moves, and each output's scored part responds."""
        y = recording.y[0 if recording.periodic else unscored(recording.samples) + self.dead_time :]
        if 2 * len(y) < recording.samples or not self.shown_inputs(recording).any():
            return False
        return self.is_lively(y) and self.is_lively(recording.y)

    def is_lively(self, y: Array) -> bool:
        return len(y) > 1 and bool((y.std(axis=0) >= LIVELY * self.output_spread).all())


def unscored(samples: int) -> int:
    return min(INIT_WINDOW, samples // 5)


def reaches_beyond(estimation: Array, validation: Array) -> Mask:
    """For each column, whether the validation data leave the range of the estimation data."""
    low, high = estimation.min(axis=0), estimation.max(axis=0)
    margin = BEYOND * (high - low)
    return np.asarray(((validation < low - margin) | (validation > high + margin)).mean(axis=0) > 2 * STRAY)


def side_by_side(recordings: Sequence[Recording]) -> Array:
    """The inputs and outputs of all recordings as columns."""
    return np.asfortranarray(np.vstack([np.hstack([r.u, r.y]) for r in recordings]))
