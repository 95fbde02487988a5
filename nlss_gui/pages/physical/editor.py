"""The equations as text, checked while they are typed."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QColor, QTextCharFormat, QTextCursor
from PySide6.QtWidgets import QGridLayout, QMenu, QTextEdit, QVBoxLayout, QWidget

from nlss_algo.base.errors import NlssError
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import listed
from nlss_algo.data.recording import Dataset
from nlss_algo.examples.templates import equations_named
from nlss_algo.model.equations.syntax import EquationError
from nlss_algo.workflow.equations import checked_equations
from nlss_gui.pages.physical.choice import recognize
from nlss_gui.pages.use.opening import NamedModel, models_of
from nlss_gui.state.jobs import Job
from nlss_gui.state.session import Remedy, Session
from nlss_gui.widgets import theme
from nlss_gui.widgets.controls import Scrolling, block, button, label, link, row, shorten
from nlss_gui.widgets.files import ask_open
from nlss_gui.widgets.physics import EquationText, channel_lines

_CALM_MS = 500  # after the last key, so that a half-typed line is not called a mistake
_MOST_CHANNELS = 12  # that are listed
_EXAMPLE = "Type the equations here, for example:    x' = (gain*u1 - x)/lag ;  y1 = x"
_NOTATION = (
    "x' = …  gives a state's time derivative, per second.",
    "y1 = …  gives an output.",
    "g = 9.81  is a known number.",
    "Every other name is a constant to fit.",
    "a > 0  or  0 < a < 1  bounds it.",
    "# starts a comment. In its [unit], {y1} is the unit of y1.",
)


class EquationEditor(QWidget):
    """Every key goes into the project at once, so that no way of leaving can lose text."""

    fit_wanted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._dataset: Dataset | None = None
        self._held = ""  # the project's text that the editor holds; Qt may spell its line ends otherwise
        self._job: Job | None = None
        self._calm = QTimer(self, singleShot=True, interval=_CALM_MS)
        self._calm.timeout.connect(self._check)
        self.text = EquationText()
        self.text.setPlaceholderText(_EXAMPLE)
        self.text.textChanged.connect(self._store)
        self.channels, self.found = label(), label(role="muted")
        self.channels.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.problem, self.status = label(role="warning"), label(role="muted")
        self.problem.hide()
        for quoting in (self.problem, self.found, self.channels):
            quoting.setMinimumWidth(1)  # a long name must not widen the window
        tip = "Find the constants of these equations. No start values are needed."
        self.fit = button("Fi&t", tip, partial(self._check, self.fit_wanted.emit), primary=True)
        self.open = button(
            "&Open", "Take the text from a file, or from a model of this project.", lambda: None
        )
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._list_sources)
        self.open.setMenu(self.menu)
        self._lay_out()

    def _lay_out(self) -> None:
        guide = Scrolling()
        side = QVBoxLayout(guide.content)
        side.setContentsMargins(0, 0, 0, 0)
        side.addWidget(label("Your channels", "heading"))
        side.addWidget(self.channels)
        side.addSpacing(8)
        side.addWidget(label("Notation", "heading"))
        side.addWidget(label("\n".join(_NOTATION), "muted"))
        more = link(
            "Functions and examples", "Open the help (F1).", lambda: self._session.help_wanted.emit("")
        )
        side.addWidget(more, alignment=Qt.AlignmentFlag.AlignLeft)
        side.addStretch()
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setHorizontalSpacing(14)
        layout.addWidget(self.text, 0, 0)
        layout.addWidget(guide, 0, 1)
        for number, part in enumerate(
            (self.problem, self.found, row(self.fit, self.open, (self.status, 1))), 1
        ):
            layout.addWidget(part, number, 0, 1, 2)
        layout.setColumnStretch(0, 8)
        layout.setColumnStretch(1, 3)
        layout.setRowStretch(0, 1)

    def show_equations(self, text: str, dataset: Dataset, busy: str) -> None:
        self.text.setReadOnly(bool(busy))
        block(self.open, busy)
        block(self.fit, busy or ("" if text.strip() else "Type the equations first, or pick a template."))
        if text == self._held and dataset is self._dataset:
            return
        if text != self._held:
            self._held = text
            self.text.blockSignals(True)
            self.text.setPlainText(text)
            self.text.blockSignals(False)
        self._dataset = dataset
        lines = channel_lines(dataset.inputs, dataset.outputs)
        more = [f"and {len(lines) - _MOST_CHANNELS} more"] * (len(lines) > _MOST_CHANNELS)
        self.channels.setText("\n".join(lines[:_MOST_CHANNELS] + more))
        self._check()

    def _store(self) -> None:
        self._held = self.text.toPlainText()
        self._session.jobs.cancel(self._job)
        self._session.set_equations(self._held, joined=True)
        self._calm.start()

    def _check(self, then: Callable[[], object] | None = None) -> None:
        """Go on with `then` if the text is in order. If it is not, the cursor then goes to the mistake."""
        self._calm.stop()
        self._session.jobs.cancel(self._job)

        def show(verdict: str | NlssError) -> None:
            self._show_verdict(verdict, go_there=then is not None)
            if then is not None and isinstance(verdict, str):
                then()

        if self._dataset is None or not self._held.strip():
            self._show_verdict("", go_there=False)
        else:
            self._job = self._session.jobs.start("", partial(_verdict, self._held, self._dataset), show)

    def _show_verdict(self, verdict: str | NlssError, *, go_there: bool) -> None:
        self.found.setText(verdict if isinstance(verdict, str) else "")
        self.found.setVisible(isinstance(verdict, str))
        self.problem.setText("" if isinstance(verdict, str) else str(verdict))
        self.problem.setVisible(not isinstance(verdict, str))
        self.text.setExtraSelections([])
        if isinstance(verdict, EquationError):
            self.problem.setText(f"Line {verdict.line}, column {verdict.column}: {verdict.cause}")
            cursor = self._cursor_at(verdict)
            self.text.setExtraSelections(_marks(cursor))
            if go_there:
                self.text.setTextCursor(cursor)
                self.text.setFocus()

    def _cursor_at(self, error: EquationError) -> QTextCursor:
        lines = self._held.splitlines(keepends=True)
        before = "".join(lines[: error.line - 1]) + lines[error.line - 1][: error.column - 1]
        cursor = QTextCursor(self.text.document())
        position = (
            len(before.replace("\r\n", "\n").encode("utf-16-le", "replace")) // 2
        )  # Qt counts in UTF-16
        cursor.setPosition(min(position, self.text.document().characterCount() - 1))
        return cursor

    def _list_sources(self) -> None:
        self.menu.clear()
        self.menu.addAction("A text file…", self._ask_file)
        models = models_of(self._session.project)
        yardstick = self._session.work.yardstick
        if yardstick is not None and all(entry.model is not yardstick.model for entry in models):
            models.append(NamedModel("the automatic search", yardstick.model))
        for entry in models:
            if entry.model.physics is not None:
                name = shorten(entry.name).replace("&", "&&")
                self.menu.addAction(
                    f"The equations of {name}", partial(self._replace, entry.model.physics.text)
                )

    def _ask_file(self) -> None:
        if path := ask_open(self, "Open equations", "Text (*.txt);;All files (*)"):
            failed = self._session.refusal("Open another file…", self._ask_file)
            self._session.jobs.start(
                f"Opening {path.name}", lambda _: equations_named(str(path)), self._replace, on_error=failed
            )

    def _replace(self, text: str) -> None:
        session, old = self._session, self._session.work.equations
        session.set_equations(text)
        from_template = self._dataset is not None and recognize(old, self._dataset) is not None
        if old.strip() and old != text and not from_template:
            back = Remedy("Bring my text back", partial(session.set_equations, old))
            session.inform("These equations have taken the place of your text.", back)


def _verdict(text: str, dataset: Dataset, _progress: Progress) -> str | NlssError:
    """A summary of the text's constants, in which a misspelt name stands out; or the text's first mistake."""
    try:
        names = [shorten(one.name) for one in checked_equations(text, dataset).unknowns]
    except NlssError as error:
        return error
    return (
        f"The fit will find {listed(names)}." if names else "Every number is given, so no constant is fitted."
    )


def _marks(place: QTextCursor) -> list[QTextEdit.ExtraSelection]:
    """The mistake's line is tinted, and its character is underlined."""
    line, character = QTextEdit.ExtraSelection(), QTextEdit.ExtraSelection()
    tint, wave, one = QTextCharFormat(), QTextCharFormat(), QTextCursor(place)
    tint.setBackground(QColor(theme.current().warning_tint))
    tint.setProperty(QTextCharFormat.Property.FullWidthSelection, True)
    wave.setUnderlineStyle(QTextCharFormat.UnderlineStyle.WaveUnderline)
    wave.setForeground(theme.color(theme.Ink.WARNING))
    move = QTextCursor.MoveOperation
    one.movePosition(move.Left if place.atBlockEnd() else move.Right, QTextCursor.MoveMode.KeepAnchor)
    line.cursor, line.format, character.cursor, character.format = place, tint, one, wave
    return [line, character]
