"""What makes a stretch fit to validate on: the rig is seen to respond, within the range that is learnt."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.limits import MAX_DELAY, MIN_RECORDING
from nlss_algo.data.masks import Mask
from nlss_algo.data.recording import Recording

EXCITED = 0.25  # of an input's spread over all the data
LIVELY = 0.3  # of an output's; the diagnostics call a quarter too quiet to judge by
BEYOND = 0.1  # of the estimation range: reaching further out is extrapolation
STRAY = 0.001  # of the samples may lie further out on each side, as the peaks of noise do
UNSCORED = 50  # samples, or a fifth of a short recording, that set the initial state
_STANDS_OUT = 8.0  # times the cross-correlation's median size, which noise does not reach
_EXCERPT = 65_536  # samples that are enough to see the dead time


@dataclass(frozen=True, eq=False)
class Yardstick:
    """The spreads of all inputs and outputs, and the samples that pass before the outputs respond."""

    input_spread: Array
    output_spread: Array
    dead_time: int

    @staticmethod
    def of(recordings: Sequence[Recording]) -> "Yardstick":
        u, y = (np.vstack([getattr(r, side) for r in recordings]).std(axis=0) for side in "uy")
        return Yardstick(u, y, _dead_time(max(recordings, key=lambda r: r.samples)))

    def shown_inputs(self, recording: Recording) -> Mask:
        """The inputs that move early enough in the recording for the response to be in it too."""
        u = recording.u[: max(recording.samples - self.dead_time, 0)]
        if len(u) < MIN_RECORDING:
            return np.zeros(u.shape[1], dtype=bool)
        early = u[: len(u) - len(u) // 5]
        # The range counts too, since one step near the start adds little to the spread.
        return np.maximum(early.std(axis=0), np.ptp(early, axis=0) / 8) > EXCITED * self.input_spread

    def is_telling(self, recording: Recording) -> bool:
        """Whether an input moves, and each output responds in the samples that will be scored."""
        y = recording.y[0 if recording.periodic else unscored(recording.samples) + self.dead_time :]
        if 2 * len(y) < recording.samples or not self.shown_inputs(recording).any():
            return False
        return self.is_lively(y) and self.is_lively(recording.y)

    def is_lively(self, y: Array) -> bool:
        return len(y) > 1 and bool((y.std(axis=0) >= LIVELY * self.output_spread).all())


def unscored(samples: int) -> int:
    return min(UNSCORED, samples // 5)


def reaches_beyond(estimation: Array, validation: Array) -> Mask:
    """For each column, whether the validation data leave the range of the estimation data."""
    low, high = estimation.min(axis=0), estimation.max(axis=0)
    margin = BEYOND * (high - low)
    return np.asarray(((validation < low - margin) | (validation > high + margin)).mean(axis=0) > 2 * STRAY)


def side_by_side(recordings: Sequence[Recording]) -> Array:
    """The inputs and outputs of all recordings as columns."""
    return np.asfortranarray(np.vstack([np.hstack([r.u, r.y]) for r in recordings]))


def _dead_time(recording: Recording) -> int:
    """The first lag at which the outputs' changes clearly follow the inputs', or 0."""
    from scipy.fft import irfft, rfft

    count = min(recording.samples, _EXCERPT)
    lags = min(MAX_DELAY, count // 3)
    if recording.periodic or lags < MIN_RECORDING:
        return 0
    # Changes over a few samples, as those of a slow output from one sample to the next are all noise.
    span = max(lags // 40, 1)
    u, y = recording.u[:count], recording.y[:count]
    pushes, moves = rfft(np.diff(u, axis=0), 2 * count, axis=0), rfft(y[span:] - y[:-span], 2 * count, axis=0)
    found = []
    for push in pushes.T:
        for size in np.abs(irfft(push.conj() * moves.T, axis=1)[:, :lags]):
            if size.max() > _STANDS_OUT * np.median(size):
                found.append(int(np.argmax(size > size.max() / 2)))
    return min(found, default=0)
