"""Rows that hold several tables, one below the other."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, repeat

import numpy as np

from nlss_algo.readers.cells import VALUES, Kind, kind_of, parse_number
from nlss_algo.readers.clocks.runs import names_run
from nlss_algo.readers.rows.beginning import LONGEST_HEADER
from nlss_algo.readers.rows.dialect import Rows, SplitLines
from nlss_algo.readers.vocabulary import split_unit

DATA_ROWS = 12  # a line of text ends a table only if this many rows of data stand above it
_SUMMARY_ROWS = 3
_LONGEST_TEXT = 200  # lines of settings between two tables
_MOST_TABLES = 64
_MOST_BREAKS = 3000  # the most text lines examined; a file with more has them interleaved with its rows
TAG = re.compile(  # the title of what names a variable
    r"(?:var(?:iable)?|tag|sensor|signal|channel|item|point|parameter|metric|entity|node|_?field|topic)"
    r"[ _]?(?:name|id|index|path|key)?|name|key",
    re.IGNORECASE,
)
Cells = tuple[str, ...]


@dataclass(frozen=True)
class Break:
    """The data stop at row `start`, and begin afresh at `resume`, below some rows of `text`."""

    start: int
    resume: int
    text: list[Cells]


def find_breaks(rows: Rows) -> list[Break]:
    """The places where text parts two runs of data, and the first column does not run on across it."""
    found: list[Break] = []
    for start in _changes_of_form(rows):
        if start < DATA_ROWS + (found[-1].resume if found else 0) or is_data_row(rows[start]):
            continue
        if not is_data_row(rows[start - 1]):
            continue
        resume = next(
            (i for i in range(start, min(start + _LONGEST_TEXT, len(rows))) if is_data_row(rows[i])), start
        )
        text = [cells for index in range(start, resume) if (cells := _filled(rows[index]))]
        # Blank lines and a status line or two may stand among the last rows above.
        above = (
            rows[i]
            for i in range(start - 1, max(start - 3 * DATA_ROWS, found[-1].resume if found else 0) - 1, -1)
        )
        data = filter(is_data_row, above)
        if text and len(last := list(islice(data, 2))) == 2 and not _runs_on(last[1], last[0], rows[resume]):
            found += [Break(start, resume, text)] * (2 + len(list(islice(data, DATA_ROWS - 2))) == DATA_ROWS)
    return found


def table_starts(rows: Rows, breaks: list[Break]) -> list[int]:
    """The rows at which another table begins: under a heading of its own, or as a summary at the end."""
    starts, known = [0], None
    for each in breaks:
        known = known or {_filled(rows[i]) for i in range(starts[-1], min(starts[-1] + 200, each.start))}
        width = len(_filled(rows[each.resume]))
        headings = [
            cells
            for cells in each.text[-2:]
            if len(cells) == width > 1 and all(kind_of(cell) is Kind.WORD for cell in cells)
        ]
        is_summary = len(rows) - each.resume <= _SUMMARY_ROWS and not any(rows[each.start])
        # Without a blank line, a sentence could pass for a heading; it must then begin as the last one did.
        set_off = not all(any(rows[index]) for index in range(each.start, each.resume))
        firsts = {cells[0] for cells in known if len(cells) > 1}
        if is_summary or any(cells not in known and (set_off or cells[0] in firsts) for cells in headings):
            starts.append(each.start)
            known = None
    return starts if len(starts) <= _MOST_TABLES else [0]


def variable_blocks(rows: Rows, breaks: list[Break]) -> Iterator[Rows]:
    """Split a file with one block of times and values for each variable, and give each block a
    plain heading.
    """
    if not breaks or any(len(_filled(rows[each.resume])) != 2 for each in breaks):
        return
    first = next(index for index in range(len(rows)) if is_data_row(rows[index]))
    if first > LONGEST_HEADER or len(_filled(rows[first])) != 2 or not any(map(any, rows[:first])):
        return
    blocks = [Break(0, first, [cells for i in range(first) if (cells := _filled(rows[i]))]), *breaks]
    settings = [{re.sub(r"\d", "", " ".join(c[:-1])): c[-1] for c in block.text} for block in blocks]
    candidates = [[own.get(key, "") for own in settings] for key in settings[1]]
    if len({_filled(rows[block.resume])[0] for block in blocks}) == 1:  # they start at the same time
        candidates += _changing_word([block.text for block in blocks])
    names = next((names for names in candidates if _name_variables(names)), [])
    for name, block, stop in zip(names, blocks, [*(each.start for each in breaks), len(rows)], strict=False):
        titles = iter(_heading(name, block.text[-1]))
        heading = [next(titles) if cell else "" for cell in rows[block.resume]]
        if isinstance(rows, SplitLines):
            line = rows.separator.join(f'"{cell}"' if cell else "" for cell in heading)
            yield SplitLines([line, *rows.lines[block.resume : stop]], rows.separator)
        else:
            yield [heading, *rows[block.resume : stop]]


def _changing_word(texts: list[list[Cells]]) -> list[list[str]]:
    """The first word that changes from one block's text to the next, if most of the others stay."""
    words = [re.findall(r"[^\s,;]+", " ".join(map(" ".join, text)))[::-1] for text in texts]
    places = list(zip(*words, strict=False))[::-1]
    changing = [list(own) for own in places if len({word.rstrip("0123456789") for word in own}) > 1]
    return changing[:1] if 2 * len(changing) < len(places) else []


