"""Controls for settings. Each offers "Automatic", and then shows what the program chose."""

import math
from collections.abc import Iterable
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QComboBox

AUTOMATIC = "Automatic"
_POPUP_MARGIN = 24  # pixels


class Field(QComboBox):
    """A list of (text, value). `chosen` gives a value that the user picked, or None for automatic."""

    chosen = Signal(object)
    refused = Signal(str)

    def __init__(self, choices: Iterable[tuple[str, Any]], *, automatic: bool = True) -> None:
        super().__init__()
        self._automatic = automatic
        self._texts = {value: text for text, value in choices}
        self._values = [None, *self._texts] if automatic else list(self._texts)
        self.addItems([self._text(value) for value in self._values])
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.activated.connect(self._pick)

    def show_value(self, value: Any, used: Any = None) -> None:
        """`used` is what the program chose."""
        if self._automatic:
            detail = f": {self._text(used)}" if value is None and used is not None else ""
            self.setItemText(0, AUTOMATIC + detail)
        self.setCurrentIndex(self._values.index(value) if value in self._values else -1)

    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + _POPUP_MARGIN)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling past this field must not change it and so discard a result

    def _pick(self, index: int) -> None:
        self.chosen.emit(self._values[index])

    def _text(self, value: Any) -> str:
        return AUTOMATIC if value is None else self._texts.get(value, str(value))


class NumberField(Field):
    """Suggests some numbers, and takes any typed one from `low` to `high`: a whole one if `low` is an int."""

    def __init__(
        self, suggestions: Iterable[float], low: float, high: float, *, automatic: bool = True
    ) -> None:
        super().__init__([("", number) for number in suggestions], automatic=automatic)
        self._low, self._high = low, high
        self._shown: tuple[Any, Any] = (None, None)
        self.setEditable(True)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.setCompleter(None)  # type: ignore[arg-type]
        self.setMaxVisibleItems(16)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(9 if isinstance(low, int) else 11)
        editor = self.lineEdit()
        assert editor is not None
        self._editor = editor
        editor.editingFinished.connect(self._read)

    def show_value(self, value: Any, used: Any = None) -> None:
        if self._editor.isModified() and self.hasFocus():
            return  # the user is typing
        self._shown = value, used
        super().show_value(value, used)
        self.setEditText(self.itemText(0) if value is None else self._text(value))
        self._editor.setCursorPosition(0)

    def _text(self, value: Any) -> str:
        return AUTOMATIC if value is None else f"{value:.3g}" if isinstance(value, float) else str(value)

    def _pick(self, index: int) -> None:
        self._editor.setModified(False)
        super()._pick(index)

    def _read(self) -> None:
        if not self._editor.isModified():
            return
        text, whole = self._editor.text().strip(), isinstance(self._low, int)
        self._editor.setModified(False)
        self.show_value(*self._shown)
        if self._automatic and (not text or text.lower().startswith("auto")):
            self.chosen.emit(None)
            return
        try:
            number = int(text) if whole else float(text.replace(",", "."))
        except ValueError:
            number = math.nan
        if self._low <= number <= self._high:
            self.chosen.emit(number)
        else:
            limits = (str(limit) if whole else f"{limit:g}" for limit in (self._low, self._high))
            kind = "a whole number" if whole else "a number"
            self.refused.emit(
                f"'{self.accessibleName()}' takes {kind} from {' to '.join(limits)}, not '{text[:40]}'."
            )
