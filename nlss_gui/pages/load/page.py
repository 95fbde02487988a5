"""Step 1: open the measurements, and say what is what."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QMenu, QPushButton, QSplitter, QVBoxLayout, QWidget

from nlss_algo.base.errors import NlssError
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_quantity
from nlss_algo.data.plan import DataPlan, Purpose, Quirk, Source
from nlss_algo.data.preview import Preview, make_preview
from nlss_algo.data.table import WARNING
from nlss_gui.pages.load.editor import Editor
from nlss_gui.pages.load.files import Files
from nlss_gui.pages.load.preparation import PrepareMenu, StepRow
from nlss_gui.pages.load.ranges import RangeBar
from nlss_gui.pages.load.rate import RateBox
from nlss_gui.pages.load.remedies import Remedies
from nlss_gui.pages.load.signal_plots import SignalPlots, View, make_view
from nlss_gui.pages.load.tree import ChannelTree
from nlss_gui.pages.page import Page
from nlss_gui.state.jobs import Job
from nlss_gui.state.session import Session
from nlss_gui.widgets.controls import block, button, labelled
from nlss_gui.widgets.flow import flow
from nlss_gui.widgets.notes import Notes, first_hints, without_flags

_EMPTY = (
    "Open a file with your measured inputs and outputs, or drop it here.\n\n"
    "CSV and other text, Excel, MATLAB, TDMS, MDF, WAV, UFF, HDF5, Parquet, NumPy and oscilloscope files "
    "are read as they are.\n"
    "If each channel has a file of its own, choose them together."
)
_ADD = {
    Purpose.ESTIMATION: "As further recordings…",
    Purpose.VALIDATION: "As validation data…",
    Purpose.TEST: "As test data…",
    None: "As more channels of the same recording…",
}
_MENDED = {
    Quirk.CHANGES: "Values that were logged only on a change are held.",
    Quirk.REPEATS: "Repeats of a slow sensor's readings are left out.",
    Quirk.FREEZES: "Frozen samples are left out.",
    Quirk.WRAPS: "A signal that wraps around is made continuous.",
}


class LoadPage(Page):
    question = "Which signals go in, and which come out?"

    def __init__(self, session: Session) -> None:
        self.preview: Preview | None = None
        self._picked: Source | None = None
        self._shown: DataPlan | None = None
        self._job: Job | None = None
        super().__init__(session)
        self.editor = Editor(session, self)
        self.files = Files(self.editor, self)
        self.tree, self.notes, self.plots = ChannelTree(self.editor), Notes(), SignalPlots()
        self.first_stop = self.tree
        self.ranges, self.steps = RangeBar(self.editor), StepRow(self.editor)
        self.body.addWidget(self._tools())
        self.body.addWidget(self.steps)
        self.body.addWidget(self._panes(), 1)
        self._remedies = Remedies(self.editor, self.files, self.prepare_menu, self.tree, self.rate)
        self.files.changed.connect(self.refresh)
        self.notes.chosen.connect(self.files.choose)
        self.tree.picked.connect(self._pick)
        self.plots.dragged.connect(self.ranges.move_span)

    def open_paths(self, paths: Sequence[Path]) -> None:
        self.files.open(paths)

    def blocked(self) -> str:
        plan = self.session.work.plan
        if self.files.reading:
            return "The file is being read."
        if plan is None:
            return "Open a data file first."
        return without_flags(self.preview.problem) if self.preview and self.preview.plan is plan else ""

    def refresh(self) -> None:
        plan = self.session.work.plan
        if plan is None:
            self.preview = self._shown = None
            self._show_no_plan()
        else:
            self.show_body()
            if plan is not self._shown:
                self._show_plan(plan)
            from_file = self.files.failed or any(file.path for file in plan.files)
            block(self.correct_button, "" if from_file else "These signals were not read from a file.")
        self.state_changed.emit()

    def _tools(self) -> QWidget:
        self.add_menu, self.prepare_menu = QMenu(self), PrepareMenu(self.editor, self.plots, self)
        for purpose, text in _ADD.items():
            self.add_menu.addAction(text, partial(self.files.ask_add, purpose))
        self.open_button = button("Open…", "Open other measurements in place of these.", self.files.ask_open)
        self.correct_button = button(
            "Correct the reading…",
            "See what was read from the selected file, and choose other lines, another time column and more.",
            lambda: self.files.correct(self.tree.current_file),
        )
        self.rate = RateBox("Sample rate", "Samples a second, as recorded.", "Enter it")
        self.rate.setMaximumWidth(self.rate.minimumWidth())
        self.rate.editingFinished.connect(self._on_rate)
        return flow(
            self.open_button,
            _menu_button("Add files", "Add recordings, validation data or channels.", self.add_menu),
            _menu_button(
                "Prepare", "Describe a step, add a formula, keep a part and more.", self.prepare_menu
            ),
            self.correct_button,
            None,
            labelled(self.rate),
        )

    def _panes(self) -> QWidget:
        left = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        left.addWidget(self.tree)
        left.addWidget(self.notes)
        left.setSizes([300, 220])
        right = QWidget()
        layout = QVBoxLayout(right)
        layout.setContentsMargins(4, 0, 0, 0)
        layout.addWidget(self.plots, 1)
        layout.addWidget(self.ranges)
        panes = QSplitter(childrenCollapsible=False)
        panes.addWidget(left)
        panes.addWidget(right)
        panes.setSizes([380, 660])
        return panes

    def _show_no_plan(self) -> None:
        if self.files.reading:
            self.show_empty("Reading…")
        elif self.files.failed:
            text = "That file could not be read. Correct how it is read, or drop another one here."
            self.show_empty(text, "Correct the reading…", lambda: self.files.correct(0))
        else:
            self.show_empty(_EMPTY, "Open measurements…", self.files.ask_open)

    def _show_plan(self, plan: DataPlan) -> None:
        if self._shown is None or plan.files != self._shown.files:
            self._picked = None
            self.say("Checking the signals…")
            QTimer.singleShot(0, self, self._focus_tree)  # after the window has placed the focus
        self._shown = plan
        self.tree.show_plan(plan)
        self.steps.show_plan(plan, None)
        self.rate.show_rate(plan.sample_rate or _stated_rate(plan))
        self._look(plan)

    def _focus_tree(self) -> None:
        """The ticks of newly opened files are a guess, so checking them comes next."""
        if self.isVisible() and self.editor.guessed is self.session.work.plan:
            self.tree.setFocus()

    def _pick(self, source: Source) -> None:
        self._picked = source
        self._look(self.editor.plan)

    def _look(self, plan: DataPlan) -> None:
        known, picked = self.preview, self._picked

        def task(progress: Progress) -> View:
            return make_view(known if known and known.plan is plan else make_preview(plan, progress), picked)

        self.session.jobs.cancel(self._job)
        self._job = self.session.jobs.start("", task, self._show_view)

    def _show_view(self, view: View) -> None:
        preview = view.preview
        if preview.plan is not self._shown:
            return
        if preview is not self.preview:
            self.preview = preview
            notes = list(preview.notes)
            if preview.plan is self.editor.guessed:
                notes[:0] = first_hints(preview.plan, self.session.work.settings)
            sentence = _summary(preview, notes) if preview.dataset else without_flags(preview.problem)
            self.say(sentence, *self._remedies.named_in([preview.problem] if preview.problem else notes))
            self.notes.show_notes(notes)
            self.steps.show_plan(preview.plan, preview.period)
        self.plots.show_view(view)
        self.ranges.show_view(view)
        self.state_changed.emit()

    def _on_rate(self) -> None:
        if self.rate.isModified() and self.session.work.plan is not None:
            self.rate.setModified(False)
            try:
                self.editor.change(sample_rate=self.rate.typed())
            except NlssError as error:
                self.session.warn(str(error))
            self.rate.show_rate(self.editor.plan.sample_rate or _stated_rate(self.editor.plan))


def _menu_button(text: str, tip: str, menu: QMenu) -> QPushButton:
    widget = button(f"{text} ▾", tip, lambda: None)
    widget.setMenu(menu)
    widget.setStyleSheet("QPushButton::menu-indicator { width: 0; }")  # the text has its own arrow
    return widget


def _stated_rate(plan: DataPlan) -> float | None:
    rates = (plan.table(source).sample_rate for m in plan.measurements for source in m.sources)
    return next((rate for rate in rates if rate), None)


def _summary(preview: Preview, notes: Sequence[str]) -> str:
    data = preview.dataset
    assert data is not None
    fitted, judged, tested = (
        sum(r.counted for r in part) for part in (data.estimation, data.validation, data.test)
    )
    words = f"The model will be fitted to {fitted:,} samples (estimation) "
    words += f"and checked on {judged:,} others (validation)."
    mended = [found for prepared in preview.prepared.values() for found in prepared.findings if found.mended]
    words += "".join(f" {_MENDED[quirk]}" for quirk in Quirk if any(f.quirk is quirk for f in mended))
    if bad := sum(len(found.rows) for found in mended if found.quirk is None):
        words += " One bad sample is left out." if bad == 1 else f" {bad:,} bad samples are left out."
    if tested:
        words += f" {tested:,} stay untouched for the final test."
    if data.noise_rms is not None:
        level = format_quantity(float(data.noise_rms[0]), data.outputs[0].unit)
        words += f" The noise on {data.outputs[0].name[:40]} is {level}."
    if count := sum(note.startswith(WARNING) for note in notes):
        words += " Mind the warning below." if count == 1 else f" Mind the {count} warnings below."
    return words
