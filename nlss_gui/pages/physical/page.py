"""Physical model: say what you know of the rig, and get its constants."""

from functools import partial

from PySide6.QtWidgets import QTabWidget

from nlss_algo.data.plan import DataPlan
from nlss_algo.data.recording import Dataset
from nlss_algo.model.model import Model
from nlss_algo.workflow.results import Iteration
from nlss_algo.workflow.settings import Effort
from nlss_algo.workflow.steps import load_data
from nlss_algo.workflow.work import Work
from nlss_gui.pages.page import Page
from nlss_gui.pages.physical.choice import recognize
from nlss_gui.pages.physical.editor import EquationEditor
from nlss_gui.pages.physical.form import TemplateForm
from nlss_gui.pages.physical.missing import MissingView
from nlss_gui.pages.physical.result import ResultView
from nlss_gui.plots.learning import leader
from nlss_gui.plots.wording import error_text
from nlss_gui.state import actions
from nlss_gui.state.best import physical_model
from nlss_gui.state.jobs import Job
from nlss_gui.state.places import Place
from nlss_gui.state.session import Session
from nlss_gui.widgets.controls import block, describe, row
from nlss_gui.widgets.fields import Field
from nlss_gui.widgets.footer import BUSY
from nlss_gui.widgets.notes import without_flags

_NO_DATA = "A physical model fits the equations of your rig to its measurements. Open those first."
_NOT_FITTED = "Fit a template or your own equations first."


class PhysicalPage(Page):
    """The template's form and the editor are two views of one text, `Work.equations`."""

    question = "What are the constants of my rig?"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._plan: DataPlan | None = None
        self._data: Dataset | str = ""  # of that plan, or why it gives none
        self._loading: Job | None = None
        self._model: Model | None = None
        self._opened: int | None = None
        self.form, self.editor = TemplateForm(session), EquationEditor(session)
        self.result, self.missing = ResultView(session, self.answer), MissingView(session)
        self.effort = Field([(f"{one.value.capitalize()} effort", one) for one in Effort], automatic=False)
        describe(
            self.effort, "Effort", "How much time the fit of the constants and the automatic search may take."
        )
        self.effort.chosen.connect(lambda effort: session.change_settings(effort=effort))
        self.tabs = QTabWidget()
        self.tabs.tabBar().setAccessibleName("Views")
        self.tabs.addTab(self.form, "Template")
        self.tabs.addTab(self.editor, "Equations")
        self.tabs.addTab(self.result, "Result")
        self.tabs.addTab(self.missing, "What the equations miss")
        corner = row(self.effort)
        corner.setContentsMargins(0, 0, 0, 6)
        self.tabs.setCornerWidget(corner)
        self.body.addWidget(self.tabs)
        self.form.fit_wanted.connect(self._fit)
        self.form.edit_wanted.connect(self._edit)
        self.editor.fit_wanted.connect(self._fit)
        session.arrived.connect(self._show_progress)

    def refresh(self) -> None:
        session, work = self.session, self.session.work
        data = self._dataset(work)
        if isinstance(data, str):
            self.show_empty(data or "Preparing the data…", "Go to Load data", partial(session.go, Place.LOAD))
            return
        self.show_body()
        busy, model = BUSY if session.busy else "", physical_model(work)
        self.form.show_equations(work.equations, data, busy)
        self.editor.show_equations(work.equations, data, busy)
        self.effort.show_value(work.settings.effort)
        block(self.effort, busy)
        if model is not None:
            self.result.show_work(work)
            self.missing.show_work(work, busy)
        self._choose_tab(model, data)
        self._show_progress()
        last = next((entry for entry in reversed(session.project.kept) if physical_model(entry.work)), None)
        if model is None and last is not None and not busy:
            self.say(f"The last physical model, '{last.name}', is kept.", session.restoring(last))
        else:
            self.say("")

    def _dataset(self, work: Work) -> Dataset | str:
        """The data, or why there are none. They are prepared on a worker, without changing the project."""
        if work.plan is None:
            return _NO_DATA
        if work.plan is not self._plan:
            self.session.jobs.cancel(self._loading)
            self._plan, self._data = work.plan, work.dataset or ""
            if work.dataset is None:
                self._loading = self.session.jobs.start(
                    "",
                    lambda progress: load_data(work, progress).dataset,
                    self._take_data,
                    on_error=lambda message: self._take_data(without_flags(message)),
                )
        return self._data

    def _take_data(self, data: Dataset | str) -> None:
        self._data = data
        self._on_change()

    def _choose_tab(self, model: Model | None, dataset: Dataset) -> None:
        """A project opens on its result. With none, the tab that shows its text comes to the front."""
        text, opened = self.session.work.equations, self._opened != self.session.opened
        self._opened, at_result = (
            self.session.opened,
            self.tabs.currentWidget() in (self.result, self.missing),
        )
        if model is None and (opened or at_result):
            own = text.strip() and recognize(text, dataset) is None
            self.tabs.setCurrentWidget(self.editor if own else self.form)
        for tab in map(self.tabs.indexOf, (self.result, self.missing)):
            self.tabs.setTabEnabled(tab, model is not None)
            self.tabs.setTabToolTip(tab, "" if model else _NOT_FITTED)
        if model is not None and (opened or (model is not self._model and not at_result)):
            self.tabs.setCurrentWidget(self.result)
        self._model = model

    def _show_progress(self) -> None:
        best, text = leader([one for one in self.session.live if isinstance(one, Iteration)]), ""
        if best is not None and self.session.running is actions.FIT and isinstance(self._data, Dataset):
            text = (
                f"The error is {error_text(best.estimation, self._data.outputs)} so far. Stop keeps that fit."
            )
        self.form.status.setText(text)
        self.editor.status.setText(text)

    def _fit(self) -> None:
        self.session.run([actions.FIT])

    def _edit(self) -> None:
        self.tabs.setCurrentWidget(self.editor)
        self.editor.text.setFocus()
