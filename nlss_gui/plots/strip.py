"""The strip under a response, which shows the input that caused it on the same time axis."""

import pyqtgraph as pg
from PySide6.QtCore import Qt

from nlss_gui.plots.axis import UnitAxis
from nlss_gui.plots.canvas import Canvas
from nlss_gui.plots.series import Axis, Figure

_LEAST_HEIGHT, _GAP = 50, 8  # pixels
_MAIN_ROW, _ROW, _AXIS_ROW = 2, 3, 4  # in the grid of a PlotItem, whose last row is free
_SHARE = 28  # percent of the response's height


class InputStrip:
    """It joins the plot's own grid, so that the two canvases line up. It is built when it is first needed."""

    def __init__(self, item: pg.PlotItem) -> None:
        self._item = item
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
        return float((self.canvas or self._item.vb).sceneBoundingRect().bottom())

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
        canvas, axis, layout = Canvas(self._item.vb), UnitAxis("left"), self._item.layout
        axis.linkToView(canvas)
        axis.setGrid(self._item.getAxis("left").grid)
        axis.setZValue(-1000)
        layout.removeItem(time := self._item.getAxis("bottom"))
        layout.addItem(time, _AXIS_ROW, 1)
        return canvas, axis

    def _place(self, canvas: Canvas, axis: UnitAxis, *, shown: bool) -> None:
        layout = self._item.layout
        parts: tuple[pg.GraphicsWidget, ...] = axis, canvas
        for column, part in enumerate(parts):
            if shown:
                layout.addItem(part, _ROW, column)
            else:
                layout.removeItem(part)
            part.setVisible(shown)
        for left in (self._item.getAxis("left"), *[axis] * shown):  # the narrower one must touch its canvas
            layout.setAlignment(left, Qt.AlignmentFlag.AlignRight)
        layout.setRowSpacing(_MAIN_ROW, _GAP * shown)
        layout.setRowMinimumHeight(_ROW, _LEAST_HEIGHT * shown)
        layout.setRowStretchFactor(_ROW, _SHARE * shown)
