"""An input and an output over time, with the ranges that can be dragged on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QVBoxLayout, QWidget

from nlss_algo.base.arrays import Array
from nlss_algo.data import editing
from nlss_algo.data.plan import Purpose, Quirk, Source, Span
from nlss_algo.data.preview import Preview
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.series import Axis, Series, Style
from nlss_gui.widgets import theme

INKS = {Purpose.ESTIMATION: 5, Purpose.VALIDATION: 1, Purpose.TEST: 6}  # colors that no model stage has
_MOST_REGIONS = 24
_MARKS = {  # for each finding, its name when it is put right and when it is not
    None: ("Bad samples, left out", "Bad samples, used as they are"),
    Quirk.CHANGES: ("Entries, each held until the next", "Entries, used as they are"),
    Quirk.REPEATS: ("New readings, which alone count", "New readings"),
    Quirk.FREEZES: ("Frozen samples, left out", "Frozen samples, used as they are"),
    Quirk.WRAPS: ("Wraps, made continuous", "Wraps, used as they are"),
}
_AXIS_WIDTH = 72  # pixels, the same for both plots, so that their times line up


@dataclass(frozen=True, eq=False)
class View:
    """All that the plots need, computed off the GUI thread. `edges` places each row, and the end, along x."""

    preview: Preview
    number: int | None
    x: Axis
    edges: Array
    curves: tuple[tuple[str, Axis, list[Series]], ...]  # the signal, then the marks on it

    @property
    def spans(self) -> tuple[Span, ...]:
        return () if self.number is None else self.preview.spans[self.number]

    def row_at(self, position: float) -> int:
        after = int(np.clip(np.searchsorted(self.edges, position), 1, len(self.edges) - 1))
        return after - bool(position - self.edges[after - 1] < self.edges[after] - position)


def make_view(preview: Preview, picked: Source | None) -> View:
    """The picked channel, beside the other side of its recording."""
    plan = preview.plan
    number: int | None = 0 if plan.measurements else None
    if picked is not None:
        own = editing.holder(plan, picked)
        number = next(iter(editing.users(plan, picked.place)), None) if own is None else own
    lead = picked or Source(0, 0, 0)
    upper, lower = [], [lead]
    if number is not None:
        measurement = plan.measurements[number]
        lead, upper, lower = measurement.sources[0], [*measurement.inputs[:1]], [*measurement.outputs[:1]]
        if picked is not None:
            (upper if picked in measurement.inputs else lower)[:] = [picked]
    times = preview.row_times(lead)
    edges = np.arange(plan.table(lead).samples + 1.0) if times is None else times
    curves = []
    for source in upper + lower:
        rows, values = preview.trace(source, number)
        own_times = preview.row_times(source)
        prepared = number in preview.prepared and source in plan.measurements[number].sources
        x = _placed(rows, times if prepared or own_times is None or times is None else own_times)
        series = [Series("", x, values)]
        if prepared and number in preview.blocks and source in lower:
            held = np.where(preview.blocks[number], values, np.nan)
            series.append(Series("Held out for validation", x, held, INKS[Purpose.VALIDATION], Style.DOTS))
        for found in preview.findings(source, number):
            at = _placed(found.rows.astype(float), None if times is None else own_times)
            at = at[(at >= x[0]) & (at <= x[-1])]
            style = Style.DOTS if found.quirk in (Quirk.CHANGES, Quirk.REPEATS) else Style.CROSSES
            name = _MARKS[found.quirk][not found.mended]
            series.append(Series(name, at, np.interp(at, x, values), theme.Ink.WARNING, style))
        signal = plan.signal(source)
        role = {"u": "Input", "y": "Output", "": "Not used"}[editing.side_marked(plan, source)]
        curves.append(
            (
                f"{role}: {signal.name}",
                Axis(signal.name, signal.unit),
                series,
            )
        )
    return View(
        preview,
        number,
        Axis("Sample", whole=True) if times is None else Axis("Time", "s"),
        edges,
        tuple(curves),
    )


def _placed(rows: Array, times: Array | None) -> Array:
    """Rows as times. Those of a made rest lie before the first row."""
    if times is None:
        return rows
    return np.where(rows < 0, rows * times[1], np.interp(rows, np.arange(len(times)), times))


class SignalPlots(QWidget):
    """`dragged` gives the index of a range among the view's spans, and what it has become."""

    dragged = Signal(int, object)

    def __init__(self) -> None:
        super().__init__()
        self.view: View | None = None
        self.plots = Plot("Input"), Plot("Output")
        self.regions: list[list[pg.LinearRegionItem]] = []  # for each span, one in each plot
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for plot in self.plots:
            layout.addWidget(plot)
            plot.y_axis.setWidth(_AXIS_WIDTH)
        self.plots[1].canvas.setXLink(self.plots[0].canvas)

    def show_view(self, view: View) -> None:
        old, self.view = self.view, view
        same = old is not None and (old.x, old.edges[-1], _extent(old)) == (
            view.x,
            view.edges[-1],
            _extent(view),
        )
        zoom = self.plots[0].canvas.viewRange()[0]
        for plot, curve in zip(self.plots, (*view.curves, None, None), strict=False):
            plot.setVisible(curve is not None)
            if curve is None:
                plot.clear()
            else:
                plot.set_title(curve[0])
                plot.draw(view.x, curve[1], [*curve[2], *(_legend(view) if plot is self.plots[0] else ())])
        self.plots[0].canvas.setXRange(*(zoom if same else _extent(view)), padding=0 if same else 0.02)
        self._show_spans(view, view.spans[:_MOST_REGIONS])

    def rows_in_view(self) -> tuple[int, int]:
        assert self.view is not None
        low, high = self.plots[0].canvas.viewRange()[0]
        return self.view.row_at(low), self.view.row_at(high)

    def _show_spans(self, view: View, spans: Sequence[Span]) -> None:
        for pair in self.regions:
            for plot, region in zip(self.plots, pair, strict=True):
                plot.canvas.removeItem(region)
        self.regions = []
        for index, span in enumerate(spans):
            pair = [_region(view, span), _region(view, span)]
            for plot, region, other in zip(self.plots, pair, pair[::-1], strict=True):
                plot.canvas.addItem(region, ignoreBounds=True)
                region.sigRegionChanged.connect(partial(_follow, other))
                region.sigRegionChangeFinished.connect(partial(self._on_dragged, view, index))
            self.regions.append(pair)

    def _on_dragged(self, view: View, index: int, region: pg.LinearRegionItem) -> None:
        span = Span(view.spans[index].purpose, *map(view.row_at, region.getRegion()))
        if span != view.spans[index]:  # later, as the answer replaces the region that is handling the mouse
            QTimer.singleShot(0, self, lambda: self.dragged.emit(index, span) if view is self.view else None)


