"""Measure how much of the rig's behavior the input failed to excite.

Suppose that the rig differs from the model by filters of each input, one for each octave of time scales. As
in a Bayesian regression, the data determine the weights of the filters that they excite, and the others keep
their prior variance. The share of that variance which remains on a staircase input is what an equally good
model could do differently there.
"""

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.filters import octave_lags, octaves, slow_starts
from nlss_algo.data.recording import Dataset
from nlss_algo.diagnostics.correlation import half_life
from nlss_algo.diagnostics.probes import staircase
from nlss_algo.diagnostics.replay import Replay
from nlss_algo.model.model import Model
from nlss_algo.model.region import AT_THE_ENDS
from nlss_algo.model.trajectory import run
from nlss_algo.model.trust import Region

_SLOWEST = 4  # the slowest filter, in multiples of `Replay.pace`
_FAINT = 1e-3  # excitation below this share of an input's variance may be only its sensor's noise
_WEAK = 0.1  # an input with less than this share of the strongest influence counts as weak
_JUMP = 10.0  # a change of this many times the median is a step; neither a sine nor noise has one


def measured_region(dataset: Dataset, replay: Replay) -> Region:
    """An input with two values is on/off if they are 0 and 1, or if it switched more than twice.

    A single step or pulse says nothing of whether the levels in between exist.
    """
    u, y = (np.concatenate([getattr(one, side) for one in dataset.usable]) for side in "uy")
    low, high = replay.input_min, replay.input_max
    two_values = np.mean((u == low) | (u == high), axis=0) >= AT_THE_ENDS
    switches = np.max([np.count_nonzero(np.diff(one.u, axis=0), axis=0) for one in dataset.usable], axis=0)
    on_off = two_values & (high > low) & (((low == 0) & (high == 1)) | (switches > 2))
    reach = max(1.0, *(run.state_reach for run in replay.runs))
    return Region(y.min(axis=0), y.max(axis=0), reach, tuple(map(bool, on_off)))


def influence(model: Model, replay: Replay) -> Array:
    """The effect of each input on the model's outputs under a staircase, relative to the strongest.

    Poor excitation of an input is weighted by this, so that a weak input such as the room's temperature does
    not spoil a good record.
    """
    v = staircase(replay) - model.input_offset
    moves = np.ones(v.shape[1])
    for i, alone in enumerate(np.eye(len(moves)) if len(moves) > 1 else ()):
        y = run(model.dynamics, v * alone, model.rest_state)[1]
        moves[i] = min(np.max(y.std(axis=0) / replay.spread), 1.0) if len(y) == len(v) else 1.0
    return moves / moves.max() if moves.any() else np.ones(len(moves))


def unseen_dynamics(replay: Replay, weights: Array) -> float:
    """0 if the data determine the response to any step in the range, and 1 if they say nothing about it."""
    times = octaves(min(_SLOWEST * replay.pace, replay.longest // 4), len(replay.input_min))
    middle, half = (replay.input_min + replay.input_max) / 2, replay.input_span / 2
    seen = np.concatenate([_seen(one.u, middle, half, times) for one in replay.runs])
    seen -= seen.mean(axis=0)
    asked = octave_lags(weights * (staircase(replay) - middle) / half, times)
    asked -= asked.mean(axis=0)
    # Against the strongest direction, so that a record with long rests is not faint for that.
    strengths, directions = np.linalg.eigh(seen.T @ seen)
    # A rig that is slower than its input passes only this share of the fast part, so the slow part shows.
    passed = min(half_life([one.u for one in replay.runs]).max() / replay.pace, 1.0)
    faint = _FAINT * passed**2 * strengths[-1] + np.finfo(float).tiny
    wanted = np.sum((asked @ directions) ** 2, axis=0)
    return float(np.sqrt(wanted @ (faint / (np.abs(strengths) + faint)) / max(wanted.sum(), 1e-300)))


def unseen_levels(replay: Replay, weights: Array) -> Array:
    """For each input, the widest part of its range in which it never stayed, as a share of that range."""
    return (weights > _WEAK) * np.diff(replay.levels, axis=0).max(axis=0) / replay.input_span


def _seen(u: Array, middle: Array, half: Array, times: Array) -> Array:
    """The filtered inputs that the record shows.

    A stepped input is taken to have rested before the record; for any other, the transient of its unknown
    past is skipped.
    """
    changes = np.abs(np.diff(u, axis=0))
    if not changes.any():  # switched on as the recording began
        return octave_lags((np.vstack([0 * u[:1], u]) - middle) / half, times)
    bands = octave_lags((u - middle) / half, times)
    if (changes.max(axis=0) >= _JUMP * np.median(changes, axis=0)).all():
        return bands
    starts = np.column_stack([np.ones(len(u)), slow_starts(len(u), times)])
    return bands - starts[:, 1:] @ np.linalg.lstsq(starts, bands)[0][1:]
