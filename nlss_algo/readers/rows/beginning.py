"""The row at which the data begin, below whatever titles and settings stand above them."""

import re
from collections.abc import Collection

import numpy as np

from nlss_algo.readers.cells import VALUES, Kind, kind_of, parse_number
from nlss_algo.readers.rows.dialect import Rows, cell_at

LONGEST_HEADER = 20_000  # lines
BESIDE = 60  # rows beside which settings may stand


def kind_at(row: list[Kind], column: int) -> Kind:
    return row[column] if column < len(row) else Kind.EMPTY


def fills(row: list[Kind], core: tuple[int, ...]) -> bool:
    return all(kind_at(row, column) in VALUES for column in core)


def _continues(row: list[Kind], core: tuple[int, ...]) -> bool:
    kinds = [kind_at(row, column) for column in core]
    return Kind.WORD not in kinds and any(kind in VALUES for kind in kinds)


def is_data(row: list[Kind], core: tuple[int, ...], labels: set[int]) -> bool:
    """Whether a row holds data. One that starts with a lone word before its values is a setting instead."""
    keyed = core[0] == 1 and row[:1] == [Kind.WORD] and 0 not in labels
    return _continues(row, core) and not keyed


def first_row(rows: Rows, skip: int, core: tuple[int, ...], labels: set[int], told: bool) -> int:
    def kinds(index: int) -> list[Kind]:
        return [kind_of(cell) for cell in rows[index]]

    def is_sample(row: list[Kind]) -> bool:
        return is_data(row, core, labels)

    def is_heading(index: int) -> bool:
        cells = [cell_at(rows[index], column) for column in core]
        wordy = all(kind_of(cell) is Kind.WORD for cell in cells) and Kind.NUMBER not in kinds(index)
        return wordy and len(set(cells)) == len(cells)

    end = min(len(rows), skip + LONGEST_HEADER)
    start = next((index for index in range(skip, end) if is_sample(kinds(index))), None)
    if start is None:
        start = next(index for index in range(skip, len(rows)) if fills(kinds(index), core))
    if told:
        return start
    # A few numbers above a heading are settings, or what a serial port caught before the device restarted.
    seen, headed, last = 0, False, start
    for index in range(start, min(start + BESIDE, len(rows))):
        if is_sample(row := kinds(index)):
            if headed and len(rows) - index > 2 * seen and (len(core) > 1 or seen < 3):
                above = next((i for i in range(start - 1, -1, -1) if any(rows[i])), None)
                below = [cell_at(rows[i], core[0]) for i in range(index, min(index + 9, len(rows)))]
                same = kinds(last) == row and _leads_into(rows[last][core[0]], below)
                if not same and (above is None or not is_heading(above) or seen < 2):
                    start, seen = index, 0
            headed, last = False, index
            seen += 1
            if seen > 8:
                break
        elif Kind.WORD in row:
            headed = headed or is_heading(index)
    # A partial first row is data only if full rows follow without a break, and if it has their width.
    full = next((i for i in range(start, end) if fills(kinds(i), core) and is_sample(kinds(i))), start)
    first = full
    while first > start and (not any(rows[first - 1]) or is_sample(kinds(first - 1))):
        short = any(rows[first - 1]) and len(rows[first - 1]) <= core[-1] and full - start < 3
        if short and sum(kinds(i) == kinds(first - 1) for i in range(full, min(full + BESIDE, end))) < 3:
            break
        first -= 1
    if full - start > BESIDE:
        first = start
    return next(index for index in range(first, len(rows)) if any(rows[index]))


def reach_up(
    rows: Rows, skip: int, start: int, core: tuple[int, ...], clock: int | None, fillers: Collection[str]
) -> int:
    """Move the table's first row up from `start`, over rows in which some numbers are replaced by words.

    Such rows must be told from settings. With a `clock` column, the time must continue through them. Without
    one, their numbers must be formatted like those below, and their words must be known `fillers`, stand
    after the first column, or follow a heading.
    """
    first, doubtful = start, None
    while first > skip and len(row := rows[first - 1]) > core[-1]:
        words = {row[c] for c in core if kind_of(row[c]) is Kind.WORD}
        values = [c for c in core if kind_of(row[c]) in VALUES]
        if not values or (len(words) > 1 and len(values) < 2 and not words <= set(fillers)):
            break
        if clock is not None:
            if not _runs_on(row[clock], [cell_at(below, clock) for below in rows[first : first + 9]]):
                break
        elif (
            not words
            or len(row) != len(rows[start])
            or any(_form(row[c]) != _form(cell_at(rows[start], c)) for c in values)
        ):
            break
        elif (
            doubtful is None
            and not words <= set(fillers)
            and not (_form(row[values[0]]) and (values[0] == core[0] or _as_fine(row, rows[start], values)))
        ):
            doubtful = first
        first -= 1
    above = [cell_at(rows[first - 1], column) for column in core] if first else [""]
    headed = all(kind_of(cell) is Kind.WORD for cell in above)
    return first if doubtful is None or headed else doubtful


def _as_fine(row: list[str], below: list[str], columns: list[int]) -> bool:
    """Whether the numbers have as many decimals as those below, and more than someone would type."""
    counts = [[len(re.split("[.,]", cell_at(cells, c))[-1]) for c in columns] for cells in (row, below)]
    return counts[0] == counts[1] and min(counts[0]) > 1


def _form(cell: str) -> str:
    """The marks in a number or a stamp."""
    return re.sub(r"[\d+-]", "", cell)


def _leads_into(cell: str, below: list[str]) -> bool:
    """Whether a clock runs on from a row, across lines of text, to the rows `below` them."""
    times = [parse_number(text.replace(",", "."), ".") for text in below]
    rises = len(below) > 2 and (None in times or bool((np.diff(np.array(times)) > 0).all()))
    return rises and _runs_on(cell, below)


def _runs_on(cell: str, below: list[str]) -> bool:
    if kind_of(cell) is Kind.STAMP:
        return _form(cell) == _form(below[0]) and cell[:5] == below[0][:5]
    times = [parse_number(text.replace(",", "."), ".") for text in (cell, *below)]
    steps = np.diff([time for time in times if time is not None])
    if None in times[:2] or len(steps) < 2:
        return False
    return bool(0.5 * steps[1:].min() <= steps[0] <= 1.5 * steps[1:].max())
