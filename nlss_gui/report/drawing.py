"""Charts as vector drawings on paper. The app's plots are widgets, which a worker must not touch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainterPath, QPen

from nlss_algo.base.arrays import Array
from nlss_algo.base.quantities import PREFIXABLE_UNITS
from nlss_gui.plots.charts import Chart
from nlss_gui.plots.series import Axis, Figure, Series, Style
from nlss_gui.report.sheet import Face, Sheet
from nlss_gui.widgets.controls import shorten
from nlss_gui.widgets.theme import LIGHT, shades

CHART_HEIGHT = 200
_GAP = 16
_TICKS = 5
_STRIP_HEIGHT, _STRIP_GAP, _MOST_STRIPS = 30, 5, 2  # the strips under a response, one for each unit of input
_MOST_POINTS = 1600  # of one line; its peaks alone look the same in print
_MOST_GAPS = 200  # more are too narrow to see
_MOST_DECADES = 8
_BAND_OPACITY = 0.22
_TEXT = Face.SMALL


def draw_charts(sheet: Sheet, charts: Sequence[Chart], abreast: int = 2) -> None:
    width = (sheet.width + _GAP) / abreast - _GAP
    for first in range(0, len(charts), abreast):
        top = sheet.take(CHART_HEIGHT).top()
        for column, chart in enumerate(charts[first : first + abreast]):
            _draw(sheet, chart, QRectF(column * (width + _GAP), top, width, CHART_HEIGHT - 10))


@dataclass(frozen=True)
class _Scale:
    """An axis from `low` to `high`, which are logarithms on a logarithmic axis."""

    log: bool
    low: float
    high: float
    ticks: list[tuple[float, str]]
    title: str
    unit: str

    def share(self, values: Array | float) -> Array:
        return (np.asarray(values) - self.low) / (self.high - self.low)


def _positions(values: object, log: bool) -> Array:
    array = np.asarray(values, dtype=float)
    return np.log10(np.where(array > 0, array, np.nan)) if log else array


def _scale(axis: Axis, columns: Sequence[object], ticks: int = _TICKS) -> _Scale:
    values = np.concatenate([_positions(column, axis.log) for column in columns])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    low = max(low, high - _MOST_DECADES) if axis.log else low
    pad = 0.04 * (high - low) or 0.1 * abs(high) or 1.0
    low, high, name, prefixed = (
        low - pad,
        high + pad,
        shorten(axis.quantity, 24),
        axis.unit in PREFIXABLE_UNITS,
    )
    if axis.log:
        decades = range(math.floor(low), math.ceil(high) + 1)
        for mantissas in ((1,), (1, 2, 5), np.arange(1, 10), np.arange(1, 10, 0.1)):
            marks = [t for d in decades for m in mantissas if low <= (t := d + math.log10(m)) <= high]
            if len(marks) >= 3:
                break
        marks = marks[:: math.ceil(len(marks) / (_TICKS + 1)) or 1]
        texts = [pg.siFormat(10**t * (1 + 1e-9), 3, axis.unit) if prefixed else f"{10**t:.3g}" for t in marks]
        unit = "" if prefixed else axis.unit
    else:
        factor, prefix = pg.siScale(max(abs(low), abs(high))) if prefixed else (1.0, "")
        rough = max((high - low) / ticks, 1.0 if axis.whole else 0.0)
        step = next(
            s for m in (1, 2, 5, 10) if (s := m * 10.0 ** math.floor(math.log10(rough))) >= rough * 0.8
        )
        marks = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
        texts, unit = [f"{mark * factor:.10g}" for mark in marks], prefix + axis.unit
    title = f"{name} ({shorten(unit, 20)})" if unit else name
    return _Scale(axis.log, low, high, list(zip(marks, texts, strict=True)), title, unit)


def _draw(sheet: Sheet, chart: Chart, box: QRectF) -> None:
    figure = chart.figure
    parts = [figure, *map(_for_paper, figure.inputs[:_MOST_STRIPS])]
    x = _scale(figure.x, [series.x for series in figure.series])
    heights = [
        _scale(part.y, [edge for series in part.series for edge in series.edges], _TICKS if k == 0 else 2)
        for k, part in enumerate(parts)
    ]
    sheet.write(box.left(), box.top(), Face.STRONG.wrap(chart.title, box.width())[0], Face.STRONG)
    caption = _TEXT.wrap(chart.caption, box.width()) if chart.caption else []
    bottom = box.bottom() - len(caption) * _TEXT.line
    for number, line in enumerate(caption):
        sheet.write(box.left(), bottom + number * _TEXT.line, line, _TEXT)
    numbers = max((_TEXT.width(text) for y in heights for _, text in y.ticks), default=0)
    left, top = box.left() + _TEXT.line + numbers + 6, _legend(sheet, parts, box) + 3
    bottom -= 2 * _TEXT.line + 5
    for k, (part, y) in enumerate(zip(parts, heights, strict=True)):
        end = bottom - (len(parts) - 1 - k) * _STRIP_HEIGHT
        area = QRectF(QPointF(left, top), QPointF(box.right() - 4, end))
        _axes(sheet, x, y, area, box.left(), is_strip=k > 0)
        sheet.painter.save()
        sheet.painter.setClipRect(area)
        for series in part.series:
            for across, up in _pieces(series, x.log, y.log):
                points = np.column_stack([x.share(across) * area.width(), -y.share(up) * area.height()])
                _curve(sheet, series, points + np.array([area.left(), area.bottom()]))
        sheet.painter.restore()
        top = end + _STRIP_GAP
    for value, text in x.ticks:
        sheet.write(
            left + float(x.share(value)) * area.width() - _TEXT.width(text) / 2, bottom + 2, text, _TEXT
        )
    sheet.write(area.center().x() - _TEXT.width(x.title) / 2, bottom + _TEXT.line + 2, x.title, _TEXT)


def _for_paper(inputs: Figure) -> Figure:
    """As many of the inputs, and as much of their names, as the legend has room for."""
    return replace(inputs, series=[replace(one, name=shorten(one.name, 20)) for one in inputs.series[:3]])


def _axes(sheet: Sheet, x: _Scale, y: _Scale, area: QRectF, edge: float, *, is_strip: bool) -> None:
    """A strip is too low for a name, so the legend gives that."""
    for value, _ in x.ticks:
        at = area.left() + float(x.share(value)) * area.width()
        sheet.rule(at, area.top(), at, area.bottom())
    for value, text in y.ticks:
        at = area.bottom() - float(y.share(value)) * area.height()
        sheet.rule(area.left(), at, area.right(), at)
        sheet.write(area.left() - _TEXT.width(text) - 3, at - _TEXT.line / 2, text, _TEXT)
    sheet.rule(area.left(), area.bottom(), area.right(), area.bottom(), LIGHT.muted)
    sheet.rule(area.left(), area.top(), area.left(), area.bottom(), LIGHT.muted)
    title = shorten(y.unit, 6) if is_strip else y.title
    sheet.write(edge, area.center().y() + _TEXT.width(title) / 2, title, _TEXT, angle=-90)


def _legend(sheet: Sheet, parts: Sequence[Figure], box: QRectF) -> float:
    """Draw it under the title, and return where it ends."""
    x, y = box.left(), box.top() + Face.STRONG.line + 1
    for name, series in {series.name: series for part in parts for series in part.series}.items():
        width = 14 + _TEXT.width(name)
        if x > box.left() and x + width > box.right():
            x, y = box.left(), y + _TEXT.line
        sign = (
            [(1, -3), (11, -3), (11, 3), (1, 3)] if series.style is Style.BAND else [(1, 0), (6, 0), (11, 0)]
        )
        _curve(sheet, series, np.add(sign, (x, y + _TEXT.line / 2)))
        sheet.write(x + 14, y, name, _TEXT)
        x += width + 8
    return y + _TEXT.line


def _pieces(series: Series, log_x: bool, log_y: bool) -> list[tuple[Array, Array]]:
    """The outline of a band, or the stretches of a curve between its gaps."""
    x, y = _positions(series.x, log_x), _positions(series.y, log_y)
    if series.style is Style.BAND:
        low, high = (_positions(edge, log_y) for edge in series.edges)
        cuts = np.unique(np.linspace(0, len(x) - 1, _MOST_POINTS // 2).astype(int))
        low, high = np.minimum.reduceat(low, cuts), np.maximum.reduceat(high, cuts)
        return [(np.append(x[cuts], x[cuts][::-1]), np.append(low, high[::-1]))]
    gaps = np.flatnonzero(np.diff(np.isfinite(y))) + 1
    gaps = gaps if len(gaps) <= _MOST_GAPS else gaps[:0]
    parts = zip(np.split(x, gaps), np.split(y, gaps), strict=True)
    return [_thinned(*part, series.style) for part in parts if np.isfinite(part[1]).any()]


def _thinned(x: Array, y: Array, style: Style) -> tuple[Array, Array]:
    shown = np.isfinite(x) & np.isfinite(y)
    x, y = x[shown], y[shown]
    if len(x) <= _MOST_POINTS or style is Style.DOTS:
        return x, y
    starts = np.linspace(0, len(x), _MOST_POINTS // 2, endpoint=False).astype(int)
    peaks = np.column_stack([np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)])
    return np.repeat(x[starts], 2), peaks.ravel()


def _curve(sheet: Sheet, series: Series, points: Array) -> None:
    color = QColor(shades(series.ink)[0])
    if series.style is Style.BAND:
        shade, outline = color, QPainterPath()
        shade.setAlphaF(_BAND_OPACITY)
        outline.addPolygon([QPointF(*point) for point in points.tolist()])
        sheet.painter.fillPath(outline, shade)
        return
    dots = {Style.DOTS: 1.6, Style.POINTS: 4.0, Style.CROSSES: 5.5}.get(series.style, 0.0)
    pen = QPen(color, dots or (0.9 if len(points) <= 300 else 0.45))
    pen.setStyle(Qt.PenStyle.DashLine if series.style is Style.DASHED else Qt.PenStyle.SolidLine)
    pen.setCapStyle(Qt.PenCapStyle.SquareCap if series.style is Style.CROSSES else Qt.PenCapStyle.RoundCap)
    pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
    sheet.painter.setPen(pen)
    draw = sheet.painter.drawPoints if dots or len(points) == 1 else sheet.painter.drawPolyline
    draw([QPointF(*point) for point in points.tolist()])
