"""Stamps that were damaged on their way: by a counter that overflowed, or a line that lost digits."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nlss_algo.base.arrays import Array
from nlss_algo.data.clock import usual_step
from nlss_algo.readers.clocks.column import Column
from nlss_algo.readers.reading import Reading, quoted

_COUNTER_RANGES = 2.0**16, 2.0**32
_FEW = 0.05  # at most this share of the stamps may be damaged and still be repaired
_ASTRAY = 4  # steps out of order; a logger that stamps on arrival swaps only neighbors
_ALONE = 20  # steps between a first or last stamp and all the others


def mended(clock: Column, reading: Reading) -> Array:
    """The repaired stamps. A damaged one is replaced if its neighbors determine it, and is NaN otherwise."""
    time = _without_strays(clock, reading)
    lost = np.isnan(time)
    lone = np.flatnonzero(lost[1:-1] & ~lost[:-2] & ~lost[2:]) + 1
    if 0 < len(lone) <= _FEW * len(time) and (step := usual_step(time[~lost])):
        lone = lone[np.abs(time[lone + 1] - time[lone - 1] - 2 * step) < step / 2]
        time = time.copy()
        time[lone] = (time[lone - 1] + time[lone + 1]) / 2
        if len(lone):
            reading.warn(f"{len(lone):,} row(s) without a readable time were placed between their neighbors.")
    return time


def _without_strays(clock: Column, reading: Reading) -> Array:
    time = clock.known
    if len(time) < 8:
        return clock.values
    steps = np.diff(time)
    if steps.min() >= 0 and max(steps[0], steps[-1]) <= _ALONE * np.median(steps[:100]):
        return clock.values
    if (step := usual_step(time)) is None:
        return clock.values
    for size in _COUNTER_RANGES:
        if (turns := np.abs(steps + size - step) < min(2 * step, size / 100)).any():
            reading.note(f"{quoted(clock.title)} overflows at {size:,.0f}, and was counted on from there.")
            time = time + size * np.append(0, np.cumsum(turns))
    # A running median leaves a rising sequence unchanged, so it exposes stamps that are out of order.
    padded = np.concatenate([time[2] - step * np.array([4, 3]), time, time[-3] + step * np.array([3, 4])])
    off = np.abs(time - np.median(sliding_window_view(padded, 5), axis=1)) / step
    stray = off > _ASTRAY
    stray[[0, -1]] = off[[0, -1]] > _ALONE
    if 0 < stray.sum() <= max(_FEW * len(time), 1):
        time = _replaced(time, stray, step)
        reading.warn(
            f"{stray.sum():,} stamp(s) of {quoted(clock.title)} lie far from their neighbors, as if cut "
            f"short, first in row {np.flatnonzero(clock.filled)[stray][0] + 1:,}. The neighbors' times "
            "were used."
        )
    values = clock.values.copy()
    values[clock.filled] = time
    return values


def _replaced(time: Array, stray: np.ndarray, step: float) -> Array:
    rows = np.arange(len(time))
    lag = (time - step * rows)[~stray]  # constant as long as no row is lost
    after = np.searchsorted(rows[~stray], rows[stray])
    before, after = lag[np.maximum(after - 1, 0)], lag[np.minimum(after, len(lag) - 1)]
    time = time.copy()
    time[stray] = np.where(
        np.abs(after - before) < step / 2, (before + after) / 2 + step * rows[stray], np.nan
    )
    return time
