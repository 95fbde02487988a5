"""Text, tables and charts that flow down A4 pages. Lengths are in points, and all text is plain text."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import Enum

from PySide6.QtCore import QIODevice, QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QPageSize,
    QPainter,
    QPdfWriter,
    QPen,
    QTextLayout,
    QTextOption,
)

from nlss_gui.state.preferences import APP_NAME
from nlss_gui.widgets.theme import LIGHT

_MARGIN, _FOOTER = 48, 24
_DOTS_A_POINT = 10  # fonts come in whole dots, so a coarse grid would space letters unevenly
_CELL_GAP = 10
_FIXED_WIDTH = ["DejaVu Sans Mono", "Consolas", "Menlo", "Courier New"]


class Face(Enum):
    """A size in points, and whether it is bold, muted and of fixed width."""

    TITLE = (18, True, False, False)
    HEADING = (12, True, False, False)
    ANSWER = (10.5, True, False, False)
    STRONG = (8.5, True, False, False)
    BODY = (8.5, False, False, False)
    SMALL = (7, False, True, False)
    CODE = (7.5, False, False, True)

    @property
    def font(self) -> QFont:
        size, bold, _, fixed = self.value
        font = QFont()
        if fixed:
            font.setFamilies(_FIXED_WIDTH)
            font.setStyleHint(QFont.StyleHint.Monospace)
        font.setPixelSize(round(size * _DOTS_A_POINT))
        font.setBold(bold)
        font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        font.setFeature(QFont.Tag("liga"), 0)  # a joined "fi" is not found by a search for "fit"
        return font

    @property
    def line(self) -> float:
        return 1.35 * self.value[0]

    def width(self, text: str) -> float:
        return QFontMetricsF(self.font).horizontalAdvance(text) / _DOTS_A_POINT

    def wrap(self, text: str, width: float) -> list[str]:
        text = "".join(c if c.isprintable() else " " for c in text)
        layout, option = QTextLayout(text, self.font), QTextOption()
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        layout.setTextOption(option)
        units, lines = text.encode("utf-16-le"), []  # Qt counts in UTF-16
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width * _DOTS_A_POINT)
            lines.append(units[2 * line.textStart() :][: 2 * line.textLength()].decode("utf-16-le"))
        layout.endLayout()
        return lines


class Sheet:
    """`y` is how far the page is filled."""

    def __init__(self, writer: QPdfWriter, painter: QPainter, footer: str) -> None:
        self._writer, self.painter, self._footer = writer, painter, footer
        size = writer.pageLayout().fullRectPoints()
        self.width, self._height = size.width() - 2 * _MARGIN, size.height() - 2 * _MARGIN - _FOOTER / 2
        painter.scale(_DOTS_A_POINT, _DOTS_A_POINT)
        painter.translate(_MARGIN, _MARGIN)
        self._page, self.y = 0, 0.0
        self._begin_page()

    def write(self, x: float, y: float, text: str, face: Face, color: str = "", angle: float = 0) -> None:
        """One line, with its top left corner at (x, y)."""
        self.painter.save()
        self.painter.translate(x, y)
        self.painter.rotate(angle)
        self.painter.scale(1 / _DOTS_A_POINT, 1 / _DOTS_A_POINT)
        self.painter.setFont(face.font)
        self.painter.setPen(QColor(color or (LIGHT.muted if face.value[2] else LIGHT.text)))
        self.painter.drawText(QPointF(0, face.value[0] * _DOTS_A_POINT), text)
        self.painter.restore()

    def rule(self, x1: float, y1: float, x2: float, y2: float, color: str = LIGHT.line) -> None:
        self.painter.setPen(QPen(QColor(color), 0.4, Qt.PenStyle.SolidLine, Qt.PenCapStyle.FlatCap))
        self.painter.drawLine(QPointF(x1, y1), QPointF(x2, y2))

    def need(self, height: float) -> None:
        """Turn the page unless this much fits on it."""
        if self.y and self.y + height > self._height:
            self._writer.newPage()
            self._begin_page()

    def take(self, height: float) -> QRectF:
        self.need(height)
        self.y += height
        return QRectF(0, self.y - height, self.width, height)

    def heading(self, text: str, followed_by: float = 50) -> None:
        self.y += 10
        self.need(Face.HEADING.line + followed_by)
        self.paragraph(text, Face.HEADING)

    def paragraph(self, text: str, face: Face = Face.BODY, color: str = "", gap: float = 4) -> None:
        for line in face.wrap(text, self.width):
            self.write(0, self.take(face.line).top(), line, face, color)
        self.y += gap

    def table(self, headers: Sequence[str], rows: Sequence[Sequence[str]], face: Face = Face.BODY) -> None:
        """Cells wrap where the page is too narrow. The headers, if any, are repeated on each page."""
        columns = zip(*([headers] if headers else []), *rows, strict=True)
        widths = self._share([max(map(face.width, column)) + _CELL_GAP + 1 for column in columns])
        self.need((min(len(rows), 3) + 1) * (face.line + 3))
        page = 0
        for row in rows:
            self.need(face.line + 3)
            if headers and page != self._page:
                self._row(headers, widths, face, LIGHT.muted)
            page = self._page
            self._row(row, widths, face, "")
        self.y += 6

    def _share(self, wanted: list[float]) -> list[float]:
        """Narrow columns get what they want, and wide ones share the rest."""
        left, widest = float(self.width), max(wanted, default=0.0)
        for count, width in enumerate(sorted(wanted)):
            if width > left / (len(wanted) - count):
                widest = left / (len(wanted) - count)
                return [min(width, widest) for width in wanted]
            left -= width
        return [width + min(left / len(wanted), 3 * _CELL_GAP) for width in wanted]

    def _row(self, cells: Sequence[str], widths: Sequence[float], face: Face, color: str) -> None:
        wrapped = [face.wrap(cell, width - _CELL_GAP) for cell, width in zip(cells, widths, strict=True)]
        for number in range(max(map(len, wrapped))):
            top = self.take(face.line).top()
            for column, lines in enumerate(wrapped):
                if number < len(lines):
                    self.write(sum(widths[:column]), top, lines[number], face, color)
        self.rule(0, self.y + 1, self.width, self.y + 1)
        self.y += 3

    def _begin_page(self) -> None:
        self._page, self.y = self._page + 1, 0.0
        number, top = f"Page {self._page}", self._height + _FOOTER
        self.write(0, top, Face.SMALL.wrap(self._footer, self.width - 60)[0], Face.SMALL)
        self.write(self.width - Face.SMALL.width(number), top, number, Face.SMALL)


@contextmanager
def open_sheet(device: QIODevice, title: str) -> Iterator[Sheet]:
    writer = QPdfWriter(device)
    writer.setTitle(title)
    writer.setCreator(APP_NAME)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(72 * _DOTS_A_POINT)
    painter = QPainter(writer)
    try:
        yield Sheet(writer, painter, title)
    finally:
        painter.end()
