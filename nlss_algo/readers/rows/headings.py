"""The names, units and settings that stand above and beside a table."""

import re
from dataclasses import dataclass
from itertools import pairwise

from nlss_algo.readers.cells import parse_number
from nlss_algo.readers.choices import offer
from nlss_algo.readers.reading import Reading, quoted
from nlss_algo.readers.rows.banners import is_banner
from nlss_algo.readers.rows.beginning import BESIDE
from nlss_algo.readers.rows.dialect import Rows, cell_at
from nlss_algo.readers.rows.heading_rows import NAME_KEY, NONE, UNIT_KEY, Above
from nlss_algo.readers.rows.layout import Layout
from nlss_algo.readers.rows.sections import DATA_ROWS, is_data_row
from nlss_algo.readers.vocabulary import (
    is_unit,
    names_clock,
    split_unit,
    stated_rate,
    tidy_unit,
    unbracket,
)

_TIME_UNIT_KEY = re.compile(r"(?:horizontal |time ?|x[ _]?|h)units?:?", re.IGNORECASE)
_LENGTH_KEY = re.compile(r"(?:record|memory) length|(?:number of |data )?(?:points|samples):?", re.IGNORECASE)
_SCALE_KEY = re.compile(r"vertical scale|y ?inc.*|.*per adc.*|.*(?:scale|scaling) ?factor.*", re.IGNORECASE)
_BANNERS = 3  # after this many lines of start-up messages, all further lines count as messages too
_SETTINGS_READ = 500  # lines at the top, and again just above the data


@dataclass(frozen=True)
class Headings:
    """Names and units by column. `rate` is in Hz, with the words that state it.

    `scaling` is the name of a setting by which raw counts would have to be scaled.
    """

    names: dict[int, str]
    units: dict[int, str]
    settings: list[list[str]]
    rate: tuple[float, str] | None
    time_unit: str
    stated_length: int
    scaling: str


def read_headings(rows: Rows, lines: list[str] | None, layout: Layout, reading: Reading) -> Headings:
    """`lines` is the text of the rows, if they come from text: a heading may be spaced unlike the data."""
    filled = [index for index in range(layout.start) if re.search(r"\w|%", "".join(rows[index]))]
    above, name_row, unit_row = _heading_rows(rows, lines, layout, filled, reading)
    names, units = _names(_shifted(above.cells.get(name_row, []), layout, reading), layout)
    for column, cell in enumerate(above.cells.get(unit_row, [])):
        if not names.get(column) and names_clock(cell) and not is_unit(unbracket(cell)):
            names[column], units[column] = split_unit(cell)
        elif cell and column not in layout.beside and not cell[0].isdigit() and not UNIT_KEY.fullmatch(cell):
            units[column] = tidy_unit(cell) or units.get(column, "")
    _report_skipped(rows, sorted(set(filled) - {name_row, unit_row}), layout, reading)
    if layout.beside:
        reading.note(f"Columns {layout.beside[0] + 1} to {layout.beside[-1] + 1} hold settings, not signals.")
    filled = sorted({*filled[:_SETTINGS_READ], *filled[-_SETTINGS_READ:]})
    settings = [rows[index] for index in filled]
    for index in range(layout.start, min(layout.start + BESIDE, len(rows)) if layout.beside else 0):
        settings.append([cell_at(rows[index], column) for column in layout.beside])
    units = {c: tidy_unit(v) for c, v in _keyed(settings, UNIT_KEY, layout).items()} | _known(units)
    if len({names.get(column) or None for column in layout.signals} - {None}) < len(layout.signals):
        names |= _keyed(settings, NAME_KEY, layout)
    _name_from_rows(rows, layout, names, units)
    keys = [{cell_at(row, column) for column in layout.rising} for row in settings]
    if len(layout.rising) > 1 and sum(len(own) == 1 and all(own) for own in keys) > 1:
        # Each channel's settings stand over its own pair of columns, with the keys over its time.
        names = dict.fromkeys(layout.rising, "Time") | _known(names)
    if own := _own_clocks(settings, layout):
        names, units = own
    length = parse_number(_setting(settings, _LENGTH_KEY).removeprefix("Analog:"), ".") or 0.0
    rate = stated_rate(_sentences(settings, lines, filled))
    scaling = next((row[0] for row in settings if row and _SCALE_KEY.fullmatch(row[0][:80])), "")
    time_unit = _setting(settings, _TIME_UNIT_KEY)
    return Headings(names, units, settings, rate, time_unit, int(min(length, 1e12)), scaling)


def _report_skipped(rows: Rows, skipped: list[int], layout: Layout, reading: Reading) -> None:
    numeric = [index for index in skipped[:_SETTINGS_READ] if is_data_row(rows[index])]
    if len(numeric) >= DATA_ROWS:
        reading.warn(
            f"Rows of numbers from line {numeric[0] + 1} on are unlike the table in line {layout.start + 1}, "
            f"and were skipped with the titles{offer('last_line', layout.start)}."
        )
    elif skipped:
        reading.note(
            f"{len(skipped)} line(s) of titles or settings above the data (line {layout.start + 1}) "
            "were skipped."
        )


