"""The dead time between each input and the outputs."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nlss_algo.data.recording import Recording

_MAX_LAGS = 250
_OUTPUT_LAGS = 6
_SIGNIFICANT = 25.0  # χ² of one lag; chance reaches it about once in a million
# The response has begun once the dropped lags hold this share of all that the input explains.
_ONSET_SHARE = 0.02


def likely_delays(recordings: Sequence[Recording]) -> tuple[int, ...]:
    """For each input, how many of its most recent samples tell nothing about the next output.

    A long ARX model is fitted, and the input's lags are dropped from the newest on until the fit suffers.
    The answer is a candidate only: the order scan keeps it if it lowers the validation error.
    """
    inputs, outputs = recordings[0].u.shape[1], recordings[0].y.shape[1]
    shortest, total = min(r.samples for r in recordings), sum(r.samples for r in recordings)
    lags = min(_MAX_LAGS, shortest // 4, total // (6 * inputs), 1000 // inputs)
    if lags <= _OUTPUT_LAGS:
        return (0,) * inputs
    u = np.concatenate([sliding_window_view(r.u, lags, axis=0) for r in recordings])  # oldest lag first
    y = np.concatenate(
        [sliding_window_view(r.y, lags, axis=0)[:, :, -_OUTPUT_LAGS - 1 :] for r in recordings]
    )
    table = np.column_stack(
        [u.reshape(len(u), -1), np.ones(len(u)), y[:, :, :-1].reshape(len(u), -1), y[:, :, -1]]
    )
    gram = table.T @ table + 1e-9 * len(u) * np.eye(table.shape[1])
    delays = []
    for i in range(inputs):
        own = np.arange(i * lags, (i + 1) * lags)
        order = np.r_[np.setdiff1d(np.arange(len(gram) - outputs), own), own, len(gram) - outputs : len(gram)]
        # The last rows of the Cholesky factor hold what each regressor adds to those before it.
        rows = np.linalg.cholesky(gram[np.ix_(order, order)])[-outputs:]
        noise = (rows[:, -outputs:] ** 2).sum(axis=1, keepdims=True) / len(u)
        evidence = (rows[:, -outputs - lags : -outputs] ** 2 / noise).sum(axis=0)[::-1]
        lost = np.cumsum(evidence - outputs)
        chance = _SIGNIFICANT + 5 * np.sqrt(2 * outputs * np.arange(1, lags + 1))
        delays.append(int(np.argmax(lost > np.maximum(chance, _ONSET_SHARE * lost[-1]))))
    return tuple(delays)
