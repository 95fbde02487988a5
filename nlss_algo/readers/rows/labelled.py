"""Lines that name their values, such as "duty=33 speed=900", rewritten as a table."""

import re
from collections import Counter

from nlss_algo.readers.rows.dialect import spread
from nlss_algo.readers.rows.prefixes import FREQUENT, take_apart

_PAIRS = [
    re.compile(
        r"([^\W\d][\w .()\[\]/%°]{0,40}?) ?(?::|(=))[ \t]*"
        rf"(?:([+-]?(?:\d+(?:[{mark}]\d*)?|\.\d+)(?:[eE][+-]?\d+)?|nan)(?![\d:.]|x[\dA-Fa-f])"
        r"(?: ?([^\s\d,;|:=]{1,6}[23]?)(?=[,;|\t]|\s*$| +[^\W\d]))?"
        # A word in place of the number. After a colon it may as well be the next label.
        r"|(-*[^\W\d]\w*|-+)(?(2)(?![\w:=])|(?=\s*(?:[,;|\t]|$))))"
    )
    for mark in (".", ".,")
]
_NUMBER = r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?"
_LABEL = re.compile(r"\b([^\W\d]\w*) ?[:=] *(?=[(\[]?[+-]?\d)")
_LIST = re.compile(rf"{_LABEL.pattern}[(\[]?({_NUMBER}(?:[,; \t]+{_NUMBER})+)[)\]]?")
Key = tuple[str, str]  # the part of the program that wrote a value, and the value's name


def labelled_table(lines: list[str]) -> list[str] | None:
    """Tab-separated lines under a heading, or None if most lines do not name all their numbers.

    A row ends where a name comes again, so its values may be printed on several lines.
    """
    probe = [line for line in spread(lines, 200) if re.search(r"\d", line[:2000])]
    if sum(":" in line or "=" in line for line in probe) <= 0.6 * len(probe):
        return None
    for pattern, rewrite in ((_PAIRS[0], str), (_PAIRS[1], str), (_PAIRS[0], _numbered)):
        kinds = Counter(tuple(found) for line in probe if (found := _pairs(rewrite(line), pattern, True)[1]))
        usual = {kind for kind, count in kinds.items() if count > max(FREQUENT * len(probe), 2)}
        if sum(kinds[kind] for kind in usual) > 0.6 * len(probe):
            return _table([*map(rewrite, lines)], pattern, usual)
    return None


def _numbered(line: str) -> str:
    """ "Accel: 1, 2 Gyro: 3, 4" with a name for each value. A single such label is a tag instead."""

    def spelled(match: re.Match[str]) -> str:
        values = re.split(r"[,; \t]+", match[2])
        return ", ".join(f"{match[1]} {number}={value}" for number, value in enumerate(values, 1)) + ", "

    return _LIST.sub(spelled, line[:2000]) if len(_LABEL.findall(take_apart(line[:2000]).text)) > 1 else line


def _pairs(
    line: str, pattern: re.Pattern[str], whole: bool = False
) -> tuple[str, dict[Key, tuple[str, str]]]:
    """A line's stamp, and each value with its unit. With `whole`, none unless all numbers are named."""
    parts = take_apart(line[:2000])
    matches = list(pattern.finditer(parts.text))
    if not matches or (whole and re.search(r"(?<!\w)\d", pattern.sub("", parts.text))):
        return parts.stamp, {}
    source = parts.source
    if lead := parts.text[: matches[0].start()]:
        source = " ".join([source, *re.findall(r"\w+", lead)]).strip()
    return parts.stamp, {(source, m[1].strip()): ((m[3] or m[5]).rstrip(","), m[4] or "") for m in matches}


def _table(lines: list[str], pattern: re.Pattern[str], usual: set[tuple[Key, ...]]) -> list[str]:
    units: dict[Key, str] = {}
    rows: list[tuple[str, dict[Key, tuple[str, str]]] | str] = []
    row: dict[Key, tuple[str, str]] = {}
    for line in lines:
        stamp, found = _pairs(line, pattern)
        if tuple(found) not in usual:
            rows += [f"# {line}".replace("\t", " ")] * bool(line.strip())
            continue
        if not row or not row.keys().isdisjoint(found):
            rows.append((stamp, row := {}))
        row |= found
        for key, (_, unit) in found.items():
            if not units.get(key):
                units[key] = unit
    names = Counter(name for _, name in units)
    titles = [
        (f"{source} {name}" if names[name] > 1 else name) + (f" [{unit}]" if unit else "")
        for (source, name), unit in units.items()
    ]
    stamped = any(entry[0] for entry in rows if isinstance(entry, tuple))
    table = [
        entry
        if isinstance(entry, str)
        else "\t".join([entry[0]] * stamped + [_cell(entry[1].get(key), unit) for key, unit in units.items()])
        for entry in rows
    ]
    first = next(number for number, entry in enumerate(rows) if isinstance(entry, tuple))
    clock = "Time" if ":" in rows[first][0] else ""  # a bare number is left to the search for clocks
    table.insert(first, "\t".join([clock] * stamped + titles))
    return table


def _cell(found: tuple[str, str] | None, unit: str) -> str:
    """A value in another unit than its column's is made unreadable, so that it is reported."""
    value, own = found or ("", unit)
    return value if own == unit or not value[-1:].isdigit() else f"{value}?{own}"
