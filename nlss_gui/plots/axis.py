"""An axis with SI prefixes, readable logarithmic ticks and escaped names."""

import html
import math
import textwrap

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QFontMetricsF, QTextOption

from nlss_algo.base.quantities import PREFIXABLE_UNITS
from nlss_gui.plots.series import Axis
from nlss_gui.widgets import theme
from nlss_gui.widgets.controls import LONGEST_NAME, shorten

_GRID_ALPHA = 33  # of 255
_SHORTEST_NAME = 10  # characters
_OVERHANG = 8  # pixels by which a name may be longer than its axis
_TICK_SETS = ((1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9), (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))
_PIXELS_A_TICK = {"left": 30, "bottom": 70}
_FEWEST_DECADES = 0.35  # across less than this, evenly spaced values make better ticks
_MOST_DECADES = 300  # beyond this, powers of ten overflow
Ticks = list[tuple[float, list[float]]]


class UnitAxis(pg.AxisItem):
    """On a logarithmic axis, positions are the log10 of the values."""

    def __init__(self, orientation: str, canvas: pg.ViewBox) -> None:
        self.axis = Axis("")
        self.labelText = self._html = ""
        self._room = 2 * LONGEST_NAME  # characters in a line
        super().__init__(orientation, maxTickLength=0)
        self.setStyle(maxTickLevel=1, maxTextLevel=1, tickTextOffset=5)
        self.setTickDensity(0.8)
        self.label.document().setDefaultTextOption(QTextOption(Qt.AlignmentFlag.AlignHCenter))
        self.linkToView(canvas)
        self.setGrid(_GRID_ALPHA)

    def show_axis(self, axis: Axis) -> None:
        self.axis, colors = axis, theme.current()
        self.setPen(colors.line)
        self.setTickPen(colors.muted)
        self.setTextPen(colors.muted)
        prefixed = axis.unit in PREFIXABLE_UNITS and not axis.log
        self.enableAutoSIPrefix(prefixed)
        self.autoSIPrefixScale, self.labelUnitPrefix = 1.0, ""
        self.setLabel(self._name(), units=axis.unit if prefixed else "", color=colors.muted)
        self.setSIPrefixEnableRanges(((0.0, 1.0 if axis.unit == "s" else math.inf),))  # nobody says "ks"
        if prefixed:
            self.updateAutoSIPrefix()
        self.setTicks([list(axis.ticks)] if axis.ticks else None)
        self.resizeEvent()  # centers the new name

    def resizeEvent(self, ev: object = None) -> None:
        """A long name is wrapped or shortened to fit, so that the unit stays in view."""
        length = self.size().height() if self.orientation == "left" else self.size().width()
        room = round((length + _OVERHANG) / QFontMetricsF(self.font()).horizontalAdvance("e"))
        if room != self._room and self.label is not None and self.axis.quantity:
            self._room = room
            if (name := self._name()) != self.labelText:
                self.labelText = name
                self._updateLabel()
        super().resizeEvent(ev)

    def _updateLabel(self) -> None:
        """pyqtgraph calls this for every change of range or pen, and laying out the same text is slow."""
        if (text := self.labelString()) != self._html:
            self._html = text
            super()._updateLabel()
        else:
            super()._adjustSize()
            self.picture = None
            self.update()

    def _adjustSize(self) -> None:
        """Qt centers two lines of text only within a given width."""
        self.label.setTextWidth(-1)
        self.label.setTextWidth(self.label.boundingRect().width())
        super()._adjustSize()

    def _name(self) -> str:
        unit = self.axis.unit  # one that takes a prefix is added by the ticks or by pyqtgraph
        plain = f" ({shorten(unit)})" if unit and unit not in PREFIXABLE_UNITS else ""
        name, above = shorten(self.axis.quantity), ""
        beside_unit = self._room - (len(unit) + 3) * bool(unit)
        if self.orientation == "left" and len(name) > beside_unit and (unit or " " in name):
            first, *rest = textwrap.wrap(name, max(self._room, 1), break_long_words=False) or [""]
            above = html.escape(shorten(first, max(self._room, _SHORTEST_NAME))) + "<br>"
            name = " ".join(rest)
        return above + html.escape(shorten(name, max(beside_unit, _SHORTEST_NAME)) + plain)

    def tickValues(self, minVal: float, maxVal: float, size: float) -> Ticks:
        low, high = sorted((minVal, maxVal))
        if self.axis.log:
            return [(1.0, self._log_ticks(max(low, -_MOST_DECADES), min(high, _MOST_DECADES), size))]
        levels = super().tickValues(low, high, size)
        if self.axis.whole:
            return [(step, [v for v in values if abs(v - round(v)) < 1e-9]) for step, values in levels]
        return levels

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.axis.log and self.axis.unit in PREFIXABLE_UNITS:
            return [pg.siFormat(10**value * (1 + 1e-9), 4, self.axis.unit) for value in values]
        if self.axis.log:
            return [f"{10**value:.5g}" for value in values]
        if self.axis.whole:
            return [f"{round(value):,}" for value in values]
        return super().tickStrings(values, scale, spacing)

    def _log_ticks(self, low: float, high: float, size: float) -> list[float]:
        if high <= low:
            return []
        if high - low < _FEWEST_DECADES:
            levels = super().tickValues(10**low, 10**high, size)
            even = [value for _, values in levels for value in values]
            return [math.log10(v) for v in (even if len(levels[0][1]) < 3 else levels[0][1]) if v > 0]
        room = max(size / _PIXELS_A_TICK[self.orientation], 2)
        decades = range(math.floor(low), math.ceil(high) + 1)
        ticks: list[float] = []
        for mantissas in _TICK_SETS:
            fewer = [t for d in decades for m in mantissas if low <= (t := d + math.log10(m)) <= high]
            if ticks and (len(ticks) <= room or len(fewer) < 2):
                break
            ticks = fewer
        return ticks[:: max(math.ceil(len(ticks) / room), 1)]
