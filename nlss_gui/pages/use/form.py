"""A narrow column of settings beside a result, and the numbers that are typed into it."""

import math
from itertools import pairwise

from PySide6.QtCore import Qt
from PySide6.QtCore import Signal as QtSignal
from PySide6.QtWidgets import QComboBox, QFrame, QGridLayout, QLineEdit, QScrollArea, QVBoxLayout, QWidget

from nlss_algo.base.errors import NlssError
from nlss_gui.widgets.controls import describe, label, shorten

_PANEL_LETTERS = 34
_UNIT_LETTERS = 7
NAME_LETTERS = 13


def side_panel() -> tuple[QScrollArea, QVBoxLayout]:
    """A column of settings that scrolls by itself, so that the result stays in view."""
    panel = QWidget()
    column = QVBoxLayout(panel)
    column.setContentsMargins(0, 0, 8, 0)
    side = QScrollArea(widgetResizable=True)
    side.setFrameShape(QFrame.Shape.NoFrame)
    side.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    side.setFixedWidth(_PANEL_LETTERS * side.fontMetrics().horizontalAdvance("0"))
    side.setWidget(panel)
    return side, column


def narrow(box: QComboBox) -> QComboBox:
    """A long entry then does not widen the column."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    return box


class NumberEdit(QLineEdit):
    """Takes a decimal point or comma. `empty` says what an empty field means; without it, one is refused."""

    changed = QtSignal()

    def __init__(self, name: str, tip: str, value: float | None = None, empty: str = "") -> None:
        super().__init__()
        describe(self, name, tip)
        self.setPlaceholderText(empty)
        self.set_number(value)
        self.editingFinished.connect(self._finish)

    def set_number(self, value: float | None) -> None:
        self.setText("" if value is None else f"{value:.7g}")
        self.setCursorPosition(0)

    def optional(self) -> float | None:
        return self.number() if self.text().strip() else None

    def number(self) -> float:
        text = self.text().strip()
        try:
            value = float(text.replace(",", ".").replace("−", "-"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            found = f", not '{shorten(text)}'" if text else ""
            raise NlssError(f"'{self.accessibleName()}' needs a number{found}. Type one, such as 2.5.")
        return value

    def _finish(self) -> None:
        if self.isModified():
            self.setModified(False)
            self.changed.emit()


class Form(QWidget):
    """Rows of a name, a control and a unit. `changed` is emitted for the user's choices only."""

    changed = QtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setColumnStretch(1, 1)
        self._rows: dict[QWidget, list[QWidget]] = {}

    def add_wide(self, widget: QWidget) -> None:
        self._grid.addWidget(widget, self._grid.rowCount(), 0, 1, 3)

    def add_row(self, name: str, control: QWidget, unit: str = "") -> None:
        row, caption = self._grid.rowCount(), label(shorten(name, NAME_LETTERS), wrap=False)
        if "&" not in name:  # a buddy would turn it into a shortcut
            caption.setBuddy(control)
        self._rows[control] = [caption, control]
        self._grid.addWidget(caption, row, 0)
        self._grid.addWidget(control, row, 1, 1, 1 if unit else 2)
        if unit:
            self._rows[control].append(label(shorten(unit, _UNIT_LETTERS), "muted", wrap=False))
            self._grid.addWidget(self._rows[control][-1], row, 2)

    def add_number(self, name: str, edit: NumberEdit, unit: str = "") -> NumberEdit:
        edit.changed.connect(self.changed)
        self.add_row(name, edit, unit)
        return edit

    def show_row(self, control: QWidget, shown: bool) -> None:
        for widget in self._rows[control]:
            widget.setVisible(shown)


def discard(widget: QWidget | None) -> None:
    if widget is not None:
        widget.blockSignals(True)  # a field that loses the focus now must not start anything
        widget.hide()
        widget.deleteLater()


def chain_tabs(*parts: QWidget) -> None:
    """Qt puts controls that are made later at the end of the Tab order."""
    stops = [
        widget
        for part in parts
        for widget in (part, *part.findChildren(QWidget, options=Qt.FindChildOption.FindDirectChildrenOnly))
        if widget.focusPolicy() & Qt.FocusPolicy.TabFocus
        and not widget.isWindow()
        and not widget.focusProxy()
    ]
    for before, after in pairwise(stops):
        QWidget.setTabOrder(before, after)
