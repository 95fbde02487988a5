"""What a column of time stamps says about the sampling."""

import math
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.limits import MAX_RECORDINGS, MIN_RECORDING
from nlss_algo.base.quantities import format_quantity, format_rate
from nlss_algo.data.table import WARNING

JITTER = 0.5  # peak-to-peak jitter, in steps, below which interpolation is not worth it
NOTICEABLE = 0.02  # jitter below this share of a step is not worth a note
# A clock keeps this share of its steps near the usual one; a variable-step solver does not.
REGULAR_SHARE = 0.8
EXACT_SHARE = 0.95  # if this share of the steps is equal, the other rows are events between the samples
_MANY = 30  # stamps
PAUSE = 50  # steps; a shorter gap is lost rows, which resampling bridges or splits at


@dataclass(frozen=True, eq=False)
class Clock:
    """The fields of a `Table` that its time stamps decide, and what to tell the user about them."""

    sample_rate: float | None = None
    time: Array | None = None
    start_time: float = 0.0
    breaks: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()


def read_clock(time: Array, pauses: bool = False) -> Clock:
    """Judge finite stamps in seconds: even, rounded, jittery, with gaps, restarting, or not to be trusted.

    With `pauses`, even stretches with long gaps between them are separate recordings.
    """
    if len(time) < 2 or time.min() == time.max():
        return Clock(notes=("The time column never changes, so it gives no sample rate.",))
    back = np.flatnonzero(np.diff(time) < 0) + 1
    if len(back) == 0:
        clock = _rising(time)
        return (pauses and clock.time is not None and _paused(time, clock.sample_rate)) or clock
    runs = np.split(time, back[:MAX_RECORDINGS])
    if len(back) < MAX_RECORDINGS and min(map(len, runs)) >= MIN_RECORDING:
        return _restarting(runs, tuple(back.tolist()))
    step, spread = _fit_grid(time)
    if step > 0 and spread < 4 * step:  # a logger that stamps on arrival can swap neighbours
        note = "The time stamps are uneven and at times out of order. The rows were taken as evenly spaced."
        return Clock(_neat_rate(step, spread / len(time)), None, float(time[0]), (), (note,))
    how = "runs backwards" if len(back) > len(time) / 2 else f"jumps backwards, first at row {back[0]:,}"
    note = (
        f"{WARNING}The time column {how}, so it is not trusted and the rows were kept in the file's order. "
        "Enter the sample rate, and say so if the newest row comes first (--newest-first)."
    )
    return Clock(notes=(note,))


def usual_step(time: Array) -> float | None:
    """The step of the clock behind uneven stamps, or None if the steps follow no clock."""
    steps = np.diff(time)
    median = float(np.median(steps))
    near = np.abs(steps - median) < 0.5 * median
    if median > 0 and np.mean(steps == median) > EXACT_SHARE:
        return median
    return float(steps[near].mean()) if near.mean() >= REGULAR_SHARE else None


def is_even(time: Array) -> bool:
    step, spread = _fit_grid(time) if len(time) > 1 else (0.0, 0.0)
    return step > 0 and spread <= JITTER * step


def _paused(time: Array, rate: float | None) -> Clock | None:
    breaks = np.flatnonzero(np.diff(time) * (rate or 0.0) > PAUSE) + 1
    runs = np.split(time, breaks[:MAX_RECORDINGS])
    if not 0 < len(breaks) < MAX_RECORDINGS or min(map(len, runs)) < MIN_RECORDING:
        return None
    if (rate := _shared_rate(runs)) is None:
        return None
    note = (
        f"The recording pauses {len(breaks)} time(s), first at row {breaks[0]:,}: "
        f"the rows were taken as {len(runs)} separate recordings."
    )
    return Clock(rate, None, float(time[0]), tuple(breaks.tolist()), (note,))


def _shared_rate(runs: list[Array]) -> float | None:
    rates = [clock.sample_rate for clock in map(read_clock, runs) if clock.sample_rate and clock.time is None]
    return rates[0] if len(rates) == len(runs) and max(rates) < 1.01 * min(rates) else None


