"""Finding the period of an input that repeats."""

from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.limits import MIN_RECORDING
from nlss_algo.base.masks import runs, whole_rows
from nlss_algo.base.progress import Progress
from nlss_algo.data.plan import DataPlan, Purpose
from nlss_algo.data.prepare import prepare

CLEARLY_REPEATS = 0.01  # the largest mismatch of a period that is detected, rather than given by the user
OVERLAP = 64  # samples that must repeat to show where a realization lies
STANDS_OUT = 8.0  # times the autocorrelation's median size, which noise does not reach
CANDIDATES = 6  # a multisine of odd harmonics also has peaks beside half its period


def find_period(plan: DataPlan, progress: Progress | None = None) -> int | None:
    """The period of the inputs in the plan's first estimation range, in samples before any decimation."""
    data = prepare(replace(plan, period=MIN_RECORDING), 0, progress or Progress())
    spans = [(s.start, s.stop) for s in plan.measurements[0].spans if s.purpose is Purpose.ESTIMATION]
    start, stop = spans[0] if spans else (0, data.length)
    stop = min([stop, *(row for row in data.breaks if row > start)])
    u = data.values[data.index(start) : data.index(stop), : len(plan.measurements[0].inputs)]
    first, last = max(runs(whole_rows(u)), key=lambda run: run[1] - run[0], default=(0, 0))
    return detect_period(u[first:last]) if last - first >= 2 * MIN_RECORDING else None


def detect_period(u: Array) -> int | None:
    """The shortest lag at which the inputs, or their beginning, repeat in full. None if there is none."""
    u = standardize(u)
    for length in (len(u), len(u) // 4, len(u) // 16):  # the later parts may be other realizations
        if length >= 2 * MIN_RECORDING and (period := _repeating_lag(u[:length])):
            return period
    return None


def _repeating_lag(u: Array) -> int | None:
    from scipy.fft import irfft, next_fast_len, rfft

    count, size = len(u), next_fast_len(2 * len(u), real=True)
    u = u - u.mean(axis=0)
    lags = np.arange(count // 2 + 1)
    products = irfft((np.abs(rfft(u, size, axis=0)) ** 2).sum(axis=1), size)[lags]
    energy = np.concatenate([[0.0], np.cumsum((u**2).sum(axis=1))])
    mismatch = 1 - 2 * products / np.maximum(energy[count - lags] + energy[-1] - energy[lags], 1e-300)
    eligible = np.maximum.accumulate(mismatch) > 0.5  # a slow signal resembles itself at every small lag
    eligible[:MIN_RECORDING] = False
    if energy[-1] < 1e-3 * count or not eligible.any():
        return None
    if mismatch[eligible].min() > CLEARLY_REPEATS:  # each realization may repeat only its lead-in
        return _lead_in_lag(u, np.where(eligible & (lags > 4 * OVERLAP), products, 0.0))
    start, stop = runs(eligible & (mismatch <= 2 * abs(mismatch[eligible].min()) + 1e-9))[0]
    return start + int(np.argmin(mismatch[start:stop]))


def _lead_in_lag(u: Array, correlation: Array) -> int | None:
    """The period, chosen among the autocorrelation's peaks as the one whose realizations cover the record."""
    peaks = np.flatnonzero(correlation > STANDS_OUT * np.median(np.abs(correlation)))
    for lag in peaks[np.argsort(-correlation[peaks])][:CANDIDATES].tolist():
        found = scattered_realizations(u, lag)
        if len(found) > 1 and sum(stop - start for start, stop in found) > 0.7 * len(u):
            return lag
    return None


def scattered_realizations(u: Array, period: int) -> list[tuple[int, int]]:
    """Realizations with pauses between them, found by the part of each that repeats a period later."""
    if len(u) < period + 2 * OVERLAP:
        return []
    early, late = u[:-period], u[period:]

    def windowed(power: Array) -> Array:
        total = np.concatenate([[0.0], np.cumsum(power.sum(axis=1))])
        return (total[OVERLAP:] - total[:-OVERLAP]) / OVERLAP

    power = windowed(early**2 + late**2)
    stretches: list[tuple[int, int]] = []
    for start, stop in runs((windowed((early - late) ** 2) < CLEARLY_REPEATS * power) & (power > 0.01)):
        end = stop + period  # stop one window early, as the next realization may blur the end
        first = end - (end - start) // period * period
        if stop - start >= OVERLAP and (not stretches or first >= stretches[-1][1]):
            stretches.append((first, end))
    return stretches


def standardize(signals: Array) -> Array:
    spread = signals.std(axis=0)
    return (signals - signals.mean(axis=0)) / np.where(spread > 0, spread, 1.0)
