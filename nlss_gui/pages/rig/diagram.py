"""The block diagram of one path, with a sketch of each curve in its box."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from nlss_algo.base.arrays import Array
from nlss_gui.widgets import theme
from nlss_gui.widgets.controls import describe

_LINES = 3  # of text in a box; the lengths below are in lines too
_ARROW = 1.6
_WIDEST = 14.0
_NAME = 10.0
_GAP = 0.4


@dataclass(frozen=True, eq=False)
class Box:
    text: str
    curve: Array | None = None
    feedback: bool = False


class BlockDiagram(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.boxes: tuple[Box, ...] = ()
        self._ends = ("", "")
        self.hide()

    def show_boxes(self, cause: str, boxes: Sequence[Box], effect: str, in_words: str) -> None:
        self.boxes, self._ends = tuple(boxes), (cause, effect)
        describe(self, "Block diagram", in_words)
        rows = 1 + any(box.feedback for box in boxes)
        self.setFixedHeight(round(self.fontMetrics().height() * (_LINES + _GAP) * rows))
        self.setVisible(bool(boxes))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        forward = [box for box in self.boxes if not box.feedback]
        back = [box for box in self.boxes if box.feedback]
        if not forward:
            return
        metrics, painter = self.fontMetrics(), QPainter(self)
        line = metrics.height()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(theme.color(theme.Ink.TEXT))
        names = [
            metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, int(_NAME * line)) for name in self._ends
        ]
        first, last = (metrics.horizontalAdvance(name) + _GAP * line for name in names)
        arrow, high = _ARROW * line * (1 + bool(back)), _LINES * line
        room = self.width() - 2 - first - last - arrow * (len(forward) + 1)
        wide, middle = min(room / len(forward), _WIDEST * line), 1 + high / 2
        painter.drawText(QRectF(0, 1, first, high), Qt.AlignmentFlag.AlignVCenter, names[0])
        x = first
        for box in forward:
            self._arrow(painter, QPointF(x, middle), QPointF(x + arrow, middle))
            self._box(painter, QRectF(x + arrow, 1, wide, high), box)
            x += arrow + wide
        self._arrow(painter, QPointF(x, middle), QPointF(x + arrow, middle))
        painter.drawText(
            QRectF(x + arrow + _GAP * line, 1, last, high), Qt.AlignmentFlag.AlignVCenter, names[1]
        )
        if back:
            place = QRectF((first + arrow + x - wide) / 2, high + _GAP * line, wide, high)
            self._loop(painter, QPointF(first + arrow / 2, middle), QPointF(x + arrow / 2, middle), place)
            self._box(painter, place, back[0])

    def _loop(self, painter: QPainter, junction: QPointF, tap: QPointF, place: QRectF) -> None:
        """Draw the feedback path from the output through the box at `place` to the summing junction."""
        low, radius = place.center().y(), 0.4 * self.fontMetrics().height()
        painter.drawLine(tap, QPointF(tap.x(), low))
        self._arrow(painter, QPointF(tap.x(), low), QPointF(place.right(), low))
        painter.drawLine(QPointF(place.left(), low), QPointF(junction.x(), low))
        self._arrow(painter, QPointF(junction.x(), low), junction + QPointF(0, radius))
        painter.setBrush(QColor(theme.current().card))
        painter.drawEllipse(junction, radius, radius)
        painter.drawText(junction + QPointF(-2.5 * radius, 3 * radius), "−")

    def _arrow(self, painter: QPainter, start: QPointF, end: QPointF) -> None:
        along = end - start
        along *= 0.35 * self.fontMetrics().height() / (along.manhattanLength() or 1.0)
        across = QPointF(-along.y(), along.x()) / 2
        painter.drawLine(start, end)
        painter.setBrush(painter.pen().color())
        painter.drawPolygon([end, end - along + across, end - along - across])

    def _box(self, painter: QPainter, place: QRectF, box: Box) -> None:
        look, margin = theme.current(), 0.25 * self.fontMetrics().height()
        painter.save()
        painter.setPen(QColor(look.muted))
        painter.setBrush(QColor(look.card))
        painter.drawRoundedRect(place, 4, 4)
        inside = place.adjusted(margin, 0, -margin, 0)
        side = place.height() - 4 * margin
        if box.curve is not None and inside.width() > 3 * side:
            shares = (box.curve - box.curve.min(axis=0)) / np.maximum(np.ptp(box.curve, axis=0), 1e-300)
            corner = QPointF(inside.left() + margin, place.bottom() - 2 * margin)
            painter.setPen(QPen(theme.color(theme.Ink.OPTIMIZED), 2))
            painter.drawPolyline([corner + QPointF(side * x, -side * y) for x, y in shares.tolist()])
            inside.setLeft(corner.x() + side + margin)
        painter.setPen(QColor(look.text))
        text = re.sub(r"(?<=\d) ", "\N{NO-BREAK SPACE}", box.text)  # a unit stays with its number
        painter.drawText(inside, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, text)
        painter.restore()
