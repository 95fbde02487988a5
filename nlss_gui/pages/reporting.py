"""Asking what a report should say, and writing it."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QLineEdit, QPlainTextEdit

from nlss_algo.control.kept import kept_for
from nlss_algo.model.model import Model
from nlss_gui.pages.load.dialog import FormDialog
from nlss_gui.pages.page import Page
from nlss_gui.report import save_report
from nlss_gui.report.section import Cover
from nlss_gui.state.preferences import preferences
from nlss_gui.widgets.controls import describe
from nlss_gui.widgets.files import ask_save

_LONGEST_LINE, _COMMENT_LINES = 200, 4
_CONTROLLERS, _DETAILS = (
    "The kept controller settings",
    "How the model was made: data, evidence and equations",
)


class ReportDialog(FormDialog):
    """It offers whatever is known of this model. `details` says whether the long part is ticked at first."""

    def __init__(self, page: Page, model: Model, stem: str, *, details: bool) -> None:
        session, self._page, self._model, self._stem = page.session, page, model, stem
        works = (session.work, *(entry.work for entry in session.project.kept))
        self._work = next((w for w in works if w.optimization and w.optimization.fit.model is model), None)
        self._sections = [one for one in session.report_sections.values() if model in one.models]
        self.title, self.author, self.rig = (QLineEdit(maxLength=_LONGEST_LINE) for _ in range(3))
        self.comment = QPlainTextEdit(tabChangesFocus=True)
        self.comment.setFixedHeight((_COMMENT_LINES + 1) * self.comment.fontMetrics().lineSpacing())
        describe(self.title, "Title", "Leave it empty for the usual title.")
        describe(self.author, "Author", "It is remembered for the next report.")
        describe(self.rig, "Rig", "The rig's name or number. It is remembered for the next report.")
        describe(self.comment, "Comment", "It appears under the title.")
        for field in (self.author, self.rig):
            field.setText(str(preferences().value(f"report/{field.accessibleName()}", "")))
        fields = [self.title, self.author, self.rig, self.comment]
        super().__init__(page, "PDF report", "All of these may be left empty.", fields, self._save)
        names = [one.title for one in self._sections]
        names += [_CONTROLLERS] * bool(kept_for(session.project.controllers, model)) + [_DETAILS] * bool(
            self._work
        )
        self.parts = {name: QCheckBox(name) for name in names}
        for name, box in self.parts.items():
            box.setChecked(details or name != _DETAILS)
            describe(box, name, "Put this into the report.")
            self.rows.insertWidget(self.rows.count() - 1, box)

    def _save(self) -> None:
        page, ticked = self._page, {name for name, box in self.parts.items() if box.isChecked()}
        title, author, rig = (field.text().strip() for field in (self.title, self.author, self.rig))
        cover = Cover(title, author, rig, self.comment.toPlainText().strip())
        preferences().setValue("report/Author", cover.author)
        preferences().setValue("report/Rig", cover.rig)
        write = partial(
            save_report,
            self._work if self._work and _DETAILS in ticked else self._model,
            controllers=page.session.project.controllers if _CONTROLLERS in ticked else (),
            cover=cover,
            sections=[one for one in self._sections if one.title in ticked],
        )
        _ask_and_write(page, f"{self._stem}.pdf", write)


def _ask_and_write(page: Page, name: str, write: "partial[None]") -> None:
    def done(path: Path, _result: None) -> None:
        page.session.inform(f"Saved '{path.name}' in '{path.parent}'.")

    if path := ask_save(page, "Save the report", name, "PDF document (*.pdf)"):
        page.session.write_file(
            path, partial(write, path), partial(done, path), partial(_ask_and_write, page, name, write)
        )
