"""Finding the table among titles and settings: its first row, its columns and their decimal marks."""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise

from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MIN_RECORDING, refuse_above
from nlss_algo.readers.cells import TRUTH, VALUES, Kind, kind_of, parse_cell
from nlss_algo.readers.reading import MAX_COLUMNS, Reading
from nlss_algo.readers.rows.beginning import BESIDE, fills, first_row, is_data, kind_at, reach_up
from nlss_algo.readers.rows.decimals import comma_columns
from nlss_algo.readers.rows.dialect import Rows, cell_at, spread

PROBE = 300  # rows from all over the file that decide what its columns hold
_PROBE_CELLS = 30_000  # a wide table gets fewer
_PLAIN = re.compile(r"[+-]?(?:\d*[.,]?\d+\.?(?:e[+-]?\d+)?|nan|inf)", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """Columns count from 0. The `core` holds the numbers; `sparse` columns may hold a few.

    `beside` holds settings, and `words` other text. Where the table is `ragged`, rows may end early.
    The `rising` columns of the core look like time or a counter, and the `plain` ones hold only numbers.
    `fillers` are words that recur in the rows, such as a meter's for a reading out of range.
    Few cells of the `occupied` columns are empty.
    """

    start: int
    width: int
    core: tuple[int, ...]
    stamps: tuple[int, ...]
    sparse: tuple[int, ...]
    beside: tuple[int, ...]
    words: tuple[int, ...]
    commas: tuple[int, ...]
    truths: tuple[int, ...]
    ragged: bool
    rising: tuple[int, ...]
    plain: tuple[int, ...]
    fillers: frozenset[str]
    occupied: tuple[int, ...]

    @cached_property
    def signals(self) -> tuple[int, ...]:
        return tuple(column for column in self.core if column not in self.rising) or self.core[-1:]

    def decimal(self, column: int) -> str:
        return "," if column in self.commas else "."


def find_layout(rows: Rows, reading: Reading) -> Layout | None:
    """The layout of the rows' main table, or None if they hold no numbers."""
    skip = reading.options.header_row or 0
    if skip >= len(rows):
        raise NlssError(f"There are no data below line {skip}. Choose another header row.")
    size = max(BESIDE, min(PROBE, _PROBE_CELLS // max(len(rows[(skip + len(rows)) // 2]), 1)))
    probe = [rows[index] for index in spread(range(skip, len(rows)), size)]
    refuse_above(max(map(len, probe)), MAX_COLUMNS, "columns", "Save fewer channels.")
    kinds = [[kind_of(cell) for cell in row] for row in probe]
    anchor = _anchor(kinds)
    if not anchor:
        return None
    typical = [row for row in kinds if fills(row, anchor)]
    labels = {c for c in range(max(map(len, typical[-5:]))) if _share(typical, c, Kind.WORD) > 0.5}
    start = first_row(rows, skip, anchor, labels, reading.options.header_row is not None)
    layout = _layout(rows, start, size, anchor, labels, trial := replace(reading, notes=[]))
    if layout is None:
        return None
    # The rows above may hold the only numbers of a column, so with them the columns are typed again.
    clock = next((c for c in layout.rising if c in layout.stamps or _moves(rows, start, c)), None)
    if (first := reach_up(rows, skip, start, layout.core, clock, layout.fillers)) < start:
        return _layout(rows, first, size, anchor, labels, reading)
    reading.notes += trial.notes
    return layout


def _moves(rows: Rows, start: int, column: int) -> bool:
    return cell_at(rows[start], column) != cell_at(rows[min(start + 2, len(rows) - 1)], column)


def _layout(
    rows: Rows, start: int, size: int, anchor: tuple[int, ...], labels: set[int], reading: Reading
) -> Layout | None:
    head = [rows[index] for index in range(start, min(start + BESIDE, len(rows)))]
    probe = head + [rows[index] for index in spread(range(start + len(head), len(rows)), size)]
    kinds = [[kind_of(cell) for cell in row] for row in probe]
    widths = Counter[int]()
    for row, count in _runs(kinds):
        if fills(row, anchor) and is_data(row, anchor, labels):
            widths[len(row)] += count
    if not widths:
        return None
    width = max([widths.most_common(1)[0][0], *(len(row) for row in kinds[:3] if fills(row, anchor))])
    # Where each row holds one value and ends after it, the empty cells before that show the table's width.
    staggered = Counter(len(row) for row in kinds if _is_staggered(row))
    width = max([width, *(length for length, count in staggered.items() if count > 1)])
    keep, fillers = _samples(probe, kinds, anchor, labels, width)
    probe, kinds = [probe[index] for index in keep], [kinds[index] for index in keep]
    core, sparse, beside, words = _type_columns(probe, kinds, anchor, width)
    stamps = [c for c in core if _share(kinds, c, Kind.STAMP) > _share(kinds, c, Kind.NUMBER)]
    numeric = [column for column in (*core, *sparse) if column not in stamps]
    commas = comma_columns(probe, numeric, reading)
    rising = [c for c in core if c in stamps or _ticks(probe[:BESIDE], c, "," if c in commas else ".")]
    usual = frozenset(word for word, count in fillers.items() if count > 1)
    usual -= {cell_at(row, column) for row in probe for column in rising}  # a filler never replaces a time
    return Layout(
        start,
        width,
        core,
        tuple(stamps),
        sparse,
        beside,
        words,
        commas,
        tuple(c for c in numeric if any(cell_at(row, c).lower() in TRUTH for row in probe)),
        sum(len(row) <= core[-1] for row in kinds) > max(0.05 * len(kinds), 3),
        tuple(rising),
        tuple(c for c in core if all(_PLAIN.fullmatch(cell_at(row, c)) for row in probe)),
        usual,
        tuple(c for c in numeric if _share(kinds, c, Kind.EMPTY) < 0.5),
    )


def _is_staggered(row: list[Kind]) -> bool:
    return (
        len(row) > 2 and row[0] in VALUES and row[-2:] == [Kind.EMPTY, Kind.NUMBER] and Kind.WORD not in row
    )


def _samples(
    probe: list[list[str]], kinds: list[list[Kind]], anchor: tuple[int, ...], labels: set[int], width: int
) -> tuple[list[int], Counter[str]]:
    """Which rows are samples, even with words for some numbers, and how often each word stands in them."""
    fitting, plain, start = set[int](), set[int](), 0
    for row, count in _runs(kinds):
        if Kind.WORD in row and len(row) == width and any(row[c] in VALUES for c in anchor):
            fitting.update(range(start, start + count))
        if is_data(row, anchor, labels):
            plain.update(range(start, start + count))
        start += count
    fillers = Counter(probe[i][c] for i in fitting for c in range(width) if kinds[i][c] is Kind.WORD)

    def is_worded(index: int) -> bool:
        row = kinds[index]
        counts = [fillers[probe[index][column]] for column in anchor if row[column] is Kind.WORD]
        return bool(counts) and (row[anchor[0]] in VALUES or min(counts) > 1)

    return sorted(plain | set(filter(is_worded, fitting))), fillers


def _type_columns(
    probe: list[list[str]], kinds: list[list[Kind]], anchor: tuple[int, ...], width: int
) -> tuple[tuple[int, ...], ...]:
    """The core, sparse, settings' and text columns. One with numbers is numeric, whatever else it has."""
    others = [column for column in range(width) if column not in anchor]
    keys = [c for c in others if c + 1 in others and _is_key_column(probe, kinds, c)]
    beside = sorted({column + offset for column in keys for offset in (0, 1)})
    core, sparse, words = (list[int]() for _ in range(3))
    units = [c for c in anchor if all(cell_at(row, c)[-1:].isalpha() for row in probe[:3])]
    for column in (column for column in range(width) if column not in beside):
        cells = [(cell_at(row, column), kind_at(own, column)) for row, own in zip(probe, kinds, strict=True)]
        numbers = sum(kind in VALUES and cell.lower() not in TRUTH for cell, kind in cells)
        wordy = sum(kind is Kind.WORD for _, kind in cells)
        code = len(anchor) > 2 and units == [column] and _is_code({cell for cell, _ in cells})
        # A column of operating modes, such as "off" and "heat".
        mode = not numbers and wordy > 0.05 * len(cells)
        if code or mode:
            words.append(column)
        elif column in anchor or numbers >= MIN_RECORDING:
            core.append(column)
        else:
            varied = len({cell for cell, kind in cells if kind is Kind.WORD}) > max(numbers, 3)
            (words if wordy > 0 and (numbers < 2 or varied) else sparse).append(column)
    if not core:
        return anchor, tuple(sparse), tuple(beside), tuple(c for c in words if c not in anchor)
    return tuple(core), tuple(sparse), tuple(beside), tuple(words)


def _is_code(cells: set[str]) -> bool:
    """Whether the column is a constant such as 2W, which among plain numbers is a setting and not
    two watts.
    """
    return len(cells) == 1 and bool(re.fullmatch(r"\d+[A-Z]", next(iter(cells))))


def _share(rows: list[list[Kind]], column: int, kind: Kind) -> float:
    return sum(count for row, count in _runs(rows) if kind_at(row, column) is kind) / len(rows)


def _runs(rows: list[list[Kind]]) -> list[tuple[list[Kind], int]]:
    """Each run of like rows, with its length. Most tables are one such run, which is then judged once."""
    return [(row, len(list(run))) for row, run in groupby(rows)]


def _ticks(rows: list[list[str]], column: int, decimal: str) -> bool:
    """Whether a column looks like a clock: it rises and hardly ever falls.

    Any column but the first must also rise in even steps.
    """
    values = [found[0] for row in rows if (found := parse_cell(cell_at(row, column), decimal))]
    steps = sorted(b - a for a, b in pairwise(values) if math.isfinite(b - a))
    if (
        len(steps) < 2 or steps[-1] == 0 or (steps[0] < 0 and steps[len(steps) // 20] <= 0)
    ):  # a truncated stamp may fall now and then
        return False
    return column == 0 or steps[len(steps) // 10] > 0.9 * steps[-1 - len(steps) // 10]


def _is_key_column(probe: list[list[str]], kinds: list[list[Kind]], column: int) -> bool:
    """Whether a column names the values in the next: each has a word beside it, and the words differ."""
    valued = [row for row, own in enumerate(kinds) if kind_at(own, column + 1) in VALUES]
    keys = {probe[row][column] for row in valued if kinds[row][column] is Kind.WORD}
    return len(keys) > 0.5 * len(valued)


def _anchor(kinds: list[list[Kind]]) -> tuple[int, ...]:
    """The columns with values in the commonest kind of row. Settings vary from line to line; data repeat."""
    votes = Counter[tuple[int, ...]]()
    previous: list[Kind] = []
    for place, row in enumerate(kinds):
        if filled := tuple(column for column, kind in enumerate(row) if kind in VALUES):
            keyed = row[0] is Kind.WORD and len(filled) == 1
            votes[filled] += (4 if row == previous else 2) * (1 if keyed else 6) * len(kinds) + place
        previous = row
    return votes.most_common(1)[0][0] if votes else ()
