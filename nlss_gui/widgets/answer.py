"""The answer to "Can I use this model?", the same on every page that shows a finished model."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QGridLayout

from nlss_algo.model.model import Model
from nlss_algo.model.trust import Answer
from nlss_gui.state.places import Place
from nlss_gui.state.remedies import next_steps
from nlss_gui.state.session import Session
from nlss_gui.widgets import theme
from nlss_gui.widgets.controls import label, link
from nlss_gui.widgets.remedy_bar import RemedyBar

if TYPE_CHECKING:
    from nlss_algo.prediction.run_answer import RunAnswer

# A sign as well as a color, so that color is never the only cue.
MARKS = {
    Answer.YES: ("✓", theme.Ink.INITIALIZED),
    Answer.CAUTION: ("▲", theme.Ink.LINEAR),
    Answer.NO: ("✕", theme.Ink.WARNING),
}


class AnswerCard(QFrame):
    """Hidden while there is no model, or one that was never judged.

    A `brief` card gives the headline, and leaves the reason and the next step to the page that it links to.
    """

    def __init__(self, session: Session, *, brief: bool = False) -> None:
        super().__init__()
        self._session, self._brief = session, brief
        self._model: Model | None = None
        self._run: RunAnswer | None = None
        self.setProperty("role", "card")
        self.setAccessibleName("Can I use this model?")
        self.mark, self.headline, self.reason = label(wrap=False), label(role="answer"), label()
        self.mark.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.why = link("Why?", "See the reason and the next step.", partial(session.go, Place.EXPORT))
        self.remedies = RemedyBar()
        layout = QGridLayout(self)
        layout.setContentsMargins(10, 6, 8, 6)
        layout.setVerticalSpacing(3)
        layout.addWidget(self.mark, 0, 0)
        layout.addWidget(self.headline, 0, 1)
        layout.addWidget(self.why, 0, 2, Qt.AlignmentFlag.AlignTop)
        layout.addWidget(self.reason, 1, 1, 1, 2)
        layout.addWidget(self.remedies, 2, 1, 1, 2)
        layout.setColumnStretch(1, 1)
        self.hide()

    def show_model(self, model: Model | None, run: "RunAnswer | None" = None) -> None:
        """The answer for a `run` takes the place of the model's own."""
        own = model is None or run is None or run.sentences == model.answer_sentences
        self._model, self._run = model, None if own else run
        self._fill()
        self.setVisible(self._run is not None or (model is not None and model.judgement is not None))

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._fill()  # what can be offered depends on the open page

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.StyleChange:
            self._fill()

    def _fill(self) -> None:
        model, fits = self._model, list(self._session.work.fits.values())
        if self._run is not None and self._run.answer is not None:
            self._write(self._run.answer, self._run.sentences, True)
            self.why.hide()
        if self._run is not None or model is None or model.judgement is None:
            self.remedies.offer(())
            return
        trust, current = model.judgement, bool(fits) and fits[-1].model.dynamics is model.dynamics
        explained = not self._brief or (not current and trust.answer is not Answer.YES)
        self._write(trust.answer, model.answer_sentences, explained)
        self.why.setVisible(self._brief and current)
        self.remedies.offer(next_steps(trust, self._session) if current and not self._brief else ())

    def _write(self, answer: Answer, sentences: Sequence[str], explained: bool) -> None:
        sign, ink = MARKS[answer]
        self.mark.setText(sign)
        size = self.font().pointSizeF() * theme.ANSWER_SIZE
        self.mark.setStyleSheet(
            f"color: {theme.color(ink).name()}; font-size: {size:.1f}pt; font-weight: 600"
        )
        self.headline.setText(sentences[0])
        self.reason.setText(" ".join(sentences[1:]))
        self.reason.setVisible(explained and len(sentences) > 1)
