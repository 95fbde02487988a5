"""A read-only table of text, whose rows can be picked and copied."""

import re
from collections.abc import Sequence

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QFontMetrics, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QHeaderView, QTableWidget, QTableWidgetItem

from nlss_algo.base.spreadsheet import spreadsheet_text
from nlss_gui.widgets.controls import describe
from nlss_gui.widgets.glossary import explanation

_NEGATIVE = re.compile(r"−[0-9.]+(e[-+][0-9]+)?")
_SHORT = 24  # characters
_MOST_LINES = 3  # of a row
_PADDING = 20  # pixels around a cell's text


class Table(QTableWidget):
    def __init__(self, name: str = "Table", tip: str = "") -> None:
        super().__init__()
        describe(self, name, tip)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self._most_rows: int | None = None
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.setDefaultSectionSize(header.minimumSectionSize())  # the least that the last column gets
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        header.sectionResized.connect(self._on_section_resized)

    def fill(self, headers: Sequence[str], rows: Sequence[Sequence[str]], bold: int | None = None) -> None:
        """Show these rows, the one numbered `bold` in bold."""
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)  # or each cell would measure all others
        self.setColumnCount(len(headers))
        self.setHorizontalHeaderLabels(list(headers))
        for j, text in enumerate(headers):
            if heading := self.horizontalHeaderItem(j):
                heading.setToolTip(explanation(text))
        self.setRowCount(len(rows))
        for i, row in enumerate(rows):
            for j, text in enumerate(row):
                item = self.item(i, j)  # reused, as the user may be editing it
                if item is None:
                    self.setItem(i, j, item := QTableWidgetItem())
                item.setText(text)
                item.setToolTip(_tip(text, names_row=j == 0))
                font = self.font()
                font.setBold(i == bold)
                item.setFont(font)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self._wrap_last_column(self.columnWidth(len(headers) - 1))

    def fit_height(self, most_rows: int) -> None:
        """Be as tall as the rows, up to a limit, so that a plot gets the rest."""
        self._most_rows = most_rows
        rows = sum(self.rowHeight(i) for i in range(min(self.rowCount(), most_rows)))
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + rows + 4 * self.frameWidth())

    def _wrap_last_column(self, width: int) -> None:
        """The last column gets the width that is left. Where a text needs more, its row grows."""
        last, metrics = self.columnCount() - 1, self.fontMetrics()
        for i in range(self.rowCount()):
            item, more = self.item(i, last), 0
            if item and len(item.text()) > _SHORT:
                room = QRect(0, 0, width - _PADDING, 0)
                box = QFontMetrics(item.font()).boundingRect(room, Qt.TextFlag.TextWordWrap, item.text())
                more = min(round(box.height() / metrics.lineSpacing()), _MOST_LINES) - 1
            self.setRowHeight(i, self.verticalHeader().defaultSectionSize() + more * metrics.lineSpacing())
        if self._most_rows is not None:
            self.fit_height(self._most_rows)

    def _on_section_resized(self, column: int, _old: int, width: int) -> None:
        if column == self.columnCount() - 1:  # `columnWidth` still gives the old width here
            self._wrap_last_column(width)

    def fit_width(self) -> None:
        """Never be narrower than the columns."""
        header, columns = self.horizontalHeader(), range(self.columnCount())
        widths = (max(self.sizeHintForColumn(j), header.sectionSizeHint(j)) for j in columns)
        self.setMinimumWidth(sum(widths) + 4 * self.frameWidth())

    def texts(self) -> list[list[str]]:
        cells = [[self.item(i, j) for j in range(self.columnCount())] for i in range(self.rowCount())]
        return [[cell.text() if cell else "" for cell in row] for row in cells]

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def copy(self) -> None:
        """Put the whole table on the clipboard, for a spreadsheet or a word processor."""
        headers = [
            str(self.model().headerData(j, Qt.Orientation.Horizontal)) for j in range(self.columnCount())
        ]
        lines = [[_pasted(text) for text in row] for row in [headers, *self.texts()]]
        QApplication.clipboard().setText("\n".join("\t".join(line) for line in lines))


def _tip(text: str, *, names_row: bool) -> str:
    """A long text is repeated, as a narrow page may cut it short. The terms in a row's name are explained."""
    whole = text if len(text) > _SHORT else ""
    return explanation(text, whole) if whole or names_row else ""


def _pasted(text: str) -> str:
    """A spreadsheet reads a negative number only with a hyphen for its sign."""
    return text.replace("−", "-") if _NEGATIVE.fullmatch(text) else spreadsheet_text(text)
