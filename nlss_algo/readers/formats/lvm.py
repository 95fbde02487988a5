"""LabVIEW's measurement files: text in segments, each under a header with its channels' start and step."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from nlss_algo.base.limits import MAX_RECORDINGS, MIN_RECORDING
from nlss_algo.data.table import Table
from nlss_algo.readers.cells import parse_number
from nlss_algo.readers.clocks.stamps import DAY, parse_stamps
from nlss_algo.readers.columns import Timing
from nlss_algo.readers.formats.text import read_lines, tables_in
from nlss_algo.readers.reading import Reading
from nlss_algo.readers.rows.dialect import SplitLines
from nlss_algo.readers.rows.grid import read_grid

MARK = re.compile(rb"(?:\xef\xbb\xbf)?LabVIEW Measurement")
_END = "***End_of_Header***"
_ROUNDING = 5e-7  # seconds; the step is written with six decimals
# Segments are stamped by software, so only a delay above this share of a segment's length is a gap.
_LATE = 0.05


@dataclass(frozen=True)
class _Segment:
    """`fields` has the header's values by name and column. `rows` are the lines of data."""

    header: list[str]
    fields: dict[str, dict[int, str]]
    rows: list[str]

    def numbers(self, key: str) -> dict[int, float]:
        """A header's numbers by column. A comma-separated file cannot have decimal commas."""
        cells = self.fields.get(key, {}).items()
        return {
            c: number
            for c, cell in cells
            if (number := parse_number(cell.replace(",", "."), ".")) is not None
        }

    def first(self, key: str) -> float:
        return next(iter(self.numbers(key).values()), 0.0)

    def stamps(self) -> dict[int, str]:
        dates = self.fields.get("Date", {})
        return {
            c: f"{dates.get(c, '')} {time[:24]}".strip() for c, time in self.fields.get("Time", {}).items()
        }


def read(reading: Reading) -> list[Table]:
    lines = read_lines(reading)
    separator = "\t" if any("\t" in line for line in lines[:20]) else ","
    begins = [row for row, line in enumerate(lines) if line.startswith("Channels" + separator)]
    if not begins or reading.options.separator or reading.options.header_row is not None:
        return tables_in(lines, reading)
    segments = [_segment(lines[a:b], separator) for a, b in pairwise([*begins, len(lines)])]
    starts = _starts(segments, reading)
    runs = [[0]]
    for number, (before, segment) in enumerate(pairwise(segments), 1):
        if _continues(before, segment, starts[number] - starts[number - 1]):
            runs[-1].append(number)
        else:
            runs.append([number])
    lengths = [sum(len(segments[number].rows) for number in run) for run in runs]
    if len(runs) > 1 and (len(runs) > MAX_RECORDINGS or np.median(lengths) < MIN_RECORDING):
        segments = [
            _stamped(segment, start, separator) for segment, start in zip(segments, starts, strict=True)
        ]
        runs = [list(range(len(segments)))]
    elif len(runs) > 1:
        reading.note(
            f"The segments do not follow on each other, so they are {len(runs)} separate recordings."
        )
    tables = []
    for count, run in enumerate(runs, 1):
        first = segments[run[0]]
        own = [*lines[: begins[0]], *first.header, *(row for number in run for row in segments[number].rows)]
        found = read_grid(
            f"Segment {count}" * (len(runs) > 1),
            SplitLines(own, separator),
            reading,
            _timings(first, reading),
        )
        tables += found
    return tables


def _segment(lines: list[str], separator: str) -> _Segment:
    end = next((row for row, line in enumerate(lines[:100]) if line.startswith(_END)), 0) + 1
    cells = (line.split(separator) for line in lines[:end])
    fields = {key: {c: cell for c, cell in enumerate(rest, 1) if cell.strip()} for key, *rest in cells}
    end += lines[end : end + 1] > [] and lines[end].startswith("X_Value")
    # A file that was appended to repeats its own header too.
    stop = next(
        (row for row in range(max(end, len(lines) - 30), len(lines)) if MARK.match(lines[row].encode())), None
    )
    rows = lines[end:stop]
    while rows and (not rows[-1].strip(" \t,") or rows[-1].startswith("Notes")):
        rows.pop()
    return _Segment(lines[:end], fields, rows)


def _starts(segments: list[_Segment], reading: Reading) -> list[float]:
    """When each segment began: by its date and time, or by X0 if those never change."""
    stamps = parse_stamps([next(iter(s.stamps().values()), "") for s in segments], replace(reading, notes=[]))
    if np.isfinite(stamps).all() and np.ptp(stamps) > 0:
        return (stamps - stamps[0]).tolist()
    return [segment.first("X0") for segment in segments]


def _continues(before: _Segment, segment: _Segment, elapsed: float) -> bool:
    if any(before.fields.get(key) != segment.fields.get(key) for key in ("Channels", "Delta_X")):
        return False
    if segment.header[-1] != before.header[-1] and segment.header[-1].startswith("X_Value"):
        return not before.header[-1].startswith("X_Value")
    step, count = min(before.numbers("Delta_X").values(), default=0.0), len(before.rows)
    slack = _LATE * count * step + count * _ROUNDING + step / 2
    return elapsed == 0 or abs(elapsed - count * step) <= slack


def _stamped(segment: _Segment, start: float, separator: str) -> _Segment:
    """Segments too short to stand alone are single readings, which get their time from their headers."""
    step = segment.first("Delta_X")
    rows = [
        f"{start + number * step:.7f}{row}" if row.startswith(separator) else row
        for number, row in enumerate(segment.rows)
    ]
    return replace(
        segment, header=[line for line in segment.header if not line.startswith("Delta_X")], rows=rows
    )


def _timings(segment: _Segment, reading: Reading) -> dict[int, Timing]:
    """The timing of each column by its number, if they differ."""
    steps, offsets, stamps = segment.numbers("Delta_X"), segment.numbers("X0"), segment.stamps()
    starts = dict(
        zip(stamps, parse_stamps([*stamps.values()], replace(reading, notes=[])).tolist(), strict=True)
    )
    if len(set(starts.values())) < 2 or not np.ptp([*starts.values()]) < DAY:
        starts = offsets
    earliest = min(starts.values(), default=0.0)
    timings = {
        column + 1: Timing(
            (float(f"{1 / step:.14g}"), f"Delta_X {step:g}"),
            start=step * round((starts.get(column, earliest) - earliest) / step),
        )
        for column, step in steps.items()
        if step > 1e-15
    }
    return timings if len({(timing.rate, timing.start) for timing in timings.values()}) > 1 else {}
