"""Changing the session's data plan. Each change is one step for Undo."""

from dataclasses import replace

from PySide6.QtCore import QObject

from nlss_algo.data.plan import DataPlan
from nlss_gui.state.session import Session


class Editor(QObject):
    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self.session = session
        self.guessed: DataPlan | None = None  # the plan of newly opened files, before any edit

    @property
    def plan(self) -> DataPlan:
        plan = self.session.work.plan
        assert plan is not None, "the controls that edit a plan show only while there is one"
        return plan

    def apply(self, plan: DataPlan) -> None:
        old = self.session.work.plan
        if old is None or {file.path for file in old.files}.isdisjoint(file.path for file in plan.files):
            self.guessed = plan
            self.session.set_work(replace(self.session.work.with_plan(plan), reached=None))  # no step has run
        else:
            self.session.set_project(self.session.project.with_plan(plan))

    def change(self, **fields: object) -> None:
        if any(getattr(self.plan, name) != value for name, value in fields.items()):
            self.apply(replace(self.plan, **fields))  # type: ignore[arg-type]
