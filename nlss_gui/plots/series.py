"""What a plot shows, as plain records, and the same as a CSV table."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from nlss_algo.base.atomic import atomic_write
from nlss_algo.base.progress import Progress
from nlss_algo.base.spreadsheet import spreadsheet_text
from nlss_algo.data.recording import Signal
from nlss_gui.widgets.theme import Ink

_ROWS_AT_ONCE = 5000  # few enough that the window stays responsive between blocks
_FIRST_INPUT_INK = 6  # the colors before it are those of the models


class Style(Enum):
    """How a series is drawn. The value is its sign in the legend."""

    LINE = "━━"
    DASHED = "╍╍"
    POINTS = "●"
    DOTS = "•"
    CROSSES = "✕"
    LINE_POINTS = "━●━"
    RING = "◯"  # marks the chosen point
    BAND = "▒"  # shades `Series.reach` either side


class Measure(Enum):
    """What an axis shows, where the user may ask for another unit; see `bode_units`."""

    FREQUENCY = auto()
    GAIN = auto()


@dataclass(frozen=True)
class Axis:
    """`whole` keeps the ticks on whole numbers; `ticks` replaces them with (position, text)."""

    quantity: str
    unit: str = ""
    log: bool = False
    whole: bool = False
    ticks: tuple[tuple[float, str], ...] = ()
    measure: Measure | None = None

    @property
    def text(self) -> str:
        return f"{self.quantity} ({self.unit})" if self.unit else self.quantity


@dataclass(frozen=True, eq=False)
class Series:
    """Values that are not finite are left out. Series that share a name share one entry in the legend."""

    name: str
    x: ArrayLike
    y: ArrayLike
    ink: Ink | int = Ink.MEASURED
    style: Style = Style.LINE
    bold: bool = False  # a wide line however many points it has, for a smooth curve
    reach: ArrayLike = 0.0

    @property
    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        return np.subtract(self.y, self.reach), np.add(self.y, self.reach)


@dataclass(frozen=True)
class Level:
    """A dashed line across the plot, such as the noise floor."""

    name: str
    value: float
    ink: Ink | int = Ink.NOISE
    vertical: bool = False


@dataclass(frozen=True, eq=False)
class Figure:
    """The `inputs` that caused a response share its x, and are drawn in a strip under it."""

    x: Axis
    y: Axis
    series: Sequence[Series] = ()
    levels: Sequence[Level] = ()
    inputs: Sequence["Figure"] = ()


def input_figures(time: Axis, times: ArrayLike, signals: Sequence[Signal], u: np.ndarray) -> list[Figure]:
    """One figure for each unit among the inputs, as only signals of one unit can share an axis."""
    figures = []
    for unit in dict.fromkeys(signal.unit for signal in signals):
        own = [(k, signal.name) for k, signal in enumerate(signals) if signal.unit == unit]
        series = [Series(name, times, np.ascontiguousarray(u[:, k]), _FIRST_INPUT_INK + k) for k, name in own]
        figures.append(Figure(time, Axis(own[0][1] if len(own) == 1 else "Inputs", unit), series))
    return figures


def dashed_outside(
    name: str, x: ArrayLike, y: ArrayLike, ink: Ink | int, outside: np.ndarray, bold: bool = False
) -> list[Series]:
    """A curve that is dashed where it lies `outside` what was measured."""
    if not outside.any():
        return [Series(name, x, y, ink, bold=bold)]
    joined = outside | np.append(outside[1:], False) | np.append(False, outside[:-1])
    solid = Series(name, x, np.where(outside, np.nan, y), ink, bold=bold)
    return [solid, Series("Not measured", x, np.where(joined, y, np.nan), ink, Style.DASHED, bold)]


def time_axis(samples: int, sample_rate: float | None) -> tuple[Axis, np.ndarray]:
    if sample_rate is None:
        return Axis("Sample", whole=True), np.arange(samples, dtype=float)
    return Axis("Time", "s"), np.arange(samples) / sample_rate


def frequency_axis(sample_rate: float | None, *, log: bool = True) -> Axis:
    return Axis("Frequency", "Hz" if sample_rate else "cycles per sample", log, measure=Measure.FREQUENCY)


def save_csv(figure: Figure, path: Path, progress: Progress) -> None:
    """A column for each series at full precision, after one for its x unless it shares the last one's."""
    headers: list[str] = []
    columns: list[np.ndarray] = []
    last_x = None
    for axis, series in ((part.y, one) for part in (figure, *figure.inputs) for one in part.series):
        x = np.asarray(series.x, dtype=float)
        if last_x is None or not np.array_equal(x, last_x):
            headers.append(figure.x.text)
            columns.append(last_x := x)
        y = np.asarray(series.y, dtype=float)
        if series.style is Style.BAND:
            headers += [f"{series.name}, {edge}: {axis.text}" for edge in ("low", "high")]
            columns += series.edges
        else:
            is_named = series.name not in ("", axis.quantity)
            headers.append(f"{series.name}: {axis.text}" if is_named else axis.text)
            columns.append(y)
    for level in figure.levels:
        headers.append(f"{level.name}: {(figure.x if level.vertical else figure.y).text}")
        columns.append(np.array([level.value]))
    rows = max(map(len, columns), default=0)
    with atomic_write(path) as stream:
        # The byte order mark makes Excel read µ and λ correctly.
        stream.write(_lines([[spreadsheet_text(text) for text in headers]]).encode("utf-8-sig"))
        for start in range(0, rows, _ROWS_AT_ONCE):
            progress.report(start / rows, "Saving the plot's values")
            block = (column[start : start + _ROWS_AT_ONCE].tolist() for column in columns)
            stream.write(_lines(list(zip_longest(*block, fillvalue=""))).encode())


def _lines(rows: Sequence[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()
