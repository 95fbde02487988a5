"""Text files: one general search for the table, whatever the instrument."""

import re
from dataclasses import replace

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_SAMPLES, refuse_above
from nlss_algo.data.table import ReadOptions, Table
from nlss_algo.readers.reading import MAX_COLUMNS, Reading, quoted, refuse_long
from nlss_algo.readers.rows.decoding import decode_lines
from nlss_algo.readers.rows.dialect import SplitLines
from nlss_algo.readers.rows.disguises import untangle
from nlss_algo.readers.rows.grid import WIDE, read_grid, refuse_many_lines

EXCERPT_LINES, EXCERPT_WIDTH = 60, 200  # shown to someone who corrects the dialect
_CHUNK = 2**20  # bytes


def read(reading: Reading) -> list[Table]:
    return tables_in(read_lines(reading), reading)


def read_lines(reading: Reading) -> list[str]:
    _refuse_vast(reading)
    lines = decode_lines(reading.path.read_bytes(), reading)
    reading.excerpt = "\n".join(line[:EXCERPT_WIDTH] for line in lines[:EXCERPT_LINES])
    if re.match(r'\s*(?:<\?xml|<!doctype|<html|\{\s*"|\[\s*[{\[])', reading.excerpt, re.IGNORECASE):
        raise NlssError("It holds XML, HTML or JSON, not a table. Export the measurement as CSV.")
    _drop_cut_line(lines, reading)
    while lines and not lines[-1].strip(" \t,;"):
        lines.pop()
    if not lines:
        raise NlssError("The file is empty apart from blank lines. Save or copy it again.")
    return lines


def tables_in(lines: list[str], reading: Reading) -> list[Table]:
    if (given := reading.options.separator) and len(given) != 1:
        raise NlssError(f"The separator must be one character, not {quoted(given)}.")
    return read_grid("", SplitLines(*untangle(lines, reading)), reading)


def _refuse_vast(reading: Reading) -> None:
    """Count a large file's lines and cells as bytes: as text they would take many times its size."""
    size = reading.path.stat().st_size
    if size < MAX_SAMPLES:
        return
    with reading.path.open("rb") as stream:
        decode_lines(
            stream.read(_CHUNK // 8), replace(reading, notes=[], options=ReadOptions())
        )  # refuses binary
        stream.seek(size // 2)
        middle = np.frombuffer(stream.read(_CHUNK), np.uint8)
        end = ord("\n") if ord("\n") in middle or ord("\r") not in middle else ord("\r")
        stream.seek(0)
        lines = 0
        while chunk := stream.read(_CHUNK):
            reading.progress.check()
            lines += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == end))
    refuse_many_lines(lines)
    # The commonest of the marks that may part cells. A comma counts only alone: it may be a decimal mark.
    marks = [int(np.count_nonzero(middle == ord(mark))) for mark in "\t;"]
    marks.append(int(np.count_nonzero(middle == ord(","))) * (not any(marks)))
    width = round(max(marks) * size / len(middle) / max(lines, 1))
    if lines > 2 * WIDE:
        refuse_above(width, MAX_COLUMNS, "columns", "Save fewer channels.")
    else:  # the signals run along the rows
        refuse_long(width)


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
