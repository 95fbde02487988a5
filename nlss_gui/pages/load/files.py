"""Opening, adding and rereading the files of the plan, on a worker."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from nlss_algo.base.arrays import Indices
from nlss_algo.base.progress import Progress
from nlss_algo.data import editing
from nlss_algo.data.plan import DataPlan, Purpose
from nlss_algo.data.suggest import suggest_plan
from nlss_algo.data.table import DataFile, ReadOptions
from nlss_algo.model.formulas import formulas_of, with_known_formulas
from nlss_algo.readers import EXTENSIONS, Unopened, read_file
from nlss_algo.readers.choices import Choice
from nlss_gui.pages.load.corrections import correction_dialog
from nlss_gui.pages.load.editor import Editor
from nlss_gui.state.jobs import Job
from nlss_gui.widgets.files import ask_open_many
from nlss_gui.widgets.notes import without_flags

_FILTERS = f"Measurements ({' '.join('*' + extension for extension in EXTENSIONS)});;All files (*)"
Combine = Callable[[list[DataFile]], DataPlan]


class Files(QObject):
    """A file that cannot be read leaves the plan as it was. If it is text, `correct` offers another try."""

    changed = Signal()  # `reading`, or `failed`

    def __init__(self, editor: Editor, page: QWidget) -> None:
        super().__init__(page)
        self._editor, self._page, self._session = editor, page, editor.session
        self._job: Job | None = None
        self._was_reading = False
        self._retry: tuple[object, Callable[[], None]] | None = None
        self._session.jobs.changed.connect(self._notice)

    @property
    def reading(self) -> bool:
        return self._job is not None and not self._job.cancelled

    @property
    def failed(self) -> bool:
        return self._retry is not None and self._retry[0] == self._state()

    def ask_open(self) -> None:
        if paths := ask_open_many(self._page, "Open measurements", _FILTERS):
            self.open(paths)

    def ask_add(self, purpose: Purpose | None) -> None:
        if paths := ask_open_many(self._page, "Add measurements", _FILTERS):
            self._add(paths, purpose)

    def open(self, paths: Sequence[Path]) -> None:
        """Files replace those that are open, unless these have too few channels to identify from."""
        plan = self._session.work.plan
        if plan and sum(len(table.channels) for file in plan.files for table in file.tables) == 1:
            self._read(paths, lambda new: suggest_plan([*plan.files, *new] if _lone(new[0]) else new))
        else:
            self._read(paths, suggest_plan)

    def correct(self, number: int) -> None:
        if self._retry is not None and self.failed:
            self._retry[1]()
            return
        plan = self._editor.plan
        file = plan.files[number]
        self._ask_corrections(
            [Path(file.path)],
            file.excerpt,
            file.marks,
            file.options,
            lambda new: editing.replace_file(plan, number, _like(plan, new)[0]),
        )

    def choose(self, note: str, choice: Choice) -> None:
        """Read again, in another way, the files of which that note was made."""
        plan = self._editor.plan
        numbers = [
            n for n, file in enumerate(plan.files) if file.path and any(map(note.startswith, file.notes))
        ]

        def combine(new: list[DataFile]) -> DataPlan:
            changed = plan
            for number, file in zip(numbers, _like(plan, new), strict=True):
                changed = editing.replace_file(changed, number, file)
            return changed

        files = [plan.files[number] for number in numbers]
        self._read(
            [Path(file.path) for file in files], combine, [choice.applied(file.options) for file in files]
        )

    def _add(self, paths: Sequence[Path], purpose: Purpose | None) -> None:
        plan = self._editor.plan
        self._read(paths, lambda new: editing.add_files(plan, _like(plan, new), purpose))

    def _ask_corrections(
        self, paths: Sequence[Path], excerpt: str, marks: Indices | None, old: ReadOptions, combine: Combine
    ) -> None:
        name = " and ".join(path.name for path in paths[:3])
        correction_dialog(
            self._page, name, excerpt, marks, old, lambda new: self._read(paths, combine, [new] * len(paths))
        ).open()

    def _state(self) -> object:
        return self._session.opened, self._session.work.plan

    def _read(self, paths: Sequence[Path], combine: Combine, options: Sequence[ReadOptions] = ()) -> None:
        """`options` has each file's corrections, if there are any."""
        state, count = self._state(), len(paths)
        options = options or [ReadOptions()] * count

        def task(progress: Progress) -> DataPlan | Unopened:
            try:
                parts = [progress.part(n / count, (n + 1) / count) for n in range(count)]
                return combine([read_file(*each) for each in zip(paths, options, parts, strict=True)])
            except Unopened as error:
                return error

        def done(result: DataPlan | Unopened) -> None:
            if state != self._state():
                self._session.inform("The data changed while the file was being read. Open it again.")
            elif isinstance(result, DataPlan):
                self._session.go(self._session.place)  # clears the error message about an earlier file
                self._editor.apply(result)
            else:
                self._session.warn(without_flags(str(result)))
                if result.excerpt:
                    old = options[0]
                    self._retry = (
                        state,
                        lambda: self._ask_corrections(paths, result.excerpt, None, old, combine),
                    )

        self._retry = None
        self._session.jobs.cancel(self._job)
        self._job = self._session.jobs.start("Reading", task, done)
        self._notice()

    def _notice(self) -> None:
        if self.reading != self._was_reading:
            self._was_reading = self.reading
            self.changed.emit()


def _like(plan: DataPlan, new: list[DataFile]) -> tuple[DataFile, ...]:
    """New files with the channels that were added to the plan's by formula."""
    return with_known_formulas(new, formulas_of(plan.files))


def _lone(file: DataFile) -> bool:
    return len(file.tables) == len(file.tables[0].channels) == 1
