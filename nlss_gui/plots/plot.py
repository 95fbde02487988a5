"""The plot widget of every page."""

import html
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QSize, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QFocusEvent, QKeyEvent, QShowEvent
from PySide6.QtWidgets import QApplication, QGridLayout, QMenu, QSizePolicy

from nlss_gui.plots.axis import UnitAxis
from nlss_gui.plots.bode_units import BodeUnit, in_chosen_units
from nlss_gui.plots.canvas import Canvas, positions
from nlss_gui.plots.cursor import Cursor
from nlss_gui.plots.saving import Picture, plot_menu
from nlss_gui.plots.series import Axis, Figure, Level, Measure, Series, Style
from nlss_gui.plots.strip import Frame, InputStrip
from nlss_gui.widgets import theme
from nlss_gui.widgets.controls import describe, label, link, shorten

_LEAST_HEIGHT = 115  # pixels; below this the page scrolls
_PICK_PIXELS = 24
_KEY_STEP = 0.2  # share of the view that an arrow key pans, or + and − zoom
_WAITING, _NOTHING = "Working on it…", "There is nothing to show here."
_TIP = (
    "Point at a curve to read its values. Scroll to zoom sideways, or with Ctrl to zoom the height. Drag to "
    "pan, and double-click to show all. Keys: arrows pan, Shift+arrows move the cursor, + and − zoom, and "
    "Home shows all."
)


