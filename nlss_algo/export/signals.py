"""Predicted signals as a CSV or MAT-file."""

import csv
import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.atomic import atomic_write
from nlss_algo.base.errors import NlssError
from nlss_algo.base.progress import Progress
from nlss_algo.base.spreadsheet import spreadsheet_text
from nlss_algo.data.recording import Signal
from nlss_algo.export.files.entries import texts
from nlss_algo.export.files.mat import mat_bytes

_VALUES_AT_ONCE = 20_000  # keeps memory small, and lets the window and Cancel through


def save_signals(
    path: str | os.PathLike[str],
    signals: Sequence[Signal],
    values: Array,
    sample_rate: float | None,
    time: Array | None = None,
    progress: Progress | None = None,
) -> None:
    """Save time and one column of `values` a signal, at full precision, as .csv or .mat.

    `time` is in seconds, or counts samples if there is no sample rate. It starts at 0 unless it is given.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".mat"):
        raise NlssError(f"'{path}' was not saved: signals are saved as .csv or .mat. Use one of these.")
    time = np.arange(len(values)) / (sample_rate or 1.0) if time is None else time
    with atomic_write(path) as stream:
        if suffix == ".csv":
            clock = Signal("time", "s") if sample_rate else Signal("sample")
            _write_csv(stream, [clock, *signals], np.column_stack([time, values]), progress or Progress())
        else:
            entries = {
                "time" if sample_rate else "sample": time,
                "y": values,
                "names": texts(signal.name for signal in signals),
                "units": texts(signal.unit for signal in signals),
            }
            stream.write(mat_bytes(entries))


def _write_csv(stream: BinaryIO, columns: Sequence[Signal], rows: Array, progress: Progress) -> None:
    line = io.StringIO()
    titles = (f"{column.name} ({column.unit})" if column.unit else column.name for column in columns)
    csv.writer(line, lineterminator="\n").writerow(map(spreadsheet_text, titles))
    header = line.getvalue()
    # Excel needs the byte-order mark to read anything but ASCII; other programs are better off without it.
    stream.write(header.encode("ascii" if header.isascii() else "utf-8-sig", errors="replace"))
    step = _VALUES_AT_ONCE // len(columns)
    for start in range(0, len(rows), step):
        progress.report(start / len(rows), "Saving the signals")
        block = rows[start : start + step].tolist()
        stream.write("".join(",".join(map(repr, row)) + "\n" for row in block).encode())
