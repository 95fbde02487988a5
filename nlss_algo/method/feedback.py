"""Whether a record was taken under control."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nlss_algo.model.scaling import ScaledData, excerpt

_SAMPLES = 8000
_PAST = 10  # past input samples that are used to predict the next one
_ANSWER_LAGS = 5  # past output samples that a controller may react to
_FEEDBACK = 25.0  # the χ², beyond chance, by which the outputs must improve that prediction
# The share of its error variance that they must remove; on a long record any share is significant.
_FEEDBACK_SHARE = 0.05
# Skip inputs that their own past predicts to this share of their spread; only rounding is left.
_LEAST_SURPRISE = 0.03


def is_fed_back(data: ScaledData) -> bool:
    """Whether the outputs' past tells an input's next value better than the inputs' own past (Granger)."""
    inputs = len(data.delays)
    pieces = [data.delayed([0] * inputs).scaled(r) for r in excerpt(data.dataset.usable, _SAMPLES)]
    table = np.concatenate([sliding_window_view(np.hstack([r.u, r.y]), _PAST + 1, axis=0) for r in pieces])
    rows = len(table)
    own = np.column_stack([np.ones(rows), table[:, :inputs, :-1].reshape(rows, -1)])
    others = table[:, inputs:, -1 - _ANSWER_LAGS : -1].reshape(rows, -1)
    if pieces[0].periodic or rows < 10 * (own.shape[1] + others.shape[1]):
        return False
    surprise, news = (part - own @ np.linalg.lstsq(own, part)[0] for part in (table[:, :inputs, -1], others))
    answer = news @ np.linalg.lstsq(news, surprise)[0]
    share = np.mean(answer**2, axis=0) / (np.mean(surprise**2, axis=0) + _LEAST_SURPRISE**2)
    return bool(np.any((share > _FEEDBACK_SHARE) & (share * rows > _FEEDBACK + 2 * others.shape[1])))
