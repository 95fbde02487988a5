"""What the pages of the computing steps share: their settings, and being done, running or out of date."""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar, TypeVar

from PySide6.QtWidgets import QTabWidget, QWidget

from nlss_algo.base.errors import NlssError
from nlss_algo.workflow.work import Step, Work
from nlss_gui.pages.page import Page
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.wording import Errors
from nlss_gui.state.actions import Kind
from nlss_gui.state.best import physical_model
from nlss_gui.state.places import Place
from nlss_gui.state.session import Session
from nlss_gui.widgets.controls import describe, labelled, row
from nlss_gui.widgets.fields import Field

Record = TypeVar("Record")
_NOT_NEEDED = (
    "The current model is a physical one, which does not need this step. Running it starts a model without "
    "equations, and the physical one stays under Compare models."
)


class StepPage(Page):
    """A subclass draws a finished step in `show_result`, and a running one in `show_live`."""

    step: ClassVar[Step]
    invitation: ClassVar[str]  # what the step will do
    run_text: ClassVar[str]  # on the button that runs it
    runs_on_change: ClassVar[bool] = True

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.fields: dict[str, Field] = {}
        self._drawn: Work | None = None
        self._conditions: tuple[object, ...] = ()
        self._trials: dict[Any, None] = {}
        self.toolbar.addStretch()
        session.setting_wanted.connect(self._show_setting)
        session.arrived.connect(self._on_change)

    def show_result(self, work: Work, errors: Errors) -> None:
        raise NotImplementedError

    def show_live(self, work: Work, errors: Errors) -> None:
        self.show_empty("Working on it…")

    def show_partial(self, work: Work, errors: Errors) -> None:
        """Called after `show_result` whenever a comparison that runs from this page has news."""

    def used(self, work: Work) -> dict[str, Any]:
        """What the finished step chose for the settings that were left to it."""
        return {}

    def add_setting(
        self, setting: str, name: str, field: Field, tip: str, *, expert: bool = False, short: str = ""
    ) -> None:
        self.fields[setting] = field
        field.chosen.connect(partial(self._set, setting))
        field.refused.connect(self.session.warn)
        if expert:
            self.expert.add_row(name, field, tip)
        else:
            describe(field, name, tip)
            self.toolbar.insertWidget(self.toolbar.count() - 1, labelled(field, short))

    def add_tabs(self, views: dict[str, Sequence[QWidget | tuple[QWidget, int]]]) -> QTabWidget:
        """Fill the body with tabs, each with its widgets side by side."""
        tabs = QTabWidget()
        tabs.tabBar().setAccessibleName("Views")
        for title, widgets in views.items():
            tabs.addTab(row(*(w if isinstance(w, tuple) else (w, 1) for w in widgets)), title)
        self.body.addWidget(tabs)
        return tabs

    def choose(self, **changes: Any) -> None:
        """Change settings, and show their effect at once if this step was on display."""
        session, before, was_shown = self.session, self.session.work, not self.is_empty
        session.change_settings(**changes)
        if session.work is not before and was_shown and self.runs_on_change:
            session.run_to(self.step, joined=True)

    def arrived(self, kind: type[Record]) -> list[Record]:
        return [record for record in self.session.live if isinstance(record, kind)]

    def with_earlier(self, trials: Sequence[Record], *conditions: object) -> list[Record]:
        """Add earlier trials under the same conditions, so that alternatives stay in view."""
        if conditions != self._conditions:
            self._conditions, self._trials = conditions, {}
        self._trials.update(dict.fromkeys(trials))
        return list(self._trials)

    @property
    def is_running(self) -> bool:
        running = self.session.running
        return running is not None and running.step is self.step and running.kind in (Kind.STEP, Kind.SEARCH)

    def refresh(self) -> None:
        work, done = self.session.work, self.session.work.is_done(self.step)
        used = self.used(work) if done and not self.is_running else {}
        for setting, field in self.fields.items():
            field.show_value(getattr(work.settings, setting), used.get(setting))
        if work.dataset is None or not (done or self.is_running):
            self._drawn = None
            self._show_nothing()
            return
        self.show_body()
        for plot in self.findChildren(Plot):
            plot.set_waiting(self.session.busy)
        errors = Errors(work.dataset)
        if self.is_running:
            self._drawn = None
            self.show_live(work, errors)
            return
        if work is not self._drawn:  # drawing again would undo the user's zoom
            self._drawn = work
            self.show_result(work, errors)
        self.show_partial(work, errors)

    def _show_setting(self, setting: str) -> None:
        if field := self.fields.get(setting):
            if self.expert.isAncestorOf(field) and not self.expert.toggle.isChecked():
                self.expert.toggle.click()
            field.setFocus()

    def _set(self, setting: str, value: Any) -> None:
        self.choose(**{setting: value})

    def _show_nothing(self) -> None:
        session = self.session
        if session.work.plan is None:
            self.show_empty("There are no data yet.", "Go to Load data", partial(session.go, Place.LOAD))
        elif session.running is not None:
            self.show_empty(f"{session.running.title}…")
        elif physical_model(session.work):
            self.show_empty(_NOT_NEEDED, self.run_text, partial(session.run_to, self.step))
        else:
            changed = "Something has changed, so this step is out of date."
            text = changed if session.work.is_out_of_date(self.step) else self.invitation
            self.show_empty(text, self.run_text, partial(session.run_to, self.step))
            self.offer_last_model()


def plain_outlook(work: Work, sentence: str) -> str:
    """The `sentence` if step 6 will try plain models, or the reason why it will refuse to. Else nothing."""
    from nlss_algo.search.propose.small import wants_plain  # some pages are loaded before the numerics

    try:
        return sentence if wants_plain(work) else ""
    except NlssError as refusal:
        return str(refusal)
