"""From columns of numbers to a table: its signals, its rows and its sample rate."""

import math
from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.data.clock import Clock, read_clock
from nlss_algo.data.table import Channel, Table
from nlss_algo.readers.clocks.time_columns import Column, seconds_in_unit, set_aside
from nlss_algo.readers.reading import Reading, quoted, some

OVERLOAD = 9e37  # instruments that speak SCPI write 9.9e37 for a reading out of range
AGREE = 0.01  # relative difference between a header's rate and the time column's


def make_table(
    name: str,
    columns: list[Column],
    reading: Reading,
    rate: tuple[float, str] | None = None,
    time_unit: str = "",
    breaks: tuple[int, ...] = (),
    time: Array | None = None,
) -> Table | None:
    """None if no signal is left. `rate` is what the file states, and where. Some files tell the `time`."""
    if not columns or len(columns[0].values) < 2:
        return None
    if reading.options.newest_first:
        columns = [replace(column, values=column.values[::-1]) for column in columns]
        time, breaks = None if time is None else time[::-1], ()
        reading.note("The rows were reversed, as the newest comes first.")
    clock_column, signals = (None, columns) if time is not None else set_aside(columns, reading)
    if not signals:
        return None
    values = [_clean(column, reading) for column in signals]
    if clock_column is not None:
        time = clock_column.values * seconds_in_unit(
            clock_column, time_unit, rate[0] if rate else None, reading
        )
    keep = _rows_to_keep(values, time, reading)
    if len(keep) < 2:
        return None
    if clock_column is not None and clock_column.is_stamp and time is not None:
        steps = np.diff(time[keep])
        if steps.max() <= 0 < -steps.min():
            keep = keep[::-1]
            reading.note("The newest row comes first, so the rows were reversed.")
    clock = _settle_rate(Clock() if time is None else read_clock(time[keep]), rate, reading)
    breaks = tuple(sorted({*clock.breaks, *np.searchsorted(keep, breaks).tolist()} - {0, len(keep)}))
    titles = [column.title for column in signals]
    channels = tuple(
        Channel(
            title if titles.count(title) == 1 else f"{title} ({c.number})",
            c.unit,
            value[keep],
            c.number,
            c.side,
        )
        for c, title, value in zip(signals, titles, values, strict=True)
    )
    gaps = [f"{quoted(c.name)} ({n:,})" for c in channels if (n := np.count_nonzero(np.isnan(c.values)))]
    if gaps:
        reading.note(f"Values are missing in {some(gaps)}.")
    return Table(name, channels, clock.sample_rate, clock.time, clock.start_time, breaks)


def _clean(column: Column, reading: Reading) -> Array:
    wild = np.isinf(column.values) | ((np.abs(column.values) > OVERLOAD) & (np.abs(column.values) < 1e38))
    if not wild.any():
        return column.values
    reading.warn(f"{wild.sum():,} infinite or overload value(s) of {quoted(column.title)} count as missing.")
    return np.where(wild, np.nan, column.values)


def _rows_to_keep(values: list[Array], time: Array | None, reading: Reading) -> np.ndarray:
    """Without rows that lack a time, and rows without values unless they hold a sample's place."""
    filled = np.logical_or.reduce([np.isfinite(column) for column in values])
    timed = np.ones(len(filled), dtype=bool) if time is None else np.isfinite(time)
    keep = timed & np.maximum.accumulate(filled) & np.maximum.accumulate(filled[::-1])[::-1]
    if time is not None and (keep & ~filled).any() and read_clock(time[keep]).time is not None:
        keep &= filled  # they are events between the samples
    if count := np.count_nonzero(~timed & filled):
        reading.warn(f"{count:,} row(s) with values but no time were left out.")
    if count := np.count_nonzero(~keep & ~filled):
        reading.note(f"{count:,} row(s) without any value were left out.")
    return np.flatnonzero(keep)


def _settle_rate(clock: Clock, stated: tuple[float, str] | None, reading: Reading) -> Clock:
    reading.notes += clock.notes
    if stated is None:
        return clock
    rate, words = stated
    if clock.sample_rate is None and clock.time is None:
        reading.note(f"The sample rate, {rate:.6g} Hz, is from {quoted(words)}.")
        return replace(clock, sample_rate=rate)
    if clock.sample_rate and not math.isclose(clock.sample_rate, rate, rel_tol=AGREE):
        reading.warn(
            f"The time column gives {clock.sample_rate:.6g} Hz, but {quoted(words)} gives {rate:.6g} Hz. "
            "The time column was believed: correct the sample rate if that is wrong."
        )
    return clock
