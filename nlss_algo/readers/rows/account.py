"""Accounting for a text file's numbers: which lines to read, what was left over, and what was used."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from nlss_algo.base.arrays import Indices
from nlss_algo.base.errors import NlssError
from nlss_algo.data.table import ReadOptions, Use
from nlss_algo.readers.reading import EXCERPT_WIDTH, Reading, UsedRows
from nlss_algo.readers.rows.dialect import T, spread
from nlss_algo.readers.rows.prefixes import take_apart

MANY = 12  # lines of one kind; fewer are messages or settings
# A kind of line that is rarer than this share of the table's rows is a message, even with numbers.
_SHARE = 0.1
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
_NUMBER = re.compile(r"(?<![\w.])\d")
_MOST_KINDS = 8
Words = tuple[str, ...]


def kind_of_line(line: str) -> Words | None:
    """The words of a line that holds numbers. Lines of one kind differ in their numbers alone."""
    text = take_apart(line[:2000]).text
    return tuple(_WORD.findall(text)) if _NUMBER.search(text) else None


def chosen_lines(items: Sequence[T], lines: Sequence[str], options: ReadOptions) -> list[T | None]:
    """The items of the `lines` that the user chose, and the headings and settings above them.

    Skipped lines of data become None, which preserves the line numbers. They are dropped instead if they far
    outnumber the chosen lines.
    """
    first, last = options.first_line or 1, min(options.last_line or len(lines), len(lines))
    if not 1 <= first <= last:
        raise NlssError(
            f"Line {first:,} is not among the {last:,} lines to read. Choose an earlier first line."
        )
    kinds = [kind_of_line(line) for line in lines[: first - 1]]
    data = {kind for kind, count in Counter(kinds).items() if count >= MANY}
    data = {(), *data, *map(kind_of_line, spread(lines[first - 1 : last], 100)[MANY:])} - {None}
    above = [
        None if kind in data and row + 1 != options.header_row else items[row]
        for row, kind in enumerate(kinds)
    ]
    if first > 10 * (last - first):
        named = options.header_row or 0
        above = [item for row, item in enumerate(above) if item is not None or row < named]
    return [*above, *items[first - 1 : last]]


def leftover_kinds(reading: Reading, rows: int) -> list[Words]:
    """The kinds of skipped line that are frequent enough, beside the `rows` that were read, to be data."""
    if len(reading.skipped) < max(MANY, _SHARE * rows):
        return []
    probe = spread(reading.skipped, 1000)
    counts = Counter(kind_of_line(line.removeprefix("# ")) for line in set(probe))
    scale = len(reading.skipped) / len(probe)
    return [
        kind
        for kind, count in counts.most_common(_MOST_KINDS)
        if kind is not None and count >= MANY / 2 and count * scale >= _SHARE * rows
    ]


def marks_in(excerpt: str, used: Sequence[UsedRows], first_line: int = 1) -> Indices:
    """Where the cells of the rows that were read stand in the text, as `DataFile.marks`.

    The rows may have been rewritten or sorted on their way, so they are looked for by their own text.
    """
    lines, marks = excerpt.split("\n"), []
    offsets = np.cumsum([0, *(len(line) + 1 for line in lines)]).tolist()
    for table in used:
        line = max(table.first_line, first_line - 1)
        for row in table.rows:
            cells = [(cell, table.uses[c], c + 1) for c, cell in enumerate(row) if cell and c in table.uses]
            found = ((at, _located(cells, lines, at, table.lines_a_row)) for at in range(line, len(lines)))
            line, places = next(((at + 1, places) for at, places in found if places), (len(lines), []))
            marks += [(offsets[at] + start, offsets[at] + stop, *rest) for at, start, stop, *rest in places]
    return np.array(marks, dtype=np.int64).reshape(-1, 4)


def _located(
    cells: list[tuple[str, Use, int]], lines: list[str], first: int, reach: int
) -> list[tuple[int, ...]]:
    """The line, start, end, use and column of each cell, if the row begins in line `first`."""
    places: list[tuple[int, ...]] = []
    line, position = first, 0
    for cell, use, column in cells:
        while (
            (start := _find(cell, lines[line], position)) < 0
            and places
            and line + 1 < min(first + reach, len(lines))
        ):
            line, position = line + 1, 0
        if start >= 0:
            position = start + len(cell)
            places.append((line, start, position, use.value, column))
        elif len(lines[line]) >= EXCERPT_WIDTH:
            break
        elif use is not Use.TIME:  # a log's stamp may have been spelled anew
            return []
    return places


def _find(cell: str, line: str, position: int) -> int:
    """The place of the cell as a whole number or word, or -1."""
    while (start := line.find(cell, position)) >= 0:
        before, after = line[max(start - 1, 0) : start], line[start + len(cell) : start + len(cell) + 1]
        if not (before.isalnum() or before in (".", "-") or after.isdigit() or after == "."):
            return start
        position = start + 1
    return -1
