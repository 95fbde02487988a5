"""The nonlinear terms that step 4 has fitted, each drawn as a curve."""

from PySide6.QtWidgets import QHBoxLayout, QWidget

from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Dataset
from nlss_algo.diagnostics.residuals import stretches
from nlss_algo.diagnostics.shape import Shapes, term_shapes
from nlss_algo.model.model import Fit
from nlss_gui.plots.charts import shape_charts
from nlss_gui.plots.plot import Plot
from nlss_gui.state.jobs import Job, Jobs
from nlss_gui.widgets.channels import ChannelPicker
from nlss_gui.widgets.theme import Ink


class TermShapes(QWidget):
    """The page places the picker of the `output`."""

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self._jobs = jobs
        self._job: Job | None = None
        self._shown: tuple[Shapes, Dataset] | None = None
        self.plots = Plot("Nonlinearity in the dynamics (f_NL)"), Plot("Nonlinearity at the output (g_NL)")
        self.output = ChannelPicker()
        self.output.changed.connect(self._draw)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for plot in self.plots:
            layout.addWidget(plot, 1)

    def clear(self) -> None:
        self._jobs.cancel(self._job)
        self._shown = None
        for plot in self.plots:
            plot.clear()

    def show_fit(self, fit: Fit, dataset: Dataset) -> None:
        self.clear()
        self.output.set_signals(dataset.outputs)
        if fit.estimation.diverged:
            for plot in self.plots:
                plot.clear("This model diverges on the estimation data, so its terms cannot be drawn.")
            return

        def find(progress: Progress) -> Shapes:
            return term_shapes(fit.model, stretches(fit.model, dataset.estimation, progress))

        def show(shapes: Shapes) -> None:
            self._shown = shapes, dataset
            self._draw()

        self._job = self._jobs.start("", find, show)

    def _draw(self) -> None:
        if self._shown is None:
            return
        charts = shape_charts(*self._shown, self.output.index, Ink.INITIALIZED)
        for plot, chart in zip(self.plots, charts, strict=True):
            if chart is None:
                plot.clear("This term is left out, or starts at zero.")
            else:
                plot.draw(chart.figure.x, chart.figure.y, chart.figure.series, caption=chart.caption)
