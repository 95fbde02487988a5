"""Angles and counters that wrap: they leave their range at one end, and come back at the other."""

from collections.abc import Sequence

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.filters import lagging
from nlss_algo.base.masks import Mask
from nlss_algo.data.faults.excursions import ABRUPT

_USUAL = (360.0, 2 * np.pi, *(2.0**bits for bits in range(8, 33)))  # degrees, radians and binary counters
_CLEAR = 1 / 3  # of a turn: a longer step could have gone either way round
_NEARBY = np.array([-3, -2, -1, 1, 2, 3])
_OWN_WRAPS = 3  # this many wraps of the same size establish a turn that is not a usual one


def find_turn(x: Array, inputs: Sequence[Array] = ()) -> float:
    """The size of a turn if the channel wraps, or else 0.

    Subtracting a turn from each large jump must leave a step like the neighbouring steps. That rules out a
    fast rig that is switched between two levels, whose signal would be flat without its jumps.
    """
    steps, width = np.diff(x), float(np.ptp(x))
    sizes = np.abs(steps)
    jumps = np.flatnonzero(sizes > width / 2)
    if not 0 < len(jumps) < _CLEAR * len(x) or any(_follows(jumps, u) for u in inputs):
        return 0.0
    around = np.clip(jumps[:, None] + _NEARBY, 0, len(steps) - 1)
    resolution = float(np.diff(np.unique(x)).min())
    turns = [turn for turn in _USUAL if -1e-4 * turn <= turn - width <= _CLEAR * turn]
    # Any other size needs a channel that runs through its wraps, as a counter does.
    onward = -np.sign(steps[jumps])[:, None] * steps[around]
    running = onward.min(axis=1) > (0 if len(jumps) >= _OWN_WRAPS else np.ptp(onward, axis=1))
    if running.mean() >= 0.5:
        turns.append(_rounded((sizes[jumps] + onward[:, 2:4].mean(axis=1))[running], width, resolution))
    for turn in turns:
        shortest = steps - turn * np.round(steps / turn)
        across, beside = shortest[jumps], shortest[around]
        slack = ABRUPT * np.maximum(np.ptp(beside, axis=1), resolution)
        goes_on = np.mean(np.abs(across - np.median(beside, axis=1)) <= slack) >= 0.75
        clear = np.count_nonzero(np.abs(shortest) > _CLEAR * turn) <= 0.1 * len(jumps)
        moves = np.ptp(np.cumsum(shortest)) > ABRUPT**2 * max(np.median(np.abs(across)), resolution / 2)
        if goes_on and clear and moves and not _rests_at_both_ends(x):
            return turn
    return 0.0


def unwrapped(x: Array, turn: float, skipped: Mask) -> Array:
    """The channel with whole turns added, so that it is continuous. Missing and `skipped` samples stay."""
    whole, known = x.copy(), np.isfinite(x) & ~skipped
    whole[known] = np.unwrap(x[known], period=turn)
    return whole


def turns_apart(us: Sequence[Array], ys: Sequence[Array], turn: float) -> list[int]:
    """How many whole turns each recording's output lies above where the first would be under its inputs.

    Each recording is unwrapped from its own first sample, which may lie in any turn. The rig is taken to be
    a sum of lags. If that does not fit, as when an angle follows a speed, the turn does not matter.
    """
    blocks = []
    for number, u in enumerate(us):
        constants = 3.0 ** np.arange(max(np.log(min(map(len, us)) / 8) / np.log(3), 1))
        lags = [u[0] + lagging(u - u[0], c) for c in constants]
        blocks.append(np.hstack([np.tile(np.arange(len(us)) == number, (len(u), 1)), *lags]))
    regressors, y = np.vstack(blocks), np.concatenate(ys)
    weights = np.linalg.lstsq(regressors, y)[0]
    apart = (weights[: len(us)] - weights[0]) / turn
    fits = np.std(y - regressors @ weights) < _CLEAR * turn / 2
    return [round(each) if fits and abs(each - round(each)) < _CLEAR else 0 for each in apart]


def _follows(jumps: np.ndarray, u: Array) -> bool:
    """Whether the jumps are the rig's answers to those of an input, such as a sawtooth."""
    edges = np.flatnonzero(np.abs(np.diff(u)) > np.ptp(u) / 2)
    if not len(edges) or 2 * np.count_nonzero(jumps >= edges[0]) <= len(jumps):
        return False
    jumps = jumps[jumps >= edges[0]]
    lags = jumps - edges[np.searchsorted(edges, jumps, "right") - 1]
    return bool(lags.max() <= 1 or (len(jumps) >= max(len(edges) - 1, _OWN_WRAPS) and np.ptp(lags) <= 1))


def _rests_at_both_ends(x: Array) -> bool:
    """Whether the signal dwells at both extremes, as a converter does that saturates both ways."""
    return bool(min(np.mean(x == x.min()), np.mean(x == x.max())) > 0.05)


def _rounded(estimates: Array, width: float, resolution: float) -> float:
    """The number with the fewest digits that the estimates of a turn allow."""
    middle = max(float(np.median(estimates)), width)
    doubt = max(2 * float(np.median(np.abs(estimates - middle))), min(resolution, 1e-3 * width) / 2)
    numbers = (float(f"{middle:.{digits}g}") for digits in range(1, 16))
    return next((n for n in numbers if abs(n - middle) <= doubt and n >= width), middle)
