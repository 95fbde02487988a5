"""Text files: one general search for the table, whatever the instrument."""

import re
from dataclasses import replace

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_SAMPLES, refuse_above
from nlss_algo.data.table import WARNING, ReadOptions, Table
from nlss_algo.readers.joining import tagged
from nlss_algo.readers.reading import EXCERPT_LINES, EXCERPT_WIDTH, MAX_COLUMNS, Reading, quoted, refuse_long
from nlss_algo.readers.rows.account import MANY, chosen_lines, kind_of_line, leftover_kinds
from nlss_algo.readers.rows.decoding import decode_lines
from nlss_algo.readers.rows.dialect import SplitLines, spread
from nlss_algo.readers.rows.disguises import untangle
from nlss_algo.readers.rows.grid import WIDE, read_grid, refuse_many_lines
from nlss_algo.readers.rows.sentences import sentence_table

_HEXADECIMAL = re.compile(r"\b0x[\dA-Fa-f]+")
_CHUNK = 2**20  # bytes


def read(reading: Reading) -> list[Table]:
    return tables_in(read_lines(reading), reading)


def read_lines(reading: Reading) -> list[str]:
    _refuse_vast(reading)
    lines = decode_lines(reading.path.read_bytes(), reading)
    reading.excerpt = "\n".join(line[:EXCERPT_WIDTH] for line in lines[:EXCERPT_LINES])
    if re.match(r'\s*(?:<\?xml|<!doctype|<html|\{\s*"|\[\s*[{\[])', reading.excerpt, re.IGNORECASE):
        raise NlssError("It holds XML, HTML or JSON, not a table. Export the measurement as CSV.")
    reading.in_ticks = lines[0].startswith("[key]; [value]")  # a CODESYS trace
    _drop_cut_line(lines, reading)
    if reading.options.first_line or reading.options.last_line:
        lines = [line or "" for line in chosen_lines(lines, lines, reading.options)]
    while lines and not lines[-1].strip(" \t,;"):
        lines.pop()
    if not lines:
        raise NlssError("The file is empty apart from blank lines. Save or copy it again.")
    return lines


def tables_in(lines: list[str], reading: Reading) -> list[Table]:
    if (given := reading.options.separator) and len(given) != 1:
        raise NlssError(f"The separator must be one character, not {quoted(given)}.")
    coded = [match[0] for line in spread(lines, 100) if (match := _HEXADECIMAL.search(line[:2000]))]
    if len(set(coded)) >= MANY / 2:
        reading.warn(
            f"Numbers such as {quoted(coded[-1])} are hexadecimal, and were not read. Log them as decimals."
        )
    trial = replace(reading, notes=[], used=[], skipped=[])
    tables = _tables(lines, trial)
    kinds = leftover_kinds(trial, max((table.samples for table in tables), default=0))
    if not kinds:
        reading.notes += trial.notes
        reading.used += trial.used
        return tables
    # A kind of line that was skipped about as often as rows were read holds a second table.
    of_line = [kind_of_line(line) for line in lines]
    others = []
    for kind in kinds:
        own = [line for line, its in zip(lines, of_line, strict=True) if its == kind]
        part = replace(reading, notes=[], options=replace(reading.options, header_row=None, time_column=None))
        found = [table for table in _tables(own, part) if any(np.ptp(c.values) != 0 for c in table.channels)]
        others += [tagged(table, " ".join(kind[:3]) or "Numbers", by_column=True) for table in found]
        said = f"{len(own):,} line(s) such as {quoted(own[0])} stand between the others, and"
        if found:
            reading.note(f"{said} were read as a table of their own.")
        else:
            reading.warn(
                f"{said} could not be read. If they hold your signals, save them in a file of their own."
            )
        reading.notes += [note for note in part.notes if note.startswith(WARNING)]
    tables = _tables([line for line, its in zip(lines, of_line, strict=True) if its not in kinds], reading)
    # If a device prints both bare and named values, the bare ones are its data, so they come first.
    return others + tables if reading.lines_a_row > 1 else tables + others


def _tables(lines: list[str], reading: Reading) -> list[Table]:
    """The tables in these lines. If numbers remain inside cells of text, split the lines at their numbers."""
    trial = replace(reading, notes=[], used=[], skipped=[], locked=[])
    tables = read_grid("", SplitLines(*untangle(lines, trial)), trial)
    chosen = reading.options.separator or reading.options.header_row is not None
    if (trial.locked or not tables) and not chosen and (table := sentence_table(lines)):
        trial = replace(reading, notes=[], used=[], skipped=[], locked=[])
        trial.note("No one separator parts the numbers, so each was read by its place in the line.")
        tables = read_grid("", SplitLines(table, "\t"), trial)
    reading.notes += trial.notes
    reading.used += trial.used
    reading.skipped += trial.skipped
    reading.lines_a_row = trial.lines_a_row
    return tables


def _refuse_vast(reading: Reading) -> None:
    """Count a large file's lines and cells as bytes: as text they would take many times its size."""
    size = reading.path.stat().st_size
    if size < MAX_SAMPLES:
        return
    with reading.path.open("rb") as stream:
        # Decoding the start refuses a binary file.
        decode_lines(stream.read(_CHUNK // 8), replace(reading, notes=[], options=ReadOptions()))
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