def _rising(time: Array) -> Clock:
    step, spread = _fit_grid(time)
    rounded = _is_rounding(time, step, spread)
    # A small number of stamps can lie near an even grid by chance, so they must match it exactly.
    if rounded or spread <= (JITTER if len(time) >= _MANY else 1e-6) * step:
        rate = _neat_rate(step, spread / len(time))
        cause = "rounded" if rounded else "slightly uneven (jitter)"
        note = (
            f"The time stamps are {cause}, by up to {format_quantity(spread / 2, 's')}. The rows were "
            f"taken as evenly spaced at {format_rate(rate)}."
        )
        return Clock(rate, None, float(time[0]), (), (note,) if spread > NOTICEABLE * step else ())
    time = _spread_repeats(time)
    steps, usual = np.diff(time), usual_step(time)
    note = (
        f"{WARNING}The time steps are uneven, from {format_quantity(steps.min(), 's')} to "
        f"{format_quantity(steps.max(), 's')}. Identification needs them resampled evenly."
    )
    return Clock(None if usual is None else _neat_rate(usual, 0.0), time, float(time[0]), (), (note,))


def _restarting(runs: list[Array], breaks: tuple[int, ...]) -> Clock:
    note = f"The time starts again {len(breaks)} time(s), first at row {breaks[0]:,}: "
    if rate := _shared_rate(runs):
        note += f"the rows were taken as {len(runs)} separate recordings."
        return Clock(rate, None, float(runs[0][0]), breaks, (note,))
    note += "the parts are separate recordings, but do not share one even sample rate. Enter the rate."
    return Clock(breaks=breaks, notes=(WARNING + note,))


def _fit_grid(time: Array) -> tuple[float, float]:
    """The step of the even grid nearest to the stamps, and their peak-to-peak distance from it."""
    index = np.arange(len(time)) - (len(time) - 1) / 2
    since = time - time[0]
    step = float(index @ since / (index @ index))
    return step, float(np.ptp(since - step * index))


def _is_rounding(time: Array, step: float, spread: float) -> bool:
    """Whether an even grid, written with too few digits, would give these stamps."""
    largest = time[np.argsort(np.abs(time))[-max(20, len(time) // 100) :]]
    size = float(np.abs(largest).max())
    quantum = size * 2.0**-23 if np.array_equal(largest.astype(np.float32), largest) else 0.0
    for candidate in (60.0, *(10.0**power for power in range(1, -16, -1))):
        if candidate < size and np.abs(largest / candidate - np.round(largest / candidate)).max() < 1e-3:
            quantum = max(quantum, candidate)
            break
    steps = np.diff(time)
    if quantum > 2 * step:
        return spread <= 1.1 * quantum + step and steps.max() <= 1.5 * quantum
    # One or two lost or doubled rows also give odd steps. Real rounding gives at least three.
    odd = np.count_nonzero(np.abs(steps - np.median(steps)) > 0.5 * step)
    return spread <= 1.1 * quantum and not 0 < odd < 3


def _spread_repeats(time: Array) -> Array:
    """Strictly rising stamps: rows that share a stamp are spread out up to the next one."""
    first = np.flatnonzero(np.diff(time, prepend=-np.inf) > 0)
    if len(first) == len(time):
        return time
    end = time[-1] + (len(time) - first[-1]) * (time[-1] - time[0]) / first[-1]
    return np.interp(np.arange(len(time)), np.append(first, len(time)), np.append(time[first], end))


def _neat_rate(step: float, doubt: float) -> float:
    """The sample rate with the fewest digits, as a rate or as a step, whose step is within `doubt`."""
    tolerance = max(doubt, 1e-10 * step)
    for digits in range(1, 12):
        for rate in (float(f"{1 / step:.{digits}g}"), 1 / float(f"{step:.{digits}g}")):
            if math.isclose(1 / rate, step, rel_tol=0, abs_tol=tolerance):
                return float(f"{rate:.15g}")
    return 1 / step
