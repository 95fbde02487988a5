"""What a terminal or a logging library puts before each line: a time stamp, a level and a tag."""

import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from nlss_algo.readers.cells import VALUES, kind_of
from nlss_algo.readers.reading import Reading
from nlss_algo.readers.rows.banners import is_banner
from nlss_algo.readers.rows.dialect import BLANKS, find_separator, split_line, spread

_CLOCK = r"(?:\d{1,4}[-/.]\d\d[-/.]\d{2,4}[ T])?\d{1,3}:\d\d:\d\d(?:[.,:]\d+(?:,\d{3}(?=\]))?)?"
_LEVEL = r"(?:TRACE|DEBUG|INFO|NOTICE|WARN(?:ING)?|ERROR)\b"
_PIECES = (
    rf"[EWIDV] \((?:\d+|{_CLOCK})\)",  # ESP-IDF
    rf"\[ *(?:{_CLOCK}|\d+(?:\.\d+)?|[^\W\d][^\[\]]{{0,40}}) *\]",
    r"<[a-z]{3,7}>",
    rf"^[A-Z][a-z]{{2}} [ \d]\d {_CLOCK} [\w.-]+ [\w./-]+(?:\[\d+\])?(?=:)",  # syslog
    rf"^\d\d-\d\d {_CLOCK} +\d+ +\d+ [EWIDV] ",  # Android
    r"[^\W\d][\w.]*(?::[\w<>]+)?:\d+(?= - )",  # the place in the program
    # A bare count of time.
    r"^\d+(?:\.\d+)?(?:(?=: [^:]*$)|:?[ ,;\t](?= *[^\W\d][\w ]* ?[:=] ?[+-]?\d+(?![\d:])))",
    rf"(?:[^\W\d][\w.]* - )?{_LEVEL}(?![,;])",
    # A bare stamp is a table's first column, unless what follows is set off in another way.
    rf"{_CLOCK}(?= -?> |[ |:-]+(?:\[|{_LEVEL}|[^\W\d][\w.]*(?: - |: ))"
    r"|: | (?![+-]\d{4}\b)[+-]?[\d.]+[,;]\S*$)",
    rf"{_CLOCK}[ ,;\t](?=.*[a-zA-Z)\]] ?[:=] ?[+-]?\d)",
)
_PREFIX = re.compile(rf"(?:(?:{'|'.join(_PIECES)})(?: -?> | +[-|] |:)? *){{1,6}}")
_STAMP = re.compile(
    rf"({_CLOCK})|(?<=[EWIDV] \()(\d+)|\[ *(\d+)\](?=\[[EWIDV]\])"
    r"|(?:^|(?<=[\[ ])(?=[\d.]+ *\]))([\d.]+)(?![\d.-])"
)
_TAG = re.compile(r"([^\W\d][\w./-]*(?:\(\))?) ?(?::| - ) *")
_WORD = re.compile(rf"(?<!\w)(?!{_LEVEL}|[EWIDVT]\b|(?:inf|dbg|wrn|err)>)[^\W\d]\w*")
_NUMBERS = re.compile(r"\s*[+-]?\.?\d")
FREQUENT = 0.03  # a kind of line below this share of all lines is a message, not a measurement


class Line(NamedTuple):
    """`stamp` is a cell, and `source` the words that say which part of the program wrote the `text`."""

    stamp: str
    source: str
    text: str


def take_apart(line: str) -> Line:
    prefix = _PREFIX.match(line)
    if prefix is None:
        return Line("", "", line)
    stamp = ""
    if found := _STAMP.search(prefix[0]):
        stamp = found[1] or found[4] or ""
        stamp = stamp.replace(",", "") if "." in stamp[-8:-4] else stamp  # Zephyr groups the decimals
        if milliseconds := found[2] or found[3]:
            minutes, seconds = divmod(int(milliseconds[-12:]) % 86_400_000 / 1000, 60)
            stamp = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return Line(
        stamp,
        _source(prefix[0][: found.start()] + " " + prefix[0][found.end() :] if found else prefix[0]),
        line[prefix.end() :],
    )


