"""Which of the lines above a table holds the names, and which the units."""

import re
from itertools import pairwise

from nlss_algo.readers.cells import Kind, kind_of
from nlss_algo.readers.rows.dialect import Rows, cell_at
from nlss_algo.readers.rows.layout import Layout
from nlss_algo.readers.vocabulary import SECONDS_IN, is_unit, names_clock, stated_rate, unbracket

REACH = 40  # filled lines above the data in which names and units are looked for
NEAR = 2  # this many lines nearest the data may be spaced differently, or lack the time column's name
NONE = -1  # the index of a line that was not found
UNIT_KEY = re.compile(r"(?:y[ _]?|vertical |v)?units?(?:_label)? ?:?|einheit(?:en)?:?", re.IGNORECASE)
NAME_KEY = re.compile(r"source|(?:(?:channel|trace|signal)[ _]?)?names?:?", re.IGNORECASE)
_COMMENT = re.compile(r"^\s*(?:[#%!]+(?=\s*[^\s,;])|//|;(?= ))\s*")
_MARKER = re.compile(r"\W*(?:waveform data|begin.*data|end.of.header)\W*|\[data\]", re.IGNORECASE)
_LEAD_IN = re.compile(r"^(?:variables|columns?|fields|format|header)\s*[:=]\s*", re.IGNORECASE)
_FRACTION = re.compile(r"[+-]?\d*[.,]\d+")
_OTHER_SPLITS = (r"\t+", r'"\s+"', r"\s*[,;|]\s*", r"\s{2,}", r"\s+(?![(\[])(?![^(\[]*[)\]])")


