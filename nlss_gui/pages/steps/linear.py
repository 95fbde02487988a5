"""Step 2: the linear model's error against its order, its frequency response and its poles."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from nlss_algo.base.limits import MAX_DELAY, MAX_ORDER
from nlss_algo.base.quantities import format_range
from nlss_algo.data.recording import Dataset
from nlss_algo.workflow.mismatch import Mismatch, worst_mismatch
from nlss_algo.workflow.results import OrderTrial
from nlss_algo.workflow.work import Step, Work
from nlss_gui.pages.steps.base import StepPage
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.response import ResponsePlots, draw_poles, pole_rows
from nlss_gui.plots.series import Axis, Series, Style, frequency_axis
from nlss_gui.plots.wording import Errors, delay_text, states_text
from nlss_gui.state.session import Remedy, Session
from nlss_gui.widgets.channels import ChannelPicker
from nlss_gui.widgets.controls import row, shorten
from nlss_gui.widgets.fields import Field, NumberField
from nlss_gui.widgets.table import Table
from nlss_gui.widgets.theme import Ink

_AS_GOOD = 1.002  # of the lowest linear error


class LinearPage(StepPage):
    question = "How far does a linear model get?"
    step = Step.LINEAR
    invitation = "The best linear model is the starting point. The later steps try to lower its error."
    run_text = "Estimate the linear model"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.add_setting(
            "order",
            "Number of states (order)",
            NumberField(range(1, 13), 1, MAX_ORDER),
            "The order of the model. Each time constant needs one state, and each resonance needs two.",
        )
        self.add_setting(
            "delay",
            "Delay in samples",
            NumberField((0, 1, 2, 5, 10), 0, MAX_DELAY),
            "The dead time before the output starts to respond to the input.",
            expert=True,
        )
        self.add_setting(
            "feedthrough",
            "Feedthrough (D)",
            Field((("On", True), ("Off", False)), automatic=False),
            "Whether the linear model's output may respond within the same sample as the input. Most rigs "
            "cannot. The nonlinear steps fit a feedthrough of their own either way.",
            expert=True,
        )
        self.orders, self.poles = Plot("Error against the number of states"), Plot("Poles")
        self.orders.picked.connect(lambda series, index: self.choose(order=int(series.x[index])))
        self.poles.canvas.setAspectLocked()
        self.pole_table = Table(
            "Time constants",
            "The poles of the linear model as time constants and resonances, the slowest first.",
        )
        self.response = ResponsePlots()
        self.tabs = self.add_tabs(
            {
                "Order and gain": [(self.orders, 4), (self.response.gain, 5)],
                "Phase and coherence": [self.response.phase, self.response.coherence],
                "Time constants": [self.pole_table, self.poles],
            }
        )
        self.input, self.output = ChannelPicker("Input"), ChannelPicker()
        self.toolbar.addWidget(row(self.input, self.output))
        for picker in (self.input, self.output):
            picker.changed.connect(self._draw_response)

    def used(self, work: Work) -> dict[str, Any]:
        assert work.linear is not None
        model = work.linear.fit.model
        return {"order": model.order, "delay": "/".join(map(str, model.delays))}

    def show_live(self, work: Work, errors: Errors) -> None:
        self.say("Trying linear models with more and more states…")
        self.tabs.setCurrentIndex(0)
        self._draw_orders(self.arrived(OrderTrial), None, errors)
        self._draw_response()
        self.poles.clear()
        self.pole_table.fill([], [])

    def show_result(self, work: Work, errors: Errors) -> None:
        assert work.linear is not None
        assert work.dataset is not None
        fit, recommended = work.linear.fit, work.linear.recommended_order
        delay = f" and a delay of {delay_text(fit.model)}" if any(fit.model.delays) else ""
        advice, remedy = "", None
        if recommended != fit.model.order:
            advice = f" The recommendation is {states_text(recommended)}."
            remedy = Remedy(f"Use {states_text(recommended)}", partial(self.choose, order=recommended))
        best = min((trial.validation.relative for trial in work.linear.trials), default=0.0)
        lower = [
            t for t in work.linear.trials if t.order < recommended and t.validation.relative < _AS_GOOD * best
        ]
        if lower and work.settings.order is None:
            advice = " Fewer states do as well here, but worse once nonlinear parts are added."
        off = worst_mismatch(work.linear)
        self.say(
            f"A linear model with {states_text(fit.model.order)}{delay} has a validation error of "
            f"{errors.text(fit.validation)}. The next steps try to lower it.{advice}"
            + errors.floor_remark(fit.validation)
            + (_mismatch_text(off, work.dataset) if off else ""),
            remedy,
            Remedy("Switch the feedthrough off", partial(self.choose, feedthrough=False))
            if off and off.by_feedthrough
            else None,
        )
        self._draw_orders(work.linear.trials, fit.model.order, errors)
        self.input.set_signals(work.dataset.inputs)
        self.output.set_signals(work.dataset.outputs)
        self._draw_response()
        self.tabs.setTabText(1, "Phase" if work.linear.response.coherence is None else "Phase and coherence")
        draw_poles(self.poles, work.linear.poles)
        self.pole_table.fill(*pole_rows(work.linear.poles, work.dataset.sample_rate))
        self.pole_table.fit_width()

    def _draw_response(self) -> None:
        work = self.session.work
        if work.linear is None or work.dataset is None:
            self.response.clear()
        else:
            self.response.draw(work.linear.response, work.dataset, self.output.index, self.input.index)

    def _draw_orders(self, trials: Sequence[OrderTrial], chosen: int | None, errors: Errors) -> None:
        work = self.session.work
        trials = self.with_earlier(trials, work.dataset, work.settings.delay)
        latest = {trial.order: trial for trial in trials}
        orders = sorted(latest)
        estimation = [errors.value(latest[order].estimation) for order in orders]
        validation = [errors.value(latest[order].validation) for order in orders]
        series = [
            Series("Estimation", orders, estimation, Ink.MEASURED, Style.DASHED),
            Series("Validation", orders, validation, Ink.LINEAR, Style.LINE_POINTS),
        ]
        if chosen in latest:
            series.append(
                Series("Chosen", [chosen], [validation[orders.index(chosen)]], Ink.TEXT, Style.RING)
            )
        caption = (
            f"Click a point to choose that number of states. {errors.caption(trials[0].validation)}"
            if trials
            else ""
        )
        self.orders.draw(
            Axis("Number of states (order)", whole=True), errors.axis(), series, errors.floor_levels, caption
        )


def _mismatch_text(off: Mismatch, dataset: Dataset) -> str:
    rate, unit = dataset.sample_rate or 1.0, frequency_axis(dataset.sample_rate).unit
    band, times = format_range(off.low * rate, off.high * rate, unit), max(off.ratio, 1 / off.ratio)
    path = (
        f" from '{shorten(dataset.inputs[off.input].name)}' to '{shorten(dataset.outputs[off.output].name)}'"
    )
    side = "above" if off.ratio > 1 else "below"
    cause = "Other orders may follow the measurement better."
    if off.by_feedthrough:
        cause = "The cause is its feedthrough, with which the output responds to the input at once."
    return (
        f" From {band}, its gain{path * (len(dataset.inputs) + len(dataset.outputs) > 2)} lies "
        f"{20 * math.log10(times):.0f} dB {side} the measured points. {cause}"
    )
