"""Tables in long format, where one column names the sensor or tag of each row."""

import re
from bisect import bisect
from collections import defaultdict

import numpy as np

from nlss_algo.base.limits import refuse_above
from nlss_algo.data.clock import is_even, usual_step
from nlss_algo.readers.cells import VALUES, Kind, kind_of, parse_number
from nlss_algo.readers.reading import MAX_COLUMNS, Reading, quoted, some
from nlss_algo.readers.rows.beginning import BESIDE
from nlss_algo.readers.rows.dialect import Rows, cell_at
from nlss_algo.readers.rows.layout import Layout
from nlss_algo.readers.rows.sections import DATA_ROWS, TAG
from nlss_algo.readers.vocabulary import says_key

_VALUE = re.compile(r"(?:var|tag|float|num|raw|_)?[ _]?(?:val(?:ue)?|reading|state|wert)\b.*", re.IGNORECASE)
_EVENT = re.compile(r"\$\w+\$")  # as WinCC marks a stop of its runtime


def taking_turns(rows: Rows, layout: Layout, reading: Reading) -> dict[str, list[list[str]]]:
    """Split the rows by the column that names their sensor. Each sensor gets the heading and its own rows."""
    heading = next((rows[i] for i in reversed(range(layout.start)) if any(rows[i])), [])
    column = _named_column(heading, rows[layout.start])
    if column is None and (column := _telling_column(rows, layout, heading)) is None:
        return {}
    prefix = f"{heading[column]} " if column in layout.core else ""  # tags that are numbers
    # A row of readings above the table has another form than all below, and is no heading for them.
    above = [rows[index] for index in range(layout.start)]
    above = [
        row for row in above if sum(kind_of(cell) in VALUES for cell in row) < max(len(layout.core) - 1, 2)
    ]
    groups: dict[str, list[list[str]]] = defaultdict(list)
    for index in range(layout.start, len(rows)):
        row = rows[index]
        groups[cell_at(row, column)].append([*row[:column], "", *row[column + 1 :]])
    groups = {
        f"{label} {more}".strip(): part
        for label, own in groups.items()
        for more, part in _told_apart(own, layout).items()
    }
    kept = {label: own for label, own in groups.items() if label and len(own) > 2 and not _EVENT.match(label)}
    refuse_above(len(kept), MAX_COLUMNS, "tags", "Export fewer of them.")
    if kept and (few := [label for label in groups if label and label not in kept]):
        count = sum(len(groups[label]) for label in few)
        reading.note(f"{count:,} row(s) of events or rare tags were left out: {some([*map(quoted, few)])}.")
    if kept and len(above) < layout.start:
        reading.note(
            f"{layout.start - len(above)} row(s) at the top are unlike the others, and were left out."
        )
    if column < len(heading):
        above = [[*row[:column], "", *row[column + 1 :]] if row == heading else row for row in above]
    return {prefix + label: above + own for label, own in kept.items()}


def _told_apart(rows: list[list[str]], layout: Layout) -> dict[str, list[list[str]]]:
    """One tag's rows, split by a further column of words, such as a device, if that parts equal stamps."""
    stamps = [tuple(cell_at(row, column) for column in layout.stamps) for row in rows]
    if layout.stamps and len(set(stamps)) < 0.75 * len(rows):
        for column in layout.words:
            labels = [cell_at(row, column) for row in rows]
            if all(labels) and 4 * len(set(labels)) <= len(rows) == len(
                set(zip(stamps, labels, strict=True))
            ):
                parts = defaultdict(list)
                for label, row in zip(labels, rows, strict=True):
                    parts[label].append(row)
                return parts
    return {"": rows}


def _named_column(heading: list[str], first: list[str]) -> int | None:
    """A historian's export says so: it has one column of tags, and one of values."""
    tags = [column for column, cell in enumerate(heading) if TAG.fullmatch(cell) and cell_at(first, column)]
    if not tags or sum(bool(_VALUE.fullmatch(cell)) for cell in heading) != 1:
        return None
    return min(tags, key=lambda column: kind_of(first[column]) is not Kind.WORD)


def _telling_column(rows: Rows, layout: Layout, heading: list[str]) -> int | None:
    first = [rows[index] for index in range(layout.start, min(layout.start + 2 * BESIDE, len(rows)))]
    first = [
        row
        for row in first
        if kind_of(cell_at(row, layout.core[0])) is not Kind.WORD and len(row) > layout.core[0]
    ]
    numbered = [c for c in layout.signals if TAG.fullmatch(title := cell_at(heading, c)) or says_key(title)]
    for column in (*layout.words, *numbered):
        labels = [cell_at(row, column) for row in first]
        if all(labels) and (_take_turns(labels, first, layout) or _are_stacked(rows, column, layout)):
            return column
    return None


def _take_turns(labels: list[str], rows: list[list[str]], layout: Layout) -> bool:
    """Whether the labels name sensors, rather than operating modes.

    Sensors come round in a fixed order, or share time stamps. A mode lasts for many consecutive rows.
    """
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
        and change - layout.start > DATA_ROWS
        and cell_at(rows[change], layout.core[0]) == time
    )
