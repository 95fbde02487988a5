"""Is my model good? The answer, and the tables and plots that are its evidence."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTabWidget, QVBoxLayout, QWidget

from nlss_algo.workflow.work import Work
from nlss_gui.pages.quality.base import ReviewPage
from nlss_gui.plots import charts
from nlss_gui.plots.comparison import SimulationView
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.review import FIT_MEANING
from nlss_gui.plots.wording import Errors, outcome_text
from nlss_gui.state.places import Place
from nlss_gui.state.session import Session
from nlss_gui.widgets.channels import ChannelPicker
from nlss_gui.widgets.controls import label, row
from nlss_gui.widgets.table import Table
from nlss_gui.widgets.theme import STAGE_INK

_TABLE_ROWS = 3
_NOTICEABLE = 1.2  # the ratio of two errors
_LINEAR = "This model is linear, so it has no nonlinearity to show."
_PHYSICAL = (
    "This model's nonlinearity is written in its equations. The Physical model page shows what they miss."
)


def _why_more_is_expected(work: Work) -> str:
    """Two errors stand on the page, so it says why they differ."""
    fit = work.optimization.fit if work.optimization else None
    expected = fit.model.expected_rmse if fit else None
    if fit is None or expected is None or (expected <= _NOTICEABLE * fit.validation.rmse).all():
        return ""
    return " The expected error above is larger, as it also allows for drift and for other input signals."


class QualityPage(ReviewPage):
    question = "Is my model good?"

    def __init__(self, session: Session) -> None:
        super().__init__(session, SimulationView(session, side_by_side=True))
        self.table = Table("Error of each output", FIT_MEANING)
        self.table.cellClicked.connect(self._choose_output)
        self.input = ChannelPicker("Input")
        self.input.changed.connect(self.draw_review)
        self.spectrum, self.own, self.cross, self.shape_f, self.shape_g = (Plot() for _ in range(5))
        self.no_shape = label(role="empty")
        self.no_shape.setAlignment(Qt.AlignmentFlag.AlignCenter)

        fit = QWidget()
        layout = QVBoxLayout(fit)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.table)
        layout.addWidget(self.simulation, 1)
        self.tabs = QTabWidget()
        self.tabs.tabBar().setAccessibleName("Views of the error")
        self.tabs.addTab(fit, "Fit")
        self.tabs.addTab(self.spectrum, "Spectrum")
        self.tabs.addTab(row((self.own, 1), (self.cross, 1)), "Correlation")
        self.tabs.addTab(row((self.shape_f, 1), (self.shape_g, 1), (self.no_shape, 1)), "Nonlinearity")
        self.tabs.currentChanged.connect(self._show_pickers)
        # The pickers hide themselves when there is no choice, so the tabs show and hide their holders.
        self._data, self._input = row(self.simulation.data), row(self.input)
        self.tabs.setCornerWidget(row(self._data, self._input, self.simulation.channel))
        self._show_pickers()
        self.body.addWidget(self.tabs, 1)

    def refresh(self) -> None:
        work = self.session.work
        if work.dataset is not None and work.fits:
            self.input.set_signals(work.dataset.inputs)
            share = " These percentages are of each output's standard deviation." * (
                len(work.dataset.outputs) > 1
            )
            unfinished = " The later steps may improve on it." * (work.optimization is None)
            self.show_work(
                outcome_text(work.fits, Errors(work.dataset))
                + share
                + unfinished
                + _why_more_is_expected(work)
            )
        else:
            self.review = None
            text = "There is no model to judge yet. Load data, and go through the steps."
            self.show_empty(text, "Go to Load data", partial(self.session.go, Place.LOAD))

    def draw_review(self) -> None:
        review, output = self.review, self.output
        self.table.fill(*(review.output_table() if review else ([], [])))
        self.table.fit_height(_TABLE_ROWS)
        details = review.details if review else None
        for tab in range(1, self.tabs.count()):
            self.tabs.setTabEnabled(tab, review is None or details is not None)
            self.tabs.setTabToolTip(tab, "" if self.tabs.isTabEnabled(tab) else "The simulation diverged.")
        plots = (self.spectrum, self.own, self.cross, self.shape_f, self.shape_g)
        if review is None or details is None:
            for plot in plots:
                plot.clear()
            return
        ink, source = STAGE_INK[review.stage], self.input.index
        shapes = charts.shape_charts(details.shapes, review.dataset, output, ink)
        shown = (
            charts.spectrum_chart(review, details, output),
            charts.autocorrelation_chart(details, output, ink),
            charts.cross_correlation_chart(details, output, source, review.dataset.inputs[source].name, ink),
            *shapes,
        )
        for plot, chart in zip(plots, shown, strict=True):
            if chart is not None:
                plot.set_title(chart.title)
                plot.draw(chart.figure.x, chart.figure.y, chart.figure.series, caption=chart.caption)
        self.shape_f.setVisible(shapes[0] is not None)
        self.shape_g.setVisible(shapes[1] is not None)
        self.no_shape.setText(_PHYSICAL if review.fit.model.is_typed else _LINEAR)
        self.no_shape.setVisible(not any(shapes))

    def _choose_output(self, output: int) -> None:
        self.simulation.channel.box.setCurrentIndex(output)
        self.simulation.channel.changed.emit()

    def _show_pickers(self) -> None:
        tab = self.tabs.currentWidget()
        self._data.setVisible(tab.isAncestorOf(self.simulation))
        self._input.setVisible(tab.isAncestorOf(self.cross))
