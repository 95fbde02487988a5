"""Inputs that the user might bring, and how far models that fit the data equally well differ on them."""

from collections.abc import Sequence

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.diagnostics.replay import Replay
from nlss_algo.model.model import Model
from nlss_algo.model.simulation import default_window, simulate

_STEPS = 24
_HOLDS = (1.0, 16.0)  # the shortest and longest hold, in multiples of `Replay.pace`
_LONGEST = 6000  # samples of a probe, unless a slow rig needs more
_LONGEST_STAIRCASE = 30_000
_PIECES = 6
_MARGIN = 0.1  # of the measured range of an output
_MOST_MODELS = 6
_SWING = 4.0  # standard deviations; about from the lowest measured output to the highest


def staircase(replay: Replay) -> Array:
    """Steps of any size and length between the measured levels, for each input by itself."""
    rng, columns = np.random.default_rng(0), []
    shortest, longest = (min(paces * replay.pace, replay.longest / 3) for paces in _HOLDS)
    holds = np.geomspace(shortest, longest, _STEPS)
    holds = np.ceil(holds * min(1.0, _LONGEST_STAIRCASE / holds.sum())).astype(int)
    for levels in replay.levels.T:
        nearest = np.abs(levels - np.linspace(levels[0], levels[-1], _STEPS)[:, None]).argmin(axis=1)
        columns.append(np.repeat(rng.permutation(levels[nearest]), rng.permutation(holds)))
    return np.column_stack(columns)


def reshuffled(replay: Replay, seed: int) -> Array:
    """The measured input in pieces of another order, half of them backwards; as long as a recording."""
    rng = np.random.default_rng(seed)
    pieces = np.array_split(np.concatenate([run.u for run in replay.runs]), _PIECES)
    u = np.concatenate([pieces[i][:: rng.choice([-1, 1])] for i in rng.permutation(_PIECES)])
    return u[: min(replay.longest, max(_LONGEST, _STEPS * replay.pace))]


def dispute(model: Model, others: Sequence[Model], u: Array, replay: Replay, progress: Progress) -> Array:
    """The RMS distance of each of the others from the model, as (others, outputs).

    They start as in use, from the first outputs. Nobody drives a rig far beyond its measured outputs, so
    samples out there do not count, unless the model stays out there throughout.
    """
    y, window = simulate(model, u).y, default_window(model, len(u))
    if len(y) < len(u):
        return np.full((1, y.shape[1]), np.inf)
    measured = np.concatenate([run.y for run in replay.runs])
    margin = _MARGIN * np.ptp(measured, axis=0)
    inside = ((y >= measured.min(axis=0) - margin) & (y <= measured.max(axis=0) + margin)).all(axis=1)
    inside |= not inside[window:].any()
    inside[:window] = False
    distances = np.zeros((min(len(others), _MOST_MODELS), y.shape[1]))
    for row, other in zip(distances, others if inside.any() else (), strict=False):
        progress.check()
        gap, theirs = np.full(y.shape, np.inf), simulate(other, u, y, window).y
        gap[: len(theirs)] = np.abs(theirs - y[: len(theirs)])
        row[:] = np.sqrt(np.mean(np.minimum(gap[inside], _SWING * replay.spread) ** 2, axis=0))
    return distances
