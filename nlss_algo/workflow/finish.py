"""Turning the winner of an optimization into the finished result."""

from collections.abc import Sequence
from dataclasses import fields, replace
from enum import Enum

from nlss_algo.data.table import WARNING
from nlss_algo.diagnostics.answer import find_answer
from nlss_algo.method.optimize.draws import draws_of
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.model import Fit, Model, Stage, StageErrors
from nlss_algo.model.scaling import ScaledData
from nlss_algo.model.trust import Answer
from nlss_algo.workflow.results import Iteration, OptimizationResult
from nlss_algo.workflow.stability import is_provably_bounded, stability_statement
from nlss_algo.workflow.work import Step, Work

_FLATTERING = (
    "This model grew from one that was fitted to the validation data too, so that error flatters it."
)
_INHERITED = 3  # draws that serve as rivals if the parent had none
_MERELY_BOUNDED = "Its output is provably bounded for every bounded input, which does not make it right."


def descendant(parent: Fit, fit: Fit) -> Fit:
    """The fit of a model that was derived from the parent's, and inherits its uncertainty.

    If the parent was fitted to the validation data too, only its held-out errors are unbiased.
    """
    model = replace(
        fit.model, rivals=parent.model.rivals or parent.model.draws[:_INHERITED], draws=(), judgement=None
    )
    if parent.refitted or _FLATTERING in parent.model.notes:
        return replace(fit, model=replace(model, notes=(_FLATTERING,)), held_out=parent.held_out)
    return replace(fit, model=model)


def finished(
    work: Work,
    data: ScaledData,
    fit: Fit,
    history: Sequence[Iteration],
    winner: int,
    reason: str,
    automatic: bool = False,
) -> Work:
    """The work with `fit` as its optimized model."""
    fit = judged(work, fit)
    stability = _stability(data, fit.model)
    fit = completed(work, fit, automatic, stability)
    result = OptimizationResult(tuple(history), winner, fit, reason, stability, automatic)
    return replace(work.without(Step.OPTIMIZE), optimization=result)


def with_candidates(work: Work, candidates: Sequence[Fit], chosen: Fit) -> Work:
    """The finished work with its candidates, among which its result takes the place of `chosen`."""
    assert work.optimization is not None
    fits = tuple(work.optimization.fit if fit is chosen else fit for fit in candidates)
    return replace(work, optimization=replace(work.optimization, candidates=fits))


def completed(work: Work, fit: Fit, automatic: bool, stability: str | None = None) -> Fit:
    """The fit with a model that carries all that an export needs."""
    assert work.dataset is not None and work.linear is not None
    fit = judged(work, fit)
    if fit.model.errors:
        return fit
    stages = {**work.fits, Stage.OPTIMIZED: fit}
    errors = tuple(
        StageErrors(stage, one.estimation.rmse, one.validation.rmse, one.test.rmse if one.test else None)
        for stage, one in stages.items()
    )
    stability = stability or _stability(ScaledData.of(work.dataset), fit.model)
    warnings = [note for note in work.dataset.notes if note.startswith(WARNING)]
    model = replace(
        fit.model,
        errors=errors,
        settings=_settings_used(work, fit, automatic),
        notes=(*fit.model.notes, *warnings, stability),
    )
    return replace(fit, model=model)


def judged(work: Work, fit: Fit) -> Fit:
    """The fit with its draws and its answer on trust."""
    assert work.dataset is not None and work.linear is not None
    if fit.model.judgement is not None:
        return fit
    data, model = ScaledData.of(work.dataset), fit.model
    draws = model.draws or (() if model.is_typed else draws_of(data, model, work.settings.seed))

    def ready(others: Sequence[Model]) -> tuple[Model, ...]:
        """Add the resting state.

        If the model never comes to rest, skip that search for the other models too.
        """
        seen = (replace(one, input_min=model.input_min, input_max=model.input_max) for one in others)
        return tuple(seen if model.rest_state is model.state_mean else map(data.at_rest, seen))

    model = replace(model, linear=work.linear.fit.model, draws=ready(draws), rivals=ready(model.rivals))
    fit = replace(fit, model=model)
    return replace(fit, model=replace(fit.model, judgement=find_answer(work.dataset, fit)))


def _stability(data: ScaledData, model: Model) -> str:
    statement = stability_statement(data, model)
    useless = model.trust == Answer.NO.value and is_provably_bounded(data, model)
    return _MERELY_BOUNDED if useless else statement


def _settings_used(work: Work, fit: Fit, automatic: bool) -> tuple[tuple[str, str], ...]:
    """The settings, with what the program chose in place of those that were left open."""
    if isinstance(fit.model.dynamics, EquationSystem):
        scheme = fit.model.dynamics.scheme
        steps = ("integration", f"{scheme.method.value}, {scheme.substeps} step(s) a sample")
        return ("seed", str(work.settings.seed)), ("input between samples", scheme.hold.value), steps
    system = fit.model.system
    values: dict[str, object] = {
        field.name: getattr(work.settings, field.name) for field in fields(work.settings)
    }
    values |= {
        "effort": work.settings.effort if automatic else None,
        "order": system.order,
        "delay": "/".join(map(str, fit.model.delays)),
        "trade_off": work.trade_off.chosen if work.trade_off else None,
        "family_f": system.f.family,
        "family_g": system.g.family,
        "units_f": system.f.units,
        "units_g": system.g.units,
    }
    return tuple(
        (name, str(value.value if isinstance(value, Enum) else value))
        for name, value in values.items()
        if value is not None
    )
