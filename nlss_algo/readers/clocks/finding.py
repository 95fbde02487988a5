"""Which columns are clocks, which only count the rows, and which are signals.

A clock is a column that rises steadily. The less its name says, the steadier it must be, since a ramp or
the angle of a turning motor rises too.
"""

import math
import re
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.data.clock import is_even, usual_step
from nlss_algo.readers.choices import offer
from nlss_algo.readers.clocks.column import Column
from nlss_algo.readers.reading import Reading, quoted
from nlss_algo.readers.vocabulary import (
    SECONDS_IN,
    hints_time,
    is_unit,
    says_counter,
    says_key,
    says_quantity,
    says_time,
    seconds_per_unit,
)

CONVINCING = 8  # rows; fewer may rise by chance
RISING = 0.9  # this share of a clock's changes go up; the others are restarts and damaged stamps
_COMPARED = 20_000  # rows are enough to see that two columns keep pace
_UNIT_RATIOS = sorted({a / b for a in SECONDS_IN.values() for b in SECONDS_IN.values()})


@dataclass(frozen=True)
class Sorted:
    clocks: list[Column]
    signals: list[Column]


def sort_columns(columns: list[Column], reading: Reading, guess: bool) -> Sorted:
    """Sort columns into clocks and signals, dropping counters.

    Without `guess`, a clock needs a name or a unit.
    """
    given = reading.options.time_column
    if given == 0 or (len(columns) == 1 and not says_time(columns[0].name) and not columns[0].is_stamp):
        return Sorted([], columns)
    if given and all(column.number != given for column in columns):
        reading.warn(f"There is no column {given} with numbers or times to use as the time column.")
    stamped = any(column.is_stamp for column in columns)
    rest = [c for c in columns if c.number == given or not _counts(c, c is columns[0], stamped, reading)]
    if not rest:
        return Sorted([], [])
    clocks = [c for c in rest if c.number == given or _is_named(c, c is rest[0])]
    clocks = clocks or [c for c in rest if _is_hinted(c, c is rest[0])][:1]
    clocks = clocks or [c for c in rest if says_time(c.name) and _may_be_time(c) and _strictly(c.known)][:1]
    if not clocks and guess and len(rest) > 1:
        clocks = _guessed(rest[0], reading) or _guessed_further(rest[:0:-1], reading)
    if clocks:
        main = max(clocks, key=merit)
        neighbors = zip(rest, [*rest[1:], rest[-2 % len(rest)]], strict=True)
        clocks = [
            c for c, next_to in neighbors if c in clocks or _is_further(c, next_to, main, guess and not given)
        ]
    signals = [column for column in rest if column not in clocks]
    if signals and signals[0] is columns[0] and _is_frequency(signals[0]):
        reading.warn("The first column is a rising frequency: this looks like a spectrum, not signals.")
    return Sorted(clocks, signals)


def stated_unit(clock: Column) -> float | None:
    """The length of its unit in seconds, if the column itself tells."""
    return 1.0 if clock.is_stamp else seconds_per_unit(clock.name, clock.unit)


def merit(clock: Column) -> tuple[bool, ...]:
    """A sort key for clocks.

    The best never restarts, has distinct and even stamps, and is known to be in seconds.
    """
    steps = np.diff(clock.known)
    distinct = np.count_nonzero(steps) > 0.9 * len(steps) and clock.rise > 0
    runs_on = np.count_nonzero(steps < 0) < 2 or clock.rise < 0.5
    return bool(distinct), bool(runs_on), is_even(clock.known), stated_unit(clock) is not None


def pace(column: Column, clock: Column) -> float | None:
    """How much a column grows for each unit of a clock, if it keeps pace with it throughout."""
    both = np.flatnonzero(column.filled[:_COMPARED] & clock.filled[:_COMPARED])
    steps = np.diff([column.values[both], clock.values[both]])
    forward = (steps >= 0).all(axis=0)
    if len(both) < CONVINCING or forward.mean() < RISING:
        return None
    ours, theirs = np.cumsum(steps[:, forward], axis=1)
    if not ours[-1] > 0 < theirs[-1]:
        return None
    # Stamps to the whole second, or taken in batches, lag by up to one of their own steps.
    slack = 0.02 + min(sum(np.median(row[row > 0]) / row[forward].sum() for row in steps), 0.25)
    if np.abs(ours / ours[-1] - theirs / theirs[-1]).max() > slack:
        return None
    ratio = float(ours[-1] / theirs[-1])
    nearest = min(_UNIT_RATIOS, key=lambda usual: abs(math.log(usual / ratio)) + 0.1 * _odd(usual))
    return nearest if math.isclose(ratio, nearest, rel_tol=slack) else ratio


