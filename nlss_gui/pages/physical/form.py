"""Picking a template and filling it in."""

import re
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QHBoxLayout, QLabel, QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from nlss_algo.base.errors import NlssError
from nlss_algo.data.recording import Dataset
from nlss_algo.examples.templates import Template, templates
from nlss_gui.pages.physical.choice import Choice, recognize
from nlss_gui.pages.physical.known import TemplateFields
from nlss_gui.state.places import Place
from nlss_gui.state.session import Remedy, Session
from nlss_gui.widgets.controls import Scrolling, block, button, describe, label, row
from nlss_gui.widgets.files import Answer, ask
from nlss_gui.widgets.remedy_bar import RemedyBar

_ICON, _PICTURE = QSize(48, 30), QSize(176, 110)
_MOST_COMMON = "lag"
_PROSE = re.compile(r"^# (?![uy][0-9]+: )(.+)$", re.MULTILINE)  # the title, the sentence and any remarks
_REPLACE = (
    "Your own equations have not been fitted yet. Replace them with this template? Undo brings them back."
)


class TemplateForm(QWidget):
    """Each change goes into the project's equations at once, unless those are the user's own text.

    That is replaced only when the user fits the template or opens it for editing.
    """

    fit_wanted = Signal()
    edit_wanted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._templates = list(templates().values())
        self._dataset: Dataset | None = None
        self._seen: str | None = None  # the project's text when the fields last agreed with it
        self._own_text = False
        self._unsuited: Template | None = None  # the one in view, while the channels do not suit it
        self._opened = session.opened
        self._busy = ""
        self.fields: TemplateFields | None = None
        self.list = QListWidget()
        describe(self.list, "Templates", "")
        self.list.setProperty("role", "choices")
        self.list.setIconSize(_ICON)
        self.list.setWordWrap(True)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for template in self._templates:
            self.list.addItem(QListWidgetItem(QIcon(str(template.picture)), template.title))
        self.list.currentRowChanged.connect(self._pick)
        self.picture, self.title, self.sentence = QLabel(), label(role="answer"), label()
        self.picture.setFixedSize(_PICTURE)
        self.problem, self.status = label(role="warning"), label(role="muted")
        self.remedies = RemedyBar()
        tip = "Find the constants that you have left empty. No start values are needed."
        self.fit = button("Fi&t", tip, lambda: self._take(self.fit_wanted.emit), primary=True)
        tip = "Open this template as text, to add or change a term."
        self.edit = button("Edit the e&quations", tip, lambda: self._take(self.edit_wanted.emit))
        self._lay_out()

    def _lay_out(self) -> None:
        words = QVBoxLayout()
        words.addStretch()
        words.addWidget(self.title)
        words.addWidget(self.sentence)
        words.addStretch()
        head = QHBoxLayout()
        head.addWidget(self.picture)
        head.addLayout(words, 1)
        self._holder = QVBoxLayout()
        details = Scrolling()
        column = QVBoxLayout(details.content)
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(head)
        column.addLayout(self._holder)
        column.addStretch(1)
        right = QVBoxLayout()
        right.addWidget(details, 1)
        right.addWidget(self.problem)
        right.addWidget(self.remedies)
        right.addWidget(row(self.fit, self.edit, (self.status, 1)))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(14)
        layout.addWidget(self.list, 2)
        layout.addLayout(right, 5)

    def show_equations(self, text: str, dataset: Dataset, busy: str) -> None:
        self._busy = busy
        if text != self._seen or dataset is not self._dataset:
            choice = recognize(text, dataset)
            self._own_text = choice is None and bool(text.strip())
            if self._unsuited is not None and text == self._seen and self._opened == self._session.opened:
                # Show the template again that the user has just changed the channels to suit.
                choice = Choice.first(self._unsuited, dataset)
            self._seen, self._dataset, self._opened = text, dataset, self._session.opened
            self._show(choice or Choice.first(self._likeliest(text, dataset), dataset))
        self._check()

    def _likeliest(self, text: str, dataset: Dataset) -> Template:
        """The template that the text was made from, or else one with as many channels as the data."""

        def rank(one: Template) -> tuple[bool, ...]:
            suits = len(one.outputs) == len(dataset.outputs), len(one.inputs) <= len(dataset.inputs)
            return text.startswith(f"# {one.title}\n"), *suits, one.name == _MOST_COMMON

        return max(self._templates, key=rank)

    def _show(self, choice: Choice) -> None:
        assert self._dataset is not None
        template = choice.template
        self.list.blockSignals(True)
        self.list.setCurrentRow(self._templates.index(template))
        self.list.blockSignals(False)
        self.picture.setPixmap(self.list.currentItem().icon().pixmap(_PICTURE, self.devicePixelRatioF()))
        self.title.setText(template.title)
        self.sentence.setText(" ".join(_PROSE.findall(template.source)[1:]))
        if self.fields is not None:
            self._holder.removeWidget(self.fields)
            self.fields.hide()
            self.fields.deleteLater()
        self.fields = TemplateFields(choice, self._dataset)
        self.fields.changed.connect(lambda: self._store(joined=True))
        self._holder.addWidget(self.fields)
        self.fields.show()

    def _pick(self, index: int) -> None:
        """A template comes back with the fields that it last had in this project."""
        if self._dataset is None or index < 0:
            return
        template, data = self._templates[index], self._dataset
        texts = (
            self._session.work.equations,
            *(c.work.equations for c in reversed(self._session.history.past)),
        )
        earlier = (recognize(text, data) for text in texts if text.startswith(f"# {template.title}\n"))
        self._show(next(filter(None, earlier), Choice.first(template, data)))
        self._store(joined=False)

    def _check(self) -> str | None:
        """The text of the fields; or nothing, and then the form says what is wrong with them."""
        assert self.fields is not None and self._dataset is not None
        choice, text, problem = None, None, ""
        try:
            choice = self.fields.choice()
            text = choice.text(self._dataset)
        except NlssError as error:
            problem = str(error)
        channels = Remedy("Change the channels", partial(self._session.go, Place.LOAD), "Go to Load data.")
        self._unsuited = choice.template if choice and problem else None
        self.remedies.offer([channels] if self._unsuited else [])
        self.problem.setText(problem)
        self.problem.setVisible(bool(problem))
        for control in (self.fit, self.edit):
            block(control, self._busy or problem)
        for part in (self.list, self.fields):
            block(part, self._busy)
        return text

    def _store(self, *, joined: bool) -> None:
        if (text := self._check()) is not None and not self._own_text:
            self._seen = text
            self._session.set_equations(text, joined=joined)

    def _take(self, then: Callable[[], object]) -> None:
        at_risk = self._own_text and not self._session.is_fitted(self._session.work.equations)
        if not at_risk or ask(self, _REPLACE, Answer.Yes | Answer.No, Answer.No) == Answer.Yes:
            self._own_text = False
            self._store(joined=False)
            then()
