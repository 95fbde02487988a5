"""A rough dead time, found without a model, to tell which part of an output responds to which input."""

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.limits import MAX_DELAY, MIN_RECORDING

_STANDS_OUT = 8.0  # a peak must be this many times the cross-correlation's median, which noise does not reach
EXCERPT = 65_536  # samples that are enough for a dead time, a spectrum or a causality test


def rough_dead_time(u: Array, y: Array) -> int:
    """The first lag at which the outputs' changes clearly follow the inputs', or 0."""
    from scipy.fft import irfft, rfft

    count = min(len(u), EXCERPT)
    lags = min(MAX_DELAY, count // 3)
    if lags < MIN_RECORDING:
        return 0
    # Changes over a few samples, as those of a slow output from one sample to the next are all noise.
    span = max(lags // 40, 1)
    u, y = u[:count], y[:count]
    pushes, moves = rfft(np.diff(u, axis=0), 2 * count, axis=0), rfft(y[span:] - y[:-span], 2 * count, axis=0)
    found = []
    for push in pushes.T:
        for size in np.abs(irfft(push.conj() * moves.T, axis=1)[:, :lags]):
            if size.max() > _STANDS_OUT * np.median(size):
                found.append(int(np.argmax(size > size.max() / 2)))
    return min(found, default=0)