class Above:
    """`cells` has the lines above a table, nearest first, each split column for column with the data."""

    def __init__(self, rows: Rows, lines: list[str] | None, layout: Layout, filled: list[int]) -> None:
        self._rows, self._lines, self._layout = rows, lines, layout
        self.cells = {index: self._aligned(index) for index in reversed(filled[-REACH:])}

    def choose(self, header_row: int | None) -> tuple[int, int]:
        """The lines of the names and of the units."""
        order = list(self.cells)
        if header_row is None:
            names = self._find_names(order)
        else:
            names = header_row - 1
            self.cells[names] = (self._aligned(names) or self._rows[names]) if header_row else []
        place = order.index(names) if names in order else min(len(order), NEAR)
        nearby = [*reversed(order[:place]), *order[place + 1 : place + 2]]
        units = next((index for index in nearby if self._has_units(index)), NONE)
        misplaced = units != NONE and (
            names == NONE or (self._names_time(units) and not self._names_clock(names))
        )
        if misplaced and header_row is None:
            # A line such as "t, V, A" may just as well be the names.
            titles = [cell_at(self.cells[units], column) for column in self._layout.core]
            if len(set(titles)) == len(titles) and all(unbracket(title) == title for title in titles):
                return units, NONE
        return names, units

    def _find_names(self, order: list[int]) -> int:
        """The nearest line that tells the signals apart. Others may describe them between it and the data."""
        wordy = [index for index in order if self._is_wordy(index) and not self._has_units(index)]
        full = [
            index
            for index in wordy
            if self._tells_apart(index) and (order.index(index) < NEAR or self._names_clock(index, far=True))
        ]
        if not full:
            return next((index for index in wordy if order.index(index) < NEAR), NONE)
        best = full[0]
        symbols = all(len(cell) <= 2 for cell in self.cells[best]) or not self._names_clock(best)
        adjacent = len(full) > 1 and all(map(self._has_units, range(full[1] + 1, best)))
        if symbols and adjacent and self._names_clock(full[1]):
            return full[1] if all(cell_at(self.cells[full[1]], c) for c in self._layout.core) else best
        return best

    def _signal_cells(self, index: int) -> list[str]:
        cells, layout = self.cells[index], self._layout
        shift = len(cells) == layout.core[-1] and 0 in layout.rising  # the first column has no name
        return [cell_at(cells, column - shift) for column in layout.signals]

    def _names_clock(self, index: int, far: bool = False) -> bool:
        """Whether the line names the clock.

        Without a clock, a line far from the data must look like a heading.
        """
        cells = self.cells[index]
        if far and not self._layout.rising:
            between = [other for other in self.cells if other > index]
            return any(map(self._has_units, between)) and len(between) <= 2 * NEAR
        clocks = [column for column in self._layout.rising if column not in self._layout.signals]
        return any(names_clock(cell_at(cells, column)) for column in clocks)

    def _names_time(self, index: int) -> bool:
        """Whether the line calls the clock by a name, where a line of units would give its unit."""
        cells = [cell_at(self.cells[index], column) for column in self._layout.rising]
        return any(names_clock(cell) and not is_unit(unbracket(cell)) for cell in cells)

    def _tells_apart(self, index: int) -> bool:
        cells = self._signal_cells(index)
        return all(cells) and len(set(cells)) == len(cells)

    def _has_units(self, index: int) -> bool:
        if index not in self.cells or UNIT_KEY.fullmatch(cell_at(self.cells[index], 0)):
            return False
        filled = [cell for cell in self._signal_cells(index) if cell]
        filled = filled or [cell for cell in self.cells[index] if cell]
        first = cell_at(self.cells[index], 0) if 0 in self._layout.rising else ""
        filled += [first] * bool(first and not names_clock(first) and not is_unit(unbracket(first)))
        filled += [
            c for column in self._layout.rising if (c := cell_at(self.cells[index], column)) in SECONDS_IN
        ]
        units = sum(unbracket(cell) != cell or is_unit(cell) for cell in filled)
        lone = len(filled) == 1 and self._is_setting(index)
        return units > len(filled) / 2 and not lone

    def _is_setting(self, index: int) -> bool:
        """Whether the line is a key with its values, perhaps several such side by side."""
        cells, layout = self.cells[index], self._layout
        keys = [cell_at(cells, column) for column in layout.rising]
        if len(keys) > 1 and len(set(keys)) == 1 and keys[0] and not names_clock(keys[0]):
            return True
        if len(keys) > 1 and len(set(keys)) == 1 and stated_rate(["\t".join(cells)]):
            return True
        if UNIT_KEY.fullmatch(cell_at(cells, 0)) or (layout.core == (0,) and _is_pair(cells, layout)):
            return True
        if layout.core[0] == 1 and 0 in layout.sparse and cell_at(cells, 0) and not names_clock(cells[0]):
            return index != next(iter(self.cells))
        filled = [cell for column in layout.core if (cell := cell_at(cells, column))]
        keyed = [bool(re.search(r":(?:[ \d]|$)|=", cell)) and "(" not in cell for cell in filled]
        return sum(keyed) > len(keyed) / 2 or (
            bool(filled) and (filled[0].endswith(":") != filled[-1].endswith(":") or _states_rate(filled))
        )

    def _is_wordy(self, index: int) -> bool:
        cells, layout = self.cells[index], self._layout
        filled = [cell for column in layout.core if (cell := cell_at(cells, column))]
        plain = all(
            kind_of(cell) in (Kind.WORD, Kind.MISSING)
            or cell.isalpha()
            or re.fullmatch(r"\d{1,3}|\d+ ?[^\W\d]+", cell)
            for cell in filled
        )
        enough = len(filled) > len(layout.core) / 2 or (any(self._signal_cells(index)) and not cells[0])
        numbered = sum(bool(re.fullmatch(r"\d+|.*[,;\t] ?\d[\d/.:]*", cell)) for cell in filled) == 1
        keyed = numbered and len(filled) <= 2 and not self._names_clock(index) and bool(cells[0])
        # Channels may be numbered, but numbers in no order are a row that lost its beginning.
        numbers = [int(cell) for cell in filled if cell.isascii() and cell.isdigit() and len(cell) < 4]
        keyed |= not self._names_clock(index) and any(not 0 < b - a <= 4 for a, b in pairwise(numbers))
        marker = bool(filled) and bool(_MARKER.fullmatch(filled[0]))
        return plain and enough and not keyed and not marker and not self._is_setting(index)

    def _aligned(self, index: int) -> list[str]:
        """A line's cells, column for column with the data. Empty if the line does not match them."""
        cells, layout = list(self._rows[index]), self._layout
        needed = layout.core[-1] + 1
        if len(cells) < layout.width and any(map(_FRACTION.fullmatch, cells)):  # the end of a row
            return []
        if self._lines is not None:
            text = self._lines[index][:200_000].strip()
            line = _LEAD_IN.sub("", _COMMENT.sub("", text))
            by_blanks = self._rows[layout.start] == self._lines[layout.start].replace('"', "").split()
            by_blanks = by_blanks and "\t" not in self._lines[layout.start].strip()
            if cells and line != text and not (cells[0] == "#" and len(cells) == needed and not by_blanks):
                cells[0] = _LEAD_IN.sub("", _COMMENT.sub("", cells[0] + " x"))[:-2]
                cells = cells[1:] if not cells[0] and (by_blanks or len(cells) > layout.width) else cells
            if len(cells) == 1 < needed or (by_blanks and (len(cells) != layout.width or '"' in line)):
                return self._split_otherwise(line.removeprefix('("').removesuffix('")'))
            if "\t\t" in self._lines[layout.start] + text and layout.core[0] == 0:
                cells = _lined_up(cells, layout.core)
        if len(cells) == 2 * layout.width and all(is_unit(unbracket(cell)) for cell in cells[1::2]):
            return [f"{name} [{unbracket(unit)}]" for name, unit in zip(cells[::2], cells[1::2], strict=True)]
        if len(cells) == len(layout.core) < needed and layout.words and self._has_unit_cells():
            return _lined_up(cells, layout.core)
        keyed = len(cells) == needed + 1 and layout.rising == (0,) and cells[-1] and layout.width == needed
        if keyed and names_clock(cells[1]) and not names_clock(cells[0]):  # such as "Headers, time, u, y"
            return cells[1:]
        return cells if len(cells) >= max(needed - 1, min(needed, 2)) else []

    def _has_unit_cells(self) -> bool:
        """Whether all the text in the rows is units, which a heading need not name."""
        return all(is_unit(cell_at(self._rows[self._layout.start], column)) for column in self._layout.words)

    def _split_otherwise(self, line: str) -> list[str]:
        layout = self._layout
        splits = [[cell.strip('" ') for cell in re.split(split, line)] for split in _OTHER_SPLITS]
        if exact := next(
            (split for split in splits if len(split) in (layout.width, layout.core[-1] + 1)), None
        ):
            return exact
        bare = next((split for split in splits if len(split) == len(layout.core)), None)
        if bare and layout.words and self._has_unit_cells():
            return _lined_up(bare, layout.core)
        # A heading may lack the first name, or stand over both a date and a time. A sentence is no heading.
        short = [split for split in splits if len(split) == layout.core[-1]]
        return short[0] if short and (layout.core[-1] > 2 or layout.stamps or '"' in line) else []


def _is_pair(cells: list[str], layout: Layout) -> bool:
    """Whether the cells are a setting's key and value above a single column with a trailing separator."""
    return layout.width == 2 and not layout.words and len(cells) == 3 and bool(cells[1]) and not cells[2]


def _lined_up(cells: list[str], core: tuple[int, ...]) -> list[str]:
    """Assign a heading's words to the columns in turn, where tabs were doubled to align the table."""
    words = [cell for cell in cells if cell]
    if len(words) != len(core) or not cells[0]:
        return cells
    return [words[core.index(column)] if column in core else "" for column in range(core[-1] + 1)]


def _states_rate(cells: list[str]) -> bool:
    return len(cells) <= 2 and (
        stated_rate(["\t".join(cells)]) is not None or "=" in cells[0] or ": " in cells[0]
    )
