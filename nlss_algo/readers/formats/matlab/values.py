"""MATLAB's structs, cells and objects, as the plain groups and series that `variables` gathers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.readers.formats.matlab.simulink import Streams, dataset, logged, streamed, unit_of
from nlss_algo.readers.series import (
    MAX_DEPTH,
    Series,
    Unreadable,
    columns_of,
    listed,
    seconds_of,
    texts,
    with_time,
)
from nlss_algo.readers.vocabulary import SECONDS_IN

_MAX_ITEMS = 2000  # of a cell or struct array; a longer one is a list of records, not of signals


def convert(value: Any, streams: Streams, depth: int = 0) -> Any:
    """A mapping, a `Series`, an array, text, `Unreadable`, or None for something empty."""
    import pandas as pd

    if depth > MAX_DEPTH:
        return None
    if isinstance(value, pd.DataFrame):
        return _frame(value)
    kind = str(getattr(value, "classname", None) or "")
    if hasattr(value, "properties"):
        properties = value.properties if isinstance(value.properties, Mapping) else {}
        if kind == "timeseries":
            return _timeseries(properties)
        return _object(
            {key: convert(inner, streams, depth + 1) for key, inner in properties.items()}, kind, streams
        )
    if isinstance(value, Mapping):
        return {str(key): convert(inner, streams, depth + 1) for key, inner in value.items()}
    if not isinstance(value, np.ndarray):
        return Unreadable("a sparse matrix") if hasattr(value, "toarray") else None
    if value.size == 0:
        return None
    if value.dtype.kind in "mM":
        return with_time(value) if value.size > 1 else seconds_of(value)
    if value.dtype.kind in "UST":
        return (
            str(value.item())
            if value.size == 1
            else _items([str(item) for item in value.ravel()[:_MAX_ITEMS]])
        )
    if not value.dtype.names and value.dtype.kind != "O":
        return np.asarray(value)
    if value.size > _MAX_ITEMS:
        return Unreadable(f"a list of {value.size:,} separate items")
    if not value.dtype.names:
        return _items([convert(item, streams, depth + 1) for item in value.ravel(order="F")])
    records = [
        {n: convert(record[n], streams, depth + 1) for n in value.dtype.names}
        for record in value.ravel(order="F")
    ]
    return _items([_object(record, kind, streams) for record in records])


def _items(items: list[Any]) -> Any:
    return items[0] if len(items) == 1 else {str(number): item for number, item in enumerate(items, 1)}


def _number(value: Any) -> float:
    return float(value.ravel()[0]) if isinstance(value, np.ndarray) else 0.0


def _vector(value: Any) -> Array | None:
    return value.astype(np.float64).ravel() if isinstance(value, np.ndarray) and value.size > 1 else None


def _object(fields: dict[str, Any], kind: str, streams: Streams) -> Any:
    """Known kinds of struct and object become series. Other structs stay groups."""
    if "OutputData" in fields and "InputData" in fields:
        return _iddata(fields)
    if "signals" in fields and "time" in fields:
        return _simulink(fields)
    if (
        "X" in fields
        and "Y" in fields
        and all(isinstance(y, dict) and "Data" in y for y in listed(fields["Y"]))
    ):
        return _dspace(fields)
    if "SignalAttributes" in fields and fields.keys() & {"DataR2", "CompressedTime"}:
        return streamed(fields, streams)
    if kind == "Simulink.SimulationData.Dataset":
        return dataset(fields) or fields
    if kind == "Simulink.SimulationMetadata":
        return None
    if "BlockPath" in fields and "Values" in fields:
        return logged(fields)
    if kind.startswith("Simulink.SimulationData."):  # the parts of a Dataset, and units
        return fields
    if kind and not _holds_signals(fields):
        return Unreadable(f"a MATLAB object of class {kind}")
    return fields


def _holds_signals(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_holds_signals, value.values()))
    return isinstance(value, Series) or (isinstance(value, np.ndarray) and value.size > 12)


def _iddata(fields: dict[str, Any]) -> Any:
    if "freq" in str(fields.get("Domain", "")).lower():
        return Unreadable("frequency-domain data")
    unit = SECONDS_IN.get(str(fields.get("TimeUnit") or "s").lower(), 1.0)
    experiments = []
    for number in range(len(listed(fields["OutputData"]))):
        own = {key: (items := listed(value))[min(number, len(items) - 1)] for key, value in fields.items()}
        step, instants = _number(own.get("Ts")), _vector(own.get("SamplingInstants"))
        rate = (1 / (step * unit), f"Ts = {step:g}") if step > 0 else None
        time = instants * unit if instants is not None and rate is None else None
        experiments.append(
            {
                letter: Series(
                    own[f"{side}Data"],
                    texts(fields.get(f"{side}Name")),
                    texts(fields.get(f"{side}Unit")),
                    time,
                    rate,
                    by_rows=True,
                    side=letter,
                )
                for letter, side in (("u", "Input"), ("y", "Output"))
                if isinstance(own[f"{side}Data"], np.ndarray)
            }
        )
    return _items(experiments)


def _simulink(fields: dict[str, Any]) -> dict[str, Any]:
    signals = [signal for signal in listed(fields["signals"]) if isinstance(signal, dict)]
    time, found = _vector(fields["time"]), {}
    for number, signal in enumerate(signals, 1):
        key = signal.get("label") or ("signals.values" if len(signals) == 1 else f"signals({number}).values")
        if isinstance(signal.get("values"), np.ndarray):
            found[f"{key} ({number})" if key in found else key] = Series(signal["values"], time=time)
    return found or fields


def _dspace(fields: dict[str, Any]) -> dict[str, Any]:
    axes = [_vector(axis.get("Data")) if isinstance(axis, dict) else None for axis in listed(fields["X"])]
    found = {}
    for number, signal in enumerate(listed(fields["Y"]), 1):
        name = str(signal.get("Name") or f"Y{number}")
        if name in found:
            name = f"{signal.get('Path') or ''}/{name} ({number})"
        time = axes[min(max(int(_number(signal.get("XIndex"))), 1), len(axes)) - 1]
        if isinstance(signal["Data"], np.ndarray):
            found[name] = Series(signal["Data"], units=texts(signal.get("Unit")), time=time)
    return found


def _timeseries(properties: Mapping[str, Any]) -> Series | Unreadable:
    def part(name: str) -> dict[str, Any]:
        inner = getattr(properties.get(name), "properties", {})
        return {key: convert(value, {}, MAX_DEPTH - 2) for key, value in inner.items()}

    data, clock = convert(properties.get("Data_"), {}), part("TimeInfo")
    if not isinstance(data, np.ndarray):
        return Unreadable("a timeseries without data")
    time = _vector(convert(properties.get("Time_"), {}))
    time = _vector(clock.get("Time_")) if time is None else time
    if time is None and _number(clock.get("Increment_")) > 0:
        steps = np.arange(min(int(_number(clock.get("Length"))), data.size))
        time = _number(clock.get("Start_")) + _number(clock["Increment_"]) * steps
    unit = SECONDS_IN.get(str(clock.get("Units") or "s").lower(), 1.0)
    return Series(
        data,
        units=(unit_of(part("DataInfo").get("Units")),),
        time=None if time is None else time * unit,
        title=texts(convert(properties.get("Name"), {}))[0].removeprefix("unnamed"),
    )


def _frame(frame: Any) -> dict[str, Any]:
    """A table or timetable."""
    index = frame.index.tz_localize(None) if getattr(frame.index, "tz", None) else frame.index
    time = seconds_of(index.to_numpy()) if index.dtype.kind in "mM" and len(index) else None
    units = [str(unit) for unit in frame.attrs.get("VariableUnits", ())]
    units = units if len(units) == len(frame.columns) else [""] * len(frame.columns)
    return {
        name: replace(series, units=(unit,), time=time)
        for (name, series), unit in zip(columns_of(frame).items(), units, strict=False)
    }
