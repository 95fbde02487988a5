"""Rows that hold several tables: one below the other, or taking turns row by row."""

import re
from collections import defaultdict
from collections.abc import Iterator

from nlss_algo.readers.cells import VALUES, Kind, kind_of, parse_number
from nlss_algo.readers.rows.layout import BESIDE, Layout, Rows, cell_at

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
    for column in layout.words:
        labels = [cell_at(row, column) for row in first]
        count = len(set(labels))
        repeats = sum(a == b for a, b in zip(labels, labels[count:], strict=False))
        if 1 < count <= len(labels) / 4 and repeats > 0.9 * (len(labels) - count) and all(labels):
            groups = defaultdict(list)
            for index in range(layout.start, len(rows)):
                row = rows[index]
                groups[cell_at(row, column)].append([*row[:column], "", *row[column + 1 :]])
            above = [rows[index] for index in range(layout.start)]
            yield from ((label, above + own) for label, own in groups.items() if label and len(own) > 2)
            return
