"""LabVIEW's TDMS files, with their scaling applied."""

import io
import logging
from dataclasses import replace
from typing import IO, Any

import numpy as np

from nlss_algo.data.table import Table
from nlss_algo.readers.reading import Reading, quoted, refuse_large, refuse_long
from nlss_algo.readers.series import Series, with_time
from nlss_algo.readers.variables import read_variables
from nlss_algo.readers.vocabulary import SECONDS_IN, stated_rate

_NO_DATE = np.datetime64("1905-01-01")  # LabVIEW counts from 1904, and leaves that where nobody set a time
_LEAD_IN = 28  # bytes at the start of each segment
_BIG_ENDIAN = 0x40
_CRASHED = "The file is unfinished or cut short, as after a logger's crash. What it holds was read."


class _Complaints(logging.Handler):
    """The library only logs what it could not do, and that must reach the user."""

    def __init__(self, reading: Reading) -> None:
        super().__init__(logging.WARNING)
        self._reading = reading

    def emit(self, record: logging.LogRecord) -> None:
        if "scal" in record.name:
            self._reading.warn(
                "The file asks for a scaling that is not known here, so its values may be raw."
            )
        elif record.name.endswith(("reader", "segment")) and "version" not in record.getMessage():
            self._reading.warn(_CRASHED)


def read(reading: Reading) -> list[Table]:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.console_handler.setLevel(logging.CRITICAL)
    complaints, logger = _Complaints(reading), logging.getLogger("nptdms")
    logger.addHandler(complaints)
    try:
        with reading.path.open("rb") as stream, TdmsFile.open(_sound_part(stream, reading)) as file:
            lengths = [len(channel) for group in file.groups() for channel in group.channels()]
            refuse_large(8 * sum(lengths))
            refuse_long(max(lengths, default=0))
            tree = {
                group.name.strip() if group.name.strip() not in file else group.name: _numbers(group)
                | _channels(file, group, reading)
                for group in file.groups()
            }
            return read_variables(_numbers(file) | tree, reading)
    finally:
        logger.removeHandler(complaints)


def _sound_part(stream: IO[bytes], reading: Reading) -> IO[bytes]:
    """The file up to where its segments end: a loss of power can leave zeros or rubbish behind them."""
    position, end = 0, reading.path.stat().st_size
    while position < end:
        reading.progress.check()
        stream.seek(position)
        lead_in = stream.read(_LEAD_IN)
        if len(lead_in) < _LEAD_IN or not lead_in.startswith(b"TDSm"):
            reading.warn(_CRASHED)
            stream.seek(0)
            return io.BytesIO(stream.read(position))
        position += _LEAD_IN + int.from_bytes(lead_in[12:20], "big" if lead_in[4] & _BIG_ENDIAN else "little")
    stream.seek(0)
    return stream


def _numbers(item: Any) -> dict[str, Any]:
    """The properties that state a sample rate."""
    numeric = {key: value for key, value in item.properties.items() if isinstance(value, int | float)}
    return {key: np.array(value) for key, value in numeric.items() if stated_rate([f"{key} = {value!r}"])}


def _channels(file: Any, group: Any, reading: Reading) -> dict[str, Series]:
    """Channels that were to be equally long end together, even if the file broke off between them."""
    statuses = file.file_status.channel_statuses or {} if file.file_status.incomplete_final_segment else {}
    planned = {
        c: len(c) + (s.expected_length - s.read_length if (s := statuses.get(c.path)) else 0)
        for c in group.channels()
        if len(c)
    }
    held: dict[int, int] = {}
    for channel, length in planned.items():
        held[length] = min(held.get(length, length), len(channel))
    dates = [date for channel in planned if (date := _date(channel)) is not None]
    found = {}
    for channel, length in planned.items():
        series = _series(channel, channel[: held[length]], reading)
        if series.rate:
            date = _date(channel)
            since = 0.0 if date is None else (date - min(dates)) / np.timedelta64(1, "s")
            series = replace(series, start=since + float(channel.properties.get("wf_start_offset") or 0.0))
        found[channel.name] = series
    return found


def _date(channel: Any) -> np.datetime64 | None:
    date = channel.properties.get("wf_start_time")
    return date if isinstance(date, np.datetime64) and date > _NO_DATE else None


def _series(channel: Any, values: np.ndarray, reading: Reading) -> Series:
    reading.progress.check()
    properties = channel.properties
    if values.dtype.kind == "M":
        return with_time(values)
    if properties.get("NI_Scaling_Status") == "unscaled":
        reading.note("The raw values were converted with the scaling that the file gives.")
    axis = str(properties.get("wf_xunit_string") or "s").lower()
    step = float(properties.get("wf_increment") or 0.0) * SECONDS_IN.get(axis, 0.0)
    if axis == "hz":
        reading.warn(f"{quoted(channel.name)} is a spectrum, not a signal in time.")
    rate = (float(f"{1 / step:.14g}"), f"wf_increment = {step:g}") if step > 0 else None
    return Series(values, units=(str(properties.get("unit_string", "")),), rate=rate)
