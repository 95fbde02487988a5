"""Measured against modelled output, and each model's error, on one recording and one output at a time."""

from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Dataset
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.runs import Curves, Entry, recordings_of, run_models, with_band
from nlss_gui.plots.series import Axis
from nlss_gui.state.jobs import Job
from nlss_gui.state.session import Session
from nlss_gui.widgets.channels import ChannelPicker
from nlss_gui.widgets.controls import row


class SimulationView(QWidget):
    """Shows the whole error, and the output or a stretch of it. The page places `pickers`.

    With `band`, the last model has its 90 % band.
    """

    def __init__(
        self, session: Session, *, side_by_side: bool = False, errors: bool = True, band: bool = False
    ) -> None:
        super().__init__()
        self.session, self._band = session, band
        self.output, self.error = Plot("Measured and modelled output"), Plot("Error: measured minus modelled")
        self.data, self.channel = ChannelPicker("Data"), ChannelPicker()
        self.pickers = row(self.data, self.channel)
        self._dataset: Dataset | None = None
        self._entries: tuple[Entry, ...] = ()
        self._job: Job | None = None
        self._drawn = False
        self._stretch = pg.LinearRegionItem(movable=False, brush=(128, 128, 128, 60), pen=(128, 128, 128))
        self.error.canvas.addItem(self._stretch, ignoreBounds=True)
        self._stretch.setZValue(10)
        self._stretch.hide()
        self.output.canvas.sigXRangeChanged.connect(self._mark_stretch)
        self.error.clicked.connect(self._center)
        for picker in (self.data, self.channel):
            picker.changed.connect(self._invalidate)
        layout = QHBoxLayout(self) if side_by_side else QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.output, 1 if side_by_side else 4)  # it has the input under it
        layout.addWidget(self.error, 1 if side_by_side else 3)
        self.error.setVisible(errors)

    def show_models(self, dataset: Dataset, entries: Sequence[Entry]) -> None:
        """The simulations run on a worker, once the view can be seen."""
        if dataset is not self._dataset or tuple(entries) != self._entries:
            self._dataset, self._entries = dataset, tuple(entries)
            self.data.set_names([name for name, _ in recordings_of(dataset, entries)])
            self.channel.set_signals(dataset.outputs)
            self._invalidate()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self._drawn:
            self._invalidate()

    def _invalidate(self) -> None:
        self._drawn = False
        self.session.jobs.cancel(self._job)
        self._stretch.hide()
        for plot in (self.output, self.error):
            plot.clear()
        if self._dataset is None or not self.isVisible():
            return
        choice, band = (self._dataset, self._entries, self.data.index, self.channel.index), self._band

        def task(progress: Progress) -> Curves:
            curves = run_models(*choice, progress)
            if not band:
                return curves
            progress.publish(curves)  # the band takes many more runs
            return with_band(curves, *choice, progress)

        self._job = self.session.jobs.start("", task, self._draw, on_result=self._draw)

    def _draw(self, curves: Curves) -> None:
        assert self._dataset is not None
        again, self._drawn = self._drawn, True
        signal, times, alone = self._dataset.outputs[self.channel.index], curves.times, self.error.isHidden()
        hint = " Double-click to show all." if alone else " Click to show that moment up close."
        caption = curves.caption + hint * (curves.detail is not None)
        self.output.draw(
            curves.time,
            Axis(signal.name, signal.unit),
            curves.outputs,
            (),
            caption * alone,
            inputs=curves.inputs,
            keep_view=again,
        )
        if again:
            return
        self.error.draw(curves.time, Axis("Error", signal.unit), curves.errors, caption=caption)
        if curves.detail is not None:
            self._stretch.show()
            self.output.canvas.setXRange(*times[curves.detail][[0, -1]], padding=0)
        else:
            for plot in (self.output, self.error):
                plot.canvas.setXRange(times[0], times[-1])

    def _center(self, time: float) -> None:
        if self._stretch.isVisible():
            half = self.output.canvas.viewRect().width() / 2
            self.output.canvas.setXRange(time - half, time + half, padding=0)

    def _mark_stretch(self) -> None:
        self._stretch.setRegion(self.output.canvas.viewRange()[0])
