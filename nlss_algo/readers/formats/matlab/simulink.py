"""The signals that Simulink logs in a `Dataset`.

In a version 7.3 file their samples lie outside the variables, in numbered streams of bytes.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.readers.series import Series, Unreadable, listed, texts
from nlss_algo.readers.vocabulary import SECONDS_IN

Streams = Mapping[int, np.ndarray]  # by number, each with a row of bytes for a sample
_TYPES = {"double": "f8", "single": "f4", "half": "f2", "logical": "u1", "boolean": "u1"}
_TYPES |= {f"{sign}int{8 * size}": f"{sign or 'i'}{size}" for sign in ("", "u") for size in (1, 2, 4, 8)}
_HOLDERS = ("any", "Storage", "Storage_", "Elements", "Elements_")  # from a Dataset down to its elements


def read_streams(path: Path) -> tuple[list[str], Streams]:
    """The names of a version 7.3 file's variables, and its streams."""
    import h5py

    streams = {}
    with h5py.File(path, "r", locking=False) as file:
        for key, stream in file.get("#sigstream#", {}).items():
            if key.isdigit() and "#data#" in stream:
                count, size = (int(np.ravel(stream[name])[0]) for name in ("#length#", "#sampleSize#"))
                content = np.ravel(stream["#data#"]).view(np.uint8)
                if count * size <= len(content):  # the last buffer may be written out in full
                    streams[int(key)] = content[: count * size].reshape(count, size)
        return [name for name in file if not name.startswith("#")], streams


class Logged(dict[str, Any]):
    """The one entry of a logged signal: its name, and a series or a bus of them."""


def dataset(fields: dict[str, Any]) -> dict[str, Any]:
    """The elements by name."""
    holder: Any = fields
    while type(holder) is dict and (key := next((k for k in _HOLDERS if holder.get(k) is not None), None)):
        holder = holder[key]
    elements = [] if holder is fields else [holder] if isinstance(holder, Logged) else listed(holder)
    found: dict[str, Any] = {}
    for number, values in enumerate(elements, 1):
        name = values.title if isinstance(values, Series) else ""
        if isinstance(values, Logged):
            ((name, values),) = values.items()
        name = name or f"Signal {number}"
        found[f"{name} ({number})" if name in found else name] = values
    return found


def logged(element: dict[str, Any]) -> Logged:
    """A signal without a name is called after its block."""
    path = element.get("BlockPath")
    path = path.get("path", path) if isinstance(path, dict) else path
    names = (*texts(element.get("Name")), *texts(element.get("PropagatedName")))
    name = next(filter(None, names), "".join(texts(path)[-1:]).rpartition("/")[2])
    return Logged({" ".join(name.strip("<>").split()) or "Signal": element["Values"]})


def streamed(fields: dict[str, Any], streams: Streams) -> Series | Unreadable | None:
    """A timeseries that was saved as a plain struct. None if nothing was logged in it."""
    if np.any(fields.get("IsEmpty")):
        return None
    attributes = fields.get("SignalAttributes") or {}
    values = fields.get("Data")
    if values is None:
        kinds = [str(attributes.get(key)) for key in ("ClassName", "ResolvedClassName")]
        kind = next((_TYPES[kind] for kind in kinds if kind in _TYPES), None)
        if kind is None or np.any(attributes.get("Complexity")):
            return Unreadable(f"a logged signal of complex numbers or of the type {kinds[0]}")
        values = _stream(streams, fields.get("DataR2"), kind, int(np.prod(attributes.get("Dimension", 1))))
    if not isinstance(values, np.ndarray):
        return Unreadable("a logged signal whose samples are not in this file")
    time = _time(fields, streams, values.size)
    if time is not None and len(time) not in values.shape:
        return Unreadable("a logged signal whose times do not match its samples")
    unit, time_unit = (unit_of(fields.get(key)) for key in ("DataUnits", "TimeUnits"))
    return Series(
        values,
        units=(unit,),
        time=None if time is None else time * SECONDS_IN.get(time_unit.lower(), 1.0),
        by_rows="Data" not in fields,
        title=texts(fields.get("Name"))[0],
    )


def _stream(streams: Streams, number: Any, kind: str, width: int) -> np.ndarray | None:
    rows = streams.get(int(number.ravel()[0])) if isinstance(number, np.ndarray) else None
    return rows.view("<" + kind) if rows is not None and rows.shape[1] == width * int(kind[1]) else None


def _time(fields: dict[str, Any], streams: Streams, most: int) -> Array | None:
    """Even time is saved as its start, step and count, and other time in a stream of its own."""
    if isinstance(even := fields.get("CompressedTime"), np.ndarray) and even.size == 3:
        start, step, count = even.ravel()
        return start + step * np.arange(min(count, most + 1))
    for time in (_stream(streams, fields.get("TimeR2"), "f8", 1), fields.get("Time")):
        if isinstance(time, np.ndarray):
            return time.astype(np.float64).ravel()
    return None


def unit_of(value: Any) -> str:
    """A unit is text, or an object that holds it."""
    while isinstance(value, dict):
        value = value.get("Value", value.get("Name"))
    return value if isinstance(value, str) else ""
