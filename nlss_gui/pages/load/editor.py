"""Changing the session's data plan, with undo."""

from collections import deque
from dataclasses import replace

from PySide6.QtCore import QObject

from nlss_algo.data.plan import DataPlan
from nlss_algo.workflow.work import Work
from nlss_gui.state.session import Session

_STEPS = 40  # that can be undone; each may hold a file that is no longer open


class Editor(QObject):
    """Undo also brings back the results that a change made out of date."""

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self.session = session
        self.past: deque[Work] = deque(maxlen=_STEPS)
        self.future: deque[Work] = deque()
        self.guessed: DataPlan | None = None  # the plan of newly opened files, before any edit
        self._own = session.work.plan
        session.changed.connect(self.notice_other_plan)

    @property
    def plan(self) -> DataPlan:
        plan = self.session.work.plan
        assert plan is not None, "the controls that edit a plan show only while there is one"
        return plan

    def apply(self, plan: DataPlan) -> None:
        old, work = self.session.work.plan, self.session.work.with_plan(plan)
        if old is not None:
            self.past.append(self.session.work)
        self.future.clear()
        if old is None or {file.path for file in old.files}.isdisjoint(file.path for file in plan.files):
            self.guessed, work = plan, replace(work, reached=None)  # with other data, no step has run yet
        self._set(work)

    def change(self, **fields: object) -> None:
        if any(getattr(self.plan, name) != value for name, value in fields.items()):
            self.apply(replace(self.plan, **fields))  # type: ignore[arg-type]

    def undo(self) -> None:
        self._move(self.past, self.future)

    def redo(self) -> None:
        self._move(self.future, self.past)

    def notice_other_plan(self) -> None:
        """An example, a project or a restored model has a history of its own."""
        if self.session.work.plan is not self._own:
            self._own, self.guessed = self.session.work.plan, None
            self.past.clear()
            self.future.clear()

    def _move(self, source: deque[Work], target: deque[Work]) -> None:
        if source:
            now, then = self.session.work, source.pop()
            target.append(now)
            self._set(then.with_settings(now.settings))

    def _set(self, work: Work) -> None:
        self._own = work.plan
        self.session.set_work(work)
