"""Detect a log taken at one setpoint under control, where the input is a function of the output."""

from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nlss_algo.base.arrays import Array
from nlss_algo.diagnostics.replay import Replay

_PAST = 3  # samples; enough for a PID with a filter, and for a logger that is a sample late
_FEWEST = 100  # samples of a recording; on fewer, a regression on that past fits too well by chance
# A controller's formula explains its output to this share of the variance, leaving only rounding.
_COMPUTED = 1e-3
_NO_GAIN = 0.05  # of the output's spread for that of the input


def shows_the_controller(replay: Replay) -> bool:
    """Whether each value of an input follows from an output, by integral action or in proportion.

    A simulated rig without noise can be inverted too. But it has dynamics, and a static gain that is not 0.
    """
    runs = [run for run in replay.runs if len(run.u) > _FEWEST]
    for i, k in product(range(len(replay.input_min)), range(len(replay.spread))) if runs else ():
        u = np.concatenate([sliding_window_view(run.u[:, i], _PAST + 1) for run in runs])
        y = np.concatenate([sliding_window_view(run.y[:, k], _PAST + 1) for run in runs])
        now, past, moves = u[:, -1], u[:, :-1], u[:, -1] - u[:, -2]
        unforeseen = _regression(now, past)[1]
        if np.count_nonzero(moves) < len(moves) / 2 or unforeseen < _COMPUTED * moves.var():
            continue  # a staircase or a smooth signal, which nothing has to explain
        weights, left = _regression(now, np.hstack([past, y]))
        integral = abs(1 - weights[:_PAST].sum()) * u.std() < _NO_GAIN * abs(weights[_PAST:].sum()) * y.std()
        if (left if integral else _regression(now, y[:, -1:])[1]) < _COMPUTED * unforeseen:
            return True
    return False


def _regression(target: Array, columns: Array) -> tuple[Array, float]:
    """The weights of the columns, and the variance that they leave."""
    columns = columns - columns.mean(axis=0)
    weights = np.linalg.lstsq(columns, target - target.mean(), rcond=1e-9)[0]
    return weights, float(np.var(target - columns @ weights))
