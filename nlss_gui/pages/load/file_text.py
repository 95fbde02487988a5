"""The top of a text file, with the numbers that were read marked in it."""

import numpy as np
from PySide6.QtGui import QFontDatabase, QTextCharFormat, QTextCursor
from PySide6.QtWidgets import QPlainTextEdit, QTextEdit

from nlss_algo.base.arrays import Indices
from nlss_algo.data.table import Use
from nlss_gui.widgets import theme
from nlss_gui.widgets.controls import describe

INKS = {Use.SIGNAL: theme.Ink.OPTIMIZED, Use.TIME: theme.Ink.LINEAR}
KEY = "Signals are marked in blue, and time in orange. Numbers without a mark were not used."
_MARGIN = 5  # characters before each line, which hold its number
_TINT = 90  # of 255


class FileText(QPlainTextEdit):
    """`marks` are as in `DataFile`."""

    def __init__(self, excerpt: str, marks: Indices | None) -> None:
        # Qt counts a rare letter twice and breaks lines at more signs, which would shift the marks.
        text = "".join(
            c if c == "\n" or (c.isprintable() and c <= "\uffff") else "→" if c == "\t" else " "
            for c in excerpt
        )
        numbered = (f"{number:>{_MARGIN - 2}}  {line}" for number, line in enumerate(text.split("\n"), 1))
        super().__init__("\n".join(numbered), readOnly=True)
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.setTabChangesFocus(True)
        describe(self, "The first lines of the file", "Click a number, and then one of the links below.")
        self._marks = np.zeros((0, 4), dtype=np.int64) if marks is None else marks.copy()
        ends = [place for place, character in enumerate(text) if character == "\n"]
        self._marks[:, :2] += _MARGIN * (np.searchsorted(ends, self._marks[:, :1]) + 1)
        tinted = [(start, stop, Use(use)) for start, stop, use, _ in self._marks.tolist() if Use(use) in INKS]
        self.setExtraSelections([self._tint(*mark) for mark in tinted])

    @property
    def line(self) -> int:
        """The cursor's line, counted from 1."""
        return self.textCursor().blockNumber() + 1

    @property
    def column(self) -> int | None:
        """The column of the number under the cursor, if that stands in a row that was read."""
        position = self.textCursor().position()
        under = self._marks[(self._marks[:, 0] <= position) & (position <= self._marks[:, 1])]
        return int(under[0, 3]) if len(under) else None

    def _tint(self, start: int, stop: int, use: Use) -> QTextEdit.ExtraSelection:
        color, style, cursor = theme.color(INKS[use]), QTextCharFormat(), QTextCursor(self.document())
        color.setAlpha(_TINT)
        style.setBackground(color)
        cursor.setPosition(start)
        cursor.setPosition(stop, QTextCursor.MoveMode.KeepAnchor)
        selection = QTextEdit.ExtraSelection()
        selection.cursor, selection.format = cursor, style
        return selection
