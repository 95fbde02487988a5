"""From columns of numbers to tables: their signals, their rows and their sample rates."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.limits import MIN_RECORDING
from nlss_algo.base.quantities import format_rate
from nlss_algo.data.clock import Clock, read_clock, usual_step
from nlss_algo.data.table import Channel, Table
from nlss_algo.readers.clocks.axes import find_axes
from nlss_algo.readers.clocks.column import Column
from nlss_algo.readers.clocks.finding import sort_columns, stated_unit
from nlss_algo.readers.clocks.mending import mended
from nlss_algo.readers.clocks.parts import put_together
from nlss_algo.readers.clocks.units import checked_unit, seconds_in_unit
from nlss_algo.readers.joining import join_overlapping, named_apart
from nlss_algo.readers.reading import Reading, quoted, some
from nlss_algo.readers.series import Rate

OVERLOAD = 9e37  # instruments that speak SCPI write 9.9e37 for a reading out of range
AGREE = 0.01  # relative difference between a header's rate and the time column's


@dataclass(frozen=True, eq=False)
class Timing:
    """What a file says about the time of its columns, other than in one of them.

    `time` and `start` are in seconds. With a `start`, the time base is the format's own, so no column is
    suspected of being a clock. `own` has the timing of single columns, by their number.
    """

    rate: Rate = None
    unit: str = ""
    breaks: tuple[int, ...] = ()
    time: Array | None = None
    start: float | None = None
    own: Mapping[int, "Timing"] = field(default_factory=dict)


def make_tables(name: str, columns: list[Column], reading: Reading, timing: Timing) -> list[Table]:
    """A table for each run and each rate among the columns."""
    if not columns or len(columns[0].values) < 2:
        return []
    if reading.options.newest_first:
        columns = [replace(column, values=column.values[::-1]) for column in columns]
        timing = replace(timing, time=None if timing.time is None else timing.time[::-1], breaks=())
        reading.note("The rows were reversed, as the newest comes first.")
    if timing.time is not None:
        found = sort_columns([Column("time", "s", timing.time, 0, True), *columns], reading, guess=False)
        signals = [column for column in columns if column in found.signals]
        if copies := [quoted(column.title) for column in columns if column in found.clocks]:
            reading.note(f"The file's own time is used, not {some(copies)}.")
        return _table(name, signals, timing, reading)
    if reading.options.time_column != 0:
        columns = put_together(columns, reading)
    found = sort_columns(columns, reading, guess=timing.start is None)
    axes = find_axes(found.clocks, found.signals, reading) if found.signals else []
    tables, unit = [], None
    for axis in axes:
        own = timing if axis is axes[0] or not axis.clock else replace(timing, rate=None)
        if clock := axis.clock:
            if unit is None or stated_unit(clock):
                others = [other for other in found.clocks if other is not clock]
                unit = seconds_in_unit(clock, others, own.unit, own.rate[0] if own.rate else None, reading)
            spare = [other for other in found.clocks if all(other is not each.clock for each in axes)]
            checked = checked_unit(clock, unit, spare if len(axes) == 1 else [], reading)
            own = replace(own, time=mended(clock, reading) * checked)
            reading.clocks.add(clock.number)
        parts = list(_by_rate(axis.signals, own, reading))
        title = f"{name} {axis.run}".strip()
        alone = len(parts) == 1 and sum(other.run == axis.run for other in axes) == 1
        for signals, part in parts:
            tables += _table(title, signals, part, reading, bool(clock and clock.is_stamp), alone)
    runs = any(axis.run for axis in axes)
    return named_apart(tables if runs else join_overlapping(tables, reading), reading)


def _by_rate(
    signals: list[Column], timing: Timing, reading: Reading
) -> Iterator[tuple[list[Column], Timing]]:
    """Group the signals by rate. Those with their own timing, or written only every few rows, stand apart."""
    groups: dict[object, list[Column]] = defaultdict(list)
    for signal in signals:
        if timing.time is None and (own := timing.own.get(signal.number)):
            groups[own.rate, own.start].append(signal)
        else:
            groups[signal.filled.tobytes() if _is_slower(signal, timing) else None].append(signal)
    fastest = max((own.rate[0] for own in timing.own.values() if own.rate), default=0.0)
    for key, members in groups.items():
        own = timing.own[members[0].number] if isinstance(key, tuple) else timing
        if isinstance(key, bytes) or (isinstance(key, tuple) and own.rate and own.rate[0] < fastest):
            rows = np.flatnonzero(np.logical_or.reduce([member.filled for member in members]))
            members = [replace(member, values=member.values[rows]) for member in members]
            if isinstance(key, bytes):
                titles = some([quoted(member.title) for member in members])
                reading.note(f"Only some rows hold {titles}, at a slower rate: they were read on their own.")
                breaks = tuple(np.searchsorted(rows, timing.breaks).tolist())
                own = Timing(time=_instants(timing, rows), breaks=breaks)
        yield members, own


def _instants(timing: Timing, rows: np.ndarray) -> Array | None:
    if timing.time is not None:
        return timing.time[rows]
    return (timing.start or 0.0) + rows / timing.rate[0] if timing.rate else None


def _is_slower(signal: Column, timing: Timing) -> bool:
    if not MIN_RECORDING <= len(signal.known) <= 0.6 * len(signal.values):
        return False
    rows = np.flatnonzero(signal.filled)
    time = _instants(timing, rows)
    return time is not None and np.median(np.diff(rows)) >= 2 and usual_step(time) is not None


def _table(
    name: str,
    signals: list[Column],
    timing: Timing,
    reading: Reading,
    dated: bool = False,
    alone: bool = False,
) -> list[Table]:
    """One table, or none if too few rows are left.

    A table that is `alone` shares its clock with no other, so it may be split into recordings at long pauses.
    """
    if not signals:
        return []
    values, time = [_clean(column, reading) for column in signals], timing.time
    keep = _rows_to_keep(values, time, reading)
    if time is not None:
        keep = _without_copies(keep, values, time, reading)
    if len(keep) < 2:
        return []
    if dated and time is not None and (steps := np.diff(time[keep])).max() <= 0 < -steps.min():
        keep = keep[::-1]
        reading.note("The newest row comes first, so the rows were reversed.")
    clock = Clock() if time is None else read_clock(time[keep], pauses=alone)
    clock = _settle_rate(clock, timing.rate, reading)
    start = clock.start_time
    if time is None and timing.start is not None and clock.sample_rate:
        start = timing.start + float(keep[0]) / clock.sample_rate
    breaks = tuple(sorted({*clock.breaks, *np.searchsorted(keep, timing.breaks).tolist()} - {0, len(keep)}))
    titles = [column.title for column in signals]
    channels = tuple(
        Channel(
            title if titles.count(title) == 1 else f"{title} ({c.number})", c.unit, v[keep], c.number, c.side
        )
        for c, title, v in zip(signals, titles, values, strict=True)
    )
    gaps = [f"{quoted(c.name)} ({n:,})" for c in channels if (n := np.count_nonzero(np.isnan(c.values)))]
    if gaps:
        reading.note(f"Values are missing in {some(gaps)}.")
    return [Table(name, channels, clock.sample_rate, clock.time, start, breaks)]


def _clean(column: Column, reading: Reading) -> Array:
    wild = np.isinf(column.values) | ((np.abs(column.values) > OVERLOAD) & (np.abs(column.values) < 1e38))
    if not wild.any():
        return column.values
    reading.warn(f"{wild.sum():,} infinite or overload value(s) of {quoted(column.title)} count as missing.")
    return np.where(wild, np.nan, column.values)


def _rows_to_keep(values: list[Array], time: Array | None, reading: Reading) -> np.ndarray:
    """The rows that have a time. A row without values is kept only as a gap in evenly sampled data."""
    filled = np.logical_or.reduce([np.isfinite(column) for column in values])
    timed = np.ones(len(filled), dtype=bool) if time is None else np.isfinite(time)
    keep = timed & np.maximum.accumulate(filled) & np.maximum.accumulate(filled[::-1])[::-1]
    if time is not None and (keep & ~filled).any() and read_clock(time[keep]).time is not None:
        keep &= filled  # on an uneven clock, empty rows are logged events and not missing samples
    if count := np.count_nonzero(~timed & filled):
        reading.warn(f"{count:,} row(s) with values but no time were left out.")
    if count := np.count_nonzero(~keep & ~filled & timed):
        reading.note(f"{count:,} row(s) without any value were left out.")
    return np.flatnonzero(keep)


def _without_copies(keep: np.ndarray, values: list[Array], time: Array, reading: Reading) -> np.ndarray:
    """Drop rows that were written twice.

    Rows that merely share a coarse stamp differ now and then, and stay.
    """
    later = np.flatnonzero(np.diff(time[keep]) == 0) + 1
    if not 0 < len(later) < len(keep) - MIN_RECORDING or not all(
        np.array_equal(column[keep[later]], column[keep[later - 1]], equal_nan=True) for column in values
    ):
        return keep
    reading.note(f"{len(later):,} row(s) repeat the one above, time and all, and were left out.")
    return np.delete(keep, later)


def _settle_rate(clock: Clock, stated: Rate, reading: Reading) -> Clock:
    reading.notes += clock.notes
    if stated is None:
        return clock
    rate, words = stated
    if clock.sample_rate is None and clock.time is None:
        reading.note(f"The sample rate, {format_rate(rate)}, is from {quoted(words)}.")
        return replace(clock, sample_rate=rate)
    if clock.sample_rate and not math.isclose(clock.sample_rate, rate, rel_tol=AGREE):
        reading.warn(
            f"The time column gives {format_rate(clock.sample_rate)}, but {quoted(words)} gives "
            f"{format_rate(rate)}. The time column was used: correct the sample rate if that is wrong."
        )
    return clock
