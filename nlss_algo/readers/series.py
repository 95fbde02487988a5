"""What a file of named arrays says about them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nlss_algo.base.arrays import Array

Rate = tuple[float, str] | None  # in Hz, with the words that state it
MAX_DEPTH = 16  # of groups in groups; a file can hold a group that contains itself
_NAMES = re.compile(
    r"(?:column|channel|signal|var(?:iable)?|col)?_?(?:names|labels)|columns|channels|headers?"
)
_UNITS = re.compile(r"(?:y|channel)?_?units?|unit_string")


@dataclass(frozen=True, eq=False)
class Series:
    """An array about which the file says more: its columns' names and units, and its time axis.

    If `by_rows` is set, the samples are known to run down the rows. `side` is as in `Channel`, and
    `start` and `breaks` as in `Table`. `title` is what the array calls itself. An array that `is_time`
    holds dates or durations, in seconds.
    """

    values: np.ndarray
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    time: Array | None = None
    rate: Rate = None
    by_rows: bool = False
    side: str = ""
    start: float | None = None
    breaks: tuple[int, ...] = ()
    title: str = ""
    is_time: bool = False


@dataclass(frozen=True)
class Unreadable:
    """Something that may hold signals, in a form that is not understood."""

    what: str


def seconds_of(moments: np.ndarray) -> Array:
    """Durations in seconds, or dates in seconds since the first."""
    moments = np.asarray(moments).ravel()
    if moments.dtype.kind == "M" and len(moments):
        moments = moments - moments[np.argmin(np.isnat(moments))]
    return moments / np.timedelta64(1, "s") if len(moments) else np.empty(0)


def with_time(values: np.ndarray) -> Series:
    """An array, marked as a clock if it holds dates or durations."""
    return Series(seconds_of(values), is_time=True) if values.dtype.kind in "mM" else Series(values)


def columns_of(frame: Any) -> dict[str, Series]:
    """The columns of a pandas table."""
    found = {}
    for name, column in frame.items():
        if column.dtype.kind in "fiub":
            values = column.to_numpy(np.float64, na_value=np.nan)
        else:
            values = (column.dt.tz_convert(None) if getattr(column.dtype, "tz", None) else column).to_numpy()
        found[str(name)] = with_time(values)
    return found


def listed(value: Any) -> list[Any]:
    """The items of what was a cell or struct array."""
    return list(value.values()) if isinstance(value, dict) and "1" in value else [value]


def texts(value: Any) -> tuple[str, ...]:
    """The words in a string, a cell of strings or an array of them, with "" for what is no word."""
    wordy = isinstance(value, np.ndarray) and value.dtype.kind in "SUO"
    items = value.ravel().tolist() if wordy else listed(value)
    items = [item.decode(errors="replace") if isinstance(item, bytes) else item for item in items]
    return tuple(item.strip() if isinstance(item, str) else "" for item in items)


def labels_in(group: Mapping[str, Any]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names and the units that variables or attributes such as `labels` and `units` hold."""
    names, units = (
        next((texts(v) for k, v in group.items() if key.fullmatch(k.lower()) and any(texts(v))), ())
        for key in (_NAMES, _UNITS)
    )
    return names, units