def _odd(ratio: float) -> bool:
    """Whether the ratio of two clocks is no power of ten, as for minutes or hours, which are rarer units."""
    return abs(math.log10(ratio) - round(math.log10(ratio))) > 1e-9


def is_steady(values: Array) -> bool:
    """Whether the steps are alike, and as long in each quarter: those of a signal change with time."""
    step = usual_step(values) if len(values) > 2 else None
    if step is None:
        return False
    steps = np.diff(values)
    steps = steps[np.abs(steps - step) < 0.5 * step]
    if len(steps) < CONVINCING:
        return len(steps) > 0 and bool(np.ptp(steps) < 0.02 * step)
    jitter = np.diff(steps).std() / math.sqrt(2 * len(steps) / 4)  # standard error of a quarter's mean
    return np.ptp([part.mean() for part in np.array_split(steps, 4)]) < 0.02 * step + 4 * jitter


def _is_exact(values: Array) -> bool:
    """Whether the values lie on an even grid, but for a few lost rows."""
    steps = np.diff(values)
    return is_even(values) or bool(np.mean(np.isclose(steps, np.median(steps), 0.01, 0)) > RISING)


def _strictly(values: Array) -> bool:
    return len(values) > 1 and bool((np.diff(values) > 0).all())


def _has_time_unit(column: Column) -> bool:
    words = column.name.lower().replace("_", " ").split()[-1:] if says_time(column.name) else []
    return column.unit not in ("H", "D") and any(word in SECONDS_IN for word in (column.unit.lower(), *words))


def _may_be_time(column: Column) -> bool:
    return _has_time_unit(column) or not (is_unit(column.unit) if says_time(column.name) else column.unit)


def _is_frequency(column: Column) -> bool:
    return (column.unit.lower().endswith("hz") or column.name.lower().startswith("freq")) and column.rise == 1


def _counts(column: Column, first: bool, stamped: bool, reading: Reading) -> bool:
    named = says_counter(column.name) or column.unit.lower() in ("#", "sequence", "sample", "samples")
    if says_key(column.name) and not column.unit and not column.is_stamp and not (column.known % 1).any():
        steps = np.diff(column.known)
        if not steps.any() or ((steps > 0).all() and np.mean(steps == 1) < RISING):
            reading.note(f"{quoted(column.title)} is the key of the records, so it is no signal.")
            return True
    plain = not (
        column.unit or says_time(column.name) or hints_time(column.name) or says_quantity(column.name)
    )
    if not (named or (first and plain)) or column.is_stamp or len(known := column.known) < 3:
        return False
    if not named and (len(known) < CONVINCING or not (stamped or known[0] in (0, 1))):
        return False
    if np.mean(np.diff(known) == 1) < RISING:
        return False
    reading.note(
        f"{quoted(column.title)} only counts the rows, so it is no signal"
        f"{offer('time_column', column.number, 0) * (not named and not stamped)}."
    )
    if skips := np.count_nonzero(np.diff(known) > 1):
        reading.warn(f"{quoted(column.title)} skips numbers {skips} time(s): rows may be lost.")
    return True


def _is_named(column: Column, first: bool) -> bool:
    if column.is_stamp:
        return True
    if column.name.lower() in ("time", "timestamp", "zeit"):
        return first or column.rise >= RISING
    if not (says_time(column.name) and _may_be_time(column)) or column.rise < RISING:
        return False
    # Further right, a name such as "On time" may be a signal that happens to rise.
    return first or is_steady(column.known)


def _hints(column: Column, first: bool) -> bool:
    """Whether the name suggests time. Beyond the first column, T is a temperature and x a position."""
    other = column.name.lower() in ("x", "d", "h", "s") or column.name[:1] == "T"
    return _has_time_unit(column) or (not column.unit and hints_time(column.name) and (first or not other))


