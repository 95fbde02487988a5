"""The correlation time of a signal."""

import numpy as np
from scipy import fft

from nlss_algo.base.arrays import Array

WHITE = 1.8  # an error whose `memory` is at most this many samples counts as white noise


def memory(signal: Array) -> float:
    """The correlation time: how many samples count as one independent sample (Bartlett's formula).

    The estimate's own scatter adds to it, so that white noise gives about 1.45.
    """
    if len(signal) < 4 or not signal.any():
        return 1.0
    size = fft.next_fast_len(2 * len(signal), real=True)
    power = np.abs(fft.rfft(signal / np.abs(signal).max(), size)) ** 2
    correlation = fft.irfft(power, size)[: len(signal) // 4]
    return float(2 * np.sum((correlation / correlation[0]) ** 2) - 1)
