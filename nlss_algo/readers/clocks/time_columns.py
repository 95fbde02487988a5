"""Which columns hold time or only count the rows, and in what unit the time is."""

import math
import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.data.clock import usual_step
from nlss_algo.readers.reading import Reading, quoted, some
from nlss_algo.readers.vocabulary import (
    SECONDS_IN,
    hints_time,
    says_counter,
    says_quantity,
    says_time,
    seconds_per_unit,
)

CONVINCING = 8  # rows; fewer may rise by chance
_EPOCHS = ((1e9, "s"), (1e12, "ms"), (1e15, "µs"), (1e18, "ns"))  # the size of today's date in each unit
_LOGGER_STEPS = (0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200)
_CALENDAR = (
    "year|yyyy|yy|jahr",
    "month|mo|mm|monat",
    "day|dd|tag",
    "hour|hh|hr|stunde",
    "min|minute|mm|mi",
    "sec|second|ss|sekunde",
)
_FRACTIONS = {1e-3: "ms|msec|milli(?:tm|s|sec(?:ond)?s?)", 1e-6: "[uµ]s(?:ec)?", 1e-9: "n(?:ano)?s(?:ecs?)?"}


@dataclass(frozen=True, eq=False)
class Column:
    """`number` is 1-based. The name is "" if the file gives none; `label` is then what to call it."""

    name: str
    unit: str
    values: Array
    number: int
    is_stamp: bool = False
    label: str = ""
    side: str = ""

    @property
    def title(self) -> str:
        return self.name or self.label or f"Column {self.number}"

    @property
    def known(self) -> Array:
        return self.values[np.isfinite(self.values)]


def set_aside(columns: list[Column], reading: Reading) -> tuple[Column | None, list[Column]]:
    """The time column, and the signals."""
    given = reading.options.time_column
    if given == 0 or (len(columns) == 1 and not says_time(columns[0].name) and not columns[0].is_stamp):
        return None, columns
    if given and all(column.number != given for column in columns):
        reading.warn(f"There is no column {given} with numbers or times to use as the time column.")
    clocks: list[Column] = []
    signals: list[Column] = []
    for column in _with_fractions(_with_calendar(columns, reading), reading):
        if column.number == given:
            clocks.insert(0, column)
        elif _counts(column, column is columns[0], any(other.is_stamp for other in columns)):
            reading.note(f"{quoted(column.title)} only counts the rows, so it is no signal.")
            if skips := np.count_nonzero(np.diff(column.known) > 1):
                reading.warn(f"{quoted(column.title)} skips numbers {skips} time(s): rows may be lost.")
        elif _repeats(column, clocks) or _is_time(column, not signals and not clocks, bool(clocks)):
            clocks.append(column)
        else:
            signals.append(column)
    if signals and signals[0] is columns[0] and _rise(signals[0]) == 1:
        if signals[0].unit.lower().endswith("hz") or signals[0].name.lower().startswith("freq"):
            reading.warn("The first column is a rising frequency: this looks like a spectrum, not signals.")
        elif not clocks and len(signals) > 1 and _may_be_time(signals[0]):
            clocks.append(signals.pop(0))
    return (_best_clock(clocks, signals, reading) if clocks else None), signals


def _best_clock(clocks: list[Column], signals: list[Column], reading: Reading) -> Column:
    given = reading.options.time_column
    best = clocks[0] if given or len(clocks) == 1 else max(clocks, key=_merit)
    told = best.is_stamp or says_time(best.name) or hints_time(best.name) or best.unit.lower() in SECONDS_IN
    if not told and not given:
        reading.note(f"{best.title} rises steadily, so it was taken as time (--time-column 0 undoes that).")
    if others := [column for column in clocks if column is not best]:
        titles = some([quoted(column.title) for column in others])
        reading.note(f"Time is taken from {quoted(best.title)}, not from {titles}.")
        own = [c for c in others if signals and signals[0].number < c.number < signals[-1].number]
        slack = 0.5 * np.ptp(best.known) / len(best.values) if len(best.known) else 0.0
        if any((np.abs(column.values - best.values) > slack).any() for column in own):
            reading.warn("The channels have time columns of their own, which differ. Check that they match.")
    return best


