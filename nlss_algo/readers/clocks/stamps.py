"""Dates and clock times in text, as seconds."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import chain

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.readers.choices import DATE_ORDERS, offer
from nlss_algo.readers.reading import Reading, quoted

DAY = 86400.0

_MONTHS = ["jan", "feb|fév", "mar|mär|mrz", "apr|avr", "may|mai", "jun|juin", "jul|juil", "aug|aoû"]
_MONTHS += ["sep", "oct|okt", "nov", "dec|dez|déc"]
_MONTH = rf"(?:{'|'.join(_MONTHS)})[^\W\d]{{0,6}}\.?"
_DATE = (
    r"\d{1,4}[-/]\d{1,2}[-/]\d{1,4}|\d{1,4}\. ?\d{1,2}\. ?(?:\d{4}|\d{1,2})\.?|\d{4}年\d{1,2}月\d{1,2}日"
    rf"|\d{{8}}(?=[T_ ]\d)|\d{{1,4}}(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH}[-/ ,]{{0,2}}\d{{1,4}}"
    rf"|{_MONTH}[- ]+\d{{1,2}}(?:st|nd|rd|th)?[-, ]+\d{{2,4}}"
)
_STAMP = re.compile(
    rf"\[?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<date>{_DATE})?(?:(?(date)(?:[T_-]|,? +))"
    r"(?P<hour>\d{1,3}(?=:)|(?(date)\d\d|(?!)))(?(date)[:.-]?|:)(?P<minute>\d\d|(?<=:)\d(?=:))"
    r"(?:(?(date)[:.-]?|:)(?P<second>\d\d|(?<=:)\d))?(?:(?P<mark>[.,:])(?P<fraction>\d+))?"
    r"\s?(?P<half>[ap]\.?m\.?)? ?(?:Z|UTC|GMT|[CEMP][ESD]?S?T)?"
    r"(?:(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?)?\]?",
    re.IGNORECASE,
)
_YEAR_LAST = re.compile(r"(.*[a-z] +\d\d?) (\d\d:[\d:.]+)(?: [A-Z]{3,4})? (\d{4})")  # as C's ctime writes
_DAYS_FIRST = re.compile(r"(\d{1,2}) days?,? (\d\d?)(:.*)")  # a duration, as Python writes it
_ZEROS = str.maketrans("123456789", "0" * 9)
_BLOCK = 20_000  # cells; the window stays responsive between blocks


def _respelled(cell: str) -> str:
    if other := _YEAR_LAST.fullmatch(cell):
        return f"{other[1]} {other[3]} {other[2]}"
    if other := _DAYS_FIRST.fullmatch(cell):
        return f"{24 * int(other[1]) + int(other[2])}{other[3]}"
    return cell


def _match(cell: str) -> re.Match[str] | None:
    match = _STAMP.fullmatch(_respelled(cell.strip())) if len(cell) < 80 else None
    return match if match and (match["date"] or match["hour"]) else None


def is_stamp(cell: str) -> bool:
    return _match(cell) is not None


def is_date_only(cell: str) -> bool:
    return (match := _match(cell)) is not None and not match["hour"]


def parse_stamps(cells: Sequence[str], reading: Reading) -> Array:
    """Seconds since midnight of the file's first day, with NaN where a cell holds no stamp."""
    clock = np.full(len(cells), np.nan)
    dates: dict[str, int] = {}
    which = np.zeros(len(cells), dtype=np.int64)
    # The very first stamp may have lost its beginning.
    first = next((m for m in map(_match, chain(cells[1:100], cells)) if m and m["hour"]), None)
    # Spreadsheets shorten a stamp to mm:ss.f. The fraction tells that form from hh:mm.
    short = first is not None and not first["date"] and not first["second"] and bool(first["fraction"])
    respell = any(_respelled(cell.strip()) != cell.strip() for cell in cells[:20])
    for start in range(0, len(cells), _BLOCK):
        reading.progress.check()
        block = [cell.strip() for cell in cells[start : start + _BLOCK]]
        block = list(map(_respelled, block)) if respell else block
        for match, rows in _by_shape(block):
            characters = np.array([block[row] for row in rows]).view(np.uint32).reshape(len(rows), -1)
            clock[start + np.array(rows)] = _clock(match, characters, short)
            which[start + np.array(rows)] = _date_numbers(match, characters, dates)
    known = np.isfinite(clock)
    if any(dates):
        if "" in dates:
            known &= which != dates[""]
            clock[~known] = np.nan
        return clock + DAY * _days(list(dates), which[known], clock[known], reading)[which]
    if first is not None and not first["second"] and not short:
        reading.warn(
            f"Times such as {quoted(first[0])} were read as hours and minutes. Check the sample rate."
        )
    turn = 3600.0 if short else DAY
    steps = np.diff(clock[known], prepend=clock[known][:1])
    clock[known] -= turn * np.cumsum(np.sign(steps) * (np.abs(steps) > 0.75 * turn))
    return clock