@lru_cache(maxsize=64)
def _source(prefix: str) -> str:
    return " ".join(_WORD.findall(prefix))


def _untagged(line: str) -> Line:
    parts = take_apart(line)
    if tag := _TAG.match(parts.text):
        return Line(parts.stamp, f"{parts.source} {tag[1]}".strip(), parts.text[tag.end() :])
    return parts


def _has_values(parts: Line) -> bool:
    """Whether the line holds values. After a stamp they may stand in a sentence, such as "Speed 12 rpm"."""
    return bool(_NUMBERS.match(parts.text) or (parts.stamp and re.search(r" [+-]?\d", parts.text)))


def _cells(text: str, separator: str) -> list[str]:
    return [cell.removesuffix(",") for cell in split_line(text, separator)]


def _quick_form(line: str) -> re.Pattern[str] | None:
    """A pattern that gives the stamp and the numbers of lines like this one, in a third of the time."""
    parts = _untagged(line)
    before, stamp, after = line.removesuffix(parts.text).partition(parts.stamp or "\n")
    if not stamp or not _NUMBERS.match(parts.text):
        return None
    digits = re.sub(r"\d", r"\\d", re.escape(stamp))
    return re.compile(rf"{re.escape(before)}({digits}){re.escape(after)}([+-]?\d[-+\d.,;\seE]*)")


def without_prefixes(lines: list[str], reading: Reading) -> list[str] | None:
    """The lines with tabs between the stamp and the values, or None if most have no prefix."""
    raw = [line[:2000] for line in spread(lines, 100) if line.strip()]
    probe = [parts for line in raw if (parts := _untagged(line)).text != line and _has_values(parts)]
    counts = Counter(parts.source for parts in probe)
    sources = {source for source, count in counts.items() if count > max(FREQUENT * len(raw), 2)}
    probe = [parts for parts in probe if parts.source in sources]
    # Labels between the values are cells of a table like any other.
    if (
        len(probe) <= 0.5 * len(raw)
        or sum(bool(_TAG.search(p.text)) and not p.stamp for p in probe) > len(probe) / 2
    ):
        return None
    separator = reading.options.separator or find_separator([parts.text for parts in probe], reading)
    stamped = any(parts.stamp for parts in probe)
    width = len(split_line(probe[len(probe) // 2].text, separator))
    firsts = [_cells(parts.text, separator)[:1] for parts in probe]
    firsts = [first for first in firsts if firsts.count(first) > 2]
    middle = raw[len(raw) // 2]
    quick = _quick_form(middle) if sources == {_untagged(middle).source} else None
    table, headed = [], False
    for number, line in enumerate(lines, 1):
        if quick and (match := quick.fullmatch(line)):
            values = match[2].split() if separator == BLANKS else match[2].split(separator)
            table.append("\t".join([match[1], *values]))
            headed = True
            continue
        parts = _untagged(line)
        cells = _cells(parts.text, separator)
        numbers = any(
            _NUMBERS.match(cell) and (cell[-1].isdigit() or kind_of(cell) in VALUES) for cell in cells
        )
        fits = (
            _NUMBERS.match(parts.text) or cells[:1] in firsts or (len(cells) == width and separator != BLANKS)
        )
        if parts.source in sources and numbers and fits:
            lead = [parts.stamp] * stamped + [parts.source] * (len(sources) > 1)
            table.append("\t".join([*lead, *cells]))
            headed = True
        elif number == reading.options.header_row or (
            not headed
            and not numbers
            and parts.source in {"", *sources}
            and len(cells) == width
            and not is_banner(parts.text, cells)
        ):
            table.append("\t".join([""] * (stamped + (len(sources) > 1)) + cells))
        elif parts.text == line and not headed and len(cells) == width + stamped and not numbers:
            table.append("\t".join(cells))
        else:  # a message: marked, so that it is taken neither for values nor for names
            table.append(f"# {take_apart(line).text}".replace("\t", " ") if line.strip() else "")
    return table
