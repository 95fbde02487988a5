"""A fitted physical model: the answer on trust, its constants, and how it follows the measurement."""

from functools import partial

from PySide6.QtWidgets import QSizePolicy, QVBoxLayout

from nlss_algo.model.model import Model, Stage
from nlss_algo.workflow.work import Work
from nlss_gui.plots.comparison import SimulationView
from nlss_gui.plots.runs import stage_entries
from nlss_gui.state.places import Place
from nlss_gui.state.session import Session
from nlss_gui.widgets.answer import AnswerCard
from nlss_gui.widgets.controls import Scrolling, describe, label, link, row
from nlss_gui.widgets.flow import flow
from nlss_gui.widgets.notes import Notes
from nlss_gui.widgets.physics import ConstantsTable

_EDITED = "The equations have changed since this result. Press Fit again to get theirs."
_ALL_DETERMINED = "The data determine every constant."
_NONE_FITTED = "Every number was given, so no constant was fitted."
_CORRECTED = "The constants are those of the equations alone. The answer and the plot include the correction."


class ResultView(Scrolling):
    def __init__(self, session: Session, answer: AnswerCard) -> None:
        super().__init__()
        self._answer = answer
        self._model: Model | None = None
        self.edited = label(_EDITED, "warning")
        self.table, self.notes = ConstantsTable(), Notes()
        describe(self.notes, "Notes on the constants", "")
        self.notes.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.simulation = SimulationView(session, errors=False)
        self.copy = link("Copy the table", "Copy it for a spreadsheet or a report.", self.table.copy)
        tip = "Save the model, its code or a PDF report."
        self.export = link("Save or report…", tip, partial(session.go, Place.EXPORT))
        heading = label("Constants", "heading", wrap=False)
        layout = QVBoxLayout(self.content)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(self.edited)
        layout.addWidget(answer)
        layout.addWidget(flow(heading, self.copy, self.export, None, self.simulation.pickers))
        layout.addWidget(self.table)
        layout.addWidget(row((self.notes, 1), (self.simulation, 2)), 1)

    def show_work(self, work: Work) -> None:
        assert work.optimization is not None and work.dataset is not None
        model = work.optimization.fit.model
        assert model.physics is not None
        self.edited.setVisible(model.physics.text != work.equations and not work.optimization.automatic)
        self._answer.show_model(model)
        if model is self._model:
            return
        self._model = model
        self.table.show_constants(model.physics)
        constants, corrected = model.physics.constants, bool(work.optimization.fit.corrections)
        first = [_ALL_DETERMINED if constants else _NONE_FITTED] * all(one.determined for one in constants)
        self.notes.show_notes([*first, *model.physics.notes, *[_CORRECTED] * corrected, *model.notes[:1]])
        self.simulation.show_models(work.dataset, stage_entries(work, Stage.OPTIMIZED))
