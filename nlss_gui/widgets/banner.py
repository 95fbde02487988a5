"""A message across the foot of the page, which does not interrupt."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout

from nlss_gui.state.remedies import named_in
from nlss_gui.state.session import Remedy, Session
from nlss_gui.widgets.controls import label, link
from nlss_gui.widgets.remedy_bar import RemedyBar
from nlss_gui.widgets.theme import dress

_LONGEST = 1200  # characters; a message that quotes a damaged file must not fill the window


class Banner(QFrame):
    """It has a row of its own below the page, so it covers nothing, and the answer stays in its place."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.message, self.remedies = label(), RemedyBar()
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.message.setMinimumWidth(1)  # a long path must not widen the window
        self.remedies.taken.connect(self.hide)
        layout = QGridLayout(self)
        layout.setContentsMargins(20, 6, 14, 6)
        layout.setVerticalSpacing(4)
        layout.addWidget(self.message, 0, 0)
        layout.addWidget(link("Dismiss", "Hide this message.", self.hide), 0, 1)
        layout.addWidget(self.remedies, 1, 0, 1, 2)
        layout.setColumnStretch(0, 1)
        self.hide()
        session.warned.connect(self._warn)
        session.informed.connect(self._inform)
        session.offered.connect(self._offer)

    def _warn(self, text: str) -> None:
        self._show(text, "warning banner")

    def _inform(self, text: str) -> None:
        self._show(text, "banner")

    def _offer(self, remedies: tuple[Remedy, ...]) -> None:
        self.remedies.offer([*remedies, *self.remedies.remedies])

    def _show(self, text: str, role: str) -> None:
        self.message.setText(text if len(text) <= _LONGEST else text[:_LONGEST] + "…")
        self.remedies.offer(named_in(text, self._session))
        self.setProperty("role", role)
        dress(self)
        self.style().unpolish(self)
        self.style().polish(self)
        self.show()
