"""Measured against modelled output, and each model's error, on one recording and one output at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_quantity
from nlss_algo.data.recording import Dataset, Recording
from nlss_algo.model.model import Model, Stage
from nlss_algo.workflow.work import Work
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.series import Axis, Series, time_axis
from nlss_gui.plots.wording import STAGE_NAMES
from nlss_gui.state.jobs import Job
from nlss_gui.state.session import Session
from nlss_gui.widgets.channels import ChannelPicker
from nlss_gui.widgets.controls import row, shorten
from nlss_gui.widgets.theme import STAGE_INK, Ink

_DETAIL = 400  # samples; few enough that single swings can be told apart
_WHOLE_UP_TO = 1500  # samples


@dataclass(frozen=True)
class Entry:
    name: str
    model: Model
    ink: Ink | int
    refitted: bool = False  # see `Fit`


def stage_entries(work: Work, *stages: Stage) -> list[Entry]:
    fits = work.fits
    return [Entry(STAGE_NAMES[s], fits[s].model, STAGE_INK[s], fits[s].refitted) for s in stages]


@dataclass(frozen=True, eq=False)
class _Curves:
    time: Axis
    times: Array
    outputs: list[Series]
    errors: list[Series]
    caption: str
    busiest: float  # the time of the last model's largest error


class SimulationView(QWidget):
    """Shows the whole error and a stretch of the output. The page places `pickers`."""

    def __init__(self, session: Session, *, side_by_side: bool = False) -> None:
        super().__init__()
        self.session = session
        self.output, self.error = Plot("Measured and modelled output"), Plot("Error: measured minus modelled")
        self.data, self.channel = ChannelPicker("Data"), ChannelPicker()
        self.pickers = row(self.data, self.channel)
        self._dataset: Dataset | None = None
        self._entries: tuple[Entry, ...] = ()
        self._job: Job | None = None
        self._drawn = False
        self._stretch = pg.LinearRegionItem(movable=False, brush=(128, 128, 128, 60), pen=(128, 128, 128))
        self.error.item.addItem(self._stretch, ignoreBounds=True)
        self._stretch.setZValue(10)
        self._stretch.hide()
        self.output.item.sigXRangeChanged.connect(self._mark_stretch)
        self.error.clicked.connect(self._center)
        for picker in (self.data, self.channel):
            picker.changed.connect(self._invalidate)
        layout = QHBoxLayout(self) if side_by_side else QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.output, 1)
        layout.addWidget(self.error, 1)

    def show_models(self, dataset: Dataset, entries: Sequence[Entry]) -> None:
        """The simulations run on a worker, once the view can be seen."""
        if dataset is not self._dataset or tuple(entries) != self._entries:
            self._dataset, self._entries = dataset, tuple(entries)
            self.data.set_names([name for name, _ in _recordings(dataset)])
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
        if self._dataset is not None and self.isVisible():
            task = partial(_simulate, self._dataset, self._entries, self.data.index, self.channel.index)
            self._job = self.session.jobs.start("", task, self._draw)

    def _draw(self, curves: _Curves) -> None:
        assert self._dataset is not None
        self._drawn = True
        signal, times = self._dataset.outputs[self.channel.index], curves.times
        long = len(times) > _WHOLE_UP_TO
        hint = " Click to show that moment up close." if long else ""
        self.error.draw(curves.time, Axis("Error", signal.unit), curves.errors, caption=curves.caption + hint)
        self.output.draw(curves.time, Axis(signal.name, signal.unit), curves.outputs)
        if long:
            self._stretch.show()
            width = times[_DETAIL]
            start = min(max(curves.busiest - width / 2, 0), times[-1] - width)
            self.output.item.setXRange(start, start + width, padding=0)
        else:
            for plot in (self.output, self.error):
                plot.item.setXRange(times[0], times[-1])

    def _center(self, time: float) -> None:
        if self._stretch.isVisible():
            half = self.output.item.vb.viewRect().width() / 2
            self.output.item.setXRange(time - half, time + half, padding=0)

    def _mark_stretch(self) -> None:
        self._stretch.setRegion(self.output.item.viewRange()[0])


def _recordings(dataset: Dataset) -> list[tuple[str, Recording]]:
    parts = {"Validation": dataset.validation, "Estimation": dataset.estimation, "Test": dataset.test}
    return [
        (f"{part} {number}" if len(recordings) > 1 else part, recording)
        for part, recordings in parts.items()
        for number, recording in enumerate(recordings, start=1)
    ]


def _simulate(
    dataset: Dataset, entries: Sequence[Entry], index: int, output: int, progress: Progress
) -> _Curves:
    from nlss_algo.model.simulation import simulate_recording

    part, recording = _recordings(dataset)[index]
    time, times = time_axis(recording.samples, dataset.sample_rate)
    measured = np.ascontiguousarray(recording.y[:, output])
    outputs, errors = [Series("Measured", times, measured)], []
    remarks, start, busiest = "", "", 0.0
    for entry in entries:
        progress.check()
        result = simulate_recording(entry.model, recording)
        assert result.rmse is not None
        start, modelled = result.start, np.ascontiguousarray(result.y[:, output])
        if result.diverged_at is not None:
            remarks += f" {shorten(entry.name)} diverged at sample {result.diverged_at:,}."
            modelled[np.abs(modelled - measured.mean()) > 3 * np.ptp(measured)] = np.nan
        scored = slice(result.init_window, len(modelled))
        error = measured[scored] - modelled[scored]
        rmse = format_quantity(float(result.rmse[output]), dataset.outputs[output].unit)
        outputs.append(Series(entry.name, times[: len(modelled)], modelled, entry.ink))
        errors.append(Series(f"{shorten(entry.name, 22)}: RMSE {rmse}", times[scored], error, entry.ink))
        if len(error):
            busiest = float(times[scored][np.argmax(np.nan_to_num(np.abs(error)))])
    if part.startswith("Validation") and any(entry.refitted for entry in entries):
        remarks += " These data joined the final fit, so the plot flatters that model."
    caption = f"Free run on the {part.lower()} data; {start}.{remarks}" if entries else ""
    return _Curves(time, times, outputs, errors, caption, busiest)
