"""How errors are put into words and onto axes, the same on every page."""

from collections.abc import Mapping, Sequence

import numpy as np

from nlss_algo.base.quantities import format_quantity, listed
from nlss_algo.data.recording import Dataset, Signal
from nlss_algo.model.model import BlockKind, Fit, Model, Score, Stage
from nlss_algo.model.system import Term
from nlss_algo.workflow.structure import PLAIN
from nlss_gui.plots.series import Axis, Level
from nlss_gui.state.best import SAME_WITHIN

STAGE_NAMES = {stage: f"{stage.value.capitalize()} model" for stage in Stage}
# A family's name, and what one of its units is called. The paper's word "unit" would be read as volts or bar.
_FAMILY_WORDS = {
    "mlp": ("Neural network (tanh)", "neuron"),
    "polynomial": ("Polynomial (PNLSS)", "polynomial term"),
    "rbf": ("Radial basis functions (RBF)", "RBF neuron"),
    "elm": ("Extreme learning machine (ELM)", "neuron"),
    "spline": ("Cubic splines", "spline knot"),
    "spline-linear": ("Linear splines", "spline knot"),
    "svr": ("Support vector regression (SVR)", "support vector"),
    "lssvm": ("Least-squares SVM (LS-SVM)", "support vector"),
    "clip": ("Saturations (clip)", "saturation"),
    PLAIN: ("Plain model (no network)", "neuron"),
}
_LONG = 4000  # samples
_NEAR_THE_FLOOR = 1.2


def error_text(score: Score, signals: Sequence[Signal], output: int | None = None) -> str:
    """One output's RMSE, or for several outputs together a percentage."""
    if score.diverged:
        return "diverged"
    if output is None and len(signals) > 1:
        return format_quantity(100 * score.relative, "%")
    return format_quantity(float(score.rmse[output or 0]), signals[output or 0].unit)


def provenance(data: str, start: str, horizon: int = 0) -> str:
    """Which data a figure comes from, and how the model was run on them."""
    return f"{'On' if horizon else 'Free run on'} the {data}; {start}."


def is_corrected(model: Model) -> bool:
    """Whether it is a physical model with f_NL and g_NL added."""
    return model.is_typed and model.dynamics.f is not None


def stage_name(stage: Stage, model: Model) -> str:
    if model.horizon:
        return "Prediction ahead"
    if model.is_typed:
        return "Corrected model" if is_corrected(model) else "Physical model"
    return "Plain model" if model.blocks else STAGE_NAMES[stage]


def outcome_text(fits: Mapping[Stage, Fit], errors: "Errors") -> str:
    """What kind of model the last stage gave, and its validation error against the linear model's."""
    stage, fit = list(fits.items())[-1]
    model, error = fit.model, errors.text(fit.validation)
    if model.horizon:
        return (
            "The rig was measured in closed loop, so this model is judged by its prediction "
            f"{model.horizon} samples ahead. The validation error of that prediction is {error}."
        )
    if stage is not Stage.LINEAR and (model.blocks or model.is_typed or not model.dynamics.is_linear):
        error = errors.against_linear(fit.validation, fits[Stage.LINEAR].validation)
    elif stage is Stage.OPTIMIZED:
        return f"The result is a linear model, with a validation error of {error}."
    return f"The {stage_name(stage, model).lower()}'s validation error is {error}."


def family_title(name: str) -> str:
    """A family that has no plain name here keeps its own; one from a later version has only its key."""
    from nlss_algo.method.terms import FAMILIES

    if name in _FAMILY_WORDS:
        return _FAMILY_WORDS[name][0]
    return FAMILIES[name].title if name in FAMILIES else name


def states_text(order: int) -> str:
    return _count(order, "state")


def structure_text(model: Model) -> str:
    """What a model is made of, such as "Dead zone, then linear response (order 1)"."""
    if model.is_typed:
        size = f"{_count(model.order, 'state')} and {_count(len(model.constants), 'constant')}"
        return f"Equations with {size}" + ", plus a correction" * is_corrected(model)
    parts = _blocks_text(model) if model.blocks else _terms_text(model)
    if any(model.delays):
        parts += f"; a delay of {delay_text(model)}"
    return parts[0].upper() + parts[1:]


def sized_structure_text(model: Model) -> str:
    """The structure and the number of parameters. A physical model's constants are not counted again."""
    counted = model.is_typed and not is_corrected(model)
    return structure_text(model) + ("" if counted else f"; {_count(model.parameters, 'parameter')}")


def delay_text(model: Model) -> str:
    longest, rate = max(model.delays), model.sample_rate
    amount = format_quantity(longest / rate, "s") if rate else _count(longest, "sample")
    return amount if min(model.delays) == longest else f"up to {amount}"


def _units_text(term: Term) -> str:
    own = _count(term.units - term.smooth, _FAMILY_WORDS.get(term.family, ("", "neuron"))[1])
    return f"{own} plus {_count(term.smooth, _FAMILY_WORDS['mlp'][1])}" if term.smooth else own


def _parts(model: Model) -> list[str]:
    places = ((model.system.f, "in the dynamics"), (model.system.g, "at the output"))
    return [f"{_units_text(term)} {where}" for term, where in places if term.units]


def neurons_text(model: Model) -> str:
    """For example "3 neurons in the dynamics and 2 neurons at the output"; nothing for a linear model."""
    return " and ".join(_parts(model))


def _terms_text(model: Model) -> str:
    parts = _parts(model)
    return f"{'nonlinear' if parts else 'linear'}, with {listed([states_text(model.order), *parts])}"


def _blocks_text(model: Model) -> str:
    if len(model.inputs) == len(model.outputs) == 1:
        return ", then ".join(
            f"linear dynamics (order {block.order})" if block.kind is BlockKind.LINEAR else block.kind.value
            for block in model.blocks
        )
    effects = dict.fromkeys(block.kind.value for block in model.blocks if block.kind is not BlockKind.LINEAR)
    return f"linear dynamics (order {model.order} in all)" + (
        f" with {', '.join(effects)}" if effects else ""
    )


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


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
        return Axis("RMS error", self.outputs[0].unit, log=True)

    def value(self, score: Score) -> float:
        return 100 * score.relative if self._several else float(score.rmse[0])

    def text(self, score: Score) -> str:
        return error_text(score, self.outputs)

    def caption(self, score: Score) -> str:
        """The caption for plots of candidates, which are ranked on a part of long validation data."""
        share = " In % of each output's standard deviation." if self._several else ""
        part = "validation data or a part of them" if self._long else "validation data"
        return provenance(part, score.start) + share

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
