"""How errors are put into words and onto axes, the same on every page."""

from collections.abc import Sequence

import numpy as np

from nlss_algo.base.quantities import format_quantity
from nlss_algo.data.recording import Dataset, Signal
from nlss_algo.model.model import Model, Score, Stage
from nlss_gui.plots.series import Axis, Level
from nlss_gui.state.best import SAME_WITHIN

STAGE_NAMES = {stage: f"{stage.value.capitalize()} model" for stage in Stage}
_LONG = 4000  # samples
_NEAR_THE_FLOOR = 1.2


def error_text(score: Score, signals: Sequence[Signal], output: int | None = None) -> str:
    """One output's RMSE, or for several outputs together a percentage."""
    if score.diverged:
        return "diverged"
    if output is None and len(signals) > 1:
        return format_quantity(100 * score.relative, "%")
    return format_quantity(float(score.rmse[output or 0]), signals[output or 0].unit)


def provenance(part: str, score: Score) -> str:
    """Which data a figure comes from, and how the simulation was started."""
    return f"Free run on the {part} data; {score.start}."


def family_title(name: str) -> str:
    """A project from a later version may name a family that this one lacks."""
    from nlss_algo.method.terms import FAMILIES

    return FAMILIES[name].title if name in FAMILIES else name


def structure_text(model: Model) -> str:
    """For example "Order 6; f_NL: Cubic splines, 12 units; g_NL: none"."""
    delay = f", delay {'/'.join(map(str, model.delays))}" if any(model.delays) else ""
    f, g = (
        f"{family_title(term.family)}, {term.units} unit{'s' * (term.units > 1)}" if term.units else "none"
        for term in (model.system.f, model.system.g)
    )
    terms = (
        "linear"
        if model.system.is_linear
        else f"f_NL and g_NL each: {f}"
        if f == g
        else f"f_NL: {f}; g_NL: {g}"
    )
    return f"Order {model.order}{delay}; {terms}"


class Errors:
    """One figure for each score on a data set: the RMSE, or with several outputs a share of their spread."""

    def __init__(self, dataset: Dataset) -> None:
        self.outputs = dataset.outputs
        self._several = len(dataset.outputs) > 1
        self._long = sum(recording.samples for recording in dataset.validation) > _LONG
        self.floor = self._noise_floor(dataset)

    def axis(self) -> Axis:
        if self._several:
            return Axis("Error, all outputs", "%", log=True)
        return Axis("Error (RMSE)", self.outputs[0].unit, log=True)

    def value(self, score: Score) -> float:
        return 100 * score.relative if self._several else float(score.rmse[0])

    def text(self, score: Score) -> str:
        return error_text(score, self.outputs)

    def caption(self, score: Score) -> str:
        """For plots of candidates, which are ranked on a part of long validation data."""
        share = " In % of each output's spread." if self._several else ""
        part = "validation data or a part of them" if self._long else "validation data"
        return f"Free run on the {part}; {score.start}.{share}"

    @property
    def floor_levels(self) -> list[Level]:
        return [] if self.floor is None else [Level("Noise floor", self.floor)]

    def against_linear(self, score: Score, linear: Score) -> str:
        """For example "17.7 mV, 2.6 times lower than the linear model's 46.1 mV"."""
        if score.diverged:
            return "unbounded: the simulation diverged"
        if linear.diverged or not score.relative:
            return self.text(score)
        ratio = linear.relative / score.relative
        if ratio >= 1.5:
            relation = f"{ratio:.{1 if ratio < 10 else 0}f} times lower than"
        elif ratio > SAME_WITHIN:
            relation = f"{100 * (1 - 1 / ratio):.0f} % lower than"
        else:
            relation = "about the same as" if ratio > 1 / SAME_WITHIN else "higher than"
        return f"{self.text(score)}, {relation} the linear model's {self.text(linear)}"

    def floor_remark(self, score: Score) -> str:
        if self.floor is None or self.value(score) > _NEAR_THE_FLOOR * self.floor:
            return ""
        return " That is near the noise floor, so little is left to gain."

    def _noise_floor(self, dataset: Dataset) -> float | None:
        noise = dataset.noise_rms
        if noise is None or not noise.any():
            return None
        if not self._several:
            return float(noise[0])
        spread = np.concatenate([recording.y for recording in dataset.estimation]).std(axis=0)
        return 100 * float(np.sqrt(np.mean((noise / spread) ** 2)))
