"""Lines that are a table in disguise, rewritten as a plain one."""

import re
from collections import Counter

from nlss_algo.readers.reading import Reading
from nlss_algo.readers.rows.dialect import find_separator, spread

_LABELLED = re.compile(
    r"([^\W\d][\w .()\[\]/%°]{0,40}?) ?[:=][ \t]*"
    r"([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|nan)(?![\d:.])"
    r"(?: ?([^\s\d,;|:=]{1,6})(?=[,;|\t]|$| +[^\W\d]))?"
)
_MONITOR_STAMP = re.compile(
    r"^(\d\d:\d\d:\d\d[.:]\d+) -> |^\[([\d\- :.T]{8,30})\] ?"
    r"|^((?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(?:[.,]\d+)?)[ ,;\t](?=.*[a-zA-Z)\]] ?[:=] ?[+-]?\d)"
)
_TOUCHING = re.compile(r"(?<=\d)(?=[+-]\d*\.\d)")  # numbers that fill their fixed widths


def untangle(lines: list[str], reading: Reading) -> list[str]:
    """Undo wrapped cells, quoted lines, printed lists, a terminal's stamps, and name=value lines."""
    _join_wrapped_cells(lines)
    probe = [line[:2000].strip() for line in spread(lines, 60) if line.strip()]

    def mostly(pattern: str | re.Pattern[str]) -> bool:
        return sum(bool(re.search(pattern, line)) for line in probe) > 0.7 * len(probe)

    if mostly(r'^"(?=.*(?:[;\t]|\..*,|,.*[.,]))(?:[^"]|"")*"$') and not mostly(r'^"[\d.,]{1,12}"$'):
        lines = [line.strip()[1:-1].replace('""', '"') if line[:1] == '"' else line for line in lines]
    elif mostly(r"^[(\[][^()\[\]]*,[^()\[\]]*[)\]],?$"):  # a program printed its lists or tuples
        lines = [line.strip().rstrip(",").strip("()[]") for line in lines]
    elif mostly(r"^[\d\s.eEdD+-]+$") and any(_TOUCHING.search(line) for line in probe[len(probe) // 2 :]):
        lines = [_TOUCHING.sub(" ", line) for line in lines]
    bodies = [_MONITOR_STAMP.sub("", line) for line in probe]
    labels = Counter(tuple(match[1].strip() for match in _LABELLED.finditer(line)) for line in bodies)
    names, count = labels.most_common(1)[0] if labels else ((), 0)
    stamped = mostly(_MONITOR_STAMP)
    bare = [_LABELLED.sub("", line) for line in bodies]
    if (
        names
        and count > max(0.6 * len(probe), 2)
        and sum(bool(re.search(r"\d", b)) for b in bare) < count / 2
    ):
        reading.note("Each line names its values, so the names were taken from the lines.")
        return _labelled_table(lines, names, stamped)
    if stamped:
        separator = find_separator(bodies, reading)
        return [_restamp(line, separator) for line in lines]
    return lines


def _stamp(match: re.Match[str]) -> str:
    return match[1] or match[2] or match[3]


def _restamp(line: str, separator: str) -> str:
    match = _MONITOR_STAMP.match(line)
    if match is None:
        return line
    rest = line[match.end() :]
    return f'"{_stamp(match)}"{separator}{rest}' if re.match(r"\s*[+-]?\.?\d", rest) else rest


def _labelled_table(lines: list[str], names: tuple[str, ...], stamped: bool) -> list[str]:
    table, heading = [], ""
    for line in lines:
        found = list(_LABELLED.finditer(_MONITOR_STAMP.sub("", line[:2000])))
        if tuple(match[1].strip() for match in found) != names:
            table.append(line.replace("\t", " "))
            continue
        stamp = _MONITOR_STAMP.match(line)
        lead = [_stamp(stamp) if stamp else ""] if stamped else []
        if not heading:
            titles = [match[1].strip() + (f" [{match[3]}]" if match[3] else "") for match in found]
            heading = "\t".join(["Time"] * stamped + titles)
            table.append(heading)
            units = [match[3] for match in found]
        cells = [m[2] if m[3] == unit else f"{m[2]}?{m[3]}" for m, unit in zip(found, units, strict=True)]
        table.append("\t".join(lead + cells))
    return table


def _join_wrapped_cells(lines: list[str]) -> None:
    """A quoted heading may hold line breaks. The emptied lines stay, so that the numbering does."""
    for row, line in enumerate(lines[:100]):
        if line.count('"') % 2 and re.search(r'(?:^|[,;\t])"[^"]*$', line) and lines[row]:
            for end in range(row + 1, min(row + 12, len(lines))):
                if " ".join(lines[row : end + 1]).count('"') % 2 == 0:
                    lines[row : end + 1] = [" ".join(lines[row : end + 1]), *[""] * (end - row)]
                    break
