"""Finding the table among titles and settings: its first row, its columns and their decimal marks."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import refuse_above
from nlss_algo.readers.cells import TRUTH, VALUES, Kind, decimal_marks, kind_of, parse_cell, parse_number
from nlss_algo.readers.reading import MAX_COLUMNS, Reading, quoted
from nlss_algo.readers.rows.dialect import spread

Rows = Sequence[list[str]]
PROBE = 300  # rows from all over the file that decide what its columns hold
_PROBE_CELLS = 30_000  # a wide table gets fewer
LONGEST_HEADER = 20_000  # lines
BESIDE = 60  # rows beside which settings may stand
_PLAIN = re.compile(r"[+-]?(?:\d*[.,]?\d+\.?(?:e[+-]?\d+)?|nan|inf)", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """Columns count from 0. Most rows fill the `core`; `sparse` columns may hold numbers now and then.

    `beside` holds settings, and `words` other text. Where the table is `ragged`, rows may end early.
    The `rising` columns of the core look like time or a counter, and the `plain` ones hold only numbers.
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

    @property
    def signals(self) -> tuple[int, ...]:
        return tuple(column for column in self.core if column not in self.rising) or self.core[-1:]

    def decimal(self, column: int) -> str:
        return "," if column in self.commas else "."


def cell_at(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def find_layout(rows: Rows, reading: Reading) -> Layout | None:
    """The layout of the rows' main table, or None if they hold no numbers."""
    skip = reading.options.header_row or 0
    if skip >= len(rows):
        raise NlssError(f"There are no data below line {skip}. Choose another header row.")
    size = max(BESIDE, min(PROBE, _PROBE_CELLS // max(len(rows[(skip + len(rows)) // 2]), 1)))
    probe = [rows[index] for index in spread(range(skip, len(rows)), size)]
    refuse_above(max(map(len, probe)), MAX_COLUMNS, "columns", "Save fewer channels.")
    kinds = [[kind_of(cell) for cell in row] for row in probe]
    core = _core(kinds)
    if not core:
        return None
    typical = [row for row in kinds if _fills(row, core)]
    labels = {c for row in typical[-5:] for c in range(len(row)) if _share(typical, c, Kind.WORD) > 0.5}
    start = _first_row(rows, skip, core, labels, reading.options.header_row is not None)
    head = [rows[index] for index in range(start, min(start + BESIDE, len(rows)))]
    probe = head + [rows[index] for index in spread(range(start + len(head), len(rows)), size)]
    kinds = [[kind_of(cell) for cell in row] for row in probe]
    keep = [index for index, row in enumerate(kinds) if _is_data(row, core, labels)]
    probe, kinds = [probe[index] for index in keep], [kinds[index] for index in keep]
    if not any(_fills(row, core) for row in kinds):
        return None
    width = Counter(len(row) for row in kinds if _fills(row, core)).most_common(1)[0][0]
    width = max([width, *(len(row) for row in head[:3] if _fills([kind_of(c) for c in row], core))])
    others = [column for column in range(width) if column not in core]
    keys = [c for c in others if c not in labels or len(rows) - start < 2 * BESIDE]
    keys = [c for c in keys if c + 1 in others and _is_key_column(kinds, c)]
    beside = sorted({column + offset for column in keys for offset in (0, 1)})
    words = [
        c for c in others if c not in beside and _share(kinds, c, Kind.WORD) > _share(kinds, c, Kind.NUMBER)
    ]
    stamps = [c for c in core if _share(kinds, c, Kind.STAMP) > _share(kinds, c, Kind.NUMBER)]
    sparse = [column for column in others if column not in beside + words]
    numeric = [column for column in (*core, *sparse) if column not in stamps]
    commas = _comma_columns(probe, numeric, reading)
    rising = [c for c in core if c in stamps or _ticks(probe[:BESIDE], c, "," if c in commas else ".")]
    if core[0] == 1 and 1 in rising and start > skip and _leads_in(rows, start - 1, core):
        start -= 1
    return Layout(
        start,
        width,
        core,
        tuple(stamps),
        tuple(sparse),
        tuple(beside),
        tuple(words),
        commas,
        tuple(c for c in numeric if any(cell_at(row, c).lower() in TRUTH for row in probe)),
        sum(len(row) <= core[-1] for row in kinds) > max(0.05 * len(kinds), 3),
        tuple(rising),
        tuple(c for c in core if all(_PLAIN.fullmatch(cell_at(row, c)) for row in probe)),
    )


def _kind(row: list[Kind], column: int) -> Kind:
    return row[column] if column < len(row) else Kind.EMPTY


def _share(rows: list[list[Kind]], column: int, kind: Kind) -> float:
    return sum(_kind(row, column) is kind for row in rows) / len(rows)


def _fills(row: list[Kind], core: tuple[int, ...]) -> bool:
    return all(_kind(row, column) in VALUES for column in core)


def _continues(row: list[Kind], core: tuple[int, ...]) -> bool:
    kinds = [_kind(row, column) for column in core]
    return Kind.WORD not in kinds and any(kind in VALUES for kind in kinds)


def _is_data(row: list[Kind], core: tuple[int, ...], labels: set[int]) -> bool:
    """A lone word before the values is a setting's name. Settings beside the data take two columns."""
    keyed = core[0] == 1 and row[:1] == [Kind.WORD] and 0 not in labels
    return _continues(row, core) and not keyed


def _ticks(rows: list[list[str]], column: int, decimal: str) -> bool:
    """Whether a column never falls, and rises often; as the first column, or else in even steps."""
    values = [found[0] for row in rows if (found := parse_cell(cell_at(row, column), decimal))]
    steps = sorted(b - a for a, b in pairwise(values) if math.isfinite(b - a))
    if len(steps) < 2 or steps[0] < 0 or steps[-1] == 0:
        return False
    return column == 0 or steps[len(steps) // 10] > 0.9 * steps[-1 - len(steps) // 10]


def _leads_in(rows: Rows, index: int, core: tuple[int, ...]) -> bool:
    """Whether a row with a name in front is the first sample all the same: its time fits those below."""
    times = [
        parse_number(cell_at(rows[row], core[0]), ".") for row in range(index, min(index + 3, len(rows)))
    ]
    a, b, c = [math.nan if time is None else time for time in times] + [math.nan] * (3 - len(times))
    return _fills([kind_of(cell) for cell in rows[index]], core) and math.isclose(b - a, c - b, rel_tol=0.1)


def _is_key_column(rows: list[list[Kind]], column: int) -> bool:
    keyed = [row for row in rows if _kind(row, column) is Kind.WORD]
    return any(_kind(row, column + 1) in VALUES for row in keyed)


def _core(kinds: list[list[Kind]]) -> tuple[int, ...]:
    """The columns with values in the commonest kind of row. Settings vary from line to line; data repeat."""
    votes = Counter[tuple[int, ...]]()
    previous: list[Kind] = []
    for place, row in enumerate(kinds):
        if filled := tuple(column for column, kind in enumerate(row) if kind in VALUES):
            keyed = row[0] is Kind.WORD and len(filled) == 1
            votes[filled] += (4 if row == previous else 2) * (1 if keyed else 6) * len(kinds) + place
        previous = row
    return votes.most_common(1)[0][0] if votes else ()


def _first_row(rows: Rows, skip: int, core: tuple[int, ...], labels: set[int], told: bool) -> int:
    def kinds(index: int) -> list[Kind]:
        return [kind_of(cell) for cell in rows[index]]

    def is_data(row: list[Kind]) -> bool:
        return _is_data(row, core, labels)

    def is_heading(index: int) -> bool:
        cells = [cell_at(rows[index], column) for column in core]
        wordy = all(kind_of(cell) is Kind.WORD for cell in cells) and Kind.NUMBER not in kinds(index)
        return wordy and len(set(cells)) == len(cells)

    end = min(len(rows), skip + LONGEST_HEADER)
    start = next((index for index in range(skip, end) if is_data(kinds(index))), None)
    if start is None:
        start = next(index for index in range(skip, len(rows)) if _fills(kinds(index), core))
    if told:
        return start
    # A few numbers above a heading are settings, or what a serial port caught before the device restarted.
    seen, headed = 0, False
    for index in range(start, min(start + BESIDE, len(rows))):
        if is_data(row := kinds(index)):
            if headed and len(rows) - index > 2 * seen and (len(core) > 1 or seen < 3):
                above = next((i for i in range(start - 1, -1, -1) if any(rows[i])), None)
                if above is None or not is_heading(above) or seen < 2:
                    start, seen = index, 0
            headed = False
            seen += 1
            if seen > 8:
                break
        elif Kind.WORD in row:
            headed = headed or is_heading(index)
    # A partial first row is data only if full rows follow without a break, and if it has their width.
    full = next((i for i in range(start, end) if _fills(kinds(i), core) and is_data(kinds(i))), start)
    first = full
    while first > start and (not any(rows[first - 1]) or is_data(kinds(first - 1))):
        if any(rows[first - 1]) and len(rows[first - 1]) <= core[-1] and full - start < 3:
            break
        first -= 1
    if full - start > BESIDE:
        first = start
    return next(index for index in range(first, len(rows)) if any(rows[index]))


def _comma_columns(rows: list[list[str]], columns: list[int], reading: Reading) -> tuple[int, ...]:
    """Each column's own numbers decide its decimal mark; where they cannot, the other columns' do."""
    if reading.options.decimal:
        return tuple(columns) if reading.options.decimal == "," else ()
    cells = {c: [cell for row in rows if (cell := cell_at(row, c))] for c in columns}
    votes = {c: Counter(decimal_marks(cell) for cell in cells[c] if not cell.isdigit()) for c in columns}
    lead = {column: votes[column][(",",)] - votes[column][(".",)] for column in columns}
    overall = sum(lead.values())
    commas = []
    for column in columns:
        unsure = [c for c in cells[column] if ("," in c or "." in c) and len(decimal_marks(c)) == 2]
        if lead[column] or not unsure:
            is_comma = (lead[column] or overall) > 0
        else:
            mark = "," if "," in unsure[0] else "."
            # Thousands come with plain smaller numbers; three fixed decimals are written in every row.
            mixed = len(unsure) < sum(bool(decimal_marks(cell)) for cell in cells[column])
            agrees = overall != 0 and (overall > 0) == (mark == ",")
            is_decimal = agrees or (overall == 0 and (mark == "." or not mixed))
            is_comma = is_decimal == (mark == ",")
            if not agrees and (mark == "," or overall):
                meaning = "a decimal mark" if is_decimal else "separating thousands"
                reading.warn(
                    f"In numbers such as {quoted(unsure[0])} (column {column + 1}) the '{mark}' is "
                    f"ambiguous, and was read as {meaning}. Else set the decimal mark (--decimal)."
                )
        if is_comma:
            commas.append(column)
    if overall > 0:
        reading.note("The numbers were read with a decimal comma.")
    return tuple(commas)
