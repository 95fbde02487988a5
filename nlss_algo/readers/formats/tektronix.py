"""The .isf files of Tektronix oscilloscopes: for each curve, the settings as text and then the samples."""

import math
import re
from collections.abc import Iterator

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.data.table import Table
from nlss_algo.readers.formats.traces import Trace, damaged, numbers_at, read_traces
from nlss_algo.readers.reading import Reading, quoted, refuse_long

MARK = re.compile(rb"\s*:?WFM(?:P|OUTP|O|INP|I)(?:RE)?:", re.IGNORECASE)
_CURVE = re.compile(rb"[;:\n]CURVE? +", re.IGNORECASE)
_BLOCK = re.compile(rb"#([1-9])(\d+)")
_LISTED = re.compile(rb"[-+\d.eE, ]*")
# A keyword may be written in full, or cut down to these letters.
_KEYS = "BYT_N|BYT_O|BN_F|ENC|WFI|NR_P|PT_F|PT_O|XUN|XIN|XZE|YUN|YMU|YOF|YZE"
_SETTING = re.compile(rf'(?:^|[;:\s])({_KEYS})[A-Z]* +("[^"]*"|[^;]*)', re.IGNORECASE)
_KINDS = {"RI": ("i1", "i2", "i4"), "RP": ("u1", "u2", "u4"), "FP": ("f4", "f8")}
_LONGEST_PREAMBLE = 20_000  # bytes


def read(reading: Reading) -> list[Table]:
    return read_traces(_traces(reading.path.read_bytes(), reading), reading)


def _traces(content: bytes, reading: Reading) -> Iterator[Trace]:
    position, names = 0, set()
    while position == 0 or content[position : position + 64].strip(b" \r\n;\0"):
        if not (curve := _CURVE.search(content, position, position + _LONGEST_PREAMBLE)):
            raise damaged("it ends before its curve")
        preamble = content[position : curve.start()].decode("latin-1")
        settings = {key.upper(): value.strip('" \r\n') for key, value in _SETTING.findall(preamble)}
        counts, position = _counts(content, curve.end(), settings)
        name = settings.get("WFI", "").partition(",")[0].strip() or "Curve"
        envelope = settings.get("PT_F", "").upper().startswith("ENV")
        if envelope and name in names:
            reading.note(f"The envelope that follows {quoted(name)} was left out.")
            continue
        names.add(name)
        values = (counts - _number(settings, "YOF", 0)) * _number(settings, "YMU") + _number(
            settings, "YZE", 0
        )
        step = _number(settings, "XIN")
        start = _number(settings, "XZE", 0) - step * _number(settings, "PT_O", 0)
        if envelope:
            reading.note(f"{quoted(name)} holds minima and maxima (peak detect). Their middle was taken.")
            values, step = values[: len(values) // 2 * 2].reshape(-1, 2).mean(axis=1), 2 * step
        in_time = settings.get("XUN", "s").lower() in ("s", "sec", "")
        yield Trace(name, settings.get("YUN", ""), values[np.newaxis], step, start, in_time)


def _counts(content: bytes, position: int, settings: dict[str, str]) -> tuple[Array, int]:
    """The samples of a curve, and where they end."""
    if settings.get("ENC", "").upper().startswith("ASC") and (listed := _LISTED.match(content, position)):
        refuse_long(count := listed[0].count(b",") + 1)
        if count < _number(settings, "NR_P", 0):
            raise damaged("it ends inside its data")
        try:
            return np.array(listed[0].split(b","), dtype=np.float64), listed.end()
        except ValueError:
            raise damaged("its curve holds something else than numbers") from None
    block = _BLOCK.match(content, position, position + 11)
    width = _number(settings, "BYT_N")
    kind = next((k for k in _KINDS.get(settings.get("BN_F", "RI").upper(), ()) if int(k[1]) == width), None)
    if block is None or kind is None:
        raise damaged("it does not say how its curve is stored")
    digits = int(block[1])
    begin, length = position + 2 + digits, int(block[2][:digits])
    order = "<" if settings.get("BYT_O", "").upper() == "LSB" else ">"
    return numbers_at(content, begin, length // int(width), order + kind), begin + length


def _number(settings: dict[str, str], key: str, default: float = math.nan) -> float:
    try:
        value = float(settings.get(key, default))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise damaged(f"its setting {key} is missing or no number")
    return value
