"""What the equations miss: the comparison with the automatic search, and the correction."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout

from nlss_algo.model.model import Fit, Stage
from nlss_algo.search.yardstick import comparison_sentence
from nlss_algo.workflow.equations import LEFT_OUT
from nlss_algo.workflow.results import OptimizationResult
from nlss_algo.workflow.work import Work
from nlss_gui.plots.charts import corrected_part, correction_chart, correction_text
from nlss_gui.plots.comparison import SimulationView
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.runs import Entry, stage_entries
from nlss_gui.plots.series import Level
from nlss_gui.state import actions
from nlss_gui.state.session import Session
from nlss_gui.widgets.channels import ChannelPicker
from nlss_gui.widgets.controls import Scrolling, block, button, label
from nlss_gui.widgets.flow import flow
from nlss_gui.widgets.theme import Ink

_SEARCHED = "This model is one of the automatic search. The page Optimize compares it with the others."
_TO_COMPARE = (
    "The automatic search builds a model from the data alone. If that does clearly better, the equations "
    "miss something. The search takes from seconds to minutes, and your model stays."
)
_TO_CORRECT = (
    "A correction adds a small neural network to each equation (f_NL and g_NL), and shows where the rig "
    "departs from your physics. It is kept only if it clearly helps on held-out samples."
)
_NO_CURVE = "No correction has been added."


class MissingView(Scrolling):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._result: OptimizationResult | None = None
        self.comparison, self.correction = label(), label()
        tip = "Run Identify automatically on these data, for comparison."
        self.compare = button("&Compare with the automatic search", tip, self._compare)
        tip = "Fit what the equations miss. The model without it stays under Compare models."
        self.correct = button("&Add a correction", tip, lambda: session.run([actions.CORRECT]))
        self.simulation, self.plot = SimulationView(session), Plot("Correction")
        self.part = ChannelPicker("Correction")
        self.part.changed.connect(self._draw)
        layout = QGridLayout(self.content)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setHorizontalSpacing(16)
        columns = (
            (
                "Could a model do better?",
                self.comparison,
                flow(self.compare, self.simulation.pickers),
                self.simulation,
            ),
            ("Where is the physics wrong?", self.correction, flow(self.correct, self.part), self.plot),
        )
        for column, (title, *parts) in enumerate(columns):
            for row, part in enumerate([label(title, "heading"), *parts]):
                layout.addWidget(part, row, column)
            layout.setColumnStretch(column, 1)
        layout.setRowStretch(layout.rowCount() - 1, 1)
        for sentence in (self.comparison, self.correction):
            sentence.setAlignment(Qt.AlignmentFlag.AlignTop)

    def show_work(self, work: Work, busy: str) -> None:
        result, yardstick = work.optimization, work.yardstick
        assert result is not None and work.dataset is not None
        self.comparison.setText(_SEARCHED if result.automatic else comparison_sentence(work) or _TO_COMPARE)
        self.compare.setVisible(yardstick is None and not result.automatic)
        self.correct.setVisible(not result.fit.corrections)
        for control in (self.compare, self.correct):
            block(control, busy)
        entries = stage_entries(work, Stage.OPTIMIZED)
        if yardstick is not None and not yardstick.model.horizon:
            entries.insert(0, Entry("Automatic search", yardstick.model, Ink.NOISE, yardstick.refitted))
        self.simulation.show_models(work.dataset, entries)
        if result is not self._result:
            self._result, model = result, result.fit.model
            if result.fit.corrections:
                self.correction.setText(correction_text(result))
            else:
                self.correction.setText(LEFT_OUT if result.reason == LEFT_OUT else _TO_CORRECT)
            self.part.set_names(
                [corrected_part(one, model).removeprefix("the ") for one in result.fit.corrections]
            )
            self._draw()

    def _compare(self) -> None:
        """A search that the project has already made on these data is not run again."""
        session, work = self._session, self._session.work
        others = (entry.work for entry in session.project.kept if entry.work.plan is work.plan)
        if searched := list(filter(None, map(_search_result, others))):
            session.set_work(replace(work, yardstick=searched[-1]))
        else:
            session.run([actions.YARDSTICK])

    def _draw(self) -> None:
        if self._result is None or not self._result.fit.corrections:
            self.plot.set_title("Correction")
            self.plot.clear(_NO_CURVE)
            return
        chart = correction_chart(self._result.fit.corrections[self.part.index], self._result.fit.model)
        self.plot.set_title(chart.title)
        zero = Level("", 0.0, Ink.MEASURED)
        self.plot.draw(chart.figure.x, chart.figure.y, chart.figure.series, [zero], chart.caption)


def _search_result(work: Work) -> Fit | None:
    result = work.optimization
    return result.fit if result is not None and result.automatic else work.yardstick
