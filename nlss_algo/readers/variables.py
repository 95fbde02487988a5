"""Named arrays in nested groups, as MATLAB, NumPy and HDF5 files hold them, gathered into tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nlss_algo.base.limits import MAX_RECORDINGS, MIN_RECORDING, refuse_above
from nlss_algo.data.table import Table
from nlss_algo.readers.clocks.column import Column
from nlss_algo.readers.columns import Timing, make_tables
from nlss_algo.readers.joining import join_overlapping, merge_tables, named_apart, numbered_on
from nlss_algo.readers.reading import MAX_COLUMNS, Reading, quoted, refuse_long, some
from nlss_algo.readers.series import MAX_DEPTH, Rate, Series, Unreadable, labels_in, texts
from nlss_algo.readers.vocabulary import split_unit, stated_rate, tidy_unit

MAX_WIDTH = 256  # columns of one matrix; a wider one is a picture or a spectrogram
_FEW = 50  # in a group with more variables, it is unclear which one a list of names belongs to


@dataclass
class _Bundle:
    """Columns of one group that share a shape and a time axis."""

    shape: tuple[int, int, int]
    timing: Timing
    columns: list[Column] = field(default_factory=list)


def read_variables(tree: Mapping[str, Any], reading: Reading, join: bool = True) -> list[Table]:
    """`tree` holds arrays, `Series`, text, and more such mappings. Groups that share a time may `join`."""
    skipped: list[str] = []
    tables = _walk(tree, "", None, reading, skipped, 0)
    tables = merge_tables(tables) if join else tables
    if tables and max(table.samples for table in tables) >= 10 * MIN_RECORDING:
        small = [table for table in tables if table.samples < MIN_RECORDING]
        skipped += [quoted(channel.name) for table in small for channel in table.channels]
        tables = [table for table in tables if table not in small]
    if skipped:
        reading.note(
            f"Single values, text and short lists are no signals, and were left out: {some(skipped, 8)}."
        )
    refuse_above(sum(len(table.channels) for table in tables), MAX_COLUMNS, "channels", "Save fewer of them.")
    return named_apart(tables, reading)


def _walk(
    group: Mapping[str, Any], path: str, rate: Rate, reading: Reading, skipped: list[str], depth: int
) -> list[Table]:
    reading.progress.check()
    scalars = {key: value for key, value in group.items() if _is_scalar(value)}
    rates = {key: stated_rate([f"{key} = {float(np.ravel(value)[0])!r}"]) for key, value in scalars.items()}
    stated = [found for found in rates.values() if found]
    if stated and not all(math.isclose(found[0], stated[0][0], rel_tol=1e-3) for found in stated):
        reading.warn(f"{some([quoted(found[1]) for found in stated])} disagree about the sample rate.")
    rate = stated[0] if stated else rate or _rate_in_settings(group)
    bundles: list[_Bundle] = []
    nested: list[Table] = []
    for key, value in group.items():
        full = f"{path}.{key}" if path else key
        if isinstance(value, Mapping) and depth < MAX_DEPTH:
            nested += _walk(value, full, rate, reading, skipped, depth + 1)
        elif isinstance(value, Unreadable):
            reading.warn(f"{quoted(full)} is {value.what}, which cannot be read. Save it as plain arrays.")
        elif isinstance(value, Series) or (isinstance(value, np.ndarray) and value.size > 1):
            series = value if isinstance(value, Series) else Series(value)
            _add(
                bundles,
                key,
                _labelled(key, series, group) if len(group) <= _FEW else series,
                reading,
                skipped,
            )
        elif not rates.get(key) and value is not None and depth == 0:
            skipped.append(quoted(full))
    tables: list[Table] = []
    started: list[Table] = []
    for bundle in bundles:
        samples, realizations, periods = bundle.shape
        breaks = bundle.timing.breaks or tuple(samples * periods * n for n in range(1, realizations))
        timing = replace(bundle.timing, rate=bundle.timing.rate or rate, breaks=breaks)
        made = make_tables(path, bundle.columns, reading, timing)
        made = [replace(table, period=samples) if periods > 1 else table for table in made]
        (tables if timing.start is None else started).extend(made)
        if not made and len(bundle.columns) == 1:  # a lone time vector serves the groups beside it
            nested = [_timed(table, bundle.columns[0], reading) for table in nested]
    return tables + join_overlapping(numbered_on(started), reading) + nested


def _labelled(key: str, series: Series, group: Mapping[str, Any]) -> Series:
    """The array, with the names and units that stand beside it if they can only be its own."""
    if series.names or series.units or series.values.dtype.kind not in "fiub":
        return series
    if key.endswith("_values") and (items := group.get(key.removesuffix("values") + "items")) is not None:
        return replace(series, names=texts(items))  # as pandas stores a table
    shapes = [np.shape(getattr(other, "values", other)) for other in group.values() if _is_numeric(other)]
    rivals = [shape for shape in shapes if math.prod(shape) == series.values.size]
    width = series.values.size // max(series.values.shape)
    names, units = (
        labels if len(labels) == width and len(rivals) == 1 else () for labels in labels_in(group)
    )
    return replace(series, names=names, units=units)


def _is_numeric(value: Any) -> bool:
    return isinstance(value, Series) or (isinstance(value, np.ndarray) and value.dtype.kind in "fiub")


def _is_scalar(value: Any) -> bool:
    return isinstance(value, np.ndarray | np.number) and value.size == 1 and value.dtype.kind in "fiu"


def _rate_in_settings(group: Mapping[str, Any]) -> Rate:
    """The rate from a group beside the signals that holds only single values, such as `config.fs`."""
    for inner in group.values():
        if isinstance(inner, Mapping) and all(
            _is_scalar(value) or value is None or isinstance(value, str) for value in inner.values()
        ):
            lines = [f"{k} = {float(np.ravel(v)[0])!r}" for k, v in inner.items() if _is_scalar(v)]
            if rate := stated_rate(lines):
                return rate
    return None


def _timed(table: Table, clock: Column, reading: Reading) -> Table:
    if table.instants() is not None or table.samples != len(clock.values):
        return table
    columns = [Column(c.name, c.unit, c.values, c.column) for c in table.channels]
    return [*make_tables(table.name, [replace(clock, number=0), *columns], reading, Timing()), table][0]


def _add(bundles: list[_Bundle], key: str, series: Series, reading: Reading, skipped: list[str]) -> None:
    array = _arrange(key, series, reading, skipped)
    if array is None:
        return
    samples, width, realizations, periods = array.shape
    shape = samples, realizations, periods
    time = series.time if series.time is not None and len(series.time) == array[:, 0].size else None
    timing = Timing(series.rate, "", series.breaks, time, series.start)
    bundle = next((b for b in bundles if b.shape == shape and _same(b.timing, timing)), None)
    if bundle is None:
        bundles.append(bundle := _Bundle(shape, timing))
    for index in range(width):
        given = series.names[index] if len(series.names) == width else ""
        name, unit = split_unit(given or (key if width == 1 else ""))
        stem, common = split_unit(key) if width > 1 else (key, "")
        unit = unit or common
        if series.units and (stated := series.units[index if len(series.units) == width else 0]):
            whole = given or (key if width == 1 else "")
            name, unit = name if unit == tidy_unit(stated) else whole, tidy_unit(stated)
        values = array[:, index].transpose(1, 2, 0).astype(np.float64).ravel()
        label = f"{stem}{index + 1}" if stem[-1:].isalpha() else f"{stem} {index + 1}"
        number = len(bundle.columns) + 1
        bundle.columns.append(Column(name, unit, values, number, series.is_time, label, series.side))


def _same(a: Timing, b: Timing) -> bool:
    """Channels that are scanned in turn start a fraction of a sample apart, and share a time all the same."""
    rate = a.rate[0] if a.rate else 0.0
    if rate != (b.rate[0] if b.rate else 0.0) or a.breaks != b.breaks:
        return False
    if a.time is None or b.time is None:
        return a.time is b.time and abs((a.start or 0.0) - (b.start or 0.0)) * rate < 0.5
    return a.time is b.time or np.array_equal(a.time, b.time)


def _arrange(key: str, series: Series, reading: Reading, skipped: list[str]) -> np.ndarray | None:
    """The values as sample × channel × realization × period, or None if they are no signals."""
    array = np.asarray(series.values)
    if array.dtype.kind == "c":
        reading.warn(f"{quoted(key)} is complex, like a spectrum, and was left out. Signals must be real.")
        return None
    if array.dtype.kind not in "fiub" or array.size < 2:
        skipped.append(quoted(key))
        return None
    size = " × ".join(map(str, array.shape))
    axis = 0 if series.by_rows else int(np.argmax(array.shape))
    if series.time is not None and len(series.time) in array.shape:
        axis = array.shape.index(len(series.time))
    if axis > 0:
        array = np.moveaxis(array, axis, 0)
        array = array.reshape(len(array), *[count for count in array.shape[1:] if count > 1])
        if array.ndim > 1:
            reading.note(f"{quoted(key)} is {size}. Its longest side was taken as time.")
    refuse_long(len(array))
    if array.ndim > 4 or (array.ndim > 1 and array.shape[1] > MAX_WIDTH):
        reading.warn(f"{quoted(key)} is {size}, which is no set of signals, and was left out.")
        return None
    if array.ndim > 2:
        axes = " × ".join(("sample", "channel", "realization", "period")[: array.ndim])
        refuse_above(array.shape[2], MAX_RECORDINGS, "realizations", f"{quoted(key)} must be {axes}.")
        reading.note(f"{quoted(key)} ({size}) was read as {axes}, and laid end to end.")
    return array.reshape(array.shape + (1,) * (4 - array.ndim))
