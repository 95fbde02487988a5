"""New, Open and Save, and sending each file that is opened to the page that reads it."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from nlss_algo.base.progress import Progress
from nlss_algo.examples import EXAMPLES
from nlss_algo.workflow.work import Project, Step, Work
from nlss_gui.state.autosave import Autosave, Leftover, discard
from nlss_gui.state.best import physical_model
from nlss_gui.state.places import Place
from nlss_gui.state.preferences import remember_project
from nlss_gui.state.session import Session
from nlss_gui.widgets.files import Answer, ask, ask_open, ask_open_many, ask_save, remember_folder

_SUFFIX = ".nlss"
_PROJECTS = f"NLSS Workbench projects (*{_SUFFIX})"
_MODEL_SUFFIXES = (".npz", ".mat")


class Documents(QObject):
    """`routed` gives the page that should read some paths, and the paths."""

    routed = Signal(object, object)

    def __init__(self, session: Session, window: QWidget) -> None:
        super().__init__(window)
        self._session, self._window = session, window
        self._writing = threading.Lock()  # two saves in quick succession take turns
        self.autosave = Autosave(session)

    def when_safe(self, then: Callable[[], object]) -> None:
        """Call `then` once nothing unsaved would be lost, asking the user if need be."""
        if not self._session.modified:
            then()
            return
        question = "This project has changes that are not saved. Save them first?"
        answer = ask(self._window, question, Answer.Save | Answer.Discard | Answer.Cancel, Answer.Save)
        if answer == Answer.Save:
            self.save(then)
        elif answer == Answer.Discard:
            then()

    def new(self) -> None:
        self.when_safe(lambda: self._show(Project(), None, Place.START))

    def ask_for_data(self) -> None:
        if paths := ask_open_many(self._window, "Open measurements", "All files (*)"):
            self.open_paths(paths, Place.LOAD)

    def ask_for_project(self) -> None:
        filters = f"Projects and models (*{_SUFFIX} *.npz *.mat);;{_PROJECTS};;All files (*)"
        if path := ask_open(self._window, "Open a project or a model", filters):
            self.open_paths([path], Place.USE)

    def open_paths(self, paths: Sequence[Path], otherwise: Place = Place.LOAD) -> None:
        """A project replaces the open one, and a model goes to "Use a model". Others go to `otherwise`."""
        first = remember_folder(paths[0].absolute())
        if first.suffix.lower() == _SUFFIX:
            self.when_safe(partial(self._open_project, first))
        elif otherwise is Place.LOAD and first.suffix.lower() in _MODEL_SUFFIXES:
            self._session.jobs.start(
                f"Opening {first.name}",
                partial(_is_model, first),
                lambda is_model: self.routed.emit(Place.USE if is_model else Place.LOAD, paths),
            )
        else:
            self.routed.emit(otherwise, paths)

    def open_example(self, name: str) -> None:
        def start() -> None:
            self._session.jobs.start(
                "Simulating the example",
                lambda _: Project(Work(EXAMPLES[name].plan())),
                lambda project: self._show(project, None, Place.LOAD),
            )

        self.when_safe(start)

    def recover(self, leftover: Leftover) -> None:
        def show(project: Project) -> None:
            path, text = leftover.origin, "Your work is back, up to its last autosave."
            if path is not None and leftover.is_overtaken:
                text += f" '{path.name}' was saved later, so this work needs a name of its own."
                path = None
            self.autosave.take_over(leftover)
            self._session.open(project, path, modified=True)
            self._session.go(_first_place(project))
            self._session.inform(f"{text} Save the project to keep it.")

        read = partial(_read, leftover.path)
        self.when_safe(lambda: self._session.jobs.start("Recovering the work", read, show))

    def forget(self, leftover: Leftover) -> None:
        question = "Delete this unsaved work for good?"
        if ask(self._window, question, Answer.Yes | Answer.No, Answer.No) == Answer.Yes:
            discard(leftover)

    def save(self, then: Callable[[], object] | None = None) -> None:
        if self._session.path is None:
            self.save_as(then)
        else:
            self._save_to(self._session.path, then)

    def save_as(self, then: Callable[[], object] | None = None) -> None:
        plan, known = self._session.work.plan, self._session.path
        stem = known.stem if known else Path(plan.files[0].name).stem if plan and plan.files else "Project"
        if path := ask_save(self._window, "Save the project", stem + _SUFFIX, _PROJECTS):
            self._save_to(path, then)

    def _save_to(self, path: Path, then: Callable[[], object] | None) -> None:
        session = self._session
        project, kept, opened = session.snapshot(), session.project.kept, session.opened

        def write(_progress: Progress) -> None:
            from nlss_algo.project.file import save_project

            with self._writing:
                save_project(project, path)

        def saved(_: None) -> None:
            remember_project(path)
            if session.opened != opened:
                return
            session.path = path
            session.modified = session.snapshot().work is not project.work or session.project.kept != kept
            session.changed.emit()
            if then is not None:
                then()

        session.write_file(path, write, saved, partial(self.save_as, then))

    def _open_project(self, path: Path) -> None:
        def show(project: Project) -> None:
            remember_project(path)
            self._show(project, path, _first_place(project))

        failed = self._session.refusal("Open another file…", self.ask_for_project)
        self._session.jobs.start(f"Opening {path.name}", partial(_read, path), show, on_error=failed)

    def _show(self, project: Project, path: Path | None, place: Place) -> None:
        self._session.open(project, path)
        self._session.go(place)


def _first_place(project: Project) -> Place:
    """A project remembers only the wizard's step, which stays at the data while equations are worked on."""
    work = project.work
    physical = work.equations and (work.optimization is None or physical_model(work))
    return Place.PHYSICAL if physical and project.step is Step.LOAD else Place.of(project.step)


def _read(path: Path, _progress: Progress) -> Project:
    from nlss_algo.project.file import load_project

    return load_project(path)


def _is_model(path: Path, _progress: Progress) -> bool:
    from nlss_algo.export import is_model_file

    return is_model_file(path)
