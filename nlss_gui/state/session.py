"""The open project and the step that is running. Pages observe it; it knows no widget."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from nlss_algo.workflow.work import KeptModel, Project, Step, Work
from nlss_gui.state.actions import Action, missing
from nlss_gui.state.jobs import Job, Jobs
from nlss_gui.state.places import Place

# Drawing holds the GIL, and so holds up the workers. A live plot rests this many times as long as it took.
_REST_FACTOR = 15
_LONGEST_REST = 2.0  # seconds


class Session(QObject):
    """One action runs at a time, and any change of the work cancels it, so no stale result can land."""

    changed = Signal()  # the project, or which action runs
    arrived = Signal()  # `live` has grown
    improved = Signal()  # the running action has a better model; see `snapshot`
    moved = Signal()  # `place`
    warned = Signal(str)
    informed = Signal(str)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.jobs = Jobs(self)
        self.project = Project()
        self.path: Path | None = None
        self.modified = False
        self.opened = 0  # counts projects, so that a late answer about an earlier one can be told apart
        self.place = Place.START
        self.running: Action | None = None
        self.live: list[Any] = []  # what the running action has published
        self._best_so_far: Work | None = None
        self._job: Job | None = None
        self._announced = 0
        self._drawing_since: float | None = None
        self._rest_until = 0.0
        self.jobs.refused.connect(self.warned)
        self.jobs.changed.connect(self._notice_end)
        self.jobs.ticked.connect(self._announce)

    @property
    def work(self) -> Work:
        return self.project.work

    @property
    def busy(self) -> bool:
        return self.running is not None

    def snapshot(self) -> Project:
        """What to save: the project, with the best model of a run that is still going."""
        return self.project if self._best_so_far is None else self.project.with_work(self._best_so_far)

    def warn(self, text: str) -> None:
        self.warned.emit(text)

    def inform(self, text: str) -> None:
        self.informed.emit(text)

    def go(self, place: Place) -> None:
        self.place = place
        if place.step is not None:
            self.project = replace(self.project, step=place.step)
        self.moved.emit()

    def open(self, project: Project, path: Path | None = None, *, modified: bool = False) -> None:
        """Replace the whole project."""
        self._abandon()
        self.project, self.path, self.modified = project, path, modified
        self.opened += 1
        self.changed.emit()

    def set_work(self, work: Work) -> None:
        """Make `work` current. A run in progress ends, and its best model joins the list of models."""
        self._interrupt()
        self._commit(self.project.with_work(work))

    def change_settings(self, **changes: Any) -> None:
        settings = replace(self.work.settings, **changes)
        if settings != self.work.settings:
            self.set_work(self.work.with_settings(settings))

    def set_kept(self, kept: Sequence[KeptModel]) -> None:
        self._commit(replace(self.project, kept=tuple(kept)))

    def run(self, actions: Sequence[Action], then: Callable[[], object] | None = None) -> None:
        """Run the actions in turn, keeping each result, and call `then` if all of them succeed."""
        self._abandon()
        if not actions:
            self.changed.emit()
            if then is not None:
                then()
            return
        action, work = actions[0], self.work

        def finish(result: Work) -> None:
            self._abandon()
            self.project, self.modified = self.project.with_work(result), True
            self.run(actions[1:], then)

        self.running = action
        self._job = self.jobs.start(
            action.title,
            lambda progress: action.function(work, progress),
            finish,
            on_result=self._collect,
            stoppable=action.stoppable,
        )
        self.changed.emit()

    def run_to(self, step: Step, then: Callable[[], object] | None = None) -> None:
        self.run(missing(self.work, step), then)

    def _commit(self, project: Project) -> None:
        self.project, self.modified = project, project.work.plan is not None or bool(project.kept)
        self.changed.emit()

    def _abandon(self) -> None:
        job, self._job = self._job, None
        self.running, self._best_so_far = None, None
        self.live, self._announced = [], 0
        self.jobs.cancel(job)

    def _notice_end(self) -> None:
        """The action was cancelled or it failed."""
        if self._job is not None and self._job.cancelled:
            self._interrupt()
            self.changed.emit()

    def _interrupt(self) -> None:
        """End the running action without its result. Its best model so far joins the list of models."""
        kept, failed = self.snapshot().kept, self._job is not None and self._job.error is not None
        self._abandon()
        if kept != self.project.kept:
            self.project = replace(self.project, kept=kept)
            if not failed:  # the failure's own message must stay in view
                self.inform(
                    f"The run has ended. Its best saved model is '{kept[-1].name}' under Compare models."
                )

    def _collect(self, result: object) -> None:
        if isinstance(result, Work):
            self._best_so_far, self.modified = result, True
            self.improved.emit()
        else:
            self.live.append(result)

    def _announce(self) -> None:
        if self._drawing_since is not None:  # one tick later, so that the painting counts too
            cost, self._drawing_since = time.thread_time() - self._drawing_since, None
            self._rest_until = time.monotonic() + min(_REST_FACTOR * cost, _LONGEST_REST)
        if len(self.live) > self._announced and time.monotonic() >= self._rest_until:
            self._announced, self._drawing_since = len(self.live), time.thread_time()
            self.arrived.emit()
