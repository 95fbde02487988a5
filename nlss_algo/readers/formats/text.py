"""Text files: one general search for the table, whatever the instrument."""

import re

from nlss_algo.base.errors import NlssError
from nlss_algo.data.table import Table
from nlss_algo.readers.reading import Reading, quoted
from nlss_algo.readers.rows.decoding import decode_lines
from nlss_algo.readers.rows.dialect import SplitLines, find_separator
from nlss_algo.readers.rows.disguises import untangle
from nlss_algo.readers.rows.grid import read_grid

EXCERPT_LINES, EXCERPT_WIDTH = 60, 200  # shown to someone who corrects the dialect


def read(reading: Reading) -> list[Table]:
    lines = decode_lines(reading.path.read_bytes(), reading)
    reading.excerpt = "\n".join(line[:EXCERPT_WIDTH] for line in lines[:EXCERPT_LINES])
    if re.match(r'\s*(?:<\?xml|<!doctype|<html|\{\s*"|\[\s*[{\[])', reading.excerpt, re.IGNORECASE):
        raise NlssError("It holds XML, HTML or JSON, not a table. Export the measurement as CSV.")
    _drop_cut_line(lines, reading)
    while lines and not lines[-1].strip(" \t,;"):
        lines.pop()
    if not lines:
        raise NlssError("The file is empty apart from blank lines. Save or copy it again.")
    lines = untangle(lines, reading)
    separator = reading.options.separator or find_separator(lines, reading)
    if len(separator) != 1:
        raise NlssError(f"The separator must be one character, not {quoted(separator)}.")
    return read_grid("", SplitLines(lines, separator), reading)


def _drop_cut_line(lines: list[str], reading: Reading) -> None:
    """A last line without a line end, and shorter than the fixed form of those above it, was cut off."""
    if len(lines) < 12 or not lines[-1].strip():
        return
    *above, last = (re.sub(r"\d", "0", re.split(r"[\s;,]", line.strip())[-1]) for line in lines[-12:])
    tails = {re.sub(r"^[+-]?0*", "", form).replace("-", "+") for form in above}
    tail = re.sub(r"^[+-]?0*", "", last).replace("-", "+")
    if len(tails) == 1 and tail not in tails and tails.pop().startswith(tail):
        reading.warn(
            f"The file ends in the middle of a number, so its last line was left out: {quoted(lines[-1])}."
        )
        lines.pop()
