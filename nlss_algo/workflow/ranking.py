"""The candidates of a search in words: the error to expect from each, and why the winner won."""

import numpy as np

from nlss_algo.base.arrays import mean_ratio
from nlss_algo.base.quantities import format_quantity
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.model import Model
from nlss_algo.workflow.results import OptimizationResult

HEADINGS = ("Candidate", "Parameters", "Expected error")
PICKED = "It was picked from the candidates of the search."  # the reason of a result that the user chose


def kind_of(model: Model) -> str:
    if isinstance(model.dynamics, EquationSystem) and model.dynamics.f is not None:
        return "Corrected physical model"
    if model.physics is not None:
        return "Physical model" if model.is_typed else "Plain model"
    return "Linear model" if model.system.is_linear else "Neural network"


def described(model: Model) -> str:
    """For example "the neural network with 658 parameters"."""
    return f"the {kind_of(model).lower()} with {model.parameters:,} parameter{'s' * (model.parameters != 1)}"


def expected_text(model: Model) -> str:
    """The error to expect in each output, as the headline gives it; nothing for a model without one."""
    if model.expected_rmse is None:
        return ""
    pairs = zip(model.expected_rmse, model.outputs, strict=True)
    return ", ".join(
        format_quantity(rmse, one.unit) if np.isfinite(rmse) else "unbounded" for rmse, one in pairs
    )


def ranking(result: OptimizationResult) -> list[tuple[str, str, str]]:
    """A row under `HEADINGS` for each candidate, if there were several."""
    models = [fit.model for fit in result.candidates] if len(result.candidates) > 1 else []
    return [
        (kind_of(one) + " (chosen)" * (one is result.fit.model), f"{one.parameters:,}", expected_text(one))
        for one in models
    ]


def why_it_won(result: OptimizationResult) -> str:
    """Compare the winner with the best smaller candidate, or with the runner-up if none is smaller."""
    winner = result.fit.model
    others = [fit.model for fit in result.candidates if fit.model is not winner]
    others = [one for one in others if one.horizon == winner.horizon and np.isfinite(_error(one))]
    if not others or not np.isfinite(_error(winner)):
        return ""
    small = [one for one in others if one.physics is not None and one.parameters < winner.parameters]
    other = min(small or others, key=_error)
    gain = 1 - _error(winner) / _error(other)
    rival = described(other)
    if rival == described(winner):
        rival = rival.replace("the", "another", 1)
    ours, theirs = expected_text(winner), f"{expected_text(other)} of {rival}"
    chose = f"{'You' if result.reason == PICKED else 'The search'} chose {described(winner)}."
    if gain >= 0.005:
        return f"{chose} Its expected error of {ours} is {100 * gain:.0f} % lower than the {theirs}."
    text = f"{chose} Its expected error is {ours}, against the {theirs}"
    too_large = result.reason != PICKED and other.parameters > winner.parameters
    return text + ", which is not enough of a gain to justify the larger model" * too_large + "."


def _error(model: Model) -> float:
    expected = model.expected_rmse
    return np.inf if expected is None else mean_ratio(expected)
