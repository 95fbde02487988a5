"""Parts that the plots of validation errors share."""

import numpy as np
from numpy.typing import ArrayLike

from nlss_algo.base.arrays import Array
from nlss_algo.model.model import Score, Stage
from nlss_gui.plots.series import Level
from nlss_gui.plots.wording import STAGE_NAMES, Errors
from nlss_gui.widgets.theme import STAGE_INK

_HOPELESS = 3  # errors above this multiple of the error to beat are not drawn, as they would flatten the plot


def stage_level(stage: Stage, score: Score, errors: Errors) -> Level:
    return Level(STAGE_NAMES[stage], errors.value(score), STAGE_INK[stage])


def plausible(values: ArrayLike, to_beat: float) -> Array:
    """The errors, with those far above both `to_beat` and the best of them left out."""
    array = np.asarray(values, dtype=float)
    best = np.min(array, initial=np.inf, where=np.isfinite(array))
    return np.where(array <= _HOPELESS * max(to_beat, best), array, np.nan)


def left_out(shown: Array) -> str:
    count = int(np.sum(~np.isfinite(shown)))
    return f" Not shown: {count} that diverged or had a far larger error." if count else ""
