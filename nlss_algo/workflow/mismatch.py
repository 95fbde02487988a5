"""Where the gain of a linear model lies far from the measured frequency response."""

from dataclasses import dataclass

import numpy as np

from nlss_algo.workflow.results import LinearResult

WEAK_COHERENCE = 0.5  # a lower coherence means more noise and distortion than signal
_FAR = 2.5  # times; the median of a few noisy lines strays by a factor of up to about 2
_FEWEST_LINES = 5
_FAINT = 0.01  # of the model's highest gain; an error 40 dB down hardly shows in the output
_DOMINANT = 0.5  # of the model's gain, from which the feedthrough is the cause


@dataclass(frozen=True)
class Mismatch:
    """From `low` to `high` cycles per sample, the model's gain is typically `ratio` times that measured."""

    output: int
    input: int
    low: float
    high: float
    ratio: float
    by_feedthrough: bool


def worst_mismatch(linear: LinearResult) -> Mismatch | None:
    """Over all pairs of an input and an output."""
    found = (_mismatch(linear, *pair) for pair in np.ndindex(linear.response.measured.shape[1:]))
    return max(filter(None, found), key=lambda one: abs(np.log(one.ratio)), default=None)


def _mismatch(linear: LinearResult, output: int, input: int) -> Mismatch | None:
    """The octave that is farthest off, with those beside it that are off in the same direction.

    Noise makes a measured gain too high and not too low. So a model may lie below the lines of low
    coherence, but not above them. Lines at which both gains are faint do not count.
    """
    response = linear.response
    measured, modelled = (np.abs(G[:, output, input]) for G in (response.measured, response.modelled))
    ratios = np.log((modelled + 1e-300) / (measured + 1e-300))
    if response.coherence is not None:
        is_weak = response.coherence[:, output] < WEAK_COHERENCE
    else:
        spread = response.noise if response.distortion is None else response.distortion
        is_weak = np.zeros(len(ratios), bool) if spread is None else measured < 2 * spread[:, output, input]
    if len(linear.fit.model.inputs) > 1:  # the coherence is that of all inputs, and vouches for no single one
        is_weak = np.ones(len(ratios), bool)
    ratios = np.where(is_weak, np.maximum(ratios, 0), ratios)
    ratios[np.maximum(measured, modelled) < _FAINT * modelled.max(initial=0)] = 0
    bands = _octaves(response.frequencies)
    offs = np.array([np.median(ratios[band]) for band in bands])
    if not bands or np.abs(offs).max() < np.log(_FAR):
        return None
    first = last = int(np.abs(offs).argmax())
    is_off = np.sign(offs[first]) * offs >= np.log(_FAR)
    while first > 0 and is_off[first - 1]:
        first -= 1
    while last + 1 < len(bands) and is_off[last + 1]:
        last += 1
    lines = np.concatenate(bands[first : last + 1])
    ratio, direct = float(np.exp(np.median(ratios[lines]))), abs(linear.fit.model.system.D[output, input])
    by_feedthrough = bool(ratio > 1 and direct > _DOMINANT * np.median(modelled[lines]))
    low, high = response.frequencies[lines[[0, -1]]].tolist()
    return Mismatch(output, input, low, high, ratio, by_feedthrough)


def _octaves(frequencies: np.ndarray) -> list[np.ndarray]:
    """The lines of each octave, the lowest first. An octave with few lines is widened downward."""
    bands: list[np.ndarray] = []
    stop = len(frequencies)
    while stop >= _FEWEST_LINES:
        start = min(int(np.searchsorted(frequencies, frequencies[stop - 1] / 2)), stop - _FEWEST_LINES)
        bands.insert(0, np.arange(start, stop))
        stop = start
    return bands
