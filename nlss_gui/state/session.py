"""The open project and the step that is running. Pages observe it; it knows no widget."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from nlss_algo.control.kept import KeptController
from nlss_algo.workflow.work import KeptModel, Project, Step, Work
from nlss_gui.state.actions import Action, Kind, missing
from nlss_gui.state.best import better_model, is_better, physical_model
from nlss_gui.state.history import Change, History
from nlss_gui.state.jobs import Job, Jobs, Task
from nlss_gui.state.places import Place

# Drawing holds the GIL, and so holds up the workers. A live plot rests this many times as long as it took.
_REST_FACTOR = 15
_LONGEST_REST = 2.0  # seconds


@dataclass(frozen=True)
class Remedy:
    """A button that goes with a message."""

    text: str
    action: Callable[[], object]
    tip: str = ""


class Session(QObject):
    """The open project. One action runs at a time, and any change cancels it, so no stale result is kept.

    Each change and each run is one step for `undo`.
    """

    changed = Signal()  # the project, or which action runs
    arrived = Signal()  # `live` has grown, or a search has gone on for a while
    improved = Signal()  # the running action has a better model; see `snapshot`
    moved = Signal()  # `place`
    warned = Signal(str)
    informed = Signal(str)
    offered = Signal(object)  # the remedies that go with the message just before
    save_wanted = Signal()
    check_wanted = Signal(object, object)  # a named model, and the paths of the logs to check against it
    setting_wanted = Signal(str)  # the open page should show this field of `Settings`
    help_wanted = Signal(str)  # a topic, or "" for that of the open page

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.jobs = Jobs(self)
        self.project = Project()
        self.path: Path | None = None
        self.modified = False
        self.history = History()
        self.opened = 0  # counts projects, so that a late answer about an earlier one can be told apart
        self.place = Place.START
        self.running: Action | None = None
        self.live: list[Any] = []  # what the running action has published
        self.report_sections: dict[str, Any] = {}  # what pages have worked out, for a report to offer
        self._best_so_far: Work | None = None
        self._edited: Work | None = None  # what the last edit of the equations gave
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

    @property
    def seconds_running(self) -> float:
        return self._job.seconds if self._job is not None else 0.0

    def snapshot(self) -> Project:
        """What to save: the project, with the best model of a run that is still going."""
        return self.project if self._best_so_far is None else self.project.with_work(self._best_so_far)

    def warn(self, text: str, *remedies: Remedy) -> None:
        """Remedies that `remedies.named_in` knows by their wording need not be given."""
        self.warned.emit(text)
        self.offered.emit(remedies)

    def inform(self, text: str, *remedies: Remedy) -> None:
        self.informed.emit(text)
        self.offered.emit(remedies)

    def refusal(self, text: str, again: Callable[[], object]) -> Callable[[str], None]:
        """An `on_error` for a job, which offers a button with this text."""
        return lambda message: self.warn(message, Remedy(text, again))

    def write_file(
        self, path: Path, task: Task, on_done: Callable[[Any], object], again: Callable[[], object]
    ) -> None:
        """Run the `task` that saves a file. If that fails, a button offers to choose another path `again`."""
        failed = self.refusal("Save somewhere else…", again)
        self.jobs.start(f"Saving {path.name}", task, on_done, on_error=failed)

    def restoring(self, entry: KeptModel) -> Remedy:
        tip = "Make it the current model. The present one stays under Compare models."
        return Remedy(f"Use '{entry.name}'", partial(self.restore, entry), tip)

    def restore(self, entry: KeptModel) -> None:
        """Make a listed model current. It brings its own equations only where that loses no text."""
        work, text = entry.work, self.work.equations
        if text and text != work.equations and not (physical_model(work) and self.is_fitted(text)):
            work = replace(work, equations=text)
        self.set_work(work)

    def is_fitted(self, text: str) -> bool:
        """Whether a listed model has these equations, so that they can be opened again."""
        models = (entry.work.optimization.fit.model for entry in self.project.kept if entry.work.optimization)
        return any(model.physics is not None and model.physics.text == text for model in models)

    def go(self, place: Place) -> None:
        self.place = place
        if place.step is not None:
            self.project = replace(self.project, step=place.step)
        self.moved.emit()

    def open(self, project: Project, path: Path | None = None, *, modified: bool = False) -> None:
        """Replace the whole project."""
        self._abandon()
        self.project, self.path, self.modified = project, path, modified
        self.history = History()
        self.opened += 1
        self.changed.emit()

    def set_work(self, work: Work) -> None:
        """Make `work` current. A run in progress ends, and its best model joins the list of models.

        Work on other files is no longer the project that was saved, so it loses that name.
        """
        self._interrupt()
        listed = any(entry.work.optimization is work.optimization for entry in self.project.kept)
        renames = not listed and _on_other_files(work, self.work)
        self.history.record(Change(self.place, self.work, renames=renames, path=self.path))
        if renames:
            self.path = None
            self.opened += 1
        self._commit(self.project.with_work(work))

    def set_equations(self, text: str, *, joined: bool = False) -> None:
        """Edits that are `joined`, such as the keys of one stretch of typing, are undone together."""
        if text == self.work.equations:
            return
        goes_on = joined and self.work is self._edited and not self.history.future
        work = replace(self.work, equations=text)
        self._edited = work if joined else None
        if goes_on:
            self._commit(self.project.with_work(work))
        else:
            self.set_work(work)

    def change_settings(self, **changes: Any) -> None:
        settings = replace(self.work.settings, **changes)
        if settings != self.work.settings:
            self.set_work(self.work.with_settings(settings))

    def set_kept(self, kept: Sequence[KeptModel]) -> None:
        self.set_project(replace(self.project, kept=tuple(kept)))

    def set_controllers(self, controllers: Sequence[KeptController]) -> None:
        self._commit(replace(self.project, controllers=tuple(controllers)))

    def set_project(self, project: Project) -> None:
        """Change the work and the list of models in one step."""
        before = self.project
        if project.work is not self.work:
            self._interrupt()
        lists = before.kept, project.kept
        self.history.record(Change(self.place, self.work, lists))
        self._commit(replace(project, kept=project.kept + self.project.kept[len(before.kept) :]))

    def undo(self) -> None:
        self._take_back(self.history.past, self.history.future)

    def redo(self) -> None:
        self._take_back(self.history.future, self.history.past)

    def run(
        self, actions: Sequence[Action], then: Callable[[], object] | None = None, *, joined: bool = False
    ) -> None:
        """Run the actions in turn, keeping each result, and call `then` if all of them succeed.

        A run that is `joined` to the last change is undone together with it.
        """
        self._abandon()
        if not actions:
            self.changed.emit()
            if then is not None:
                then()
            return
        action, work, place = actions[0], self.work, self.place

        def finish(result: Work) -> None:
            self._abandon()
            if not joined:
                self.history.record(Change(place, work))
            self.project, self.modified = _with_result(self.project, result), True
            # A model that the user has picked or written may be worse on purpose, for being simpler.
            chosen = action.kind in (Kind.ADOPTION, Kind.PHYSICAL)
            rerun = not chosen and result.optimization is not work.optimization
            loser = self.project.kept[-1] if rerun and is_better(work, than=result) else None
            if loser is not None:
                self.project = self.project.with_work(work)
            self.run(actions[1:], then, joined=True)
            if loser is not None:
                text = (
                    f"This run gave '{loser.name}', which has a larger expected error, so the earlier "
                    "model stays."
                )
                self.inform(text, self.restoring(loser))
            elif rerun and (best := better_model(self.project)):
                self.inform(
                    f"The earlier '{best.name}' has a smaller expected error than this one.",
                    self.restoring(best),
                )

        self.running = action
        self._job = self.jobs.start(
            action.title,
            lambda progress: action.function(work, progress),
            finish,
            on_result=self._collect,
            stoppable=action.stoppable,
        )
        self.changed.emit()

    def run_to(self, step: Step, then: Callable[[], object] | None = None, *, joined: bool = False) -> None:
        self.run(missing(self.work, step), then, joined=joined)

    def _take_back(self, source: deque[Change], target: deque[Change]) -> None:
        if not source:
            return
        self._interrupt()
        change = source.pop()
        project, self.path, way_back = change.taken_back(self.project, self.path)
        target.append(way_back)
        self.opened += change.renames
        self._commit(project)
        self.go(change.place)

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
        kept, failed = self.snapshot().kept, self._job is not None and self._job.failed
        self._abandon()
        if kept != self.project.kept:
            self.project = replace(self.project, kept=kept)
            if not failed:  # the failure's own message must stay in view
                self.inform(
                    f"The run has ended. Its best saved model is '{kept[-1].name}' under Compare models.",
                    self.restoring(kept[-1]),
                )

    def _collect(self, result: object) -> None:
        if isinstance(result, Work):
            self._best_so_far, self.modified = result, True
            self.improved.emit()
        else:
            self.live.append(result)

    def _announce(self) -> None:
        if self._drawing_since is not None:  # measured one timer tick after drawing, to include the painting
            cost, self._drawing_since = time.thread_time() - self._drawing_since, None
            self._rest_until = time.monotonic() + min(_REST_FACTOR * cost, _LONGEST_REST)
        # A search can go for a minute without a new point, and its curve follows the clock meanwhile.
        is_quiet = len(self.live) == self._announced
        if is_quiet and (self.running is None or self.running.kind is not Kind.SEARCH):
            return
        if time.monotonic() >= self._rest_until + is_quiet * _LONGEST_REST:
            self._announced, self._drawing_since = len(self.live), time.thread_time()
            self.arrived.emit()


def _with_result(project: Project, result: Work) -> Project:
    """Add a result to the project. A run that only adds to the current physical model replaces its entry."""
    model = physical_model(result)
    if model is None or model is not physical_model(project.work):
        return project.with_work(result)
    kept = (replace(one, work=result) if physical_model(one.work) is model else one for one in project.kept)
    return replace(project, work=result, kept=tuple(kept))


def _on_other_files(work: Work, earlier: Work) -> bool:
    if work.plan is None or earlier.plan is None:
        return False
    return {file.path for file in work.plan.files}.isdisjoint(file.path for file in earlier.plan.files)
