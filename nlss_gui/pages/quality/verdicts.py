"""The verdicts in a card: a headline, the reason, and the next thing to try, with buttons that try it."""

import html
from collections.abc import Sequence

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QFrame, QTextBrowser, QVBoxLayout

from nlss_algo.diagnostics import Verdict
from nlss_gui.plots.review import verdict_mark
from nlss_gui.state.remedies import named_in
from nlss_gui.state.session import Session
from nlss_gui.widgets import theme
from nlss_gui.widgets.controls import describe
from nlss_gui.widgets.remedy_bar import RemedyBar


class VerdictCard(QFrame):
    """It is as tall as its text, and scrolls beyond `most_lines`. It repeats no button of those `above`."""

    def __init__(self, session: Session, most_lines: int, above: RemedyBar) -> None:
        super().__init__()
        self._session = session
        self._verdicts: Sequence[Verdict] = ()
        self._most_lines, self._above = most_lines, above
        self.setProperty("role", "card")
        self.text = QTextBrowser()
        self.text.setFrameShape(QFrame.Shape.NoFrame)
        self.text.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.text.setAcceptDrops(False)
        self.remedies = RemedyBar()
        describe(self.text, "Verdict", "")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 3, 4, 6)
        layout.setSpacing(2)
        layout.addWidget(self.text)
        layout.addWidget(self.remedies)

    def show_verdicts(self, verdicts: Sequence[Verdict]) -> None:
        self._verdicts, rows = verdicts, []
        for verdict in verdicts:
            sign, ink = verdict_mark(verdict)
            rows.append(
                f'<tr><td width="20" style="color:{theme.color(ink).name()}">{sign}</td>'
                f"<td><b>{verdict.finding.value}.</b> {html.escape(verdict.reason)} "
                f"<i>{html.escape(verdict.advice)}</i></td></tr>"
            )
        self.text.setHtml(f'<table cellspacing="3">{"".join(rows)}</table>' if rows else "Judging the model…")
        advice = " ".join(verdict.advice for verdict in verdicts)
        self.remedies.offer(r for r in named_in(advice, self._session) if r.text not in self._above.buttons)
        self._fit_height()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.show_verdicts(self._verdicts)  # what can be offered depends on the open page

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_height()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.StyleChange and self._verdicts:
            self.show_verdicts(self._verdicts)

    def _fit_height(self) -> None:
        most = self._most_lines * (self.fontMetrics().lineSpacing() + 3)
        self.text.setFixedHeight(min(round(self.text.document().size().height()) + 2, most))
