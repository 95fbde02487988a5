"""From rows of cells, of a text file or a sheet, to a table."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from nlss_algo.base.limits import MAX_SAMPLES, refuse_above
from nlss_algo.base.progress import Progress
from nlss_algo.data.table import Table, Use
from nlss_algo.readers.cells import Kind, kind_of
from nlss_algo.readers.clocks.column import Column
from nlss_algo.readers.clocks.stamps import is_date_only, parse_stamps
from nlss_algo.readers.columns import Timing, make_tables
from nlss_algo.readers.joining import merge_tables, side_by_side, tagged
from nlss_algo.readers.reading import EXCERPT_LINES, Reading, UsedRows, quoted, some
from nlss_algo.readers.rows.beginning import BESIDE
from nlss_algo.readers.rows.body import Body
from nlss_algo.readers.rows.dialect import Rows, SplitLines, cell_at, spread
from nlss_algo.readers.rows.headings import Headings, read_headings
from nlss_algo.readers.rows.layout import Layout, find_layout
from nlss_algo.readers.rows.margins import unit_columns, with_units, without_notes
from nlss_algo.readers.rows.sections import find_breaks, table_starts, variable_blocks
from nlss_algo.readers.rows.sentences import holds_numbers
from nlss_algo.readers.rows.status import with_statuses, worded_statuses
from nlss_algo.readers.rows.turns import taking_turns
from nlss_algo.readers.vocabulary import stated_rate

BLOCK = 4096  # rows; an odd line slows only its own block, and the window stays responsive between blocks
WIDE = 50  # columns; a table with more, and with few rows, has a signal in each row


def refuse_many_lines(count: int) -> None:
    if count > MAX_SAMPLES + BLOCK:  # with room for a header
        refuse_above(count, MAX_SAMPLES, "lines", "Save a shorter part.")


def read_grid(
    name: str, rows: Rows, reading: Reading, own: Mapping[int, Timing] | None = None
) -> list[Table]:
    """The tables in `rows`. Those that share a time axis are joined. `own` is as in `Timing`."""
    refuse_many_lines(len(rows))
    breaks = find_breaks(rows) if reading.options.header_row is None else []
    if blocks := list(variable_blocks(rows, breaks)):
        reading.note(
            f"Each of {len(blocks)} variables has its own block of rows, with its settings above it."
        )
        return side_by_side([table for block in blocks for table in _section(name, block, reading)], reading)
    if len(starts := table_starts(rows, breaks)) == 1:
        return _section(name, rows, reading, own)
    reading.note(f"Another table, or a summary, begins below line {some([f'{s:,}' for s in starts[1:]])}.")
    tables = []
    for start, stop in pairwise([*starts, len(rows)]):
        part = replace(reading, notes=[])
        tables += _section(f"{name} from line {start + 1}".strip() if start else name, rows[start:stop], part)
        reading.notes += [f"{note} (below line {start:,})" if start else note for note in part.notes]
    return merge_tables(tables)


def _text_of(rows: Rows) -> list[str] | None:
    return rows.lines if isinstance(rows, SplitLines) else None


def _section(
    name: str, rows: Rows, reading: Reading, own: Mapping[int, Timing] | None = None, tag: bool = False
) -> list[Table]:
    """The tables of one section. With `tag`, the rows already belong to a single tag."""
    if 0 < len(rows) <= 2 * WIDE and (turned := _turned(rows)):
        reading.note("The signals run along the rows, so each row was read as a channel.")
        rows = turned
    layout = find_layout(rows, reading) if rows else None
    if layout is None:
        return []
    turns = {} if tag else taking_turns(rows, layout, reading)
    if not turns:
        return _tables(name, rows, layout, reading, own or {})
    if len(turns) > 1:
        reading.note(f"The rows take turns among {some([*map(quoted, turns)])}, so each was read apart.")
    tables = []
    for label, turn in turns.items():
        part = replace(reading, notes=[], progress=Progress())
        reading.progress.check()
        found = _section(label, turn, part, tag=True)
        tables += [tagged(table, label) for table in found]
        own_names = [quoted(channel.name) for table in found for channel in table.channels]
        reading.notes += [
            f"{note} ({label})" if any(each in note for each in own_names) else note for note in part.notes
        ]
        if not found:
            reading.note(f"The rows of {quoted(label)} hold no signal, and were left out.")
    return side_by_side(tables, reading)


def _tables(
    name: str, rows: Rows, layout: Layout, reading: Reading, own: Mapping[int, Timing]
) -> list[Table]:
    if reading.options.header_row is None and _is_numbered(rows, layout):
        reading.note(f"Line {layout.start + 1} only numbers the columns, so it was taken as their names.")
        layout = replace(layout, start=layout.start + 1)
    elif 0 < layout.start < len(rows) - 2 and {cell_at(rows[layout.start], c) for c in layout.core} == {
        str(len(rows) - layout.start - 1)
    }:
        layout = replace(layout, start=layout.start + 1)  # each column begins with its number of samples
    headings = read_headings(rows, _text_of(rows), layout, reading)
    units = unit_columns(rows, layout, headings.names)
    statuses = worded_statuses(rows, layout, headings.names)
    body = Body(layout, headings.settings, [*units.values(), *statuses])
    for start in range(layout.start, len(rows), BLOCK):
        reading.progress.report(start / len(rows), f"Reading {reading.path.name}")
        stop = min(start + BLOCK, len(rows))
        if isinstance(rows, SplitLines):
            body.add_text(rows[start:stop], start + 1)
        else:
            body.add(list(rows[start:stop]), start + 1)
    body.report(reading)
    if body.rows < headings.stated_length:
        reading.warn(
            f"The header announces {headings.stated_length:,} samples, but there are {body.rows:,}. "
            "The file may be cut short."
        )
    locked = _locked(rows, layout, headings, reading)
    words = tuple(column for column in layout.words if column not in (*statuses, *locked))
    columns = _columns(body, replace(layout, words=words), headings, reading)
    columns.sort(key=lambda column: column.number)
    columns = with_statuses(columns, {c: body.texts[c] for c in statuses}, headings.names, reading)
    columns = [
        with_units(c, body.texts[units[c.number - 1]], reading) if c.number - 1 in units else c
        for c in columns
    ]
    signals = [column.known for column in columns if column.number - 1 in layout.signals]
    if headings.scaling and signals and not any((values % 1).any() for values in signals):
        reading.warn(
            f"The values are whole numbers, and the header has {quoted(headings.scaling)}. They may be raw "
            "counts: no scale was applied."
        )
    rate = _take_settings(columns, reading) or headings.rate
    if not own:
        columns = without_notes(columns, layout, reading)
    reading.clocks.clear()
    tables = make_tables(
        name, columns, reading, Timing(rate, headings.time_unit, tuple(body.breaks), own=own)
    )
    uses = dict.fromkeys((*layout.core, *layout.sparse), Use.NONE)
    uses |= {number - 1: Use.TIME for number in reading.clocks}
    # A clock time beside its date is part of the same stamp.
    uses |= {c: Use.TIME for c in layout.stamps if c in reading.clocks and c - 1 in layout.stamps}
    uses |= {channel.column - 1: Use.SIGNAL for table in tables for channel in table.channels}
    lines = range(layout.start, min(layout.start + EXCERPT_LINES, len(rows)))
    first = [rows[index] for index in lines if index + 1 not in body.lost and any(rows[index])]
    reading.used.append(UsedRows(first, uses, layout.start - (reading.lines_a_row > 1), reading.lines_a_row))
    return tables


def _locked(rows: Rows, layout: Layout, headings: Headings, reading: Reading) -> list[int]:
    """Find the text columns that have numbers inside their text, and warn that they were left out."""
    probe = [rows[index] for index in spread(range(layout.start, len(rows)), 50)] if layout.words else []
    probe = [row for row in probe if len(row) == layout.width]
    locked = [column for column in layout.words if holds_numbers([row[column] for row in probe])]
    for column in locked:
        name = headings.names.get(column, "")
        if (not name or re.search("[,;|]", name)) and not layout.commas:
            reading.locked.append(column)
        reading.warn(
            f"{quoted(name) if name else f'Column {column + 1}'} has numbers amid text, such as "
            f"{quoted(probe[0][column])}, and was left out. If they are signals, give each its own column."
        )
    return locked


def _turned(rows: Rows) -> Rows:
    def is_signal(row: list[str]) -> bool:
        return (
            len(row) > WIDE and all(kind_of(cell) is not Kind.WORD for cell in row[2:WIDE]) and any(row[2:])
        )

    long = [row for row in rows if is_signal(row)]
    headed = any(len(row) > WIDE and any(row[2:]) and not is_signal(row) for row in rows)
    if not long or headed or len(long[0]) < 4 * len(long):
        return []
    return [[cell_at(row, index) for row in long] for index in range(max(map(len, long)))]


def _is_numbered(rows: Rows, layout: Layout) -> bool:
    """Whether the first row is 0, 1, 2 or 1, 2, 3 above columns that otherwise hold fractions."""
    first = [cell for column in layout.core if (cell := cell_at(rows[layout.start], column))]
    counts = any(first == [str(number + base) for number in range(len(first))] for base in (0, 1))
    if not counts or len(layout.core) < 2 or any(any(rows[index]) for index in range(layout.start)):
        return False
    below = [rows[index] for index in range(layout.start + 1, min(layout.start + BESIDE, len(rows)))]
    columns = layout.core[-len(first) :]
    return len(below) > 8 and not any(cell_at(row, c).lstrip("-").isdigit() for row in below for c in columns)


def _columns(body: Body, layout: Layout, headings: Headings, reading: Reading) -> list[Column]:
    columns, unused = [], [*layout.words]
    for index, values in body.values().items():
        if not np.isfinite(values).any():
            unused.append(index)
            continue
        name, unit = headings.names.get(index, ""), headings.units.get(index, "")
        if suffixes := body.suffixes.get(index):
            unit = suffixes.most_common(1)[0][0]
            say = reading.note if len(suffixes) == 1 else reading.warn
            say(f"The values of column {index + 1} carry their unit, and were read in {some([*suffixes])}.")
        columns.append(Column(name, unit, values, index + 1))
    if layout.truths:
        reading.note(f"True and false were read as 1 and 0 in column {some([c + 1 for c in layout.truths])}.")
    stamps = {index: body.texts[index] for index in layout.stamps}
    for index in layout.stamps:
        cells = stamps.get(index, [])
        partner = next((other for other in (index + 1, index - 1) if other in stamps), None)
        if cells and partner is not None and is_date_only(cells[0]) and not is_date_only(stamps[partner][0]):
            halves = stamps.pop(partner)
            stamps[index] = [
                f"{day.strip()} {clock.strip()}" for day, clock in zip(cells, halves, strict=True)
            ]
    for index, cells in stamps.items():
        if cells and reading.options.time_column != 0:
            seconds = parse_stamps(cells, reading)
            columns.append(Column(headings.names.get(index, ""), "s", seconds, index + 1, is_stamp=True))
    unused += [index for index in headings.names if index >= layout.width]
    named = [i for i in sorted(unused) if headings.names.get(i) or i in layout.words]
    if named:
        titles = [quoted(headings.names.get(index) or f"column {index + 1}") for index in named]
        reading.note(f"Columns without numbers were left out: {some(titles)}.")
    return columns


def _take_settings(columns: list[Column], reading: Reading) -> tuple[float, str] | None:
    """Remove the columns that hold one value, such as Ts. The sample rate, if one of them gives it."""
    rate = None
    for column in list(columns):
        known = column.values[np.isfinite(column.values)]
        if len(known) == 0 or column.is_stamp:
            continue
        stated = (
            stated_rate([f"{column.name} = {known[0]:.15g} {column.unit}"]) if np.ptp(known) == 0 else None
        )
        if stated:
            columns.remove(column)
            rate = rate or stated
            reading.note(f"Column {column.number} holds the one value {known[0]:g}, so it is no signal.")
    return rate
