"""Cutting periodic signals into realizations, and averaging the periods that are in steady state."""

from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MIN_RECORDING
from nlss_algo.base.masks import Mask
from nlss_algo.data.periodic.search import detect_period, scattered_realizations, standardize
from nlss_algo.data.recording import Recording

# The mismatch of two stretches is var(a - b) / (var a + var b): 0 if they repeat, 1 if they are unrelated.
REPEATS = 0.05  # lets an input with 20 % of noise count as repeating
# A period does not join up if the error at its seam is this many times the usual prediction error.
SEAM_JUMP = 5.0
SETTLED = 1e-5  # of an output's spread: a smaller transient does not count, even without noise


@dataclass(frozen=True, eq=False)
class Realization:
    """The average of the steady periods between samples `start` and `stop`, after `dropped` others."""

    start: int
    stop: int
    recording: Recording
    dropped: int


def fold(stretch: Recording, period: int, transient: int | None, where: str) -> list[Realization]:
    """Cut a stretch into realizations and average each one's periods, refusing a period that it lacks."""
    u, y = stretch.u, stretch.y
    if period < MIN_RECORDING or period > len(u):
        raise NlssError(
            f"A period of {period:,} samples does not fit {where}, which has {len(u):,}. "
            f"Give a period of at least {MIN_RECORDING} samples, and a range with a whole one (--period)."
        )
    scaled = standardize(u)
    for stretches in (_aligned(scaled, period), scattered_realizations(scaled, period)):
        lone = [(a, b) for a, b in stretches if b - a == period]
        closed = sum(_closes(u[a:b], y[a:b]) for a, b in lone)
        exact = all(_is_best_lag(scaled[a:b], period) for a, b in stretches if b - a > period)
        if stretches and exact and closed >= 0.8 * len(lone):
            return [_average(stretch, a, b, period, transient, where) for a, b in stretches]
    found = detect_period(u)
    hint = (
        f"They repeat every {found:,} samples."
        if found and found != period
        else "Check the period and range."
    )
    raise NlssError(
        f"The signals in {where} are not periodic with a period of {period:,} samples. {hint} "
        "For data that are not periodic, give no period (--period 0)."
    )


def noise_rms(sources: tuple[Recording, ...], scored: tuple[Recording, ...]) -> Array | None:
    """The noise left on the outputs of `scored`, from the spread between the periods of `sources`."""
    spreads = [r.deviations for r in sources if r.deviations is not None and r.periods > 1]
    if not spreads:
        return None
    variance = sum((d**2).sum(axis=(0, 1)) for d in spreads) / sum((len(d) - 1) * d.shape[1] for d in spreads)
    share = sum(r.samples / r.periods for r in scored) / sum(r.samples for r in scored)
    return np.sqrt(variance * share)


def decimate_period(recording: Recording, factor: int) -> Recording:
    """Decimate one period exactly, by dropping its spectrum above the new Nyquist frequency."""
    from scipy.signal import resample

    count, rest = divmod(recording.samples, factor)
    if rest or count < MIN_RECORDING:
        raise NlssError(
            f"A period of {recording.samples:,} samples cannot be decimated by {factor}. "
            f"Choose a factor that divides it and leaves at least {MIN_RECORDING} samples."
        )
    deviations = None if recording.deviations is None else resample(recording.deviations, count, axis=1)
    left_out = None if recording.left_out is None else recording.left_out[::factor]
    return Recording(resample(recording.u, count), resample(recording.y, count), True, deviations, left_out)


def _mismatch(a: Array, b: Array) -> float:
    return float(((a - b) ** 2).mean(axis=0).sum() / max((a.var(axis=0) + b.var(axis=0)).sum(), 1e-300))


def _aligned(u: Array, period: int) -> list[tuple[int, int]]:
    """Whole periods counted from the first sample, grouped while they repeat."""
    stretches = [(0, period)]
    for start in range(period, len(u) - period + 1, period):
        if _mismatch(u[start - period : start], u[start : start + period]) < REPEATS:
            stretches[-1] = (stretches[-1][0], start + period)
        else:
            stretches.append((start, start + period))
    return stretches


def _is_best_lag(u: Array, period: int) -> bool:
    """A smooth signal nearly repeats at a lag that is a sample off, and averaging would blur it."""
    at, before, after = (_mismatch(u[:-lag], u[lag:]) for lag in (period, period - 1, period + 1))
    return at <= 1.2 * min(before, after) + 1e-12


def _closes(u: Array, y: Array) -> bool:
    """Whether a single period joins up with itself: its end predicts its start as well as usual."""
    signals = standardize(np.hstack([u, y]))
    lags = max(1, min(8, len(u) // (8 * signals.shape[1])))
    past = np.hstack([np.roll(signals, lag, axis=0) for lag in range(1, lags + 1)])
    regressors = np.hstack([past, signals[:, : u.shape[1]], np.ones((len(u), 1))])
    outputs = signals[:, u.shape[1] :]
    errors = np.abs(outputs - regressors @ np.linalg.lstsq(regressors[lags:], outputs[lags:])[0])
    usual = np.maximum(SEAM_JUMP * np.sqrt((errors[lags:] ** 2).mean(axis=0)), errors[lags:].max(axis=0))
    return bool((errors[:lags].max(axis=0) <= usual + SETTLED).all())


def _average(
    stretch: Recording, start: int, stop: int, period: int, transient: int | None, where: str
) -> Realization:
    inputs, outputs = (
        signals[start:stop].reshape(-1, period, signals.shape[1]) for signals in (stretch.u, stretch.y)
    )
    bad = (stretch.weight[start:stop] == 0).reshape(-1, period)
    inputs, outputs = _from_other_periods(inputs, bad), _from_other_periods(outputs, bad)
    dropped = _settling(outputs) if transient is None else transient
    if dropped >= len(outputs):
        raise NlssError(
            f"Dropping {dropped} transient period(s) leaves nothing of the {len(outputs)} in {where}. "
            "Drop fewer (--transient-periods)."
        )
    mean = outputs[dropped:].mean(axis=0)
    deviations = outputs[dropped:] - mean if len(outputs) - dropped > 1 else None
    lost = bad.all(axis=0)
    recording = Recording(inputs[dropped:].mean(axis=0), mean, True, deviations, lost if lost.any() else None)
    return Realization(start, stop, recording, dropped)


def _from_other_periods(periods: Array, bad: Mask) -> Array:
    """A bad sample takes the value of the latest period that has a good one, which is the most settled."""
    if not bad.any():
        return periods
    latest = len(bad) - 1 - np.argmin(bad[::-1], axis=0)
    return np.where(bad[:, :, None], periods[latest, np.arange(bad.shape[1])], periods)


def _settling(outputs: Array) -> int:
    """How many leading periods differ from the last one by more than noise."""
    if len(outputs) < 2:
        return 0
    period = outputs.shape[1]
    squares = (outputs[:-1] - outputs[-1]) ** 2
    noise = squares[-1, period // 2 :].mean(axis=0) + (SETTLED * outputs[-1].std(axis=0)) ** 2
    head = max(period // 20, 8)
    for count, square in enumerate(squares):
        if (square[:head].mean(axis=0) <= 9 * noise).all() and (square.mean(axis=0) <= 3 * noise).all():
            return count
    return len(squares)
