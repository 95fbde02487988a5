"""Step 3: the validation error for each λ and start, and the balance of the two misfits."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from nlss_algo.base.limits import TRADE_OFFS
from nlss_algo.model.model import Stage
from nlss_algo.workflow.results import Balance, TradeOffResult, Trial
from nlss_algo.workflow.settings import StateEstimator
from nlss_algo.workflow.work import Step, Work
from nlss_gui.pages.steps.base import StepPage
from nlss_gui.plots.errors import left_out, plausible, stage_level
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.series import Axis, Level, Series, Style
from nlss_gui.plots.wording import Errors
from nlss_gui.state.session import Remedy, Session
from nlss_gui.widgets.controls import row
from nlss_gui.widgets.fields import Field, NumberField
from nlss_gui.widgets.theme import Ink

_AXIS = Axis("Trade-off λ", log=True)
_ESTIMATORS = (("Least squares", StateEstimator.LEAST_SQUARES), ("Kalman", StateEstimator.KALMAN))
_FURTHER = 10  # times past the edge of the grid
_LARGEST_SEED = 2**32 - 1


class TradeOffPage(StepPage):
    question = "What goes on inside the rig?"
    step = Step.TRADE_OFF
    invitation = (
        "The rig's internal variables, its states, were not measured. This step estimates them, partly "
        "from the measured output and partly from the linear model. The trade-off λ sets the balance."
    )
    run_text = "Estimate the hidden states"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.add_setting(
            "trade_off",
            "Trade-off λ",
            NumberField((0.001, 0.01, 0.1, 1.0, 10.0, 100.0), *TRADE_OFFS),
            "With a small λ the estimated states follow the measured output. With a large λ they follow "
            "the linear model.",
        )
        self.add_setting(
            "estimator",
            "State estimate",
            Field(_ESTIMATORS, automatic=False),
            "Least squares is the paper's method. Kalman is the alternative that it mentions.",
            expert=True,
        )
        self.add_setting(
            "seed",
            "Random seed",
            NumberField(range(5), 0, _LARGEST_SEED, automatic=False),
            "Picks the random starts. The same data, settings and seed give the same model.",
            expert=True,
        )
        self.trials, self.balance = (
            Plot("Error of trial models against λ"),
            Plot("How closely the states follow the measured output"),
        )
        for plot in (self.trials, self.balance):
            plot.picked.connect(lambda series, index: self.choose(trade_off=float(series.x[index])))
        self.body.addWidget(row((self.trials, 3), (self.balance, 2)))

    def used(self, work: Work) -> dict[str, Any]:
        assert work.trade_off is not None
        return {"trade_off": work.trade_off.chosen}

    def show_live(self, work: Work, errors: Errors) -> None:
        self.say("Estimating the hidden states in several ways, and building a small model on each…")
        self._draw(work, self.arrived(Trial), self.arrived(Balance), None, errors)

    def show_result(self, work: Work, errors: Errors) -> None:
        result = work.trade_off
        assert result is not None
        assert work.linear is not None
        sentence = f"The hidden states are estimated with the trade-off λ = {result.chosen:.3g}."
        remedy = None
        if scores := [trial.validation for trial in result.trials if trial.trade_off == result.chosen]:
            best = min(scores, key=lambda score: score.relative)
            comparison = errors.against_linear(best, work.linear.fit.validation)
            sentence += f" A trial model built on them has a validation error of {comparison}."
        if result.recommended != result.chosen:
            sentence += f" The recommendation is λ = {result.recommended:.3g}."
            take = partial(self.choose, trade_off=result.recommended)
            remedy = Remedy(f"Use λ = {result.recommended:.3g}", take)
        elif beyond := _beyond_the_grid(result):
            end = "largest" if beyond > result.chosen else "smallest"
            sentence += f" This λ is the {end} that was tried, so a better one may lie beyond it."
            remedy = Remedy(f"Try λ = {beyond:g}", partial(self.choose, trade_off=beyond))
        self.say(sentence, remedy)
        self._draw(work, result.trials, result.balances, result.chosen, errors)

    def _draw(
        self,
        work: Work,
        trials: Sequence[Trial],
        balances: Sequence[Balance],
        chosen: float | None,
        errors: Errors,
    ) -> None:
        assert work.linear is not None
        linear = stage_level(Stage.LINEAR, work.linear.fit.validation, errors)
        marks = [] if chosen is None else [Level("Chosen", chosen, Ink.TEXT, vertical=True)]
        x = np.array([trial.trade_off for trial in trials])
        y = plausible([errors.value(trial.validation) for trial in trials], linear.value)
        grid = np.unique(x)
        series = [
            Series("One random start", x, y, Ink.FAINT, Style.POINTS),
            Series(
                "Best start",
                grid,
                [np.fmin.reduce(y[x == at]) for at in grid],
                Ink.INITIALIZED,
                Style.LINE_POINTS,
            ),
        ]
        caption = f"Click a point to choose that λ. {errors.caption(work.linear.fit.validation)}{left_out(y)}"
        self.trials.draw(_AXIS, errors.axis(), series, [linear, *errors.floor_levels, *marks], caption)

        ordered = sorted(balances, key=lambda balance: balance.trade_off)
        at, shares = [b.trade_off for b in ordered], [100 * b.output_share for b in ordered]
        self.balance.draw(
            _AXIS,
            Axis("Share", "%"),
            [Series("Misfit to the output (E_y)", at, shares, Ink.MEASURED, Style.LINE_POINTS)],
            marks,
            "Estimation data. With a small λ the states follow the measured output, and with a large λ "
            "the linear model.",
        )


def _beyond_the_grid(result: TradeOffResult) -> float | None:
    """The λ to try next, if the best one lies at an end of those that were tried."""
    grid = sorted({trial.trade_off for trial in result.trials})
    factor = {grid[0]: 1 / _FURTHER, grid[-1]: _FURTHER}.get(result.recommended) if len(grid) > 1 else None
    beyond = float(f"{factor * result.recommended:.3g}") if factor else None
    return beyond if beyond and TRADE_OFFS[0] <= beyond <= TRADE_OFFS[1] else None
