"""The buttons that go with a message."""

from collections.abc import Iterable
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QWidget

from nlss_gui.state.session import Remedy
from nlss_gui.widgets.controls import button, describe
from nlss_gui.widgets.flow import Flow


class RemedyBar(QWidget):
    """Hidden while there is nothing to offer. `taken` comes just before a remedy is carried out."""

    taken = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.remedies: list[Remedy] = []
        self._buttons: list[QPushButton] = []  # reused, as one may be replaced in the middle of its click
        self._row = Flow()
        self._row.addStretch(1)
        self.setLayout(self._row)
        self.hide()

    @property
    def buttons(self) -> dict[str, QPushButton]:
        return {remedy.text: control for remedy, control in zip(self.remedies, self._buttons, strict=False)}

    def offer(self, remedies: Iterable[Remedy]) -> None:
        self.remedies = list({remedy.text: remedy for remedy in remedies}.values())
        for number in range(len(self._buttons), len(self.remedies)):
            self._buttons.append(button("", "", partial(self._take, number)))
            self._row.insertWidget(number, self._buttons[-1])
        for remedy, control in zip(self.remedies, self._buttons, strict=False):
            control.setText(remedy.text.replace("&", "&&"))
            describe(control, remedy.text, remedy.tip or remedy.text)
        for number, control in enumerate(self._buttons):
            control.setVisible(number < len(self.remedies))
        self.setVisible(bool(self.remedies))

    def _take(self, number: int) -> None:
        remedy = self.remedies[number]
        self.taken.emit()
        remedy.action()
