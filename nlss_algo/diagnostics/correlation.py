"""The classical residual tests: the error's spectrum, and its correlation with itself and with the inputs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from nlss_algo.base.arrays import Array

CONFIDENCE = 99  # percent
_QUANTILE = 2.576  # of the normal distribution, two-sided, at that confidence
_LONGEST_SEGMENT = 1024
_SEGMENTS = 4  # at least; fewer make a ragged spectrum
_PREDICTOR_ORDER = 20


@dataclass(frozen=True, eq=False)
class Correlation:
    """`values` is (lags, outputs, others). Chance alone stays within ± `band`, as (outputs, others)."""

    lags: Array
    values: Array
    band: Array


def spectrum(parts: Sequence[Array], span: int) -> tuple[Array, Array]:
    """Frequencies in cycles per sample, and Welch's estimate of each channel's power at them.

    It is scaled so that white noise reads as its variance, and so that its mean is any signal's variance.
    The resolution suits parts of `span` samples.
    """
    length = min(max(span // _SEGMENTS, 8), _LONGEST_SEGMENT, span)
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    segments = np.array(
        [part[i : i + length] for part in parts for i in range(0, len(part) - length + 1, length // 2 or 1)]
    )
    segments -= segments.mean(axis=1, keepdims=True)
    power = (np.abs(fft.rfft(window[:, None] * segments, axis=1)) ** 2).mean(axis=0) / (window @ window)
    return fft.rfftfreq(length)[1:], power[1:]


def autocorrelation(errors: Sequence[Array], lags: int) -> Correlation:
    """The autocorrelation of each output's error, from lag 1. The band is that of white noise."""
    values = _own(errors, lags)[lags + 1 :, :, None]
    band = np.full((values.shape[1], 1), _QUANTILE / np.sqrt(sum(map(len, errors))))
    return Correlation(np.arange(1.0, lags + 1), values, band)


def cross_correlation(errors: Sequence[Array], inputs: Sequence[Array], lags: int) -> Correlation:
    """The correlation of e(t) with u(t − lag). The band is Bartlett's, which allows for colored signals."""
    errors, inputs = _standardized(errors), _standardized(inputs)
    values = np.stack(
        [_products(errors, [u[:, [i]] for u in inputs], lags) for i in range(inputs[0].shape[1])]
    )
    band = _QUANTILE / np.sqrt(independent_samples(errors, inputs))
    return Correlation(np.arange(-lags, lags + 1.0), values.transpose(1, 2, 0), band)


def independent_samples(first: Sequence[Array], second: Sequence[Array]) -> Array:
    """How many white samples would correlate by chance as these unrelated signals do, for each pair."""
    samples = sum(map(len, first))
    lags = min(max(map(len, first)) // 4, _LONGEST_SEGMENT)
    taper = 1 - np.abs(np.arange(-lags, lags + 1)) / (lags + 1)  # keeps the sum positive
    overlap = (taper[:, None] * _own(first, lags)).T @ _own(second, lags)
    return samples / np.maximum(overlap, 1 / samples)


def unpredictable_share(errors: Sequence[Array]) -> Array:
    """The share of each error's mean square that its own past cannot predict: 1 for white noise."""
    samples = sum(map(len, errors))
    order = max(min(_PREDICTOR_ORDER, samples // 20), 1)
    shares = []
    for r in _products(errors, errors, order)[order:].T:
        if r[0] > 0:
            predicted = r[1:] @ np.linalg.lstsq(linalg.toeplitz(r[:-1]), r[1:])[0] / r[0]
            shares.append(min((1 - predicted) * samples / (samples - order), 1.0))
        else:
            shares.append(1.0)
    return np.array(shares)


def half_life(parts: Sequence[Array]) -> Array:
    """For each column, the lag at which its autocorrelation has fallen to a half; at least 1."""
    lags = max(max(map(len, parts)) // 4, 1)
    fallen = _own(parts, lags)[lags + 1 :] < 0.5
    return np.where(fallen.any(axis=0), fallen.argmax(axis=0) + 1, lags)


def _own(parts: Sequence[Array], lags: int) -> Array:
    parts = _standardized(parts)
    return _products(parts, parts, lags)


def _standardized(parts: Sequence[Array]) -> list[Array]:
    joined = np.concatenate(parts)
    mean, spread = joined.mean(axis=0), joined.std(axis=0)
    return [(part - mean) / np.where(spread > 0, spread, 1.0) for part in parts]


def _products(first: Sequence[Array], second: Sequence[Array], lags: int) -> Array:
    """The mean of first(t) second(t − lag), column by column, for lag = −lags … lags."""
    total = np.zeros((2 * lags + 1, first[0].shape[1]))
    for a, b in zip(first, second, strict=True):
        size = fft.next_fast_len(len(a) + lags, real=True)
        circular = fft.irfft(fft.rfft(a, size, axis=0) * fft.rfft(b, size, axis=0).conj(), size, axis=0)
        total += circular[np.arange(-lags, lags + 1)]
    return total / sum(map(len, first))
