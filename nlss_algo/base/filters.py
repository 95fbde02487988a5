"""Simple filters: a lag, and a signal split into bands an octave wide."""

import numpy as np

from nlss_algo.base.arrays import Array

_MOST_COLUMNS = 64  # of all inputs together; with many, each gets wider bands


def decaying(values: Array, pole: float) -> Array:
    """y(t) = pole y(t − 1) + values(t), as a banded solve: scipy.signal would take a second to import."""
    from scipy.linalg.lapack import dtbtrs  # late, since the window shows before SciPy is loaded

    return dtbtrs(np.outer([1.0, -pole], np.ones(len(values))), values, uplo="L")[0]


def lagging(values: Array, samples: float) -> Array:
    """The values through a first-order lag of gain 1, with a time constant of about so many samples."""
    return decaying(values / samples, 1 - 1 / samples)


def delayed(values: Array, samples: int) -> Array:
    """The rows so many samples later, as if the first had been held before."""
    return values[np.maximum(np.arange(len(values)) - samples, 0)]


def octaves(slowest: float, channels: int) -> Array:
    """Time constants in samples, about an octave apart."""
    slowest = max(slowest, 4.0)
    return np.geomspace(1.0, slowest, max(min(round(np.log2(slowest)) + 1, _MOST_COLUMNS // channels), 2))


def octave_lags(values: Array, times: Array) -> Array:
    """Split each column into octave bands that add up to it, as if its first value had been held before."""
    moved = values - values[0]
    lags = [moved, *(decaying((1 - pole) * moved, pole) for pole in np.exp(-1 / times))]
    return np.hstack([*-np.diff(lags, axis=0), lags[-1] + values[0]])


def slow_starts(samples: int, times: Array) -> Array:
    """The transients that an unknown input before the record leaves in those bands."""
    return np.exp(-np.minimum(np.arange(samples)[:, None] / times, 100.0))
