"""Tests of how much an experiment's inputs can reveal about the rig."""

from collections.abc import Sequence

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.data.recording import Recording

TWO_LEVELS = 0.8  # an input has two levels if it skips this share of its range
QUANTILES = np.linspace(0, 1, 201)  # a value that is only passed through in a jump falls between these
_SWINGS = 6  # crossings of its mean; an input with fewer cannot be told from a drift
_FEWEST_READINGS = 4  # of a sensor that rounds; with fewer it is a switch


def has_two_levels(recordings: Sequence[Recording], channel: int) -> bool:
    """Whether the input takes only two levels, so that it cannot reveal a curve.

    A constant input counts as switched on from 0.
    """
    u = np.concatenate([recording.u[:, channel] for recording in recordings])
    levels = np.quantile(u, QUANTILES, method="nearest")
    if not any(np.ptp(recording.u[:, channel]) for recording in recordings):
        levels = np.sort(np.append(levels, 0.0))
    return bool(np.diff(levels).max() >= TWO_LEVELS * np.ptp(levels))


def is_one_step(recordings: Sequence[Recording]) -> bool:
    """Whether each input makes the same step, at most, in every recording.

    Any curve then acts as a change of the lags would, so nothing nonlinear can be told from them.
    """
    for channel in range(recordings[0].u.shape[1]):
        inputs = [recording.u[:, channel] for recording in recordings]
        middle = (min(map(np.min, inputs)) + max(map(np.max, inputs))) / 2
        ways = [np.diff((u > middle).astype(int)) for u in inputs]
        once = all(np.count_nonzero(way) <= 1 for way in ways) and len({way.sum() for way in ways} - {0}) <= 1
        if not (once and has_two_levels(recordings, channel)):
            return False
    return True


def swings_often(recordings: Sequence[Recording]) -> bool:
    """Whether each input crosses its mean often in each recording, which tells a drift from the rig."""
    crossings = [np.count_nonzero(np.diff(one.u > one.u.mean(axis=0), axis=0), axis=0) for one in recordings]
    return bool(np.min(crossings) >= _SWINGS)


def rounding_error(recordings: Sequence[Recording]) -> Array:
    """For each output, half the smallest step between its readings: the most that rounding can add."""
    readings = (np.unique(column) for column in np.concatenate([recording.y for recording in recordings]).T)
    return np.array([np.diff(one).min() / 2 if len(one) >= _FEWEST_READINGS else 0.0 for one in readings])