def _legend(view: View) -> list[Series]:
    """Series without points, which only name the colors of the ranges."""
    shown = [purpose for purpose in Purpose if any(span.purpose is purpose for span in view.spans)]
    return [Series(f"{purpose.value.capitalize()} range", [], [], INKS[purpose]) for purpose in shown]


def _extent(view: View) -> tuple[float, float]:
    x = np.asarray(view.curves[0][2][0].x)
    return float(x[0]), float(x[-1])


def _follow(other: pg.LinearRegionItem, moved: pg.LinearRegionItem) -> None:
    other.blockSignals(True)
    other.setRegion(moved.getRegion())
    other.blockSignals(False)


def _region(view: View, span: Span) -> pg.LinearRegionItem:
    color, fill = theme.color(INKS[span.purpose]), theme.color(INKS[span.purpose])
    fill.setAlpha(30)
    region = pg.LinearRegionItem(
        view.edges[np.clip([span.start, span.stop], 0, len(view.edges) - 1)].tolist(),
        brush=fill,
        hoverBrush=fill,
        pen=pg.mkPen(color, width=3),
        hoverPen=pg.mkPen(color, width=6),
        bounds=(view.edges[0], view.edges[-1]),
    )
    # The estimation range fills most of the plot, where a drag must still pan. Its edges move.
    region.movable = span.purpose is not Purpose.ESTIMATION
    region.setZValue(1 + region.movable)
    for line in region.lines:
        line.setCursor(Qt.CursorShape.SizeHorCursor)
    return region
