"""The plot widget of every page."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QEvent, QPointF, QSize, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QKeyEvent, QShowEvent
from PySide6.QtWidgets import QGridLayout, QSizePolicy

from nlss_gui.plots.axis import UnitAxis
from nlss_gui.plots.band import BandItem
from nlss_gui.plots.saving import Picture, plot_menu
from nlss_gui.plots.series import Axis, Figure, Level, Series, Style
from nlss_gui.widgets import theme
from nlss_gui.widgets.controls import describe, label, link, shorten

_LONG = 3000  # points; wide or smoothed lines are slow beyond this, and the peaks alone look the same
_DENSE = 400  # points; beyond this a wide line hides detail
_SPARSE = 200  # dots; so few are drawn larger
_LEAST_HEIGHT = 115  # pixels; below this the page scrolls
_PICK_PIXELS = 24
_KEY_STEP = 0.2  # share of the view that an arrow key pans, or + and − zoom
_SYMBOLS = {
    Style.POINTS: ("o", 8),
    Style.DOTS: ("o", 3),
    Style.CROSSES: ("x", 9),
    Style.LINE_POINTS: ("o", 7),
    Style.RING: ("o", 18),
}
_LINES = (Style.LINE, Style.DASHED, Style.LINE_POINTS)
_WAITING, _NOTHING = "Working on it…", "There is nothing to show here."
_TIP = "Drag to pan, scroll to zoom, double-click to show all. Keys: arrows, + and −, Home."


class Plot(Picture):
    """A titled plot. The legend sits above the curves, so it never hides data.

    `picked` gives the series and the index of a marker that was clicked. Items that a page adds to `item`
    itself survive `draw`. With no point to draw, `note` stands in for axes that would be made up.
    """

    picked = Signal(object, int)
    clicked = Signal(float)  # the position along x

    def __init__(self, title: str = "") -> None:
        super().__init__()
        self.figure = Figure(Axis(""), Axis(""))
        self._drawn: list[Any] = []
        self._theme: theme.Theme | None = None
        self._axes = {"bottom": UnitAxis("bottom"), "left": UnitAxis("left")}
        self.item = pg.PlotItem(axisItems=self._axes, enableMenu=False)
        self.item.showGrid(x=True, y=True, alpha=0.13)
        self.item.hideButtons()
        self.item.layout.setContentsMargins(0, 6, 10, 0)
        self.view = pg.GraphicsView()
        self.view.setCentralItem(self.item)
        self.view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.view.setAcceptDrops(False)  # files dropped on a plot are for the window
        self.view.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.view.setMinimumWidth(160)
        self.view.scene().sigMouseClicked.connect(self._on_click)
        self.title, self.legend, self.caption = label(role="heading"), label(), label(role="muted")
        self.caption.setContentsMargins(0, 5, 0, 0)
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.note = label(role="empty")
        self.note.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.note.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._waiting = False
        self.menu = plot_menu(self)
        self.menu.addSeparator()
        self.menu.addAction("Show all", self.show_all)
        self.menu_button = link("Save ▾", "Copy this plot, or save it as PNG, SVG or CSV.", lambda: None)
        self.menu_button.setMenu(self.menu)

        layout = QGridLayout(self)
        layout.setContentsMargins(10, 6, 6, 6)
        layout.setSpacing(1)
        layout.addWidget(self.title, 0, 0)
        layout.addWidget(self.menu_button, 0, 1)
        for row, widget in enumerate((self.legend, self.view, self.caption), start=1):
            layout.addWidget(widget, row, 0, 1, 2)
        layout.addWidget(self.note, 2, 0, 1, 2)
        layout.setColumnStretch(0, 1)
        layout.setRowStretch(2, 1)
        layout.setRowMinimumHeight(2, _LEAST_HEIGHT)
        self.setProperty("role", "card")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.set_title(title)
        self.clear()

    def set_title(self, title: str) -> None:
        self.title.setText(shorten(title, 90))
        describe(self, f"Plot: {title}", "")
        self.setAccessibleDescription(_TIP)
        self.title.setToolTip(_TIP)
        self.menu_button.setAccessibleName(f"Copy or save the plot {title}")

    def draw(
        self,
        x: Axis,
        y: Axis,
        series: Sequence[Series],
        levels: Sequence[Level] = (),
        caption: str = "",
        *,
        keep_view: bool = False,
    ) -> None:
        """Replace what is shown. `keep_view` leaves a zoom of the user's alone, for live updates."""
        same_axes = (x, y) == (self.figure.x, self.figure.y)
        self.figure = Figure(x, y, tuple(series), tuple(levels))
        self.caption.setText(caption)
        self.caption.setVisible(bool(caption))
        was_blank = not self.note.isHidden()
        self.note.setText(_WAITING if self._waiting else _NOTHING)
        self._render()
        if was_blank or not (keep_view and same_axes):
            self.show_all()

    def clear(self, note: str = _WAITING) -> None:
        self.draw(Axis(""), Axis(""), ())
        self.note.setText(note)

    def set_waiting(self, waiting: bool) -> None:
        """Whether results are on their way, for the note of a later `draw` that has none."""
        self._waiting = waiting

    def show_all(self) -> None:
        # A long curve holds only the points in view, so the view has to cover it before it can be fitted.
        for item in self._drawn:
            if isinstance(item, pg.PlotDataItem) and item.opts["clipToView"]:
                x = item.getOriginalDataset()[0]
                self.item.setXRange(x[0], x[-1])
        self.item.enableAutoRange()

    def sizeHint(self) -> QSize:
        return QSize(360, 200)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if self.note.isHidden():
            self.menu.popup(event.globalPos())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        box, key = self.item.vb, Qt.Key
        pan = {key.Key_Left: -1, key.Key_Right: 1}.get(key(event.key()))
        zoom = {key.Key_Plus: -1, key.Key_Equal: -1, key.Key_Minus: 1}.get(key(event.key()))
        if pan:
            box.translateBy(x=pan * _KEY_STEP * box.viewRect().width())
        elif zoom:
            box.scaleBy(x=(1 + 2 * _KEY_STEP) ** zoom)
        elif event.key() == key.Key_Home:
            self.show_all()
        else:
            super().keyPressEvent(event)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.StyleChange and self.isVisible():
            self._follow_theme()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._follow_theme()

    def _follow_theme(self) -> None:
        if self._theme is not theme.current():
            self._render()

    def _render(self) -> None:
        figure, restyle = self.figure, self._theme is not theme.current()
        self._theme = theme.current()
        if restyle:
            self.view.setBackground(self._theme.card)
        for axis, shown in zip(self._axes.values(), (figure.x, figure.y), strict=True):
            if restyle or axis.axis != shown:
                axis.show_axis(shown)
            axis.setVisible(bool(shown.quantity))
        for item in self._drawn:
            if isinstance(item, pg.PlotDataItem):
                item.clear()  # frees a long signal now, and not at some later garbage collection
                item.setClipToView(False)
            self.item.removeItem(item)
        self._drawn = [self._add_series(series) for series in figure.series]
        for level in figure.levels:
            self._add_level(level)
        # Along a long signal, the wheel zooms in time and the height follows what is in view.
        long = any(np.size(series.x) > _LONG and series.style in _LINES for series in figure.series)
        self.item.setMouseEnabled(x=True, y=not long)
        self.item.vb.setAutoVisible(y=long)
        # Around a single point, the view would otherwise shrink to nothing.
        self.item.setLimits(minXRange=2.0 if figure.x.whole else None)
        blank = not any(_has_points(series, figure) for series in figure.series)
        self.item.setOpacity(0 if blank else 1)  # hidden axes would lose their width
        self.note.setVisible(blank)
        self.item.layout.activate()  # or the first frame has axes without room for their numbers
        self.menu_button.setVisible(not blank)
        self.legend.setText("" if blank else _legend(figure))
        self.legend.setVisible(bool(self.legend.text()))

    def _add_series(self, series: Series) -> Any:
        x, y = _positions(series.x, self.figure.x), _positions(series.y, self.figure.y)
        color, style, pixel = theme.color(series.ink), series.style, self.devicePixelRatioF()
        if style is Style.BAND:
            low, high = (_positions(edge, self.figure.y) for edge in series.edges)
            self.item.addItem(band := BandItem(x, low, high, color))
            return band
        options: dict[str, Any] = {"pen": None, "antialias": len(x) <= _LONG}
        if style in _LINES:
            dash = Qt.PenStyle.DashLine if style is Style.DASHED else Qt.PenStyle.SolidLine
            width = 1 if len(x) > _LONG else pixel * (2 if series.bold or len(x) <= _DENSE else 1)
            options["pen"] = pg.mkPen(color, width=width, style=dash)
        if style in _SYMBOLS:
            shown = np.isfinite(x) & np.isfinite(y)
            x, y, ring = x[shown], y[shown], style is Style.RING
            options["symbol"], options["symbolSize"] = _SYMBOLS[style]
            if style is Style.DOTS and all(np.size(each.x) < _SPARSE for each in self.figure.series):
                options["symbolSize"] += 2
            options["dynamicRangeLimit"] = None  # or the markers are set up anew at each change of view
            options["symbolPen"] = pg.mkPen(color, width=2 * pixel) if ring else None
            options["symbolBrush"] = None if ring else color
        elif not np.isfinite(y).any():
            x, y = x[:0], y[:0]
        item = pg.PlotDataItem(**options)
        self.item.addItem(item)
        if len(x) > _LONG and style in _LINES and not self.figure.x.log and np.all(x[:-1] < x[1:]):
            item.opts["autoDownsampleFactor"] = 1.0  # one peak pair a pixel
            item.setDownsampling(auto=True, method="peak")
            item.setClipToView(True)
        item.setData(x, y)
        return item

    def _add_level(self, level: Level) -> None:
        position = float(_positions([level.value], self.figure.x if level.vertical else self.figure.y)[0])
        if np.isfinite(position):
            pen = pg.mkPen(theme.color(level.ink), width=self.devicePixelRatioF(), style=Qt.PenStyle.DashLine)
            line = pg.InfiniteLine(position, angle=90 if level.vertical else 0, pen=pen)
            self.item.addItem(line)
            self._drawn.append(line)

    def _on_click(self, event: Any) -> None:
        if event.double():
            self.show_all()
        elif event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(self.item.vb.mapSceneToView(event.scenePos()).x())
            if found := self._nearest(event.scenePos()):
                self.picked.emit(*found)

    def _nearest(self, scene_position: QPointF) -> tuple[Series, int] | None:
        point, (width, height) = self.item.vb.mapSceneToView(scene_position), self.item.vb.viewPixelSize()
        found, reach = None, float(_PICK_PIXELS)
        for series in self.figure.series:
            if series.style in _SYMBOLS and series.style is not Style.RING and np.size(series.x):
                x, y = _positions(series.x, self.figure.x), _positions(series.y, self.figure.y)
                distance = np.nan_to_num(
                    np.hypot((x - point.x()) / width, (y - point.y()) / height), nan=np.inf
                )
                if distance.min() < reach:
                    found, reach = (series, int(distance.argmin())), distance.min()
        return found


def _positions(values: ArrayLike, axis: Axis) -> np.ndarray:
    array = np.ascontiguousarray(values, dtype=float)
    if axis.log:
        with np.errstate(divide="ignore", invalid="ignore"):
            array = np.log10(array)
    infinite = np.isinf(array)
    return np.where(infinite, np.nan, array) if infinite.any() else array


def _has_points(series: Series, figure: Figure) -> bool:
    return bool(np.any(np.isfinite(_positions(series.x, figure.x) + _positions(series.y, figure.y))))


def _legend(figure: Figure) -> str:
    entries = {series.name: (series.ink, series.style) for series in figure.series}
    entries |= {level.name: (level.ink, Style.DASHED) for level in figure.levels}
    return " &nbsp;&nbsp; ".join(
        f'<span style="color:{theme.color(ink).name()}">{"&#8288;".join(style.value)}</span>&nbsp;'
        + html.escape(shorten(name)).replace(" ", "&nbsp;")
        for name, (ink, style) in entries.items()
        if name
    )
