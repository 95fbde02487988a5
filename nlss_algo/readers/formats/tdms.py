"""LabVIEW's TDMS files, with their scaling applied."""

import logging
from typing import Any

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.data.table import Table
from nlss_algo.readers.reading import Reading, quoted, refuse_large
from nlss_algo.readers.series import Series
from nlss_algo.readers.variables import read_variables
from nlss_algo.readers.vocabulary import SECONDS_IN, stated_rate


class _Complaints(logging.Handler):
    """The library only logs what it could not do, such as a scaling, and that must reach the user."""

    def __init__(self, reading: Reading) -> None:
        super().__init__(logging.WARNING)
        self._reading = reading

    def emit(self, record: logging.LogRecord) -> None:
        self._reading.warn(f"The TDMS library reports: {record.getMessage()}.")


def read(reading: Reading) -> list[Table]:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.console_handler.setLevel(logging.CRITICAL)
    complaints, logger = _Complaints(reading), logging.getLogger("nptdms")
    logger.addHandler(complaints)
    try:
        with reading.path.open("rb") as stream, TdmsFile.open(stream) as file:
            if file.file_status.incomplete_final_segment:
                raise NlssError("This TDMS file is cut short: it ends inside its data. Copy it again.")
            refuse_large(8 * sum(len(channel) for group in file.groups() for channel in group.channels()))
            tree = {
                group.name: _numbers(group)
                | {c.name: _series(c, reading) for c in group.channels() if len(c)}
                for group in file.groups()
            }
            return read_variables(_numbers(file) | tree, reading)
    finally:
        logger.removeHandler(complaints)


def _numbers(item: Any) -> dict[str, Any]:
    """The properties that state a sample rate."""
    numeric = {key: value for key, value in item.properties.items() if isinstance(value, int | float)}
    return {key: np.array(value) for key, value in numeric.items() if stated_rate([f"{key} = {value!r}"])}


def _series(channel: Any, reading: Reading) -> Series:
    reading.progress.check()
    values, properties = channel[:], channel.properties
    if values.dtype.kind == "M":
        return Series((values - values[0]) / np.timedelta64(1, "s"), ("time",), ("s",))
    if properties.get("NI_Scaling_Status") == "unscaled":
        reading.note("The raw values were converted with the scaling that the file gives.")
    axis = str(properties.get("wf_xunit_string") or "s").lower()
    step = float(properties.get("wf_increment") or 0.0) * SECONDS_IN.get(axis, 0.0)
    if axis == "hz":
        reading.warn(f"{quoted(channel.name)} is a spectrum, not a signal in time.")
    rate = (float(f"{1 / step:.14g}"), f"wf_increment = {step:g}") if step > 0 else None
    return Series(values, units=(str(properties.get("unit_string", "")),), rate=rate)
