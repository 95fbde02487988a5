"""The area of a plot in which curves are drawn, and how the mouse pans and zooms it."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import Qt

from nlss_gui.plots.band import BandItem
from nlss_gui.plots.series import Axis, Figure, Level, Series, Style
from nlss_gui.widgets import theme

_LONG = 3000  # points; wide or smoothed lines are slow beyond this, and the peaks alone look the same
_DENSE = 400  # points; beyond this a wide line hides detail
_SPARSE = 200  # a series with fewer dots than this is drawn with larger ones
SYMBOLS = {
    Style.POINTS: ("o", 8),
    Style.DOTS: ("o", 3),
    Style.CROSSES: ("x", 9),
    Style.LINE_POINTS: ("o", 7),
    Style.RING: ("o", 18),
}
LINES = (Style.LINE, Style.DASHED, Style.LINE_POINTS)
_X, _Y = range(2)


class Canvas(pg.ViewBox):
    """The wheel zooms along x alone, and the height follows what is in view.

    With Ctrl, or over the left axis, the wheel zooms the height. A canvas that has a `leader` shows the same
    range of x as that one, and hands it the mouse.
    """

    def __init__(self, leader: "Canvas | None" = None) -> None:
        super().__init__(enableMenu=False)
        self._leader = leader
        self._drawn: list[Any] = []
        self.setAutoVisible(y=True)
        if leader is not None:
            leader.sigXRangeChanged.connect(self._follow)

    def draw(self, figure: Figure, pixel: float) -> None:
        """`pixel` is the number of device pixels in one of Qt's."""
        # Creating a plot item is slower than painting it, so the previous figure's items are reused.
        spare, self._drawn = self._drawn, []
        for k, series in enumerate(figure.series):
            old = spare[k] if k < len(spare) and isinstance(spare[k], pg.PlotDataItem) else None
            self._drawn.append(item := self._draw_series(series, figure, pixel, old))
            item.setZValue(-1 if series.style is Style.BAND else k / len(figure.series))
        for item in spare:
            if item not in self._drawn:
                if isinstance(item, pg.PlotDataItem):
                    item.clear()  # frees a long signal now, and not at some later garbage collection
                    item.setClipToView(False)
                self.removeItem(item)
        for level in figure.levels:
            self._add_level(level, figure, pixel)

    def show_all(self) -> None:
        is_map = bool(self.state["aspectLocked"])  # such as that of the poles, where both axes zoom together
        self.setMouseEnabled(x=True, y=is_map)
        self.setAutoVisible(y=not is_map)
        if self._leader is not None:
            self._follow()
            self.enableAutoRange(y=True)
            return
        # A long curve holds only the points in view, so the view has to cover it before it can be fitted.
        for item in self._drawn:
            if isinstance(item, pg.PlotDataItem) and item.opts["clipToView"]:
                x = item.getOriginalDataset()[0]
                self.setXRange(x[0], x[-1])
        self.enableAutoRange()

    def wheelEvent(self, ev: Any, axis: int | None = None) -> None:
        if self.state["aspectLocked"]:
            super().wheelEvent(ev)
        elif axis == _Y or ev.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.setMouseEnabled(y=True)  # the user has set the height, so a drag now moves it too
            super().wheelEvent(ev, _Y)
        elif self._leader is not None:
            self._leader.wheelEvent(ev)
        else:
            super().wheelEvent(ev, _X)

    def mouseDragEvent(self, ev: Any, axis: int | None = None) -> None:
        if self._leader is not None and axis != _Y:
            self._leader.mouseDragEvent(ev, _X)
        else:
            super().mouseDragEvent(ev, axis)

    def _follow(self) -> None:
        assert self._leader is not None
        self.setXRange(*self._leader.viewRange()[_X], padding=0)

    def _draw_series(self, series: Series, figure: Figure, pixel: float, item: pg.PlotDataItem | None) -> Any:
        x, y = positions(series.x, figure.x), positions(series.y, figure.y)
        color, style = theme.color(series.ink), series.style
        if style is Style.BAND:
            low, high = (positions(edge, figure.y) for edge in series.edges)
            self.addItem(band := BandItem(x, low, high, color))
            return band
        options: dict[str, Any] = {"pen": None, "symbol": None, "antialias": len(x) <= _LONG}
        options["dynamicRangeLimit"] = None if style in SYMBOLS else 1e6  # or each pan renews the markers
        if style in LINES:
            dash = Qt.PenStyle.DashLine if style is Style.DASHED else Qt.PenStyle.SolidLine
            width = 1 if len(x) > _LONG else pixel * (2 if series.bold or len(x) <= _DENSE else 1)
            options["pen"] = pg.mkPen(color, width=width, style=dash)
        if style in SYMBOLS:
            shown = np.isfinite(x) & np.isfinite(y)
            x, y, ring = x[shown], y[shown], style is Style.RING
            options["symbol"], options["symbolSize"] = SYMBOLS[style]
            if style is Style.DOTS and all(np.size(each.x) < _SPARSE for each in figure.series):
                options["symbolSize"] += 2
            options["symbolPen"] = pg.mkPen(color, width=2 * pixel) if ring else None
            options["symbolBrush"] = None if ring else color
        elif not np.isfinite(y).any():
            x, y = x[:0], y[:0]
        is_long = len(x) > _LONG and style in LINES and not figure.x.log and bool(np.all(x[:-1] < x[1:]))
        if item is None or item.opts["clipToView"] or is_long:
            self.addItem(item := pg.PlotDataItem())
        if is_long:
            item.opts["autoDownsampleFactor"] = 1.0  # one peak pair a pixel
            item.setDownsampling(auto=True, method="peak")
            item.setClipToView(True)
        item.setData(x, y, **options)
        return item

    def _add_level(self, level: Level, figure: Figure, pixel: float) -> None:
        position = float(positions([level.value], figure.x if level.vertical else figure.y)[0])
        if np.isfinite(position):
            pen = pg.mkPen(theme.color(level.ink), width=pixel, style=Qt.PenStyle.DashLine)
            line = pg.InfiniteLine(position, angle=90 if level.vertical else 0, pen=pen)
            line.setZValue(1)
            self.addItem(line)
            self._drawn.append(line)


def positions(values: ArrayLike, axis: Axis) -> np.ndarray:
    """Where the values lie on the axis; NaN for those that cannot be shown."""
    array = np.ascontiguousarray(values, dtype=float)
    if axis.log:
        with np.errstate(divide="ignore", invalid="ignore"):
            array = np.log10(array)
    infinite = np.isinf(array)
    return np.where(infinite, np.nan, array) if infinite.any() else array
