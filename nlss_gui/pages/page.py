"""What every page has: a question, its answer, a body or a text in its place, expert settings."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from nlss_algo.workflow.work import Step
from nlss_gui.state.best import physical_model
from nlss_gui.state.jobs import Job, Task
from nlss_gui.state.places import Place
from nlss_gui.state.remedies import going_to
from nlss_gui.state.session import Remedy, Session
from nlss_gui.widgets.answer import AnswerCard
from nlss_gui.widgets.controls import button, describe, label
from nlss_gui.widgets.flow import Flow
from nlss_gui.widgets.fold import Fold
from nlss_gui.widgets.remedy_bar import RemedyBar


class Page(QWidget):
    """A page fills `toolbar`, `body` and `expert` once, and draws the session's state in `refresh`.

    A hidden page does no work: it is refreshed when it is next shown.
    """

    question: ClassVar[str] = ""
    explains_answer: ClassVar[bool] = False  # `answer` has the reason and the next step too
    state_changed = Signal()  # the result of `blocked` may have changed

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.setAccessibleName(self.question)
        self.answer = AnswerCard(session, brief=not self.explains_answer)
        self.sentence = label(role="sentence")
        self.sentence.hide()
        self.remedies = RemedyBar()
        self.toolbar = Flow()
        self._content = QWidget()
        self.body = QVBoxLayout(self._content)
        self.body.setContentsMargins(0, 0, 0, 0)
        self.expert = Fold("Expert settings")
        self.empty_text = label(role="empty")
        self.empty_text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.empty_button = button("", "", self._act)
        self._action: Callable[[], object] | None = None
        self._empty = self._empty_state()
        self.first_stop: QWidget | None = None  # for Tab, where that should not be the topmost control
        self._view_job: Job | None = None
        self._stale = True
        self._seen = session.work

        layout = QVBoxLayout(self)
        layout.setContentsMargins(20, 14, 20, 8)
        layout.setSpacing(8)
        layout.addWidget(label(self.question, "question"))
        layout.addWidget(self.answer)
        layout.addWidget(self.sentence)
        layout.addWidget(self.remedies)
        layout.addLayout(self.toolbar)
        layout.addWidget(self._content, 1)
        layout.addWidget(self._empty, 1)
        layout.addWidget(self.expert)
        self._empty.hide()
        session.changed.connect(self._on_change)

    def refresh(self) -> None:
        """Show `session.work`."""

    def blocked(self) -> str:
        """Why the user cannot go on from this page, or "" if they can."""
        return ""

    def open_paths(self, paths: Sequence[Path]) -> None:
        """Take files that were dropped or opened. Only pages that read files are asked."""
        raise NotImplementedError

    def say(self, sentence: str, *remedies: Remedy | None) -> None:
        self.remedies.offer(filter(None, remedies))
        self.sentence.setText(sentence)
        self.sentence.setVisible(bool(sentence))

    @property
    def is_empty(self) -> bool:
        return self._content.isHidden()

    def show_body(self) -> None:
        self._empty.hide()
        self._content.show()

    def show_empty(self, text: str, button: str = "", action: Callable[[], object] | None = None) -> None:
        """Hide the body, the answer and the sentence, and say what to do, with a button that does it."""
        self.say("")
        self.answer.show_model(None)
        self.empty_text.setText(text)
        self.empty_button.setText(button)
        describe(self.empty_button, button, text)
        self.empty_button.setVisible(bool(button))
        self._action = action
        self._content.hide()
        self._empty.show()

    def offer_last_model(self) -> None:
        """On an empty page, lead back to the model that a change has put out of date."""
        if self.session.work.is_out_of_date(Step.OPTIMIZE) and (kept := self.session.project.kept):
            again = going_to(self.session, Place.PHYSICAL) if physical_model(kept[-1].work) else None
            self.say(f"The last model, '{kept[-1].name}', is kept.", self.session.restoring(kept[-1]), again)

    def compute(self, task: Task, on_done: Callable[[Any], object]) -> None:
        """Compute something to show, on a worker. A later call or a change of the work drops it."""
        self.session.jobs.cancel(self._view_job)
        self._view_job = self.session.jobs.start("", task, on_done)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self._stale:
            self._stale = False
            try:
                self.refresh()
            except Exception as error:  # PySide can crash on an error that leaves an event handler
                sys.excepthook(type(error), error, error.__traceback__)

    def _on_change(self) -> None:
        if self.session.work is not self._seen:
            self._seen = self.session.work
            self.session.jobs.cancel(self._view_job)
        self._stale = not self.isVisible()
        if not self._stale:
            self.refresh()

    def _act(self) -> None:
        if self._action is not None:
            self._action()

    def _empty_state(self) -> QWidget:
        widget = QWidget()
        layout = QVBoxLayout(widget)
        layout.setContentsMargins(60, 0, 60, 0)
        layout.setSpacing(14)
        layout.addStretch(2)
        layout.addWidget(self.empty_text)
        layout.addWidget(self.empty_button, alignment=Qt.AlignmentFlag.AlignHCenter)
        layout.addStretch(3)
        return widget
