"""A table and a plot of models to pick from, by validation error and number of parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from nlss_algo.model.model import Fit, Score
from nlss_gui.plots.errors import left_out, plausible
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.series import Axis, Level, Series, Style
from nlss_gui.plots.wording import Errors
from nlss_gui.state import actions
from nlss_gui.state.places import Place
from nlss_gui.state.session import Session
from nlss_gui.widgets.controls import block, button
from nlss_gui.widgets.footer import BUSY
from nlss_gui.widgets.table import Table
from nlss_gui.widgets.theme import Ink

NEURONS = ("Neurons, f_NL", "Neurons, g_NL")  # the headers over the number of neurons in each part


@dataclass(frozen=True)
class Candidate:
    """`series` names its entry in the legend. `take` makes it the project's choice."""

    series: str
    ink: Ink | int
    cells: tuple[str, ...]
    parameters: int
    validation: Score
    take: Callable[[], object]
    in_use: bool = False


class Candidates(QWidget):
    """Clicking a point selects its row, and the button takes the selected one."""

    def __init__(self, title: str, headers: Sequence[str], take_text: str) -> None:
        super().__init__()
        self._headers = [*headers, "Parameters", "Error"]
        self._shown: Sequence[Candidate] = ()
        self._series: dict[Series, list[int]] = {}
        self._draw: Callable[[], None] = lambda: None
        self._busy = False
        self.plot = Plot(title)
        self.table = Table(title, "The validation error of each candidate. The one in use is in bold.")
        self.take = button(take_text, "Go on with the selected row.", self._take)
        self.plot.picked.connect(lambda series, index: self.table.selectRow(self._series[series][index]))
        self.table.itemSelectionChanged.connect(self._on_selection)
        self.table.activated.connect(self.take.click)
        side = QVBoxLayout()
        side.addWidget(self.table)
        side.addWidget(self.take, alignment=Qt.AlignmentFlag.AlignRight)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.plot, 4)
        layout.addLayout(side, 3)

    def offer(self, candidates: Sequence[Candidate], errors: Errors, to_beat: Level, busy: bool) -> None:
        scores = [[candidate.validation for candidate in each] for each in (candidates, self._shown)]
        if scores[0] != scores[1]:
            self.table.clearSelection()
        self._shown, self._busy = candidates, busy
        rows = [[*c.cells, f"{c.parameters:,}", errors.text(c.validation)] for c in candidates]
        self.table.fill(self._headers, rows, next((i for i, c in enumerate(candidates) if c.in_use), None))
        self.table.fit_width()
        self._draw = lambda: self._plot(errors, to_beat)
        self._on_selection()

    @property
    def _selected(self) -> int | None:
        rows = [index.row() for index in self.table.selectionModel().selectedRows()]
        return rows[0] if rows and rows[0] < len(self._shown) else None

    def _on_selection(self) -> None:
        row = self._selected
        if row is None:
            reason = "Select a row or a point first."
        elif self._shown[row].validation.diverged:
            reason = "This model diverged, so it cannot be used."
        else:
            reason = "This one is in use already." if self._shown[row].in_use else ""
        block(self.take, BUSY if self._busy else reason)
        self._draw()

    def _take(self) -> None:
        if self._selected is not None:
            self._shown[self._selected].take()

    def _plot(self, errors: Errors, to_beat: Level) -> None:
        shown = self._shown
        y = plausible([errors.value(candidate.validation) for candidate in shown], to_beat.value)
        self._series = {}
        for name, ink in {candidate.series: candidate.ink for candidate in shown}.items():
            rows = [i for i, candidate in enumerate(shown) if candidate.series == name]
            self._series[Series(name, [shown[i].parameters for i in rows], y[rows], ink, Style.POINTS)] = rows
        marks = [("In use", i, Ink.TEXT) for i, candidate in enumerate(shown) if candidate.in_use]
        marks += [] if self._selected is None else [("Selected", self._selected, Ink.WARNING)]
        rings = [Series(name, [shown[i].parameters], [y[i]], ink, Style.RING) for name, i, ink in marks]
        self.plot.draw(
            Axis("Parameters", whole=True),
            errors.axis(),
            [*self._series, *rings],
            [to_beat, *errors.floor_levels],
            "A lower point has less error, and one further left has fewer parameters. "
            f"{errors.caption(shown[0].validation)}{left_out(y)}"
            if shown
            else "",
        )


def finished(session: Session, fit: Fit, series: str, ink: Ink | int, cells: tuple[str, ...]) -> Candidate:
    """An optimized model, which becomes the project's result when it is taken."""

    def take() -> None:
        session.run([actions.adoption(fit)], lambda: session.go(Place.OPTIMIZE))

    result = session.work.optimization
    in_use = result is not None and (result.fit.model.parameters, result.fit.validation.relative) == (
        fit.model.parameters,
        fit.validation.relative,
    )
    return Candidate(series, ink, cells, fit.model.parameters, fit.validation, take, in_use)
