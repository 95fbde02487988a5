"""Keeping a test signal safe: the predicted outputs stay within limits, and an on/off input stays on/off."""

from collections.abc import Callable, Sequence

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.model.model import Model
from nlss_algo.model.simulation import simulate
from nlss_algo.model.start import SETTLED

_HALVINGS = 6  # of the search for the strongest safe signal, which finds it to 2 %


def pulsed(share: Array, pulse: int) -> Array:
    """An on/off signal whose running mean follows `share`. Each pulse lasts at least `pulse` samples."""
    if np.isin(share, (0.0, 1.0)).all():
        return share
    starts = np.arange(0, len(share), pulse)
    due = np.floor(np.cumsum(np.add.reduceat(share, starts)) / pulse + 1e-9)
    result = np.repeat(np.minimum(np.diff(due, prepend=0.0), 1.0), pulse)[: len(share)]
    result[[0, -1]] = np.round(share[[0, -1]])
    return result


def response(model: Model, u: Array, rate: float | None) -> Array | None:
    """The model's output for a signal at any sample rate, a row a sample of it.

    None if the model diverges.
    """
    ratio = model.sample_rate / rate if model.sample_rate and rate else 1.0
    if ratio == 1:
        y = simulate(model, u, start=SETTLED).y
        return y if len(y) == len(u) else None
    edges = np.minimum(np.arange(int(len(u) * ratio) + 2) / ratio, len(u))
    edges = edges[: int(np.argmax(edges)) + 1]
    sums = np.vstack([0 * u[0], u.cumsum(axis=0)])
    means = np.column_stack(
        [np.diff(np.interp(edges, np.arange(len(sums)), one)) / np.diff(edges) for one in sums.T]
    )
    if (own := response(model, means, None)) is None:
        return None
    return np.column_stack([np.interp(np.arange(len(u)), edges[:-1], one) for one in own.T])


def weakened(
    shares: Array, centres: Sequence[Array], is_safe: Callable[[Array], bool], progress: Progress
) -> tuple[Array, float]:
    """The signal drawn toward one of the `centres` as far as safety needs, and the share that is left.

    That share is 0 if no signal is safe.
    """
    if is_safe(shares):
        return shares, 1.0
    best, strongest = shares, 0.0
    for centre in centres:
        low, high = 0.0, 1.0
        for _ in range(_HALVINGS):
            progress.check()
            strength = (low + high) / 2
            safe = is_safe(trial := centre + strength * (shares - centre))
            low, high = (strength, high) if safe else (low, strength)
            if safe and strength > strongest:
                best, strongest = trial, strength
    return best, strongest