def _own_clocks(settings: list[list[str]], layout: Layout) -> tuple[dict[int, str], dict[int, str]] | None:
    """The names and units where the keys of the settings stand over time columns, as in TwinCAT Scope.

    Every other column is then a signal, however steadily it rises.
    """
    keyed = [row for row in settings if len(row) > layout.core[-1] and row[0]]
    titles = next((row for row in reversed(keyed) if NAME_KEY.fullmatch(row[0])), None)
    step = next((row for row in keyed if stated_rate(["\t".join(row[:2])])), None)
    if titles is None or step is None:
        return None
    clocks = [column for column, cell in enumerate(titles) if cell == titles[0]]
    if any(cell_at(step, column) != step[0] for column in clocks) or not set(clocks) <= set(layout.core):
        return None
    if 0 not in layout.rising or set(layout.core) <= set(clocks):
        return None
    stated = next((row for row in keyed if UNIT_KEY.fullmatch(row[0])), [])
    units = {column: tidy_unit(cell_at(stated, column)) for column in layout.core}
    units |= dict.fromkeys(clocks, split_unit(step[0])[1])
    return dict(enumerate(titles)) | dict.fromkeys(clocks, "Time"), units


def _heading_rows(
    rows: Rows, lines: list[str] | None, layout: Layout, filled: list[int], reading: Reading
) -> tuple[Above, int, int]:
    """The lines above the data, and those of the names and the units. Banners are passed over."""
    for _ in range(_BANNERS):
        above = Above(rows, lines, layout, filled)
        row, unit_row = above.choose(reading.options.header_row)
        if reading.options.header_row is not None or lines is None or row == NONE:
            return above, row, unit_row
        line, cells = lines[row], above.cells[row]
        if not is_banner(line, cells):
            spaced = len(cells) > 1 and line.strip() == " ".join(cells)
            if spaced and not any(names_clock(cell) or split_unit(cell)[1] for cell in cells):
                reading.note(f"The words {quoted(line)} were taken as the names{offer('header_row', 0)}.")
            return above, row, unit_row
        reading.note(
            f"Line {row + 1}, {quoted(line)}, reads like a message, so it gave the channels no names"
            f"{offer('header_row', row + 1)}."
        )
        filled = [index for index in filled if index != row]
    return above, NONE, NONE


def _known(values: dict[int, str]) -> dict[int, str]:
    return {column: value for column, value in values.items() if value}


def _names(titles: list[str], layout: Layout) -> tuple[dict[int, str], dict[int, str]]:
    parts = [split_unit(" ".join(title.strip("'").split())) for title in titles]
    names, units = {}, {}
    for column, (name, unit) in enumerate(parts):
        if column not in layout.beside and (column in layout.signals or not NAME_KEY.fullmatch(name)):
            clashes = any(other == name and other_unit != unit for other, other_unit in parts)
            names[column], units[column] = titles[column] if clashes and name else name, unit
    for column in range(1, len(parts)):  # a unit may stand in a cell of its own, over an empty column
        if column - 1 in layout.core and column not in layout.core and not parts[column][0]:
            units[column - 1] = units.get(column - 1) or parts[column][1]
    return names, units


def _shifted(titles: list[str], layout: Layout, reading: Reading) -> list[str]:
    """Shift the names right if one is missing and the first column rises, as a counter or the time does."""
    if not titles or len(titles) != layout.core[-1] or layout.core[0] != 0:
        return titles
    if 0 in layout.rising and not (names_clock(titles[0]) and len(layout.stamps) < 2):
        reading.note("The header has one name too few. The first column rises, so it is the unnamed one.")
        return ["", *titles]
    reading.warn("The header has one name too few. The names were given from the left: check them.")
    return titles


def _name_from_rows(rows: Rows, layout: Layout, names: dict[int, str], units: dict[int, str]) -> None:
    """A word that every row repeats names the value after it, unless it is the unit of the one before."""
    first = [rows[index] for index in range(layout.start, min(layout.start + 3, len(rows)))]
    for column in layout.words:
        words = {cell_at(row, column) for row in first}
        if len(words) > 1 or names.get(column):
            continue
        word = words.pop()
        is_own_unit = is_unit(word) and column - 1 in layout.core and 0 not in layout.words
        if (
            not is_own_unit
            and column + 1 in layout.core
            and column + 2 not in layout.core
            and not names.get(column + 1)
        ):
            names[column + 1], units[column + 1] = split_unit(word.rstrip(":= "))


def _setting(settings: list[list[str]], key: re.Pattern[str]) -> str:
    return next((row[1] for row in settings if len(row) > 1 and key.fullmatch(row[0])), "")


def _keyed(settings: list[list[str]], key: re.Pattern[str], layout: Layout) -> dict[int, str]:
    """What a setting such as "Vertical Units, V, A" gives for each signal's column."""
    for row in reversed(settings):
        if not row or not key.fullmatch(row[0]):
            continue
        values = [cell for cell in row[1:] if cell and not key.fullmatch(cell)]
        if layout.beside:
            values = [value for name, value in pairwise(row) if key.fullmatch(name) and value]
        elif layout.signals[0] > 0 and all(cell_at(row, column) for column in layout.signals):
            values = [row[column] for column in layout.signals]
        if len(values) == 1 and ":" in values[0]:
            values = re.findall(r":(\S+)", values[0])
        if len(values) == 1 and key is UNIT_KEY:
            values *= len(layout.signals)
        if len(values) == len(layout.signals) and max(map(len, values)) < 200:
            return dict(zip(layout.signals, values, strict=True))
    return {}


def _sentences(settings: list[list[str]], lines: list[str] | None, filled: list[int]) -> list[str]:
    """Each setting as text: along its line, or as a name with its value beneath."""
    along = ["\t".join(row) for row in settings]
    if lines is not None:  # a title's "1,5 kHz" must not be cut at the comma
        along = [lines[i] for i in filled if re.search(r"[:=] ?\d+,\d+ ?[a-zA-Zµ]", lines[i])] + along
    beneath = [
        f"{name}\t{value}"
        for upper, lower in pairwise(settings)
        for name, value in zip(upper[:BESIDE], lower, strict=False)
    ]
    return along + beneath
