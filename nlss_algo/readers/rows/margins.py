"""What stands beside the signals, row by row: their units, and notes that someone typed."""

import re
from dataclasses import replace
from itertools import groupby

import numpy as np

from nlss_algo.base.limits import MIN_RECORDING, MIN_SAMPLES
from nlss_algo.readers.cells import PREFIXES
from nlss_algo.readers.clocks.column import Column
from nlss_algo.readers.clocks.finding import is_steady
from nlss_algo.readers.reading import Reading, quoted, some
from nlss_algo.readers.rows.dialect import Rows, cell_at, spread
from nlss_algo.readers.rows.layout import Layout
from nlss_algo.readers.vocabulary import SECONDS_IN, hints_time, is_unit, says_time, tidy_unit

_UNIT_NAME = re.compile(r"(?:.*[ _])?(?:units?|uom|einheit|unité)(?:[ _.]?\d+)?", re.IGNORECASE)
_COUPLING = re.compile(r"(?<=\w) ?[AD]C$")  # as in "Amp DC" and "mVDC"


def unit_columns(rows: Rows, layout: Layout, names: dict[int, str]) -> dict[int, int]:
    """Map each column of numbers to the column of units next to it, if it has one."""
    probe = [rows[index] for index in spread(range(layout.start, len(rows)), 100)]
    found = {}
    for column in layout.words:
        if column - 1 not in (*layout.core, *layout.sparse) or column - 1 in layout.stamps:
            continue
        cells = [cell for row in probe if len(row) == layout.width and (cell := cell_at(row, column))]
        units = [unit for unit in map(_unit, cells) if is_unit(unit)]
        # Unnamed, a letter may be a flag, and in a row that begins with a word it is the next value's label.
        is_label = 0 in layout.words and column + 1 in layout.core
        unnamed = not names.get(column) and not is_label and len({_split(u)[1] for u in units}) == 1
        if _UNIT_NAME.fullmatch(names.get(column, "")) or (unnamed and len(units) > 0.9 * max(len(cells), 1)):
            ahead = (
                column - 1 in layout.rising
                and column + 1 in layout.core
                and not set(units) <= set(SECONDS_IN)
            )
            found[column + 1 if ahead else column - 1] = column
    return found


def with_units(column: Column, cells: list[str], reading: Reading) -> Column:
    """A meter that changes its range changes the prefix, which is then multiplied out."""
    units = {
        cell: _unit(cell)
        for cell in dict.fromkeys(np.array(cells, dtype=object)[column.filled])
        if cell.strip()
    }
    if len(set(units.values())) < 2:
        return replace(column, unit=column.unit or next(iter(units.values()), ""))
    bases = list(dict.fromkeys(_split(unit)[1] for unit in units.values()))
    if len(bases) > 1:
        reading.warn(f"The unit of {quoted(column.title)} changes, among {some(bases)}. Check its values.")
    scales = {cell: _split(unit)[0] for cell, unit in units.items()}
    return replace(column, values=column.values * [scales.get(cell, 1.0) for cell in cells], unit=bases[0])


def _unit(cell: str) -> str:
    return tidy_unit(_COUPLING.sub("", cell.strip()))


def _split(unit: str) -> tuple[float, str]:
    prefixed = unit[:1] in PREFIXES and is_unit(unit[1:]) and unit != "min"
    return (PREFIXES[unit[0]], unit[1:]) if prefixed else (1.0, unit)


def _is_clock(column: Column) -> bool:
    told = says_time(column.name) or hints_time(column.name)
    return len(column.known) >= (3 if told else MIN_RECORDING) and is_steady(column.known)


def without_notes(columns: list[Column], layout: Layout, reading: Reading) -> list[Column]:
    """Drop the columns that hold only a few numbers typed beside the data.

    Such a column has too few numbers for a recording. Or it is short, has no clock, and either has no name or
    is separated from the data by an empty column.
    """
    if not columns:
        return columns
    longest = max(len(column.known) for column in columns)
    named = any(column.name for column in columns)
    used = {column.number - 1 for column in columns} | {*layout.words, *layout.beside}

    def is_short(column: Column) -> bool:
        rows = np.flatnonzero(column.filled)
        return len(rows) == 0 or (len(rows) < longest / 2 and rows[-1] - rows[0] < len(column.values) / 2)

    def is_set_and_changed(column: Column) -> bool:
        rows = np.flatnonzero(column.filled)
        return bool(column.name) and len(rows) > 1 and rows[0] == 0 and rows[1] > MIN_RECORDING

    # Where words fill the rest of a column, its few numbers are readings all the same. So are those of a
    # command that is written in the first row, and then whenever it changes.
    loose = [c for c in columns if c.number - 1 not in layout.occupied and not is_set_and_changed(c)]
    notes = [
        c for c in loose if len(c.known) < min(MIN_RECORDING if is_short(c) or not c.name else 4, longest / 3)
    ]
    for short, group in groupby(columns, lambda column: column in loose and is_short(column)):
        block = list(group)
        if short and len(block) > 1 and any(_is_clock(column) for column in block):
            notes = [column for column in notes if column not in block]
        elif short:
            apart = block[0].number > columns[0].number and block[0].number - 2 not in used
            few = [column for column in block if len(column.known) < MIN_SAMPLES]
            notes += [column for column in block if (apart and column in few) or (named and not column.name)]
    if notes:
        titles = some([quoted(column.title) for column in columns if column in notes])
        reading.note(f"Columns with only a few numbers were taken as notes, and left out: {titles}.")
    return [column for column in columns if column not in notes]