def _is_hinted(column: Column, first: bool) -> bool:
    if not _hints(column, first) or column.rise < RISING:
        return False
    if _has_time_unit(column) and (hints_time(column.name) or not column.name):
        return True
    moving = np.mean(np.diff(column.known) > 0) > 0.5  # false for a pulse width that is raised in steps
    sure = column.name in ("tout", "X_Value") or (
        first and (column.name == "t" or (_has_time_unit(column) and moving))
    )
    return (sure and column.rise > 0.99) or is_steady(column.known)


def _guessed(first: Column, reading: Reading) -> list[Column]:
    """A first column without a name, or under a word that is not known here, such as time in Finnish."""
    known = first.known
    if first.unit or says_quantity(first.name) or first.rise < RISING or _is_frequency(first):
        return []
    if len(known) < (2 * CONVINCING + 2 if first.name else CONVINCING):
        return []
    if first.name and not (re.fullmatch(r"\D{3,}", first.name) and _is_exact(known)):  # a word, not a symbol
        return []
    undo = offer("time_column", 0)
    if first.name or is_steady(known) or (not first.name and known[0] > 1e9 and first.rise > 0.99):
        reading.note(f"{first.title} rises steadily, so it was taken as time{undo}.")
        return [first]
    if not _strictly(known) and not _keeps_pace_with_rows(known):
        return []
    if _keeps_pace_with_rows(known) or (_is_abrupt(known) and known[0] < np.ptp(known) / 2):
        reading.warn(f"{first.title} rises in uneven steps. It was taken as time, but may be a signal{undo}.")
        return [first]
    instead = offer("time_column", first.number)
    reading.note(f"{first.title} rises, but not as a clock does, so it is a signal{instead}.")
    return []


def _is_abrupt(rising: Array) -> bool:
    """A solver or a busy logger changes its step abruptly, and a signal its slope gradually."""
    steps = np.diff(rising)[len(rising) // 10 :]
    return bool(np.mean(np.abs(np.diff(np.log(steps[steps > 0]))) > 0.4) > 0.02)


def _keeps_pace_with_rows(values: Array) -> bool:
    """Whether the values rise in uneven steps, yet along a straight line, as a busy logger's stamps do."""
    steps = np.diff(values)
    if len(values) < 2 * CONVINCING or steps.min() < 0 or np.mean(steps > 0) < 0.75:
        return False
    off = values - np.linspace(values[0], values[-1], len(values))
    return bool(np.abs(off).max() < 0.15 * np.ptp(values)) and _is_abrupt(values)


def _guessed_further(columns: list[Column], reading: Reading) -> list[Column]:
    """A column without a name, other than the first. A ramp is as likely there, so the user is warned."""
    for column in columns:
        if column.name or column.unit or column.label or len(column.known) < CONVINCING or column.rise < 1:
            continue
        if (_strictly(column.known) and is_steady(column.known)) or _keeps_pace_with_rows(column.known):
            undo = offer("time_column", 0)
            reading.warn(
                f"{column.title} rises as a clock does. It was taken as time, but may be a signal{undo}."
            )
            return [column]
    return []


def _is_further(column: Column, neighbor: Column, main: Column, guess: bool) -> bool:
    """Whether a column is a second clock, or the time of its own channels."""
    if not _may_be_time(column) or column.rise < RISING:
        return False
    if column.name and column.name == main.name:
        return True
    timely = says_time(column.name) or _hints(column, False)
    if not timely and (not guess or says_quantity(column.name)):
        return False
    own_rows = np.array_equal(column.filled, neighbor.filled) and abs(len(column.known) - len(main.known)) > 1
    if (timely or not column.name) and own_rows and is_steady(column.known):
        return True
    ratio = pace(column, main)
    if ratio is None:
        return False
    if (
        timely
        and not says_time(column.name)
        and (unit := stated_unit(column))
        and (other := stated_unit(main))
    ):
        return math.isclose(ratio * unit, other)  # else it is a measured duration, such as a pulse width
    if timely:  # a clock may count the ticks of any crystal
        return ratio in _UNIT_RATIOS or (is_steady(column.known) and is_steady(main.known))
    if ratio not in _UNIT_RATIOS or _odd(ratio):
        return False
    # Tell a second clock from a ramp: a ramp starts near 0, and a device's clock long before the log.
    return (
        not column.name
        or column.known[0] > 10 * np.ptp(column.known)
        or (ratio > 1 and column.known[0] > 1e5)
    )