def _by_shape(cells: list[str]) -> Iterator[tuple[re.Match[str], list[int]]]:
    """Cells that differ only in their digits have their fields in the same places, and are read together."""
    shapes = defaultdict(list)
    for row, shape in enumerate("\0".join(cells).translate(_ZEROS).split("\0")):
        shapes[shape].append(row)
    for rows in shapes.values():
        if (match := _match(cells[rows[0]])) and match.string == cells[rows[0]]:
            yield match, rows


def _clock(match: re.Match[str], characters: np.ndarray, short: bool) -> Array:
    def field(name: str) -> Array:
        digits = characters[:, slice(*match.span(name))] - float(ord("0"))
        digits = digits[:, 1:] if name == "zone" else digits
        return digits @ 10.0 ** np.arange(digits.shape[1])[::-1]

    hour, minute, half = field("hour"), field("minute"), match["half"]
    part = field("fraction") / 10 ** max(len(match["fraction"] or ""), 3 if match["mark"] == ":" else 0)
    if short and not match["second"]:
        return 60 * hour + minute + part
    hour = hour % 12 + 12 * (half[0] in "pP") if half else hour
    offset = (3600 * field("zone") + 60 * field("zone_minutes")) * (-1 if "-" in (match["zone"] or "") else 1)
    return 3600 * hour + 60 * minute + field("second") + part - offset


def _date_numbers(match: re.Match[str], characters: np.ndarray, dates: dict[str, int]) -> np.ndarray:
    """Each row's place in `dates`, to which new ones are added."""
    own = characters[:, slice(*match.span("date"))]
    is_new = np.append(True, (own[1:] != own[:-1]).any(axis=1))
    numbers = [dates.setdefault("".join(map(chr, row)), len(dates)) for row in own[is_new].tolist()]
    return np.array(numbers)[np.cumsum(is_new) - 1]


def _days(dates: list[str], which: np.ndarray, clock: Array, reading: Reading) -> Array:
    """Each date's day number, in the order of day, month and year that makes the time run most smoothly."""
    given = reading.options.date_order
    readings: dict[str, Array] = {}
    for order in [given] if given else DATE_ORDERS:
        with suppress(ValueError):
            days = np.array([_day(text, order) if text else np.nan for text in dates])
            readings[order] = days - reading.first_days.setdefault(order, float(np.nanmin(days)))
    if not readings:
        raise NlssError(
            f"The dates from {quoted(dates[0])} to {quoted(dates[-1])} fit no one order of day, month and "
            "year. Correct them, or say that there is no time column (--time-column 0)."
        )
    best = min(readings, key=lambda order: np.abs(np.diff(clock + DAY * readings[order][which])).sum())
    if others := [
        o for o, days in readings.items() if not np.array_equal(days, readings[best], equal_nan=True)
    ]:
        reading.note(
            f"Dates such as {quoted(dates[0])} can be read in several ways. {DATE_ORDERS[best].capitalize()} "
            f"gives the shortest steps, so it was used{offer('date_order', *others)}."
        )
    return readings[best]


def _day(text: str, order: str) -> int:
    numbers = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+", text)
    if len(numbers) == 2:
        month = next(n for n, names in enumerate(_MONTHS, 1) if re.search(names, text, re.IGNORECASE))
        year_first = len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) < 4)
        numbers, order = [numbers[0], str(month), numbers[1]], "ymd" if year_first else "dmy"
    elif len(numbers[0]) == 4:
        order = "ymd"
    year, month, day = (int(numbers[order.index(letter)]) for letter in "ymd")
    return date(year + 2000 if year < 100 else year, month, day).toordinal()
