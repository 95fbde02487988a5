"""Use a model: pick a model and new data, see the prediction, and save it."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QFrame, QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from nlss_algo.data.table import DataFile
from nlss_algo.export import save_signals
from nlss_algo.model.model import Model
from nlss_algo.prediction.matching import Wiring, suggest_wiring
from nlss_algo.prediction.new_data import format_rate
from nlss_gui.pages.page import Page
from nlss_gui.pages.use.opening import NamedModel, models_of, read_models, read_paths
from nlss_gui.pages.use.view import Outcome, PredictionView, make_outcome
from nlss_gui.pages.use.wiring import WiringForm
from nlss_gui.plots.axis import shorten
from nlss_gui.state.jobs import Job
from nlss_gui.state.session import Session
from nlss_gui.widgets.controls import block, button, combo, label, row, set_tip
from nlss_gui.widgets.files import ask_open, ask_open_many, ask_save
from nlss_gui.widgets.notes import without_flags

_PANEL_LETTERS = 38
_SHOWN_WARNINGS = 3
_SIMULATING = "Simulating…"
_NO_DATA = (
    "Open a file with the input to run the model on. If it also has the output, you will see the error."
)


class UsePage(Page):
    """What is opened here belongs to the page, and never changes the project."""

    question = "What does a model predict for new data?"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._opened: list[NamedModel] = []
        self._listed: list[NamedModel] = []
        self._newest: Model | None = None
        self._model: Model | None = None
        self._files: tuple[DataFile, ...] = ()
        self._job: Job | None = None
        self.form: WiringForm | None = None
        self.models = combo("Model", "The models of this project, and those that you have opened here.")
        self.models.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.models.activated.connect(lambda index: self._use(self._listed[index].model, self._files))
        self.model_button = button("Open a &model…", "A saved model, or another project.", self._ask_model)
        self.data_button = button(
            "Open new &data…", "One file, or several that belong together.", self._ask_data
        )
        self.save_button = button(
            "&Save the prediction…",
            "Time and each predicted output, as CSV or .mat.",
            self._save,
            primary=True,
        )
        self.about, self.file_names, self.notes = (label(role="muted") for _ in range(3))
        self.warnings, self.hint = label(role="warning"), label(role="empty")
        self.hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.view = PredictionView()
        self.view.output.changed.connect(lambda: self.say(self.view.sentence))
        self._form_place = QVBoxLayout()
        self._lay_out()
        self._show(None, _NO_DATA)
        session.jobs.changed.connect(self._notice_cancel)

    def refresh(self) -> None:
        own = models_of(self.session.project)
        self._listed = listed = [*self._opened, *own]
        self.models.clear()
        self.models.addItems([shorten(entry.name, 60) for entry in listed])
        models, newest = [entry.model for entry in listed], own[0].model if own else None
        chosen = self._model if self._model in models else next(iter(models), None)
        if (
            newest is not self._newest
            and newest is not None
            and self._model not in [e.model for e in self._opened]
        ):
            chosen = newest
        self._newest = newest
        if chosen is not self._model:
            self._use(chosen, self._files)
        if chosen is None:
            text = "Open a saved model or project, or build a model first."
            self.show_empty(text, "Open a model…", self._ask_model)
        else:
            self.models.setCurrentIndex(models.index(chosen))
            self.show_body()

    def open_paths(self, paths: Sequence[Path]) -> None:
        self.session.jobs.start(
            f"Opening {paths[0].name}", partial(read_paths, paths), lambda r: self._take(*r)
        )

    def _lay_out(self) -> None:
        panel = QWidget()
        column = QVBoxLayout(panel)
        column.setContentsMargins(0, 0, 8, 0)
        for widget in (label("Model", "heading"), self.models, self.about, self.model_button):
            column.addWidget(widget)
        column.addSpacing(8)
        for widget in (label("New data", "heading"), self.file_names, self.data_button):
            column.addWidget(widget)
        column.addLayout(self._form_place)
        column.addWidget(self.notes)
        column.addStretch()
        side = QScrollArea(widgetResizable=True)
        side.setFrameShape(QFrame.Shape.NoFrame)
        side.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        side.setFixedWidth(_PANEL_LETTERS * self.fontMetrics().horizontalAdvance("0"))
        side.setWidget(panel)
        result = QVBoxLayout()
        result.addWidget(self.warnings)
        result.addWidget(self.hint, 1)
        result.addWidget(self.view, 1)
        result.addWidget(row(self.view.pickers, (QWidget(), 1), self.save_button))
        both = QHBoxLayout()
        both.addWidget(side)
        both.addLayout(result, 1)
        self.body.addLayout(both)

    def _ask_model(self) -> None:
        if path := ask_open(self, "Open a model", "Models and projects (*.mat *.npz *.nlss);;All files (*)"):
            self.session.jobs.start(f"Opening {path.name}", lambda _: read_models(path), self._take)

    def _ask_data(self) -> None:
        if paths := ask_open_many(self, "Open new data", "All files (*)"):
            self.open_paths(paths)

    def _take(self, models: Sequence[NamedModel], files: tuple[DataFile, ...] = ()) -> None:
        names = {entry.name for entry in models}
        self._opened = [*models, *(entry for entry in self._opened if entry.name not in names)]
        self._use(models[0].model if models else self._model, files or self._files)
        self.refresh()
        if self._model is None:
            self.session.inform(f"'{files[0].name}' holds measurements. Open a model to run on them.")

    def _use(self, model: Model | None, files: tuple[DataFile, ...]) -> None:
        """The user's choice of channels stays when only the model changes, to one with the same signals."""
        old, wiring = self._model, self.form.wiring if self.form and files is self._files else None
        self._model, self._files = model, files
        self.session.jobs.cancel(self._job)
        if self.form is not None:
            self.form.hide()
            self.form.deleteLater()
            self.form = None
        self.file_names.setText(", ".join(shorten(file.name, 32) for file in files))
        self.file_names.setVisible(bool(files))
        self.about.setText(_describe(model) if model else "")
        self._show(None, "" if files else _NO_DATA)
        if model is None or not files:
            return
        if wiring and old and (old.inputs, old.outputs) == (model.inputs, model.outputs):
            self._wire(model, wiring)
        else:
            self._job = self.session.jobs.start(
                "", lambda _: suggest_wiring(model, files), partial(self._wire, model)
            )

    def _wire(self, model: Model, wiring: Wiring) -> None:
        self.form = form = WiringForm(model, self._files, wiring)
        self._form_place.addWidget(form)
        self._chain_tabs(form)
        form.changed.connect(self._predict)
        self._predict()

    def _chain_tabs(self, form: WiringForm) -> None:
        stops = [self.data_button, *form.inputs, *form.outputs, form.start, form.stop, form.resample]
        for before, after in pairwise(stops):
            self.setTabOrder(before, after)

    def _predict(self) -> None:
        assert self.form is not None
        assert self._model is not None
        self.session.jobs.cancel(self._job)
        task = partial(make_outcome, self._model, self._files, self.form.wiring)
        self._job = self.session.jobs.start(
            "Simulating", task, self._show, on_error=partial(self._show, None)
        )
        self._show(None, _SIMULATING)

    def _notice_cancel(self) -> None:
        if self._job is not None and self._job.cancelled and self.hint.text() == _SIMULATING:
            self.hint.setText("The simulation was cancelled. Choose a channel to run it again.")

    def _show(self, outcome: Outcome | None, hint: str = "") -> None:
        self.view.setVisible(outcome is not None)
        self.view.show_outcome(outcome)
        self.say(self.view.sentence)
        self.hint.setText(without_flags(hint))
        self.hint.setVisible(outcome is None)
        warnings = outcome.prediction.warnings if outcome else ()
        more = len(warnings) - _SHOWN_WARNINGS
        lines = [*warnings[:_SHOWN_WARNINGS], *([f"And {more} more; point here to read all."] * (more > 0))]
        self.warnings.setText("\n".join(lines))
        set_tip(self.warnings, " ".join(warnings) if more > 0 else "")
        self.warnings.setVisible(bool(warnings))
        self.notes.setText(without_flags("\n".join(outcome.notes if outcome else ())))
        block(self.save_button, "" if outcome else "There is no prediction yet. Open new data first.")

    def _save(self) -> None:
        outcome = self.view.outcome
        assert outcome is not None
        name = f"{Path(self._files[0].name).stem}_predicted.csv"
        if path := ask_save(self, "Save the prediction", name, "CSV table (*.csv);;MATLAB file (*.mat)"):
            result = outcome.prediction
            task = partial(
                save_signals, path, outcome.model.outputs, result.y, result.sample_rate, result.time
            )
            done = f"The prediction was saved as '{path}'."
            self.session.jobs.start(f"Saving {path.name}", task, lambda _: self.session.inform(done))


def _describe(model: Model) -> str:
    rate = f", at {format_rate(model.sample_rate)}" if model.sample_rate else ""
    return f"{model.structure[0].upper()}{model.structure[1:]}{rate}."
