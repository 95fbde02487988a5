"""The settling time of a model's step response."""

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.model.model import Model
from nlss_algo.model.simulation import simulate
from nlss_algo.model.start import SETTLED, output_spread

_NEAR = 0.05  # settled means within this share of the whole move
_NEGLIGIBLE = 0.02  # ignore a step response below this share of the output's standard deviation
_HORIZONS = (4096, 65_536)  # samples; the long one only if the short one does not do


def settling_samples(model: Model) -> int | None:
    """The longest settling time after a step across an input's range, with dead time; None if it never
    settles.

    Of an output that integrates, it is the speed that settles.
    """
    if model.horizon:
        return None
    times = [_after_step(model, i) for i in range(len(model.inputs))]
    return max((time for time in times if time is not None), default=None)


def _after_step(model: Model, i: int) -> int | None:
    for horizon in _HORIZONS:
        u = np.tile(model.input_offset, (horizon, 1))
        u[0, i], u[1:, i] = model.input_min[i], model.input_max[i]
        y = simulate(model, u, start=SETTLED).y
        if len(y) < horizon:
            return None
        y = y[:, np.ptp(y, axis=0) > _NEGLIGIBLE * output_spread(model)]
        levels, speeds = _last_away(y), _last_away(np.diff(y, axis=0))
        times = np.where(levels < horizon / 2, levels, speeds)
        if (times < horizon / 2).all():
            return int(times.max(initial=1))
    return None


def _last_away(y: Array) -> np.ndarray:
    away = np.abs(y - y[-1]) > _NEAR * np.ptp(y, axis=0)
    return np.where(away, np.arange(1, len(y) + 1)[:, None], 0).max(axis=0)
