"""The plots and formulas of one path. Only the tab in view is worked out and drawn."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QTabWidget, QVBoxLayout, QWidget

from nlss_algo.base.quantities import format_quantity
from nlss_algo.explain import wording
from nlss_algo.explain.curves import (
    Bode,
    GainAndLag,
    SteadyCurve,
    StepResponse,
    bode,
    gain_and_lag,
    slowest_lag,
    steady_curve,
    step_responses,
)
from nlss_algo.explain.facts import Facts
from nlss_algo.explain.structure.diagram import Part
from nlss_algo.model.model import Model
from nlss_algo.model.physics import Physics
from nlss_algo.model.region import beyond_outputs
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.series import Axis, Figure, Level, Measure, Series, Style, dashed_outside, frequency_axis
from nlss_gui.widgets.controls import label
from nlss_gui.widgets.physics import ConstantsView, EquationText
from nlss_gui.widgets.theme import Ink

_MOST_CURVES = 3  # at the input, in feedback and at the output


class PathViews(QTabWidget):
    """`work` is what a worker has to do for the current tab, and `draw` shows what it gave."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Plots and formulas")
        self.tabBar().setStyleSheet("QTabBar::tab { padding: 5px; }")  # up to eight tabs share half a page
        self.steps, self.steady = (
            Plot("Steps of several sizes"),
            Plot("Steady-state output against the input"),
        )
        self.magnitude, self.phase = Plot("Gain at each frequency (Bode plot)"), Plot("Phase")
        self.phase.canvas.setXLink(self.magnitude.canvas)
        self.gain, self.lag = Plot("Gain at each operating point"), Plot("Lag at each operating point")
        self.lag.canvas.setXLink(self.gain.canvas)
        self.curves = [Plot() for _ in range(_MOST_CURVES)]
        self.continuous, self.sampled = _formula_label(), _formula_label()
        self._sampled_title = label(role="heading")
        formulas = [
            label("In continuous time", "heading"),
            self.continuous,
            self._sampled_title,
            self.sampled,
        ]
        formulas.append(label("Input and output are deviations from the operating point.", "muted"))
        self._tabs: list[tuple[Callable[[Facts], Any], Callable[[Facts, Any], None]]] = []
        self._add(
            "Steps", [self.steps], lambda facts: step_responses(facts, facts.paths[0]), self._draw_steps
        )
        self._add("Steady state", [self.steady], _along_input(steady_curve), self._draw_steady)
        self._add("Gain and lag", [self.gain, self.lag], _along_input(gain_and_lag), self._draw_gain_and_lag)
        plots = [self.magnitude, self.phase]
        self._add("Frequency", plots, lambda facts: bode(facts, facts.paths[0]), self._draw_bode)
        self._add("Curves", self.curves, lambda _: None, lambda *_: None)
        self._curves_tab = self.count() - 1
        self._add("Formula", formulas, _formulas, self._draw_formulas).addStretch()
        self.constants, self.equations = ConstantsView(), EquationText()
        self.equations.setReadOnly(True)
        self._physics_tabs = range(self.count(), self.count() + 2)
        self._add("Constants", [self.constants], lambda _: None, lambda *_: None)
        self._add("Equations", [self.equations], lambda _: None, lambda *_: None)

    def work(self, tab: int, facts: Facts) -> Any:
        return self._tabs[tab][0](facts)

    def draw(self, tab: int, facts: Facts, result: Any) -> None:
        self._tabs[tab][1](facts, result)

    def clear_all(self) -> None:
        for plot in (self.steps, self.steady, self.gain, self.lag, self.magnitude, self.phase):
            plot.clear()
        self.continuous.clear()
        self.sampled.clear()

    def show_physics(self, physics: Physics | None) -> None:
        for tab in self._physics_tabs:
            self.setTabVisible(tab, physics is not None)
        if physics is not None:
            self.constants.show_constants(physics)
            self.equations.setPlainText(physics.text)

    def show_curves(self, model: Model | None, parts: Sequence[Part]) -> None:
        curved = [(part, part.block.curve) for part in parts if part.block.curve is not None]
        self.setTabVisible(self._curves_tab, bool(curved))
        for k, plot in enumerate(self.curves):
            plot.setVisible(k < len(curved))
            if model is not None and k < len(curved):
                part, curve = curved[k]
                text, (into, out) = wording.part_text(model, part), wording.part_units(model, part)
                plot.set_title(text[0].upper() + text[1:])
                line = Series("", curve[:, 0], curve[:, 1], Ink.OPTIMIZED, bold=True)
                plot.draw(Axis("Input of the block", into), Axis("Output of the block", out), [line])

    def _add(
        self, title: str, widgets: Sequence[QWidget], work: Callable[[Facts], Any], draw: Callable[..., None]
    ) -> QVBoxLayout:
        tab = QWidget()
        layout = QVBoxLayout(tab)
        layout.setContentsMargins(0, 4, 0, 0)
        for widget in widgets:
            layout.addWidget(widget, int(isinstance(widget, Plot)))
        self._tabs.append((work, draw))
        self.addTab(tab, title)
        return layout

    def _draw_steps(self, facts: Facts, responses: Sequence[StepResponse]) -> None:
        model, path = facts.model, facts.paths[0]
        cause, effect = model.inputs[path.input], model.outputs[path.output]
        lines, steps, u = [], [], facts.point.u[path.input]
        for k, step in enumerate(reversed(responses)):
            name = ("+" if step.size > 0 else "−") + format_quantity(abs(step.size), cause.unit)
            lines += dashed_outside(
                name, step.time, step.y, k, beyond_outputs(model, path.output, step.y), bold=True
            )
            steps.append(Series("", [0, 0, step.time.max(initial=0)], [u, u + step.size, u + step.size], k))
        time = Axis("Time", "s") if model.sample_rate else Axis("Samples")
        inputs = Figure(time, Axis(cause.name, cause.unit), steps)
        self.steps.draw(time, Axis(effect.name, effect.unit), lines, inputs=[inputs])

    def _draw_steady(self, facts: Facts, curve: SteadyCurve) -> None:
        model, path = facts.model, facts.paths[0]
        cause, effect = model.inputs[path.input], model.outputs[path.output]
        y_axis, title = Axis(effect.name, effect.unit), "Steady-state output against the input"
        if curve.is_rate:
            y_axis, title = (
                Axis("Speed", wording.speed_unit(model, path.output)),
                ("Steady speed against the input"),
            )
        self.steady.set_title("Equilibrium against the input" if path.unstable else title)
        if not np.isfinite(curve.y).any():
            self.steady.clear("The model has no steady state.")
            return
        u, inside = facts.point.u[path.input], (curve.u >= curve.measured[0]) & (curve.u <= curve.measured[1])
        height = np.interp(u, curve.u, curve.y) if curve.is_rate else facts.point.y[path.output]
        branches = [("Measured range", curve.y, Ink.OPTIMIZED)]
        if curve.falling is not None:
            branches = [("Rising", curve.y, Ink.OPTIMIZED), ("Falling", curve.falling, Ink.INITIALIZED)]
        series = [Series("Not measured", curve.u, y, Ink.FAINT, Style.DASHED) for _, y, _ in branches]
        for name, y, ink in branches:
            seen = np.where(not curve.is_rate and beyond_outputs(model, path.output, y), np.nan, y)
            series.append(Series(name, curve.u[inside], seen[inside], ink, bold=True))
        if facts.point.steady and curve.u[0] <= u <= curve.u[-1]:
            series.append(Series("Operating point", [u], [height], Ink.WARNING, Style.RING))
        ends = [Level("", end, Ink.FAINT, vertical=True) for end in curve.measured]
        self.steady.draw(Axis(cause.name, cause.unit), y_axis, series, ends)

    def _draw_gain_and_lag(self, facts: Facts, curves: GainAndLag) -> None:
        model, path = facts.model, facts.paths[0]
        level = Axis(model.inputs[path.input].name, model.inputs[path.input].unit)
        outside = beyond_outputs(model, path.output, curves.y) & (not curves.integrators)
        u, gain = facts.point.u[path.input], path.gain or path.rate_gain

        def marked(name: str, values: np.ndarray, here: float) -> list[Series]:
            series = dashed_outside(name, curves.u, values, Ink.OPTIMIZED, outside, bold=True)
            if np.isfinite(values).any() and path.integrators == curves.integrators:
                series.append(Series("Operating point", [u], [here], Ink.WARNING, Style.RING))
            return series

        # With zero in view, a gain that hardly changes looks flat, and not like magnified rounding noise.
        zero = [Level("", 0.0, Ink.FAINT)]
        unit = wording.ratio_unit(model, path.input, path.output, curves.integrators)
        self.gain.draw(
            level, Axis("Gain", unit), marked("Gain", curves.gain, gain.value if gain else np.nan), zero
        )
        gaps = "Where the curves have a gap, the model does not settle." * bool(np.isnan(curves.gain).any())
        lags = marked("Slowest time constant", curves.lag, slowest_lag(path))
        lags.append(Series("Dead time", curves.u, curves.dead_time, Ink.INITIALIZED))
        self.lag.draw(level, Axis("Time", wording.time_unit(model)), lags, zero, gaps)
        if not np.isfinite(curves.gain).any():
            for plot in (self.gain, self.lag):
                plot.clear("The model does not settle, so it has no gain or lag to show.")

    def _draw_bode(self, facts: Facts, response: Bode) -> None:
        model, path = facts.model, facts.paths[0]
        if not path.responds:
            for plot in (self.magnitude, self.phase):
                plot.clear("The output does not respond at this operating point.")
            return
        frequency = frequency_axis(model.sample_rate)
        gain = Axis("Gain", wording.ratio_unit(model, path.input, path.output), True, measure=Measure.GAIN)
        self.magnitude.draw(
            frequency, gain, [Series("", response.frequency, response.magnitude, Ink.OPTIMIZED)]
        )
        self.phase.draw(
            frequency, Axis("Phase", "°"), [Series("", response.frequency, response.phase, Ink.OPTIMIZED)]
        )

    def _draw_formulas(self, facts: Facts, formulas: tuple[str, str]) -> None:
        self.continuous.setText(formulas[0])
        self.sampled.setText(formulas[1])
        rate = facts.model.sample_rate
        self._sampled_title.setText(f"Sampled every {format_quantity(1 / rate, 's')}" if rate else "Sampled")


def _along_input(curve: Callable[[Model, np.ndarray, int, int], Any]) -> Callable[[Facts], Any]:
    """A curve over the input's range is kept, since it does not change as the point moves along it."""

    @lru_cache(maxsize=1)
    def kept(model: Model, others: tuple[float, ...], input: int, output: int) -> Any:
        return curve(model, np.array(others), input, output)

    def find(facts: Facts) -> Any:
        path = facts.paths[0]
        others = tuple(np.where(np.arange(len(facts.point.u)) == path.input, 0.0, facts.point.u))
        return kept(facts.model, others, path.input, path.output)

    return find


def _formulas(facts: Facts) -> tuple[str, str]:
    return wording.path_text(facts, facts.paths[0]).formula, wording.sampled_text(facts, facts.paths[0])


def _formula_label() -> QLabel:
    widget = label()
    widget.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return widget
