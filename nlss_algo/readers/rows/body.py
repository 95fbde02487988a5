"""The rows of a table, as columns of numbers."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.readers.cells import VALUES, Kind, kind_of, parse_cell
from nlss_algo.readers.reading import Reading, quoted, some
from nlss_algo.readers.rows.dialect import BLANKS, SplitLines
from nlss_algo.readers.rows.layout import Layout
from nlss_algo.readers.vocabulary import says_time

_SWAP_MARKS = str.maketrans(",.", ".,")
_FEW = 16  # lines that are looked at one by one
_PATIENCE = 2000  # give up halving once more than half of the lines, plus this many, needed a closer look
_COMMENT_MARKS = ("#", "%", "//")
_SUMMARY = re.compile(
    r"(?:mean|av(?:erage|g)|max|min|sum|total|st\.?d|median|rms|mittel)\w*\b", re.IGNORECASE
)


class Body:
    """Collects a table block by block, and keeps count of all that is not a plain number."""

    def __init__(self, layout: Layout, above: Sequence[list[str]], texts: Sequence[int]) -> None:
        """The stamps are kept as text, and so are the columns `texts`."""
        self._layout = layout
        self._above = {tuple(row) for row in above}
        self._numeric = [c for c in (*layout.core, *layout.sparse) if c not in layout.stamps]
        self._blocks: dict[int, list[Array]] = {column: [] for column in self._numeric}
        self._skipped: list[tuple[int, str]] = []
        self._garbled: list[int] = []
        self._blank: list[int] = []
        self._unread: dict[int, list[tuple[int, str]]] = defaultdict(list)
        self.texts: dict[int, list[str]] = {column: [] for column in (*layout.stamps, *texts)}
        self.suffixes: dict[int, Counter[str]] = defaultdict(Counter)
        self.breaks: list[int] = []
        self.rows = 0
        self._slow = 0
        self._after_text = False

    def add_text(self, rows: SplitLines, first_line: int) -> None:
        """Take lines of text, halving them until the few that numpy cannot read are found."""
        if self._add_plain(rows.lines, rows.separator, first_line):
            self._after_text = False
        elif len(rows) <= _FEW or self._slow > _PATIENCE + self.rows // 2:
            self._slow += len(rows)
            self.add(list(rows), first_line)
        else:
            half = len(rows) // 2
            self.add_text(rows[:half], first_line)
            self.add_text(rows[half:], first_line + half)

    def _add_plain(self, lines: list[str], separator: str, first_line: int) -> bool:
        """Take lines that are all regular, at numpy's speed. False if they need a closer look."""
        layout, plain = self._layout, self._layout.plain
        swap = any(column in layout.commas for column in plain)
        if not all(map(str.strip, lines[:1] + lines[-1:])) or not (plain or layout.stamps):
            return False
        if swap:
            if separator == "," or not all(column in layout.commas for column in plain):
                return False
            lines = "\n".join(lines).translate(_SWAP_MARKS).split("\n")
        delimiter = None if separator == BLANKS else separator
        width = len(lines[0].split(delimiter)) if layout.beside else layout.width
        fields = [(str(c), "f8" if c in plain else "O") for c in range(max(width, layout.core[-1] + 1))]
        try:
            block = np.loadtxt(lines, fields, comments=None, delimiter=delimiter, quotechar='"', ndmin=1)
        except ValueError:
            return False

        def cells(column: int) -> list[str]:
            found = block[str(column)].tolist() if column < len(fields) else [""] * len(block)
            return "\n".join(found).translate(_SWAP_MARKS).split("\n") if swap else found

        loose = {c: _parsed(cells(c), layout.decimal(c)) for c in self._numeric if c not in plain}
        unread = {
            c: [(first_line + r, texts[r]) for r in rows]
            for c, (_, _, rows) in loose.items()
            if rows and (texts := cells(c))
        }
        if len(block) != len(lines) or any(
            w.strip() not in layout.fillers for own in unread.values() for _, w in own
        ):
            return False
        if not plain and not all(
            np.isfinite(values).all() for c, (values, _, _) in loose.items() if c in layout.core
        ):
            return False
        for column, blocks in self._blocks.items():
            blocks.append(block[str(column)].copy() if column in plain else loose[column][0])
        for column, (_, suffixes, _) in loose.items():
            self.suffixes[column] += suffixes
            self._unread[column] += unread.get(column, [])
        for column, texts in self.texts.items():
            texts += cells(column)
        self.rows += len(block)
        return True

    def add(self, rows: list[list[str]], first_line: int) -> None:
        """Take any rows. Status lines are skipped, and a damaged row keeps its place without values."""
        kept: list[list[str]] = []
        width, lines = self._layout.width, []
        for line, row in enumerate(rows, first_line):
            if not any(row):
                self._blank.append(line)
                self._after_text = True
                if len(row) < 2 or len(self._layout.core) > 1:
                    continue
            elif not self._is_regular(row) and line > self._layout.start + 1:
                verdict = self._judge(row)
                if verdict is Kind.WORD:
                    self._skip(row, line, self.rows + len(kept))
                    continue
                if verdict is Kind.MISSING:
                    self._garbled.append(line)
                    row = []
            kept.append(row + [""] * (width - len(row)))
            lines.append(line)
            self._after_text = False
        for column, blocks in self._blocks.items():
            blocks.append(self._numbers([row[column] for row in kept], column, lines))
        for column, cells in self.texts.items():
            cells += [row[column] for row in kept]
        self.rows += len(kept)

    def values(self) -> dict[int, Array]:
        return {column: np.concatenate(blocks) for column, blocks in self._blocks.items()}

    @property
    def lost(self) -> set[int]:
        """The lines that gave no values."""
        return {*self._garbled, *(line for line, _ in self._skipped)}

    def report(self, reading: Reading) -> None:
        reading.skipped += [text for _, text in self._skipped]
        if self._skipped:
            shown = some([f"line {line:,} {quoted(text)}" for line, text in self._skipped[:3]])
            more = " and others" if len(self._skipped) > 3 else ""
            reading.note(
                f"{len(self._skipped):,} text line(s) amid or below the data were skipped: {shown}{more}."
            )
        if self._blank:
            say = reading.warn if len(self._layout.core) == 1 else reading.note
            say(f"{len(self._blank):,} empty line(s) amid the data were skipped: {some(self._blank)}.")
        if self._garbled:
            reading.warn(
                f"{len(self._garbled):,} line(s) have too few or too many values, as if cut short or run "
                f"together, so their values count as missing: {some(self._garbled)}."
            )
        for column, cells in self._unread.items():
            if cells and column in (*self._layout.core, *self._layout.occupied):
                reading.warn(
                    f"{len(cells):,} cell(s) of column {column + 1} are not numbers and count as missing, "
                    f"first {quoted(cells[0][1])} in line {cells[0][0]:,}."
                )
        if self.breaks:
            reading.warn(
                f"Other headings follow in the data ({len(self.breaks)} time(s)). The rows below them are "
                "kept as separate recordings of the same channels: check that they are."
            )

    def _is_regular(self, row: list[str]) -> bool:
        """A quick test that passes most data rows and no others."""
        core = self._layout.core
        return (
            len(row) == self._layout.width
            and row[core[0]][-1:].isdigit()
            and row[core[0]][0] in "+-.0123456789"
            and row[core[-1]][-1:].isdigit()
            and not (core[0] == 1 and row[0])
        )

    def _judge(self, row: list[str]) -> Kind:
        """NUMBER for a data row, WORD for a line of text, MISSING for a damaged row."""
        layout = self._layout
        kinds = [kind_of(cell) for cell in row]
        core = [kinds[column] for column in layout.core if column < len(row)]
        keyed = layout.core[0] == 1 and kinds[0] is Kind.WORD and 0 in layout.sparse
        timed = any(kinds[column] in VALUES for column in layout.rising if column < len(row))
        if keyed and (self._after_text or _SUMMARY.match(row[0]) or not (timed or set(core) <= set(VALUES))):
            return Kind.WORD
        if row[0].startswith(_COMMENT_MARKS) and kinds[0] is Kind.WORD:
            return Kind.WORD
        short = len(row) <= layout.core[-1]
        valued = any(kind in VALUES for kind in core)
        if not short and not any(row[layout.width :]) and self._has_words_for_numbers(row, kinds):
            return Kind.NUMBER
        summary = self._after_text or layout.core[0] in layout.rising  # such as "Mean, 0.12"
        if summary and core[:1] == [Kind.WORD] and row[layout.core[0]][0].isalpha():
            return Kind.WORD
        sentence = core.count(Kind.WORD) > max(len(core) / 2, 1) or (
            short and row[0].lower() in ("err", "error")
        )
        if sentence or (Kind.WORD in core and (short or not valued or len(row) > layout.width)):
            return Kind.WORD
        if not valued and (Kind.WORD in kinds or short or all(re.fullmatch(r"[-=*]{2,}|", c) for c in row)):
            return Kind.NUMBER if Kind.MISSING in core and Kind.WORD in kinds and not short else Kind.WORD
        surplus = kinds[layout.width :]
        long = bool(surplus) and any(kind in VALUES for kind in surplus) and Kind.WORD not in surplus
        return Kind.MISSING if long or (short and not layout.ragged) else Kind.NUMBER

    def _has_words_for_numbers(self, row: list[str], kinds: list[Kind]) -> bool:
        """Whether a row of the right width is a sample, although some or all of its values are words."""
        layout = self._layout
        words = {row[column] for column in layout.core if kinds[column] is Kind.WORD}
        if not words or tuple(row) in self._above or any(map(_SUMMARY.match, words)):
            return False
        if layout.rising:
            timed = any(kinds[column] in VALUES for column in layout.rising)
            others = sum(kinds[column] in VALUES for column in layout.core) > 1
            return timed and (others or len(words) == 1 or words <= layout.fillers)
        alike = len(words) == 1 and all(kinds[column] is Kind.WORD for column in layout.core)
        return words <= layout.fillers or (alike and next(iter(words)).isalpha())

    def _skip(self, row: list[str], line: int, position: int) -> None:
        self._after_text = True
        self._skipped.append((line, " ".join(row)))
        core = self._layout.core
        heading = len(row) == self._layout.width and all(kind_of(row[c]) is Kind.WORD for c in core)
        if heading and len(core) > 1 and self._above and tuple(row) not in self._above:
            alike = says_time(row[core[0]]) or any(
                old[: core[0] + 1] == tuple(row[: core[0] + 1]) for old in self._above
            )
            if alike and position not in self.breaks:
                self.breaks.append(position)

    def _numbers(self, cells: list[str], column: int, lines: list[int]) -> Array:
        values, suffixes, unread = _parsed(cells, self._layout.decimal(column))
        self.suffixes[column] += suffixes
        self._unread[column] += [(lines[row], cells[row]) for row in unread]
        return values


def _parsed(cells: list[str], decimal: str) -> tuple[Array, Counter[str], list[int]]:
    """The values, the units written after them, and the rows that hold no number."""
    numbers, suffixes, unread = {}, Counter[str](), set()
    for cell in dict.fromkeys(cells):  # True and False, or empty cells, are parsed once
        try:
            numbers[cell] = float(cell.translate(_SWAP_MARKS) if decimal == "," else cell)
        except ValueError:
            parsed = parse_cell(cell, decimal)
            numbers[cell] = math.nan if parsed is None else parsed[0]
            if parsed is None:
                unread.add(cell)
            elif parsed[1]:
                suffixes[parsed[1]] += 1
    rows = [row for row, cell in enumerate(cells) if cell in unread] if unread else []
    return np.fromiter(map(numbers.__getitem__, cells), float, len(cells)), suffixes, rows