def _rise(column: Column) -> float:
    """The share of a column's changes that go up."""
    steps = np.diff(column.known)
    changes = np.count_nonzero(steps)
    return np.count_nonzero(steps > 0) / changes if changes and len(steps) >= len(column.values) // 3 else 0.0


def _counts(column: Column, first: bool, stamped: bool) -> bool:
    named = says_counter(column.name) or column.unit.lower() in ("#", "sequence", "sample", "samples")
    plain = not (
        column.unit or says_time(column.name) or hints_time(column.name) or says_quantity(column.name)
    )
    if not (named or (first and plain)) or column.is_stamp or len(known := column.known) < 3:
        return False
    if not named and (len(known) < CONVINCING or not (stamped or known[0] in (0, 1))):
        return False
    return bool(np.mean(np.diff(known) == 1) >= 0.9)


def _repeats(column: Column, clocks: list[Column]) -> bool:
    """Whether this is a channel's own copy of the time, perhaps a shorter one."""
    known = np.isfinite(column.values)
    return any(np.array_equal(column.values[known], clock.values[known]) for clock in clocks)


def _is_time(column: Column, first: bool, another: bool) -> bool:
    if column.is_stamp:
        return True
    timed = column.unit.lower() in SECONDS_IN and column.unit not in ("H", "D")
    if column.unit and not timed and not says_time(column.name):
        return False
    if column.name.lower() in ("time", "timestamp", "zeit"):
        return first or _rise(column) >= 0.9
    if says_time(column.name) or (timed and (first or hints_time(column.name))):
        if first or _rise(column) < 0.9:
            return _rise(column) >= 0.9
        # Further right, a name such as "On time" may be a signal that happens to rise.
        return usual_step(column.known) is not None or (not another and np.diff(column.known).min() > 0)
    unnamed = first and not column.name and len(column.values) >= CONVINCING
    if not (unnamed or hints_time(column.name)) or _rise(column) < 0.99:
        return False
    known = column.known
    if usual_step(known) is not None:
        return first or (column.name.lower() not in ("x", "d", "h", "s") and column.name[:1] != "T")
    # A temperature T or a position x may rise too, but not in even steps.
    strictly = bool((np.diff(known) > 0).all()) and known[0] < np.ptp(known) / 2
    return column.name == "tout" or (
        first and (column.name == "t" or (unnamed and (strictly or known[0] > 1e9)))
    )


def _may_be_time(column: Column) -> bool:
    """A first column under a word that is not known here, such as time in another language."""
    steps = np.diff(column.known)
    even = len(steps) > 2 * CONVINCING and steps.min() > 0 and usual_step(column.known) is not None
    return even and not column.unit and not says_quantity(column.name)


def _merit(column: Column) -> tuple[bool, bool]:
    """Stamps that tell rows apart are best, and of those the ones whose unit is known."""
    distinct = np.mean(np.diff(column.values) != 0) > 0.9 and _rise(column) > 0
    return bool(distinct), seconds_per_unit(column.name, column.unit) is not None


def _with_calendar(columns: list[Column], reading: Reading) -> list[Column]:
    """One time column in place of year, month, day, hour, minute and second."""
    for at in range(min(len(columns), 4)):
        for skip in (0, 3):
            parts = []
            for words, column in zip(_CALENDAR[skip:], columns[at:], strict=False):
                if not re.fullmatch(f"(?:{words})s?", column.name.lower()):
                    break
                parts.append(column)
            if len(parts) >= 3:
                zero = np.zeros(len(columns[0].values))
                fields = [zero + 1] * skip + [part.values for part in parts] + [zero] * 3
                reading.note(f"Time was put together from {some([part.title for part in parts], 6)}.")
                merged = Column("time", "s", _calendar_seconds(fields[:6]), parts[0].number, is_stamp=True)
                return [*columns[:at], merged, *columns[at + len(parts) :]]
    return [_from_digits(column) for column in columns]