class Plot(Picture):
    """A titled plot. The legend sits above the curves, so it never hides data.

    `picked` gives the series and the index of a marker that was clicked. Items that a page adds to
    `canvas` survive `draw`. With no point to draw, `note` stands in for axes that would be made up.
    """

    picked = Signal(object, int)
    clicked = Signal(float)  # the position along x

    def __init__(self, title: str = "") -> None:
        super().__init__()
        self.figure = self._given = Figure(Axis(""), Axis(""))  # in the user's units, and in the page's
        self._input = 0  # which of the figure's inputs the strip shows
        self._theme: theme.Theme | None = None
        self.canvas = Canvas()
        self.x_axis, self.y_axis = UnitAxis("bottom", self.canvas), UnitAxis("left", self.canvas)
        self._frame = Frame(self.canvas, self.x_axis, self.y_axis)
        self.view = pg.GraphicsView()
        self.view.setCentralItem(self._frame)
        self.view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.view.setAcceptDrops(False)  # files dropped on a plot are for the window
        self.view.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.view.setMinimumWidth(160)
        self.view.scene().sigMouseClicked.connect(self._on_click)
        self.view.scene().sigMouseMoved.connect(self._on_move)
        self.strip, self.reader = InputStrip(self._frame), Cursor(self.view, self.canvas)
        self.canvas.sigXRangeChanged.connect(self.reader.hide)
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
        self.choice_button = link("Units or input", "Choose what this plot shows.", lambda: None)
        self.choice_button.setMenu(QMenu(self))
        self.choice_button.menu().aboutToShow.connect(self._list_choices)

        self._grid = layout = QGridLayout(self)
        layout.setContentsMargins(10, 6, 6, 6)
        layout.setSpacing(1)
        layout.addWidget(self.title, 0, 0)
        layout.addWidget(self.choice_button, 0, 1)
        layout.addWidget(self.menu_button, 0, 2)
        for row, widget in enumerate((self.legend, self.view, self.caption), start=1):
            layout.addWidget(widget, row, 0, 1, 3)
        layout.addWidget(self.note, 2, 0, 1, 3)
        layout.setColumnStretch(0, 1)
        layout.setRowStretch(2, 1)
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
        inputs: Sequence[Figure] = (),
        keep_view: bool = False,
    ) -> None:
        """Replace what is shown. `keep_view` leaves a zoom of the user's alone, for live updates."""
        same_axes = (x, y) == (self._given.x, self._given.y)
        self._given = Figure(x, y, tuple(series), tuple(levels), tuple(inputs))
        self.figure = in_chosen_units(self._given)
        self.caption.setText(caption)
        self.caption.setVisible(bool(caption))
        was_blank = not self.note.isHidden()
        self.note.setText(_WAITING if self._waiting else _NOTHING)
        self._render()
        if was_blank or not (keep_view and same_axes):
            self.show_all()
        if self.isVisible():
            self.view.scene().prepareForPaint()  # fits the view now, or the plot would be painted twice

    def clear(self, note: str = _WAITING) -> None:
        self.draw(Axis(""), Axis(""), ())
        self.note.setText(note)

    def set_waiting(self, waiting: bool) -> None:
        """Whether results are on their way, for the note of a later `draw` that has none."""
        self._waiting = waiting

    def show_all(self) -> None:
        self.canvas.show_all()
        self.strip.show_all()

    def sizeHint(self) -> QSize:
        return QSize(360, 200)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if self.note.isHidden():
            self.menu.popup(event.globalPos())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        box, key = self.canvas, Qt.Key
        pan = {key.Key_Left: -1, key.Key_Right: 1}.get(key(event.key()))
        zoom = {key.Key_Plus: -1, key.Key_Equal: -1, key.Key_Minus: 1}.get(key(event.key()))
        if pan and event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.reader.step(pan, self.strip.bottom)
        elif pan:
            box.translateBy(x=pan * _KEY_STEP * box.viewRect().width())
        elif zoom:
            box.scaleBy(x=(1 + 2 * _KEY_STEP) ** zoom)
        elif event.key() == key.Key_Home:
            self.show_all()
        else:
            super().keyPressEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self.reader.hide()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self.reader.hide()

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
        for axis, shown in ((self.x_axis, figure.x), (self.y_axis, figure.y)):
            if restyle or axis.axis != shown:
                axis.show_axis(shown)
            axis.setVisible(bool(shown.quantity))
        self.canvas.draw(figure, self.devicePixelRatioF())
        inputs = figure.inputs[min(self._input, len(figure.inputs) - 1)] if figure.inputs else None
        self.strip.draw(inputs, self.devicePixelRatioF(), restyle=restyle)
        self._grid.setRowMinimumHeight(2, _LEAST_HEIGHT + self.strip.least_height)
        self.reader.set_figure(figure)
        # Around a single point, the view would otherwise shrink to nothing.
        self.canvas.setLimits(minXRange=2.0 if figure.x.whole else None)
        blank = not any(_has_points(series, figure) for series in figure.series)
        self._frame.setOpacity(0 if blank else 1)  # hidden axes would lose their width
        self.note.setVisible(blank)
        self._frame.grid.activate()  # or the first frame has axes without room for their numbers
        self.menu_button.setVisible(not blank)
        self.choice_button.setText("Input ▾" if figure.inputs else "Units ▾")
        self.choice_button.setVisible(len(figure.inputs) > 1 or figure.x.measure is Measure.FREQUENCY)
        self.legend.setText("" if blank else _legend(figure, inputs))
        self.legend.setVisible(bool(self.legend.text()))

    def _list_choices(self) -> None:
        menu = self.choice_button.menu()
        menu.clear()
        for index, part in enumerate(self.figure.inputs):
            names = shorten(", ".join(series.name for series in part.series)).replace("&", "&&")
            menu.addAction(names, partial(self._choose_input, index))
        for unit in () if self.figure.inputs else BodeUnit:
            action = menu.addAction(unit.value)
            action.setCheckable(True)
            action.setChecked(unit.is_chosen)
            action.triggered.connect(partial(self._choose_unit, unit))

    def _choose_input(self, index: int) -> None:
        self._input = index
        self._render()
        self.strip.show_all()

    def _choose_unit(self, unit: BodeUnit) -> None:
        unit.choose(not unit.is_chosen)
        for plot in QApplication.allWidgets():
            if isinstance(plot, Plot) and plot.figure.x.measure is Measure.FREQUENCY:
                plot.figure = in_chosen_units(plot._given)
                plot._render()
                plot.show_all()

    def _on_move(self, position: QPointF) -> None:
        area = self.canvas.sceneBoundingRect()
        area.setBottom(self.strip.bottom)
        if area.contains(position) and self.note.isHidden():
            self.reader.point_at(self.canvas.mapSceneToView(position), area.bottom())
        else:
            self.reader.hide()

    def _on_click(self, event: Any) -> None:
        if event.double():
            self.show_all()
        elif event.button() == Qt.MouseButton.LeftButton:
            point = self.canvas.mapSceneToView(event.scenePos())
            self.clicked.emit(point.x())
            if found := self.reader.marker_near(point, _PICK_PIXELS):
                self.picked.emit(*found)


def _has_points(series: Series, figure: Figure) -> bool:
    return bool(np.any(np.isfinite(positions(series.x, figure.x) + positions(series.y, figure.y))))


def _legend(figure: Figure, inputs: Figure | None) -> str:
    """A single input is named by its axis."""
    entries = {series.name: (series.ink, series.style) for series in figure.series}
    entries |= {level.name: (level.ink, Style.DASHED) for level in figure.levels}
    if inputs is not None:
        entries |= {level.name: (level.ink, Style.DASHED) for level in inputs.levels}
        entries |= {one.name: (one.ink, one.style) for one in inputs.series if len(inputs.series) > 1}
    return " &nbsp;&nbsp; ".join(
        f'<span style="color:{theme.color(ink).name()}">{"&#8288;".join(style.value)}</span>&nbsp;'
        + html.escape(shorten(name)).replace(" ", "&nbsp;")
        for name, (ink, style) in entries.items()
        if name
    )
