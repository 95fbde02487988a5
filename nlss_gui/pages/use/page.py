"""Use a model: pick a model and new data, see the prediction, and save it."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from nlss_algo.base.errors import NlssError
from nlss_algo.base.quantities import format_rate
from nlss_algo.data.suggest import names_of
from nlss_algo.data.table import DataFile
from nlss_algo.export import save_signals
from nlss_algo.model.model import Model
from nlss_algo.model.start import Start
from nlss_algo.prediction.matching import Wiring, wired
from nlss_algo.prediction.run_answer import RunAnswer, answer_for_error
from nlss_algo.prediction.typed import TypedInput, Waveform, suggest_typed
from nlss_gui.pages.page import Page
from nlss_gui.pages.use.chooser import ModelChooser
from nlss_gui.pages.use.form import chain_tabs, discard, narrow, side_panel
from nlss_gui.pages.use.opening import (
    NamedModel,
    read_paths,
)
from nlss_gui.pages.use.typed import StartForm, TypedForm
from nlss_gui.pages.use.view import Outcome, PredictionView, file_outcome, typed_outcome
from nlss_gui.pages.use.wiring import WiringForm
from nlss_gui.plots.wording import structure_text
from nlss_gui.state.jobs import Job, Task
from nlss_gui.state.session import Remedy, Session
from nlss_gui.widgets.controls import block, button, combo, label, row, set_tip, shorten
from nlss_gui.widgets.files import ask_open_many, ask_save
from nlss_gui.widgets.notes import without_flags

_SHOWN_WARNINGS = 3
_SIMULATING = "Simulating…"
_NO_DATA = (
    "Open a file with the input to run the model on. If it also has the output, you will see the error. "
    "Or, under Input, choose a step, a ramp or a sine."
)


class UsePage(Page):
    """What is opened here belongs to the page, and never changes the project."""

    question = "What does a model predict for new data?"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._model: Model | None = None
        self._files: tuple[DataFile, ...] = ()
        self._job: Job | None = None
        self.form: WiringForm | None = None
        self.typed: TypedForm | None = None
        self.start: StartForm | None = None
        self.chooser = ModelChooser(self)
        sources = [("From a file", None), *((f"A {form.value}", form) for form in Waveform)]
        self.source = narrow(combo("Input", "Take the input from a file, or type it here.", sources))
        self.source.activated.connect(self._predict)
        self._logs: tuple[DataFile, ...] = ()  # files with the same channels, of which one is run at a time
        self._project_files: object = None
        self.log = narrow(
            combo("Log", "These files have the same channels, so the model runs on one at a time.")
        )
        self.log.activated.connect(lambda index: self._use(self._model, self._logs[index : index + 1]))
        self.data_button = button(
            "Open new &data…", "One file, or several that belong together.", self._ask_data
        )
        self.save_button = button(
            "&Save the prediction…",
            "Time and each predicted output, and the band if it is ticked, as CSV or .mat.",
            self._save,
            primary=True,
        )
        self.about, self.file_names, self.notes = (label(role="muted") for _ in range(3))
        self.warnings, self.hint = label(role="warning"), label(role="empty")
        self.hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.view = PredictionView()
        self.view.output.changed.connect(self._tell)
        self._form_place, self._start_place = QVBoxLayout(), QVBoxLayout()
        self._lay_out()
        self._show_forms(None)
        self._show(None, _NO_DATA)
        session.jobs.changed.connect(self._notice_cancel)

    def refresh(self) -> None:
        chosen, plan = self.chooser.refresh(), self.session.work.plan
        files, before = plan.files if plan else None, self._project_files
        if chosen is not self._model:
            self._project_files = files
            if self._model is not None and files is not before:  # the files here belong to the earlier data
                self._logs = self._files = ()
            self._use(chosen, self._files)
        if chosen is None:
            text = "Open a saved model or project, or build a model first."
            self.show_empty(text, "Open a model…", self.chooser.ask)
        else:
            self.show_body()

    def open_paths(self, paths: Sequence[Path]) -> None:
        failed = self.session.refusal("Open another file…", self._ask_data)
        self.session.jobs.start(
            f"Opening {paths[0].name}", partial(read_paths, paths), lambda r: self._take(*r), on_error=failed
        )

    def _lay_out(self) -> None:
        side, column = side_panel()
        for widget in (label("Model", "heading"), self.chooser.box, self.about, self.chooser.button):
            column.addWidget(widget)
        column.addSpacing(8)
        for widget in (label("Input", "heading"), self.source, self.log, self.file_names, self.data_button):
            column.addWidget(widget)
        column.addLayout(self._form_place)
        column.addSpacing(8)
        column.addLayout(self._start_place)
        column.addWidget(self.notes)
        column.addStretch()
        result = QVBoxLayout()
        result.addWidget(self.warnings)
        result.addWidget(self.hint, 1)
        result.addWidget(self.view, 1)
        result.addWidget(self.view.pickers)
        result.addWidget(row(self.view.band, (QWidget(), 1), self.save_button))
        both = QHBoxLayout()
        both.addWidget(side)
        both.addLayout(result, 1)
        self.body.addLayout(both)

    def _ask_data(self) -> None:
        if paths := ask_open_many(self, "Open new data", "All files (*)"):
            self.open_paths(paths)

    def _take(self, models: Sequence[NamedModel], files: tuple[DataFile, ...] = ()) -> None:
        if models:
            self.chooser.take(models)
        if files:
            self.source.setCurrentIndex(0)
            alike = (
                len({tuple(names_of(file.tables[0])) for file in files})
                == 1
                < len(files[0].tables[0].channels)
            )
            self._logs = files if alike and len(files) > 1 else ()
            self.log.clear()
            self.log.addItems([shorten(file.name, 60) for file in self._logs])
            self._use(self._model, self._logs[:1] or files)
        self.refresh()
        if self._model is None:
            self.session.inform(f"'{files[0].name}' holds measurements. Open a model to run on them.")

    def _use(self, model: Model | None, files: tuple[DataFile, ...]) -> None:
        """What the user chose and typed stays when the model changes to one with the same signals."""
        old, wiring = self._model, self.form.wiring if self.form and files is self._files else None
        alike = bool(old and model and (old.inputs, old.outputs) == (model.inputs, model.outputs))
        self._model, self._files = model, files
        discard(self.form)
        self.form = None
        if not (alike and old and model and old.sample_rate == model.sample_rate):
            discard(self.typed)
            discard(self.start)
            self.typed, self.start = None, StartForm(model) if model else None
            if self.start is not None:
                self._start_place.addWidget(self.start)
                self.start.changed.connect(self._predict)
        self.file_names.setText(", ".join(shorten(file.name, 32) for file in files))
        self.about.setText(_describe(model) if model else "")
        if model and wiring and alike:
            self._wire(model, files, wiring)
        else:
            self._predict()

    def _wire(self, model: Model, files: tuple[DataFile, ...], wiring: Wiring) -> None:
        self._files = files
        self.form = WiringForm(model, self._files, wiring)
        self._add_form(self.form)

    def _offer_typing(self, model: Model, first: TypedInput) -> None:
        self.typed = TypedForm(model, first)
        self._add_form(self.typed)

    def _add_form(self, form: WiringForm | TypedForm) -> None:
        self._form_place.addWidget(form)
        form.changed.connect(self._predict)
        self._predict()

    def _predict(self) -> None:
        """Make the form that the chosen input needs, if it is not there yet, and then run the model."""
        model, files, waveform, jobs = self._model, self._files, self.source.currentData(), self.session.jobs
        jobs.cancel(self._job)
        self._job = None
        self._show_forms(waveform)
        self._show(None, "" if waveform or files else _NO_DATA)
        if model is None or self.start is None:
            return
        if waveform and self.typed is None:
            self._job = jobs.start("", lambda _: suggest_typed(model), partial(self._offer_typing, model))
        elif not waveform and files and self.form is None:
            self._job = jobs.start("", lambda _: wired(model, files), lambda found: self._wire(model, *found))
        elif waveform or files:
            try:
                task = self._task(model, self.start.read(), waveform)
            except NlssError as error:
                self._show(None, str(error))
                return
            self._job = jobs.start("Simulating", task, self._show, on_error=partial(self._show, None))
            self._show(None, _SIMULATING)

    def _task(self, model: Model, start: Start, waveform: Waveform | None) -> Task:
        if waveform and self.typed:
            return partial(typed_outcome, model, self.typed.read(), start)
        assert self.form is not None
        return partial(file_outcome, model, self._files, self.form.wiring, start)

    def _show_forms(self, waveform: Waveform | None) -> None:
        self.file_names.setVisible(bool(self._files) and not waveform and not self._logs)
        self.log.setVisible(bool(self._logs) and not waveform)
        self.data_button.setVisible(not waveform)
        if self.form is not None:
            self.form.setVisible(not waveform)
        if self.typed is not None:
            self.typed.setVisible(bool(waveform))
            self.typed.set_waveform(waveform or Waveform.STEP)
        if self.start is not None:
            self.start.offer(
                measured=not waveform and self.form is not None and any(self.form.wiring.outputs)
            )
        chain_tabs(
            self.source, self.log, self.data_button, *filter(None, (self.form, self.typed, self.start))
        )

    def _notice_cancel(self) -> None:
        if self._job is not None and self._job.cancelled and self.hint.text() == _SIMULATING:
            self.hint.setText("The simulation was cancelled. Change a choice to run it again.")

    def _show(self, outcome: Outcome | None, hint: str = "") -> None:
        self.view.setVisible(outcome is not None)
        self.view.show_outcome(outcome)
        self.answer.show_model(self._model, outcome.prediction.answer if outcome else None)
        self._tell()
        self.hint.setText(without_flags(hint))
        self.hint.setVisible(outcome is None)
        warnings = outcome.prediction.warnings if outcome else ()
        more = len(warnings) - _SHOWN_WARNINGS
        lines = [*warnings[:_SHOWN_WARNINGS], *([f"And {more} more; point here to read all."] * (more > 0))]
        self.warnings.setText("\n".join(lines))
        set_tip(self.warnings, " ".join(warnings) if more > 0 else "")
        self.warnings.setVisible(bool(warnings))
        self.notes.setText(without_flags("\n".join(outcome.notes if outcome else ())))
        block(self.save_button, "" if outcome else "There is no prediction yet. Choose an input first.")

    def _tell(self) -> None:
        """Show the result's sentence.

        Offer to check the logs if there are several, or if the error is too large.
        """
        outcome, entry, sentence, check = self.view.outcome, self.chooser.entry, self.view.sentence, None
        if outcome is not None and entry is not None and not self.source.currentData():
            paths, result = [Path(file.path) for file in self._logs or self._files], outcome.prediction
            wanted = partial(self.session.check_wanted.emit, entry, paths)
            if self._logs:
                sentence += f" That is one log of {len(paths)}; the others were not run."
                check = Remedy(f"Check all {len(paths)} logs", wanted)
            elif len(paths) == 1 and answer_for_error(entry.model, result.rmse) != RunAnswer.of_model(
                entry.model
            ):
                check = Remedy("See what has changed", wanted)
        self.say(sentence, check)

    def _save(self) -> None:
        outcome = self.view.outcome
        if outcome is None:  # the "Save somewhere else" button may be pressed after the prediction is gone
            return
        waveform = self.source.currentData()
        name = f"{waveform.value if waveform else Path(self._files[0].name).stem}_predicted.csv"
        if path := ask_save(self, "Save the prediction", name, "CSV table (*.csv);;MATLAB file (*.mat)"):
            result = outcome.prediction
            band = result.band if self.view.band.isChecked() else None
            signals = (outcome.model.outputs, result.y, result.sample_rate, result.time)
            task = partial(save_signals, path, *signals, band=band, answer=result.saved_answer)
            done = f"The prediction was saved as '{path}'."
            self.session.write_file(path, task, lambda _: self.session.inform(done), self._save)


def _describe(model: Model) -> str:
    rate = f", at {format_rate(model.sample_rate)}" if model.sample_rate else ""
    return f"{structure_text(model)}{rate}."
