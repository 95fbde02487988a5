"""Rows that hold several tables: one below the other, or taking turns row by row."""

import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from nlss_algo.data.clock import is_even, usual_step
from nlss_algo.readers.cells import VALUES, Kind, kind_of, parse_number
from nlss_algo.readers.rows.beginning import BESIDE
from nlss_algo.readers.rows.dialect import Rows, cell_at
from nlss_algo.readers.rows.layout import Layout

_DATA_ROWS = 12  # in a run above a blank line show that a table ends there, and not a group of settings
_SUMMARY_ROWS = 3
_MOST_TABLES = 64
_MOST_BLANKS = 2000  # that are looked at closely; a file with more has them between its rows


def table_starts(rows: Rows, lines: list[str] | None) -> list[int]:
    """The rows at which another table begins: after a blank line, under a heading of its own."""
    if lines is None:
        blanks = [index for index, row in enumerate(rows) if not any(row)]
    else:
        blanks = [index for index, line in enumerate(lines) if len(line) < 64 and not line.strip(" \t,;")]
    starts, known = [0], None
    for blank in blanks[:_MOST_BLANKS]:
        if blank < _DATA_ROWS or not all(_is_data(rows[blank - back]) for back in range(1, _DATA_ROWS + 1)):
            continue
        resume = next((i for i in range(blank, min(blank + BESIDE, len(rows))) if _is_data(rows[i])), blank)
        text = [cells for index in range(blank, resume) if (cells := _filled(rows[index]))]
        if not text or _runs_on(rows[blank - 2], rows[blank - 1], rows[resume]):
            continue
        known = known or {_filled(rows[index]) for index in range(starts[-1], min(starts[-1] + 200, blank))}
        width = len(_filled(rows[resume]))
        headed = len(text[-1]) == width > 1 and all(kind_of(cell) is Kind.WORD for cell in text[-1])
        if len(rows) - resume <= _SUMMARY_ROWS or (headed and text[-1] not in known):
            starts.append(blank)
            known = None
    return starts if len(starts) <= _MOST_TABLES else [0]


def _filled(row: list[str]) -> tuple[str, ...]:
    return tuple(cell for cell in row if cell)


def _is_data(row: list[str]) -> bool:
    kinds = [kind_of(cell) for cell in _filled(row)[:4]]
    return bool(kinds) and kinds[0] in VALUES and sum(kind in VALUES for kind in kinds) > len(kinds) / 2


def _runs_on(*three: list[str]) -> bool:
    """Whether the first column keeps rising, as time does across a status line."""
    a, b, c = (parse_number(_filled(row)[0], ".") for row in three)
    if a is None or b is None or c is None:
        return len({re.sub(r"\d", "", _filled(row)[0]) for row in three}) == 1 and three[1][0] <= three[2][0]
    return a < b < c and len(_filled(three[1])) == len(_filled(three[2]))


def taking_turns(rows: Rows, layout: Layout) -> Iterator[tuple[str, list[list[str]]]]:
    """Where a column names the sensor that each row is from, each name and its rows under the heading."""
    first = [rows[index] for index in range(layout.start, min(layout.start + 2 * BESIDE, len(rows)))]
    first = [
        row
        for row in first
        if kind_of(cell_at(row, layout.core[0])) is not Kind.WORD and len(row) > layout.core[0]
    ]
    for column in layout.words:
        labels = [cell_at(row, column) for row in first]
        if all(labels) and (_take_turns(labels, first, layout) or _are_stacked(rows, column, layout)):
            groups = defaultdict(list)
            for index in range(layout.start, len(rows)):
                row = rows[index]
                groups[cell_at(row, column)].append([*row[:column], "", *row[column + 1 :]])
            above = [rows[index] for index in range(layout.start)]
            yield from ((label, above + own) for label, own in groups.items() if label and len(own) > 2)
            return


def _take_turns(labels: list[str], rows: list[list[str]], layout: Layout) -> bool:
    """Sensors come round in a fixed order, or share stamps. A mode stays for a while, as time runs on."""
    count = len(set(labels))
    if not 1 < count <= len(labels) / 4:
        return False
    changes = [row for row in range(1, len(labels)) if labels[row] != labels[row - 1]]
    rounds = sum(len(set(labels[row : row + count])) == count for row in range(len(labels) - count))
    if rounds > 0.8 * (len(labels) - count):
        return True
    times = [cell_at(row, layout.core[0]) for row in rows]
    if len(changes) < 4 * count or len(set(times)) < len(times) / (2 * count):
        return False
    values = np.array([parse_number(time.replace(",", "."), ".") for time in times], dtype=float)
    if np.isnan(values).any() or (np.diff(values) < 0).any():
        shared = sum(times[row] == times[row - 1] for row in changes) > 0.4 * len(changes)
        return (
            shared
            and layout.core[0] in layout.stamps
            and len(set(zip(times, labels, strict=True))) == len(labels)
        )
    own = [values[np.array(labels) == label] for label in set(labels)]
    return not is_even(values) and all(usual_step(time) is not None for time in own if len(time) > 2)


def _are_stacked(rows: Rows, column: int, layout: Layout) -> bool:
    """Whether one column of values lists each sensor in turn, over the same times."""
    if len(layout.core) != 2 or layout.rising != layout.core[:1]:
        return False
    name, time = (cell_at(rows[layout.start], c) for c in (column, layout.core[0]))
    if cell_at(rows[-1], column) == name:
        return False
    rest = range(layout.start, len(rows))
    change = rest[bisect(rest, False, key=lambda index: cell_at(rows[index], column) != name) - 1] + 1
    return (
        change < len(rows)
        and change - layout.start > _DATA_ROWS
        and cell_at(rows[change], layout.core[0]) == time
    )