def _heading(name: str, last: Cells) -> tuple[str, str]:
    """The heading for a block of that name. Its `last` line of text may give the units of both columns."""
    if (
        len(last) != 2
        or (last[1] == name and TAG.fullmatch(last[0].strip("0123456789.: ")))
        or kind_of(last[1]) is not Kind.WORD
    ):
        return "Time", name
    unit = split_unit(last[1])[1] if last[1] != name else ""
    return last[0], name + f" [{unit}]" * bool(unit)


def _name_variables(names: list[str]) -> bool:
    is_word = all(kind_of(name) is Kind.WORD and not names_run(name) for name in names)
    return (
        is_word and len(set(names)) == len(names) and not any(re.search(r"\d:\d\d", name) for name in names)
    )


def _changes_of_form(rows: Rows) -> list[int]:
    """The rows that begin otherwise than the one above, or have another number of cells."""
    if isinstance(rows, SplitLines):
        starts = np.array(rows.lines, dtype="U1").view(np.uint32)
        numeric = (starts >= ord("+")) & (starts <= ord("9")) & (starts != ord(","))
        forms = np.where(numeric, 0, starts)
        # Lines that begin with a number are told from text by that. Others must have their cells counted.
        if rows.separator != " " and (numeric.mean() < 0.9):
            forms = forms + 2**21 * np.fromiter(map(str.count, rows.lines, repeat(rows.separator)), np.int64)
        elif len(rows):
            forms = forms + (starts == 0)
    else:
        forms = np.array(
            [2 * len(cells) + cells[0][-1].isdigit() if cells else 0 for cells in map(_filled, rows)]
        )
    return (np.flatnonzero(np.diff(forms))[:_MOST_BREAKS] + 1).tolist()


def _filled(row: list[str]) -> Cells:
    return tuple(cell for cell in row if cell)


def is_data_row(row: list[str]) -> bool:
    kinds = [kind_of(cell) for cell in _filled(row)[:4]]
    return bool(kinds) and kinds[0] in VALUES and sum(kind in VALUES for kind in kinds) > len(kinds) / 2


def _runs_on(*three: list[str]) -> bool:
    """Whether the first column keeps rising, as time does across a status line."""
    a, b, c = (parse_number(_filled(row)[0], ".") for row in three)
    if a is None or b is None or c is None:
        firsts = [_filled(row)[0] for row in three]
        return len({re.sub(r"\d", "", first) for first in firsts}) == 1 and firsts[1] <= firsts[2]
    return a < b < c and len(_filled(three[1])) == len(_filled(three[2]))
