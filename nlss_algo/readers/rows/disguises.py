"""Rewrite lines with quotes, brackets, prefixes or labels as a plain table."""

import re

from nlss_algo.readers.reading import Reading
from nlss_algo.readers.rows.dialect import find_separator, spread
from nlss_algo.readers.rows.labelled import labelled_table
from nlss_algo.readers.rows.prefixes import without_prefixes

_LONGEST_ROW = 12  # lines over which the named values of one row are looked for in the preview
_TOUCHING = re.compile(r"(?<=\d)(?=[+-]\d*\.\d)")  # numbers that fill their fixed widths


def untangle(lines: list[str], reading: Reading) -> tuple[list[str], str]:
    """The lines and their separator, without wrapped cells, quotes, brackets, prefixes or labels."""
    _join_wrapped_cells(lines)
    probe = [line[:2000].strip() for line in spread(lines, 60) if line.strip()]

    def mostly(pattern: str | re.Pattern[str]) -> bool:
        return sum(bool(re.search(pattern, line)) for line in probe) > 0.7 * len(probe)

    if mostly(r'^"(?=.*(?:[;\t]|\..*,|,.*[.,]))(?:[^"]|"")*"$') and not mostly(r'^"[\d.,]{1,12}"$'):
        lines = [line.strip()[1:-1].replace('""', '"') if line[:1] == '"' else line for line in lines]
    elif mostly(r"^[(\[][^()\[\]]*[, ][^()\[\]]*[)\]],?$"):  # a program printed its lists or tuples
        lines = [line.strip().rstrip(",").strip("()[]") for line in lines]
    elif mostly(r"^[\d\s.eEdD+-]+$") and any(_TOUCHING.search(line) for line in probe[len(probe) // 2 :]):
        lines = [_TOUCHING.sub(" ", line) for line in lines]
    if table := labelled_table(lines):
        reading.note("Each line names its values, so the names were taken from the lines.")
        reading.lines_a_row = _LONGEST_ROW
        return table, "\t"
    if table := without_prefixes(lines, reading):
        return table, "\t"
    return lines, reading.options.separator or find_separator(lines, reading)


def _join_wrapped_cells(lines: list[str]) -> None:
    """A quoted heading may hold line breaks. The emptied lines stay, so that the numbering does."""
    for row, line in enumerate(lines[:100]):
        if line.count('"') % 2 and re.search(r'(?:^|[,;\t])"[^"]*$', line) and lines[row]:
            for end in range(row + 1, min(row + 12, len(lines))):
                if " ".join(lines[row : end + 1]).count('"') % 2 == 0:
                    lines[row : end + 1] = [" ".join(lines[row : end + 1]), *[""] * (end - row)]
                    break
