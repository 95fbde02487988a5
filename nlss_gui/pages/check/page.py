"""Check logs: each log against a model, with what has changed and when."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QWidget

from nlss_algo.base.progress import Progress
from nlss_algo.export import save_model
from nlss_algo.model.model import Model
from nlss_algo.model.trust import Answer
from nlss_algo.prediction.check.history import HEADINGS, History, check_logs
from nlss_algo.prediction.check.logs import by_names, read_log
from nlss_algo.prediction.check.update import updated, why_not
from nlss_algo.prediction.check.verdict import Verdict
from nlss_algo.prediction.predict import predict
from nlss_algo.prediction.run_answer import RunAnswer
from nlss_gui.pages.check.trend import TRENDS, check_section, positions, trend_chart
from nlss_gui.pages.load.dialog import FormDialog
from nlss_gui.pages.page import Page
from nlss_gui.pages.reporting import ReportDialog
from nlss_gui.pages.use.chooser import ModelChooser
from nlss_gui.pages.use.opening import NamedModel
from nlss_gui.pages.use.view import Outcome, outcome_of, output_figure
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.series import Series, Style
from nlss_gui.state.jobs import Job
from nlss_gui.state.session import Remedy, Session
from nlss_gui.widgets.channels import ChannelPicker
from nlss_gui.widgets.controls import block, button, combo, labelled, link, row, shorten
from nlss_gui.widgets.files import ask_open_many, ask_save
from nlss_gui.widgets.notes import without_flags
from nlss_gui.widgets.table import Table
from nlss_gui.widgets.theme import Ink

_ROWS_SHOWN, _MODEL_LETTERS = 5, 16
_OPEN, _CHECKING = "Open &logs…", "Checking the logs…"
_INVITATION = (
    "Open one log or many, each with the model's inputs and outputs. You will see whether the rig is still "
    "the "
    "same, and if not, what has changed and when."
)
_MARKS = {Verdict.SAME: Answer.YES, Verdict.CHANGED: Answer.NO, Verdict.UNKNOWN: Answer.CAUTION}


class CheckPage(Page):
    """What is opened here belongs to the page, and never changes the project."""

    question = "Has my rig changed?"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.history: History | None = None
        self._model: Model | None = None
        self._paths: list[Path] = []
        self._names: tuple[Sequence[str], Sequence[str]] = ((), ())
        self._job: Job | None = None
        self._project = session.opened
        self.chooser = ModelChooser(self)
        self.chooser.box.setMinimumContentsLength(_MODEL_LETTERS)
        self.logs_button = button(_OPEN, "Each file is checked by itself.", self._ask_logs)
        self.channels = link("Channels…", "Choose which channels of the logs to use.", self._ask_channels)
        self.report_button = button(
            "PDF &report…", "This check, with a title and your comment.", self._report
        )
        tip = "Save a model that has the changes which were found, or the error that these logs show."
        self.update_button = button("&Update the model…", tip, self._update, primary=True)
        self.table = Table("Logs", "Select a log to see it.")
        self.table.itemSelectionChanged.connect(self._show_log)
        self.shown = combo("Trend", "What the left plot shows of each log.", TRENDS.items())
        self.shown.activated.connect(self._draw_trend)
        self.output = ChannelPicker()
        self.output.changed.connect(self._show_log)
        self.trend, self.log = Plot(), Plot()
        self.trend.clicked.connect(self._pick)
        self._of_models = (labelled(self.chooser.box), self.chooser.button)
        self._of_logs = (self.logs_button, self.channels)
        for widget in (*self._of_models, *self._of_logs):
            self.toolbar.addWidget(widget)
        self.toolbar.addStretch(1)
        plots = QHBoxLayout()
        plots.addWidget(self.trend, 1)
        plots.addWidget(self.log, 1)
        self.body.addWidget(self.table)
        self.body.addLayout(plots, 1)
        self.body.addWidget(
            row(labelled(self.shown), self.output, (QWidget(), 1), self.report_button, self.update_button)
        )
        session.jobs.changed.connect(self._notice_cancel)

    def refresh(self) -> None:
        model = self.chooser.refresh()
        if model is not self._model:
            old, self._model = self._model, model
            alike = old is None or (
                model is not None and (old.inputs, old.outputs) == (model.inputs, model.outputs)
            )
            if not alike or self._project != self.session.opened:  # the logs are those of another rig
                self._paths, self._names = [], ((), ())
            self._check()
        elif self.history is None and self._job is None:
            self._show(None)

    def open_paths(self, paths: Sequence[Path]) -> None:
        self._paths, self._project = list(paths), self.session.opened
        self._check()

    def check(self, model: NamedModel, paths: Sequence[Path]) -> None:
        self.chooser.take([model])
        self.open_paths(paths)

    def _ask_logs(self) -> None:
        if paths := ask_open_many(self, "Open logs", "All files (*)"):
            self.open_paths(paths)

    def _check(self) -> None:
        self.session.jobs.cancel(self._job)
        self._job, model = None, self._model
        if model is not None and self._paths:
            readers = [partial(read_log, model, path, by_names(*self._names)) for path in self._paths]
            self._job = self.session.jobs.start(
                "Checking the logs", partial(check_logs, model, readers), self._show
            )
        self._show(None)

    def _notice_cancel(self) -> None:
        if self._job is not None and self._job.cancelled and self.history is None:
            self._job = None
            self.show_empty("The check was cancelled.", "Check again", self._check)

    def _show(self, history: History | None) -> None:
        self.history = history
        for widget in self._of_models:
            widget.setVisible(self._model is not None)
        for widget in self._of_logs:
            widget.setVisible(history is not None)
        if self._model is None:
            self.show_empty(
                "Open a saved model or project, or build a model first.", "Open a model…", self.chooser.ask
            )
        elif history is None:
            self.show_empty(*((_CHECKING,) if self._job else (_INVITATION, "Open logs…", self._ask_logs)))
            self.answer.show_model(self._model)
        else:
            self._fill(history)

    def _fill(self, history: History) -> None:
        self.show_body()
        self.session.report_sections["check"] = check_section(history)
        on_model = [f"The model, when it was made: {history.model.headline}"] * bool(history.model.headline)
        sentences = (*map(without_flags, history.sentences), *on_model)
        self.answer.show_model(history.model, RunAnswer(_MARKS[history.verdict], sentences))
        self.output.set_signals(history.model.outputs)
        self.table.blockSignals(True)
        self.table.fill(
            HEADINGS, [list(map(without_flags, cells)) for cells in history.table(history.in_time)]
        )
        self.table.fit_height(_ROWS_SHOWN)
        self.table.setCurrentCell(history.in_time.index(history.since or history.in_time[-1]), 0)
        self.table.blockSignals(False)
        block(self.update_button, why_not(history))
        block(self.channels, "" if any(one.log.channels for one in history.rows) else "No log could be read.")
        self._show_log()

    def _draw_trend(self) -> None:
        if self.history is None:
            return
        chart = trend_chart(self.history, list(TRENDS.values())[self.shown.currentIndex()], self.output.index)
        figure, place = chart.figure, positions(self.history)[1][self.table.currentRow()]
        heights = [np.asarray(one.y)[np.asarray(one.x) == place] for one in figure.series[1:]]
        ring = [Series("", [place], height, Ink.TEXT, Style.RING) for height in heights if len(height)]
        self.trend.set_title(chart.title)
        self.trend.draw(figure.x, figure.y, [*figure.series, *ring], caption="Click a log to see it.")

    def _pick(self, place: float) -> None:
        if self.history is not None:
            self.table.setCurrentCell(int(np.nanargmin(np.abs(positions(self.history)[1] - place))), 0)

    def _show_log(self) -> None:
        if self.history is None:
            return
        model, one = self.history.model, self.history.in_time[self.table.currentRow()]
        data, reason = one.log.excerpt, without_flags(one.reason)
        self._draw_trend()
        self.log.set_title(shorten(one.log.name, 40))
        self.session.jobs.cancel(self._view_job)
        if data is None or one.rmse is None or model.horizon:
            self.log.clear(reason)
            return

        def draw(outcome: Outcome) -> None:
            figure = output_figure(outcome, self.output.index, band=False)
            self.log.draw(figure.x, figure.y, figure.series, caption=reason, inputs=figure.inputs)

        self.log.clear()
        self.compute(lambda progress: outcome_of(model, predict(model, data, progress=progress)), draw)

    def _ask_channels(self) -> None:
        assert self.history is not None
        model, logs = self.history.model, [one.log for one in self.history.rows]
        names = list(dict.fromkeys(name for log in logs for name in log.channels))
        used = next(((*log.excerpt.inputs, *log.excerpt.outputs) for log in logs if log.excerpt), ())
        boxes: list[QComboBox] = []
        for k, signal in enumerate((*model.inputs, *model.outputs)):
            role = "Input" if k < len(model.inputs) else "Output"
            tip = f"The channel of the logs that is the model's '{signal.name}'."
            boxes.append(
                combo(f"{role} {shorten(signal.name)}", tip, ((shorten(name), name) for name in names))
            )
            boxes[-1].setCurrentIndex(
                max(boxes[-1].findData(used[k].name if k < len(used) else signal.name), 0)
            )

        def take() -> None:
            chosen = [box.currentData() for box in boxes]
            self._names = chosen[: len(model.inputs)], chosen[len(model.inputs) :]
            self._check()

        FormDialog(
            self, "Channels of the logs", "Which channel is each of the model's signals?", boxes, take
        ).open()

    def _update(self) -> None:
        if (history := self.history) is not None:
            self.session.jobs.start(
                "Updating the model", lambda _: updated(history), lambda new: self._save(*new)
            )

    def _save(self, model: Model, note: str) -> None:
        def write(path: Path, _progress: Progress) -> Path:
            save_model(model, path)
            return path

        def done(path: Path) -> None:
            again = Remedy(
                "Check the logs against it", partial(self.chooser.take, [NamedModel(path.name, model)])
            )
            self.session.inform(f"Saved '{path.name}'. {note}", again)

        if path := ask_save(
            self, "Save the updated model", "updated_model.mat", "MATLAB file (*.mat);;NumPy file (*.npz)"
        ):
            self.session.write_file(path, partial(write, path), done, partial(self._save, model, note))

    def _report(self) -> None:
        if self._model is not None:
            ReportDialog(self, self._model, "check", details=False).open()
