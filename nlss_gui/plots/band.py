"""A shaded band around a curve."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor

_STRIPS = 1500  # about one a pixel; a finer outline is slow to fill and looks the same
_OPACITY = 0.22


class BandItem(pg.PlotCurveItem):
    """A shaded band. If it is long, only the envelope of the visible part is drawn. `x` must rise."""

    def __init__(self, x: np.ndarray, low: np.ndarray, high: np.ndarray, color: QColor) -> None:
        color = QColor(color)
        color.setAlphaF(_OPACITY)
        super().__init__(pen=pg.mkPen(None), brush=color, fillLevel="enclosed")
        shown = np.isfinite(x) & np.isfinite(low) & np.isfinite(high)
        self._edges = x[shown], low[shown], high[shown]
        self._part: tuple[int, int] | None = None
        self._outline(0, int(shown.sum()))

    def viewRangeChanged(self) -> None:
        x, box = self._edges[0], self.getViewBox()
        if len(x) > _STRIPS and isinstance(box, pg.ViewBox):
            start, stop = np.searchsorted(x, box.viewRange()[0]).tolist()
            self._outline(max(start - 1, 0), min(stop + 1, len(x)))

    def _outline(self, start: int, stop: int) -> None:
        if self._part == (start, stop) or stop <= start:
            return
        self._part = start, stop
        x, low, high = (values[start:stop] for values in self._edges)
        cuts = np.unique(np.linspace(0, len(x) - 1, _STRIPS).astype(int))
        low, high = np.minimum.reduceat(low, cuts), np.maximum.reduceat(high, cuts)
        self.setData(np.append(x[cuts], x[cuts][::-1]), np.append(low, high[::-1]))
