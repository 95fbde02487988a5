"""The cursor: a vertical line under the pointer, with the value of every curve at that place."""

import html
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QFrame, QLabel

from nlss_algo.base.quantities import PREFIXABLE_UNITS
from nlss_gui.plots.canvas import LINES, SYMBOLS, Canvas, positions
from nlss_gui.plots.series import Axis, Figure, Series, Style
from nlss_gui.widgets import theme
from nlss_gui.widgets.controls import shorten

_REACH = 12  # pixels within which the cursor jumps to a marker
_GAP = 12  # pixels between the line and the readout
_STEPS = 1000  # values are rounded to about this many steps across the view
_MOST_ROWS = 12
_LONGEST_NAME = 26  # characters


@dataclass(frozen=True, eq=False)
class _Trace:
    """A series with the positions of its points."""

    series: Series
    figure: Figure

    @cached_property
    def x(self) -> np.ndarray:
        return positions(self.series.x, self.figure.x)

    @cached_property
    def y(self) -> np.ndarray:
        return positions(self.series.y, self.figure.y)

    @cached_property
    def is_curve(self) -> bool:
        """Whether it has one value at each x, unlike a cloud of markers or a circle."""
        is_drawn_through = self.series.style in (*LINES, Style.BAND)
        return is_drawn_through and len(self.x) > 0 and bool(np.all(self.x[:-1] <= self.x[1:]))

    @cached_property
    def span(self) -> float:
        """Roughly that of all the series in its figure."""
        some = (np.asarray(one.y)[:: np.size(one.y) // _STEPS + 1] for one in self.figure.series)
        y = positions(np.concatenate(list(some)), self.figure.y)
        shown = y[np.isfinite(y)]
        return float(np.ptp(shown)) if len(shown) else 0.0

    def around(self, place: float) -> slice:
        """The samples on either side."""
        after = int(np.searchsorted(self.x, place, side="right"))
        return slice(max(after - 1, 0), after + 1)

    def values(self, place: float, height: float) -> list[float]:
        """The position along y, or those of a band's two edges. Of several markers, that nearest `height`."""
        if not self.is_curve:
            here = self.y[(self.x == place) & np.isfinite(self.y)].tolist()
            return [min(here, key=lambda y: abs(y - height), default=math.nan)]
        near = self.around(place)
        x, y = self.x[near], self.y[near]
        if not x[0] <= place <= x[-1]:
            return [math.nan]
        reach = np.broadcast_to(self.series.reach, self.x.shape)[near]
        edges = (y - reach, y + reach) if self.series.style is Style.BAND else (y,)
        return [float(np.interp(place, x, edge)) for edge in edges]


class Cursor:
    """It lies over the view and not in its scene, so that a saved picture is without it."""

    def __init__(self, view: pg.GraphicsView, canvas: Canvas) -> None:
        self._view, self._canvas = view, canvas
        self._figure = Figure(Axis(""), Axis(""))
        self._traces: list[_Trace] = []
        self.place: float | None = None  # along x
        self.line, self.readout = QFrame(view), QLabel(view)
        self.readout.setTextFormat(Qt.TextFormat.RichText)
        for part in (self.line, self.readout):
            part.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()

    def set_figure(self, figure: Figure) -> None:
        self._figure = figure
        self._traces = [
            _Trace(series, part)
            for part in (figure, *figure.inputs)
            for series in part.series
            if series.style is not Style.RING
        ]
        self.hide()

    def hide(self) -> None:
        self.place = None
        self.line.hide()
        self.readout.hide()

    def marker_near(self, point: QPointF, reach: float) -> tuple[Series, int] | None:
        """The series and the index of the nearest marker within `reach` pixels."""
        (width, height), found = self._canvas.viewPixelSize(), None
        for trace in self._traces:
            if trace.series.style in SYMBOLS and len(trace.x):
                distance = np.hypot((trace.x - point.x()) / width, (trace.y - point.y()) / height)
                distance = np.nan_to_num(distance, nan=np.inf)
                if distance.min() < reach:
                    found, reach = (trace.series, int(distance.argmin())), distance.min()
        return found

    def point_at(self, point: QPointF, bottom: float) -> None:
        """Go to the nearest marker or sample. The line reaches down to `bottom`, in the scene."""
        if found := self.marker_near(point, _REACH):
            self._show(float(positions(found[0].x, self._figure.x)[found[1]]), point.y(), bottom)
        elif samples := list(self._samples_around(point.x())):
            self._show(min(samples, key=lambda x: abs(x - point.x())), point.y(), bottom)
        else:
            self.hide()

    def step(self, direction: int, bottom: float) -> None:
        """Go on by a hundredth of the view, and by one point at least."""
        low, high = self._canvas.viewRange()[0]
        start = (low + high) / 2 if self.place is None else self.place
        wanted = start + direction * (high - low) / 100
        markers = [trace for trace in self._traces if trace.series.style in SYMBOLS and not trace.is_curve]
        places = np.concatenate([list(self._samples_around(wanted)), *(trace.x for trace in markers)])
        places = places[(direction * (places - start) > 0) & (places >= low) & (places <= high)]
        if len(places):
            self._show(
                float(places[np.abs(places - wanted).argmin()]), self._canvas.viewRange()[1][0], bottom
            )

    def _samples_around(self, place: float) -> Iterator[float]:
        for trace in self._traces:
            if trace.is_curve:
                yield from trace.x[trace.around(place)].tolist()

    def _show(self, place: float, height: float, bottom: float) -> None:
        (low, high), heights = self._canvas.viewRange()
        if not low <= place <= high:
            self.hide()
            return
        rows: dict[tuple[str, str], str] = {}
        for trace in self._traces:
            if np.isfinite(values := trace.values(place, height)).all():
                axis, series = trace.figure.y, trace.series
                span = heights[1] - heights[0] if trace.figure is self._figure else trace.span
                text = " to ".join(reading(value, axis, span) for value in values)
                rows.setdefault((series.name or axis.quantity, text), theme.color(series.ink).name())
        colors, x_axis = theme.current(), self._figure.x
        cells = [_row(x_axis.quantity, reading(place, x_axis, (high - low) / 10), colors.text)]
        cells += [_row(*row, color) for row, color in rows.items()]
        self.readout.setText(f"<table>{''.join(cells[: _MOST_ROWS + 1])}</table>")
        self.place = place
        self._dress(colors)
        self._move(place, bottom)

    def _dress(self, colors: theme.Theme) -> None:
        box = f"background: {colors.card}; border: 1px solid {colors.line}; border-radius: 4px; padding: 2px;"
        if box != self.readout.styleSheet():
            self.readout.setStyleSheet(box)
            self.line.setStyleSheet(f"background: {colors.muted};")

    def _move(self, place: float, bottom: float) -> None:
        """The readout stands on the side of the line that has more room."""
        area = self._canvas.sceneBoundingRect()
        x, top = round(self._canvas.mapViewToScene(QPointF(place, 0)).x()), round(area.top())
        self.line.setGeometry(x, top, 1, round(bottom) - top)
        self.readout.adjustSize()
        width = self.readout.width()
        left = x + _GAP if x < area.center().x() else x - _GAP - width
        self.readout.move(max(min(left, self._view.width() - width), 0), top)
        self.line.show()
        self.readout.show()


def reading(position: float, axis: Axis, span: float) -> str:
    """The value at this position of the axis, with as many digits as a view of this `span` can show."""
    if named := dict(axis.ticks).get(position):
        return named
    value = 10**position if axis.log else position
    size = value if axis.log else span or abs(value) or 1.0
    scale, prefix = 1.0, ""
    if axis.unit in PREFIXABLE_UNITS and (axis.unit != "s" or max(size, abs(value)) < 1):  # nobody says "ks"
        scale, prefix = pg.siScale(max(size, abs(value)))
    decimals = 0 if axis.whole else max(-math.floor(math.log10(2 * size * scale / _STEPS)), 0)
    number = f"{round(value * scale, decimals) + 0.0:,.{decimals}f}"
    return f"{number.replace('-', '−')} {prefix}{shorten(axis.unit, _LONGEST_NAME)}".rstrip()


def _row(name: str, value: str, color: str) -> str:
    name, value = html.escape(shorten(name, _LONGEST_NAME)), html.escape(value)
    return f'<tr><td style="color:{color}">{name}&nbsp;&nbsp;</td><td align="right">{value}</td></tr>'
