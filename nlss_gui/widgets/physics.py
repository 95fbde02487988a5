"""A model's equations and its constants, as every page shows them."""

from collections.abc import Sequence

from PySide6.QtCore import QSize
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QPlainTextEdit, QVBoxLayout

from nlss_algo.data.recording import Signal
from nlss_algo.model.physics import CONSTANT_HEADINGS, Physics
from nlss_gui.widgets.controls import Scrolling, describe, label, shorten
from nlss_gui.widgets.table import Table

_MOST_ROWS = 9  # more scroll, which leaves room for a plot


def channel_lines(inputs: Sequence[Signal], outputs: Sequence[Signal]) -> list[str]:
    """Which channel u1, y1 and so on stand for."""
    return [
        f"{side}{k} is the {role} {shorten(signal.name)}" + f" ({shorten(signal.unit)})" * bool(signal.unit)
        for side, role, signals in (("u", "input", inputs), ("y", "output", outputs))
        for k, signal in enumerate(signals, 1)
    ]


class EquationText(QPlainTextEdit):
    def __init__(self) -> None:
        super().__init__()
        describe(self, "Equations", "")
        self.setProperty("role", "code")
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPointSizeF(self.font().pointSizeF())
        self.setFont(font)
        self.setTabChangesFocus(True)
        self.setAcceptDrops(False)  # files dropped on it are for the window

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()  # it scrolls by itself, so it must not make the page scroll


class ConstantsTable(Table):
    def __init__(self) -> None:
        super().__init__("Constants", "The intervals assume that the equations are right. Ctrl+C copies all.")

    def show_constants(self, physics: Physics) -> None:
        """Units and meanings get a column only if the text gives any."""
        rows = [constant.row for constant in physics.constants]
        shown = [j for j in range(len(CONSTANT_HEADINGS)) if not rows or any(row[j] for row in rows)]
        self.fill([CONSTANT_HEADINGS[j] for j in shown], [[row[j] for j in shown] for row in rows])
        self.fit_height(_MOST_ROWS)


class ConstantsView(Scrolling):
    """The table with the notes on it, for a tab of a page that has other things to show as well."""

    def __init__(self) -> None:
        super().__init__()
        self.table, self.notes = ConstantsTable(), label(role="muted")
        layout = QVBoxLayout(self.content)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.table)
        layout.addWidget(self.notes)
        layout.addStretch()

    def show_constants(self, physics: Physics) -> None:
        self.table.show_constants(physics)
        self.notes.setText("\n".join(physics.notes))
