"""How the lines of a text file fall into cells."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, TypeVar

from nlss_algo.readers.cells import VALUES, Kind, kind_of
from nlss_algo.readers.reading import Reading, quoted

BLANKS = " "  # as a separator: any run of spaces and tabs
SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", BLANKS: "spaces", ":": "colon"}
T = TypeVar("T")
Rows = Sequence[list[str]]


def spread(items: Sequence[T], count: int) -> list[T]:
    """About `count` items from all over, in short runs so that every phase of a pattern is met."""
    if len(items) <= count:
        return list(items)
    runs = count // 5
    return [
        items[(len(items) - 5) * run // (runs - 1) + offset] for run in range(runs) for offset in range(5)
    ]


def cell_at(row: list[str], column: int) -> str:
    return row[column] if 0 <= column < len(row) else ""


def split_line(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == BLANKS else [cell.strip() for cell in line.split(separator)]
    if separator == BLANKS:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


class SplitLines(Sequence[list[str]]):
    """Lines that are split only when asked for: most never are, because numpy reads them in blocks."""

    def __init__(self, lines: list[str], separator: str) -> None:
        self.lines, self.separator = lines, separator

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return SplitLines(self.lines[index], self.separator)
        return split_line(self.lines[index], self.separator)


def find_separator(lines: list[str], reading: Reading) -> str:
    """The separator that leaves the most digits inside of numbers and time stamps."""
    probe = [line[:2000] for line in spread(lines, 100) if line.strip()]
    numeric = [line for line in probe if sum(map(str.isdigit, line)) > sum(map(str.isalpha, line))]
    probe = numeric if len(numeric) > 0.3 * len(probe) else probe  # titles must not tip the balance
    scores, columns = {}, {}
    for separator in SEPARATORS:
        rows = [split_line(line, separator) for line in probe]
        if separator != BLANKS and not any(len(row) > 1 for row in rows):
            continue
        digits = [Counter[bool]() for _ in rows]
        for count, row in zip(digits, rows, strict=True):
            for cell in row:
                count[kind_of(cell) in VALUES] += sum(map(str.isdigit, cell))
        # Blanks also split titles and labels such as "Step 1", so those rows weigh less.
        doubtful = [separator == BLANKS and Kind.WORD in map(kind_of, row) for row in rows]
        widths = Counter(len(row) for row, count in zip(rows, digits, strict=True) if count[True])
        usual = columns[separator] = widths.most_common(1)[0][0] if widths else 0
        scores[separator] = sum(
            count[True] * (0.6 if doubt else 1.0) * (1.0 if len(row) == usual else 0.9)
            for row, count, doubt in zip(rows, digits, doubtful, strict=True)
        )
    for weak, weight in ((BLANKS, 0.97), (":", 0.5)):  # these also split dates and clock times
        scores[weak] = weight * scores.get(weak, -1.0)
    best = max(scores, key=lambda separator: scores[separator])
    if best == BLANKS and columns.get("\t") == columns[BLANKS]:
        return "\t"
    if best in (",", BLANKS) and "," in scores and _is_one_column(probe):
        return ";" if _has_decimal_commas(lines, reading) else ","
    return best


def _is_one_column(probe: list[str]) -> bool:
    numeric = [line for line in probe if re.match(r"\s*[+-]?\d", line)]
    lone = sum(bool(re.fullmatch(r"\s*[+-]?\d+(,\d+([eE][+-]?\d+)?)?\s*", line)) for line in numeric)
    return lone > 0.9 * len(numeric)


def _has_decimal_commas(lines: list[str], reading: Reading) -> bool:
    """Whether lines such as 12,5 hold one number rather than two."""
    if reading.options.decimal:
        return reading.options.decimal == ","
    pairs = [line.strip() for line in spread(lines, 300) if re.fullmatch(r"\s*[+-]?\d+,\d\S*\s*", line)]
    if not pairs:
        return True
    first = next(row for row, line in enumerate(lines) if re.fullmatch(r"\s*[+-]?\d[\d,eE+-]*\s*", line))
    heading = next((line for line in reversed(lines[:first]) if line.strip()), "")
    if len(split_line(heading, ",")) == 2:
        return False
    whole = sum(bool(re.fullmatch(r"\s*[+-]?\d+\s*", line)) for line in spread(lines, 300))
    if whole > 1 or any(re.search(r",0\d|^-0,|[eE]", pair) for pair in pairs):
        return True
    reading.warn(
        f"Lines such as {quoted(pairs[0])} were read as two columns of whole numbers. If each is one number, "
        "the decimal mark is a comma (--decimal ,)."
    )
    return False