def _from_digits(column: Column) -> Column:
    """A stamp such as 20240305101502."""
    known = column.known if says_time(column.name) or hints_time(column.name) else column.values[:0]
    if len(known) == 0 or not 1.97e13 < known.min() <= known.max() < 2.1e13 or (known % 100).max() > 60:
        return column
    fields = [column.values // 1e10, *(column.values // 10.0**power % 100 for power in (8, 6, 4, 2))]
    return replace(column, values=_calendar_seconds([*fields, column.values % 100]), unit="s", is_stamp=True)


def _calendar_seconds(fields: list[Array]) -> Array:
    year, month, day, hour, minute, second = fields
    months = np.nan_to_num(12 * (np.where(year < 100, year + 2000, year) - 1970) + month - 1).clip(-1e5, 1e5)
    days = months.astype(np.int64).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + day
    return (days - np.nanmin(days) + 0 * (year + month)) * 86400 + 3600 * hour + 60 * minute + second


def _with_fractions(columns: list[Column], reading: Reading) -> list[Column]:
    """A column of milliseconds beside one of whole seconds belongs to it."""
    for at, (whole, part) in enumerate(pairwise(columns[:4])):
        word = re.split(r"[._/]", part.name.lower())[-1]
        unit = next((unit for unit, words in _FRACTIONS.items() if re.fullmatch(words, word)), None)
        in_seconds = whole.is_stamp or seconds_per_unit(whole.name, whole.unit) == 1
        if unit and in_seconds and not (whole.known % 1).any() and (part.known * unit < 1).all():
            merged = replace(
                whole, values=whole.values - whole.known[:1].sum() + unit * part.values, unit="s"
            )
            if (np.diff(merged.known) >= 0).all() and (len(part.known) < 3 or _rise(part) < 1):
                reading.note(
                    f"{quoted(part.title)} holds the fractions of the seconds, and was added to them."
                )
                return [*columns[:at], merged, *columns[at + 2 :]]
    return columns


def seconds_in_unit(column: Column, header_unit: str, rate: float | None, reading: Reading) -> float:
    """The length of the time column's unit. `rate` is what the file states elsewhere."""
    if column.is_stamp:
        return 1.0
    if given := reading.options.time_unit:
        if given.lower() not in SECONDS_IN:
            raise NlssError(f"{quoted(given)} is no unit of time. Use ns, us, ms, s, min, h or d.")
        return SECONDS_IN[given.lower()]
    if seconds := seconds_per_unit(column.name, column.unit):
        return seconds
    known = column.known
    step = float(np.median(np.diff(known))) if len(known) > 1 else 0.0
    for seconds in (1.0, 1e-3, 1e-6, 1e-9, 60.0, 1 / rate) if rate else ():
        if rate and math.isclose(step * seconds * rate, 1.0, rel_tol=0.1):
            return seconds
    if header_unit.lower() in SECONDS_IN:
        return SECONDS_IN[header_unit.lower()]
    size, title = known[0] if len(known) else 0.0, quoted(column.title)
    for today, unit in _EPOCHS:
        if 0.9 * today < size < 4.2 * today:  # from 1998 on; LabVIEW counts from 1904
            reading.note(f"{title} looks like epoch time, and was read in {unit} (--time-unit changes that).")
            return SECONDS_IN[unit]
    logged = any(math.isclose(step * 86400, usual, rel_tol=0.01) for usual in _LOGGER_STEPS)
    if (3e4 < size < 6e4 or 7e5 < size < 7.6e5) and (logged or "dat" in column.name.lower()):
        reading.note(f"{title} looks like day numbers, and was read in days (--time-unit changes that).")
        return SECONDS_IN["d"]
    doubt = f"The time column {title} states no unit, so seconds were assumed (--time-unit changes that)."
    if step >= 5 and not (known % 1).any():
        reading.warn(f"{doubt} Whole numbers like these are often milliseconds: check the sample rate.")
    else:
        reading.note(doubt)
    return 1.0
