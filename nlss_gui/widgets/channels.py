"""Choosing one channel to look at, so that many channels never crowd a page."""

from collections.abc import Sequence

from PySide6.QtCore import Signal as QtSignal
from PySide6.QtWidgets import QHBoxLayout, QWidget

from nlss_algo.data.recording import Signal
from nlss_gui.widgets.controls import combo, labelled, set_item_tips, shorten

_LONGEST = 26  # characters; a long name must not widen the page


class ChannelPicker(QWidget):
    """Hidden while there is only one channel. `changed` is emitted for the user's choices only."""

    changed = QtSignal()

    def __init__(self, name: str = "Output") -> None:
        super().__init__()
        self.box = combo(name, f"The {name.lower()} that this page shows.")
        self.box.activated.connect(self.changed)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(labelled(self.box))
        self.hide()

    @property
    def index(self) -> int:
        return max(self.box.currentIndex(), 0)

    def set_signals(self, signals: Sequence[Signal]) -> None:
        self.set_names([signal.name for signal in signals])

    def set_names(self, names: Sequence[str]) -> None:
        short = [shorten(name, _LONGEST) for name in names]
        if short != [self.box.itemText(i) for i in range(self.box.count())]:
            self.box.clear()
            self.box.addItems(short)
        set_item_tips(self.box, names)
        self.setVisible(len(names) > 1)
