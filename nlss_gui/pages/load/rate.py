"""A box in which a sample rate is typed as people say it."""

from PySide6.QtWidgets import QLineEdit

from nlss_algo.base.quantities import format_rate
from nlss_algo.readers.vocabulary import parse_rate
from nlss_gui.widgets.controls import describe


class RateBox(QLineEdit):
    """Takes "51200", "51.2 kHz" or the time between samples, "4 s"."""

    def __init__(self, name: str, tip: str, placeholder: str) -> None:
        super().__init__(placeholderText=placeholder)
        describe(self, name, f"{tip} Type 500, 2.5 kHz, or the time between samples, such as 4 s.")
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("every 1800.25 s") + 16)

    def typed(self) -> float | None:
        """The rate in Hz, or None if the box is empty. Other text raises a clear error."""
        return parse_rate(self.text()) if self.text().strip() else None

    def show_rate(self, rate: float | None) -> None:
        self.setText(format_rate(rate, noun="") if rate else "")
        self.setCursorPosition(0)
