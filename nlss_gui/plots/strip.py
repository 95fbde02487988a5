"""The grid of a plot's canvas and axes, and the strip in it that shows the input under a response."""

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGraphicsGridLayout

from nlss_gui.plots.axis import UnitAxis
from nlss_gui.plots.canvas import Canvas
from nlss_gui.plots.series import Axis, Figure

_LEAST_HEIGHT, _GAP = 50, 8  # pixels
_MAIN_ROW, _ROW, _AXIS_ROW = range(3)
_SHARE = 28  # percent of the response's height


class Frame(pg.GraphicsWidget):
    """A canvas with its two axes. pyqtgraph's `PlotItem` would also build a large, unused menu for each."""

    def __init__(self, canvas: Canvas, x_axis: UnitAxis, y_axis: UnitAxis) -> None:
        super().__init__()
        self.canvas = canvas
        self.grid = grid = QGraphicsGridLayout()
        self.setLayout(grid)
        grid.setContentsMargins(0, 6, 10, 0)
        grid.setSpacing(0)
        grid.addItem(canvas, _MAIN_ROW, 1)
        grid.addItem(x_axis, _AXIS_ROW, 1)
        grid.addItem(y_axis, _MAIN_ROW, 0, Qt.AlignmentFlag.AlignRight)
        grid.setRowStretchFactor(_MAIN_ROW, 100)
        grid.setColumnStretchFactor(1, 100)
        for axis in (x_axis, y_axis):
            axis.setZValue(0.5)


class InputStrip:
    """It joins the plot's own grid, so that the two canvases line up. It is built when it is first needed."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self._parts: tuple[Canvas, UnitAxis] | None = None
        self.figure: Figure | None = None

    @property
    def canvas(self) -> Canvas | None:
        return self._parts[0] if self._parts and self.figure else None

    @property
    def least_height(self) -> int:
        return _LEAST_HEIGHT if self.figure else 0

    @property
    def bottom(self) -> float:
        """Where the lowest canvas of the plot ends, in the scene."""
        return float((self.canvas or self._frame.canvas).sceneBoundingRect().bottom())

    def draw(self, figure: Figure | None, pixel: float, *, restyle: bool) -> None:
        was_shown, self.figure = self.figure is not None, figure
        if figure is None and not was_shown:
            return
        canvas, axis = self._parts = self._parts or self._build()
        canvas.draw(figure or Figure(Axis(""), Axis("")), pixel)
        if figure is not None and (restyle or not was_shown or axis.axis != figure.y):
            axis.show_axis(figure.y)
        if was_shown != (figure is not None):
            self._place(canvas, axis, shown=not was_shown)

    def show_all(self) -> None:
        if self.canvas is not None:
            self.canvas.show_all()

    def _build(self) -> tuple[Canvas, UnitAxis]:
        canvas = Canvas(self._frame.canvas)
        axis = UnitAxis("left", canvas)
        axis.setZValue(-1000)
        return canvas, axis

    def _place(self, canvas: Canvas, axis: UnitAxis, *, shown: bool) -> None:
        layout = self._frame.grid
        parts: tuple[pg.GraphicsWidget, ...] = axis, canvas
        for column, part in enumerate(parts):
            if shown:
                layout.addItem(part, _ROW, column, Qt.AlignmentFlag.AlignRight)
            else:
                layout.removeItem(part)
            part.setVisible(shown)
        layout.setRowSpacing(_MAIN_ROW, _GAP * shown)
        layout.setRowMinimumHeight(_ROW, _LEAST_HEIGHT * shown)
        layout.setRowStretchFactor(_ROW, _SHARE * shown)
