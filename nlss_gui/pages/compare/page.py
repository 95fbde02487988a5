"""The project's models and saved ones, side by side: overlay, rename, restore, export or delete them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTableWidgetItem, QTabWidget

from nlss_algo.base.errors import NlssError
from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Dataset
from nlss_algo.model.model import Model
from nlss_algo.prediction.check.logs import by_names, date_text, read_log, saved_date, stated_date
from nlss_algo.prediction.run_answer import RunAnswer
from nlss_algo.workflow.ranking import expected_text, kind_of
from nlss_algo.workflow.work import KeptModel, Work
from nlss_gui.pages.compare.figures import Standing, can_run, standing_of, step_chart
from nlss_gui.pages.page import Page
from nlss_gui.pages.reporting import ReportDialog
from nlss_gui.pages.use.opening import NamedModel, ask_for_models, newest_first
from nlss_gui.plots.charts import Chart
from nlss_gui.plots.comparison import SimulationView
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.runs import Entry
from nlss_gui.plots.wording import sized_structure_text
from nlss_gui.report.section import Section
from nlss_gui.state.jobs import Job
from nlss_gui.state.places import Place
from nlss_gui.state.session import Session
from nlss_gui.widgets.controls import block, button, label, shorten
from nlss_gui.widgets.files import Answer, ask, ask_open
from nlss_gui.widgets.footer import BUSY
from nlss_gui.widgets.table import Table

_HEADERS = (
    "Name",
    "Can I use it?",
    "Expected error",
    "Error here",
    "Gain",
    "Time constants",
    "Made from",
    "Date",
    "Kind",
)
_TICKED_AT_FIRST = 3  # more curves than this hide each other
_ROWS_SHOWN = 4
_LONGEST_NAME = 60
_FROM_A_FILE = "This model was opened from a file, and is not part of the project."


@dataclass(frozen=True)
class _Row:
    name: str
    model: Model
    source: str
    date: str
    kept: KeptModel | None = None


class ComparePage(Page):
    """All models are scored on the same data: a log that was opened here, or else the project's data."""

    question = "Which model do you want to keep?"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._rows: list[_Row] = []
        self._opened: list[NamedModel] = []
        self._log: tuple[str, Dataset, Dataset | None] | None = None  # and the project's data at that time
        self._data: tuple[str, Dataset | None] = ("", None)
        self._shown: tuple[object, ...] = ()
        self._ticks: dict[Model, bool] = {}
        self._standings: dict[Model, Standing] = {}
        self._scoring: Job | None = None
        tip = (
            "Tick models to overlay them. Gain and time constants are from the first input to the first "
            "output."
        )
        self.table = Table("Models", tip)
        self.table.setEditTriggers(Table.EditTrigger.DoubleClicked | Table.EditTrigger.EditKeyPressed)
        self.table.itemChanged.connect(self._on_edit)
        self.table.itemSelectionChanged.connect(self._on_selection)
        self.view, self.steps, self.tabs = (
            SimulationView(session, side_by_side=True),
            Plot("Step responses"),
            QTabWidget(),
        )
        self.view.channel.changed.connect(self._on_selection)
        self.tabs.tabBar().setAccessibleName("Views")
        self.tabs.addTab(self.view, "Fit")
        self.tabs.addTab(self.steps, "Step responses")
        self.tabs.setCornerWidget(self.view.pickers)
        self.restore = button(
            "&Restore", "Make the selected model the current one, with its data and choices.", self._restore
        )
        self.rename = button("Re&name", "Give the selected model a name (F2).", self._rename)
        self.export = button("&Export…", "Restore the selected model, and go to its result.", self._export)
        self.delete = button("Delete", "Remove the selected model from this list.", self._delete)
        self.model_button = button(
            "Add a &model…", "A saved model, or those of another project.", self._ask_model
        )
        self.data_button = button("Score on a &log…", "Run all models on another measurement.", self._ask_log)
        self.report_button = button(
            "&PDF report…", "This comparison, with a title and your comment.", self._report
        )
        self._controls = [self.restore, self.rename, self.export, self.delete]
        self._controls += (self.model_button, self.data_button, self.report_button)
        for control in self._controls:
            self.toolbar.addWidget(control)
        self.toolbar.addStretch(1)
        self.structure = label(role="muted")  # of the selected model; the table has no room for it
        self.body.addWidget(self.table)
        self.body.addWidget(self.structure)
        self.body.addWidget(self.tabs, 1)

    def refresh(self) -> None:
        kept, data = self.session.project.kept, self._common_data()
        for control in self._controls:
            control.setVisible(bool(kept or self._opened) or control is self.model_button)
        shown = (kept, self.session.work.optimization, data, *self._opened)
        if shown != self._shown:
            self._standings = self._standings if data == self._data else {}
            self._shown, self._data = shown, data
            self._fill([*map(_opened_row, self._opened), *map(_kept_row, kept)])
            self._score()
        if self._rows:
            self.show_body()
            self._on_selection()
        else:
            self.show_empty(
                "Every optimized model is kept here, so trying something never costs an earlier result.",
                "Go to Optimize",
                partial(self.session.go, Place.OPTIMIZE),
            )

    @property
    def _chosen(self) -> _Row:
        return self._rows[min(max(self.table.currentRow(), 0), len(self._rows) - 1)]

    def _is_current(self, row: _Row) -> bool:
        return row.kept is not None and row.kept.work.optimization is self.session.work.optimization

    def _common_data(self) -> tuple[str, Dataset | None]:
        if self._log is not None and self._log[2] is self.session.work.dataset:
            return self._log[:2]
        works = (self.session.work, *(entry.work for entry in reversed(self.session.project.kept)))
        return next(((_source(work)[0], work.dataset) for work in works if work.dataset), ("", None))

    def _score(self) -> None:
        data, models = self._data[1], [row.model for row in self._rows if row.model not in self._standings]

        def task(progress: Progress) -> dict[Model, Standing]:
            found = {}
            for model in models:
                progress.check()
                found[model] = standing_of(model, data)
            return found

        def take(found: dict[Model, Standing]) -> None:
            self._standings |= found
            self._fill(self._rows)
            self._on_selection()

        self.session.jobs.cancel(self._scoring)
        self._scoring = self.session.jobs.start("", task, take) if models else None

    def _standing(self, model: Model) -> Standing:
        return self._standings.get(model) or Standing(RunAnswer.of_model(model))

    def _cells(self, row: _Row) -> list[str]:
        model, own = row.model, self._standing(row.model)
        answer = own.answer.answer.title if own.answer.answer else ""
        answer += " (here)" * (own.answer != RunAnswer.of_model(model))
        figures = expected_text(model), own.error, own.gain, own.lags
        return [row.name, answer, *figures, shorten(row.source, 24), row.date, kind_of(model)]

    def _fill(self, rows: list[_Row]) -> None:
        models = [row.model for row in rows]
        added = [i for i, model in enumerate(models) if model not in self._ticks]
        selected = added[-1] if added else min(max(self.table.currentRow(), 0), len(rows) - 1)
        self._rows = rows
        self._ticks = {m: self._ticks.get(m, i in added[-_TICKED_AT_FIRST:]) for i, m in enumerate(models)}
        current = next((i for i, row in enumerate(rows) if self._is_current(row)), None)
        self.table.blockSignals(True)
        self.table.fill(_HEADERS, [self._cells(row) for row in rows], current)
        for i, row in enumerate(rows):
            name, *others = filter(None, (self.table.item(i, j) for j in range(len(_HEADERS))))
            name.setCheckState(Qt.CheckState.Checked if self._ticks[row.model] else Qt.CheckState.Unchecked)
            for item in others:
                item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
        self.table.setCurrentCell(selected, 0)
        self.table.blockSignals(False)
        self.table.fit_height(_ROWS_SHOWN)

    def _on_selection(self) -> None:
        if not self._rows:
            return
        chosen, (name, data) = self._chosen, self._data
        reason = _FROM_A_FILE if chosen.kept is None else BUSY if self.session.busy else ""
        block(
            self.restore, reason or ("This is the current model already." if self._is_current(chosen) else "")
        )
        block(self.export, reason)
        block(self.rename, _FROM_A_FILE * (chosen.kept is None))
        self.structure.setText(f"Structure of '{chosen.name}': {sized_structure_text(chosen.model)}.")
        ticked = [
            Entry(row.name, row.model, ink, _is_refitted(row, data))
            for ink, row in enumerate(self._rows)
            if self._ticks[row.model] or row is chosen
        ]
        fitting = [entry for entry in ticked if data is not None and can_run(entry.model, data)]
        sentence = "Score the models on a log to see which of them fits it."
        if data is not None:
            part = "the test data of " * bool(data.test and data.estimation)
            sentence = f"For all models, 'Error here' is on {part}'{shorten(name, 40)}'."
            sentence += " Models of other signals or sample rates are left out of the plots." * (
                fitting != ticked
            )
            self.view.show_models(data, fitting)
        self.tabs.setTabVisible(0, data is not None)
        self.answer.show_model(chosen.model, self._standing(chosen.model).answer)
        self.say(sentence + " The current model is in bold." * any(map(self._is_current, self._rows)))
        like = Dataset((), (), chosen.model.inputs, chosen.model.outputs, chosen.model.sample_rate)
        stepped = [entry for entry in ticked if can_run(entry.model, like)]
        output = min(self.view.channel.index, len(chosen.model.outputs) - 1)
        self.compute(partial(step_chart, stepped, chosen.model, output), partial(self._show_steps, sentence))

    def _show_steps(self, sentence: str, chart: Chart) -> None:
        figure = chart.figure
        self.steps.draw(figure.x, figure.y, figure.series, caption=chart.caption, inputs=figure.inputs)
        models, rows = (
            [row.model for row in self._rows],
            [_HEADERS[:-1], *(self._cells(row)[:-1] for row in self._rows)],
        )
        section = Section("Comparison of models", models * (len(models) > 1), [sentence], rows, [chart])
        self.session.report_sections["comparison"] = section

    def _on_edit(self, item: QTableWidgetItem) -> None:
        row, name = self._rows[item.row()], " ".join(item.text().split())[:_LONGEST_NAME]
        self._ticks[row.model] = item.checkState() is Qt.CheckState.Checked
        if name and name != row.name and row.kept is not None:
            self.session.set_kept(
                [replace(e, name=name) if e is row.kept else e for e in self.session.project.kept]
            )
        elif item.text() != row.name:
            item.setText(row.name)
        else:
            self._on_selection()

    def _ask_model(self) -> None:
        def take(models: Sequence[NamedModel]) -> None:
            self._opened = newest_first(models, self._opened)
            self.refresh()

        ask_for_models(self, take)

    def _ask_log(self) -> None:
        def take(name: str, data: Dataset) -> None:
            self._log = name, data, self.session.work.dataset
            self.refresh()

        if path := ask_open(self, "Open a log", "All files (*)"):
            read, failed = (
                partial(_read, self._chosen.model, path),
                self.session.refusal("Open another file…", self._ask_log),
            )
            self.session.jobs.start(f"Opening {path.name}", read, partial(take, path.name), on_error=failed)

    def _report(self) -> None:
        ReportDialog(self, self._chosen.model, "comparison", details=False).open()

    def _restore(self) -> None:
        if (row := self._chosen).kept is not None and not self._is_current(row):
            self.session.restore(row.kept)

    def _rename(self) -> None:
        self.table.edit(self.table.model().index(self._rows.index(self._chosen), 0))

    def _export(self) -> None:
        self._restore()
        self.session.go(Place.EXPORT)

    def _delete(self) -> None:
        row = self._chosen
        if row.kept is None:
            self._opened = [entry for entry in self._opened if entry.model is not row.model]
            self.refresh()
        elif (
            ask(self, f"Delete '{row.name}' from the list?", Answer.Yes | Answer.No, Answer.No) == Answer.Yes
        ):
            self.session.set_kept([other for other in self.session.project.kept if other is not row.kept])


def _source(work: Work) -> tuple[str, str]:
    """The name and the date of the measurement."""
    if work.plan is None:
        return "", ""
    file, more = work.plan.files[0], len(work.plan.files) - 1
    date = stated_date(file.name, file) or saved_date(file.path)
    return file.name + f" and {more} more" * bool(more), date_text(date)[:10]


def _kept_row(entry: KeptModel) -> _Row:
    assert entry.work.optimization is not None
    return _Row(entry.name, entry.work.optimization.fit.model, *_source(entry.work), entry)


def _opened_row(entry: NamedModel) -> _Row:
    return _Row(entry.name, entry.model, "a saved model", date_text(entry.saved)[:10])


def _is_refitted(row: _Row, data: Dataset | None) -> bool:
    work = row.kept.work if row.kept else Work()
    return work.dataset is data and work.optimization is not None and work.optimization.fit.refitted


def _read(model: Model, path: Path, _progress: Progress) -> Dataset:
    log = read_log(model, path, by_names())
    if (data := log.excerpt) is None or not data.recordings:
        raise NlssError(
            log.problem or f"No sample of '{log.name}' has a value in all channels. Open another log."
        )
    return Dataset((), (), data.inputs, data.outputs, data.sample_rate, test=data.recordings)
