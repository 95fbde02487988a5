"""What a rig does at a glance: its block diagram and its figures. Any page can embed it."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QHBoxLayout, QVBoxLayout, QWidget

from nlss_algo.explain import wording
from nlss_algo.explain.facts import Facts, typical_facts
from nlss_algo.explain.structure.diagram import Diagram, Part
from nlss_algo.explain.structure.search import find_structure
from nlss_algo.model.model import Model
from nlss_gui.pages.rig.diagram import BlockDiagram, Box
from nlss_gui.state.jobs import Job
from nlss_gui.state.session import Session
from nlss_gui.widgets.controls import label
from nlss_gui.widgets.table import Table

_MOST_ROWS = 12
_BESIDE_LETTERS = 44  # the least width at which a plot is of use
_SEARCHING = "Looking for the block structure…"


class RigSummary(QWidget):
    """Call `set_model`, and it works out the rest on workers, at a typical operating point.

    `beside` is a widget to show next to the figures. `text` is the path's title, sentence and formula.
    """

    described = Signal(object)  # the `Facts` at the typical point
    parts_changed = Signal()

    def __init__(self, session: Session, beside: QWidget | None = None) -> None:
        super().__init__()
        self._session = session
        self._model: Model | None = None
        self._found: Diagram | None = None
        self._path = (0, 0)
        self._needed = 0
        self._jobs: list[Job] = []
        self.text: wording.PathText | None = None
        self.parts: list[Part] = []
        self.diagram, self.structure, self.notes = BlockDiagram(), label(role="muted"), label(role="muted")
        self.table = Table("Figures", "For small changes around the operating point. Ctrl+C copies them.")
        figures = QVBoxLayout()
        figures.addWidget(self.table)
        figures.addWidget(self.notes)
        figures.addStretch()
        self._below = below = QHBoxLayout()
        below.addLayout(figures)
        if beside is not None:
            below.addWidget(beside)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.diagram)
        layout.addWidget(self.structure)
        layout.addLayout(below, 1)

    def set_model(self, model: Model | None) -> None:
        if model is self._model:
            return
        for job in self._jobs:
            self._session.jobs.cancel(job)
        self._model, self._path, self.text, self._jobs = model, (0, 0), None, []
        self._needed, self._found = 0, None
        self.table.fill(wording.HEADINGS[:2], [])
        self.notes.setText("")
        self._show_blocks()
        if model is not None:
            start = self._session.jobs.start
            self._jobs.append(start("", lambda _: typical_facts(model, 0), self._take_facts))
            self._jobs.append(start("", partial(find_structure, model), self._take_blocks))

    def show_facts(self, facts: Facts) -> None:
        """Show the first path of these facts, and its blocks."""
        path = facts.paths[0]
        self.text = wording.path_text(facts, path)
        columns = 3 if any(row[2] for row in self.text.rows) else 2
        self.table.fill(wording.HEADINGS[:columns], [row[:columns] for row in self.text.rows])
        self.table.fit_height(_MOST_ROWS)
        self._arrange()
        self.notes.setText("\n".join([f"With {wording.point_text(facts)}.", *wording.notes(facts)]))
        if self._path != (path.input, path.output):
            self._path = (path.input, path.output)
            self._show_blocks()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._arrange()

    def _arrange(self) -> None:
        """The figures get the width that they need, and go above their neighbor where both do not fit.

        That width only grows for one model, so that a dragged slider does not shake the page.
        """
        letter, header = self.fontMetrics().horizontalAdvance("0"), self.table.horizontalHeader()
        columns = range(self.table.columnCount())
        needed = sum(max(self.table.sizeHintForColumn(j), header.sectionSizeHint(j)) for j in columns)
        self._needed = max(self._needed, needed + 4 * letter)
        side_by_side = self._needed + _BESIDE_LETTERS * letter <= self.width()
        way = QBoxLayout.Direction
        self._below.setDirection(way.LeftToRight if side_by_side else way.TopToBottom)
        share = max(self._needed, self.width() // 3)
        self._below.setStretch(0, share if side_by_side else 0)
        self._below.setStretch(1, max(self.width() - share, 1))

    def _take_facts(self, facts: Facts) -> None:
        self.show_facts(facts)
        self.described.emit(facts)

    def _take_blocks(self, diagram: Diagram) -> None:
        self._found = diagram
        self._show_blocks()

    def _show_blocks(self) -> None:
        model, (i, o) = self._model, self._path
        if model is None or self._found is None:
            self.parts = []
            self.diagram.show_boxes("", (), "", "")
            self.structure.setText(_SEARCHING if model else "")
        else:
            self.parts = wording.chains(model, self._found).get((i, o), [])
            boxes = [
                Box(wording.part_text(model, part), part.block.curve, part.feedback) for part in self.parts
            ]
            in_words = wording.chain_text(model, self.parts)
            self.diagram.show_boxes(model.inputs[i].name, boxes, model.outputs[o].name, in_words)
            self.structure.setText(wording.structure_sentence(model, self._found))
        self.parts_changed.emit()
