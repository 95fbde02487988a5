"""Lines of one fixed wording with numbers in it, rewritten as a table.

This serves where no separator parts all the numbers, as in `58|73.8;74.6` or `pH:3.07 Oxygen 11320Time: 5`.
"""

import re
from collections import Counter

from nlss_algo.readers.rows.dialect import spread
from nlss_algo.readers.vocabulary import is_unit

_VALUE = re.compile(
    r"(?<![\w.])((?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T])?\d\d?:\d\d?:\d\d?(?:\.\d+)?|(?<=\0)\d\d?:\d\d"
    r"|(?!0x)[+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)(?![\d.])"
)
_SHORT_CLOCK = re.compile(r"(\btime\b\D{0,40})(\d\d?):(\d\d?)(?![\d:.])", re.IGNORECASE)
_IDENTIFIER = re.compile(r"[\w.\\/-]+")  # such as the name of a file
_USUAL = 0.3  # at least this share of the lines must have the wording
_FEWEST = 5  # lines of one wording are no accident


def holds_numbers(cells: list[str]) -> bool:
    """Whether cells of text have readings in them: numbers in most, which differ and do more than count."""
    found = [[] if _IDENTIFIER.fullmatch(cell) else _VALUE.findall(cell[:200]) for cell in cells]
    values = {tuple(numbers) for numbers in found if numbers}
    if sum(map(bool, found)) < 0.8 * len(cells) or len(values) < 3:
        return False
    whole = [int(numbers[0]) for numbers in found if len(numbers) == 1 and numbers[0].isdigit()]
    return len(whole) < len(cells) or whole != sorted(whole)  # "Step 1", "Step 2" is a mode


def sentence_table(lines: list[str]) -> list[str] | None:
    """Tab-separated lines under a heading, or None if the lines share no wording."""
    probe = [line for line in spread(lines, 200) if line.strip()]
    counts = Counter(wording for line in probe if len(wording := _parts(line)[0]) > 1)
    usual = [wording for wording, count in counts.items() if count >= max(_USUAL * len(probe), _FEWEST)]
    if not usual:
        return None
    wording, table, heading = max(usual, key=len), [], None
    for number, line in enumerate(lines):
        its, values = _parts(line)
        if its == wording and heading is None:
            heading = number
        table.append(
            "\t".join(values) if its == wording else f"# {line}".replace("\t", " ") * bool(line.strip())
        )
    assert heading is not None
    above = re.split(r"\s*[,;|\t]\s*", lines[heading - 1].strip(" ,;|\t")) if heading else []
    if len(above) == len(wording) - 1 and not _VALUE.search(lines[heading - 1]):
        table[heading - 1] = "\t".join(above)
    elif any(titles := _titles(wording)):
        table.insert(heading, "\t".join(titles))
    return table


def _parts(line: str) -> tuple[tuple[str, ...], list[str]]:
    """The text around a line's values, and the values. A NUL marks a clock of two parts, after "time"."""
    pieces = _VALUE.split(
        _SHORT_CLOCK.sub(lambda match: f"{match[1]}\0{match[2]}:{match[3]:0>2}", line[:2000])
    )
    return tuple(" ".join(piece.replace("\0", "").split()) for piece in pieces[::2]), pieces[1::2]


def _titles(wording: tuple[str, ...]) -> list[str]:
    """For each value, the words before it as its name, and a unit that follows it."""
    units, names = [], [wording[0]]
    for text in wording[1:]:
        first = re.split(r"[ ,;|]", text)[0]
        unit = first.replace("^", "°") if first in ("^C", "^F") else first
        units.append(unit if is_unit(unit) and unit != "-" else "")
        names.append(text.removeprefix(first) if units[-1] else text)
    names = [re.sub(r"^\W+|[^\w)\]]+$", "", name) for name in names]
    if not any(names[:-1]):
        return []
    return [
        (name or f"Column {number}") + f" [{unit}]" * bool(unit)
        for number, (name, unit) in enumerate(zip(names, units, strict=False), 1)
    ]
