"""Optimized models to pick from: one of each family, or ever smaller ones by pruning."""

from dataclasses import replace

from nlss_algo.base.errors import NlssError
from nlss_algo.base.parallel import parallel_map
from nlss_algo.base.progress import Progress
from nlss_algo.method.linear.scan import limit_for
from nlss_algo.method.optimize.descent import Descent, Stop
from nlss_algo.method.terms import FAMILIES
from nlss_algo.model.model import Fit
from nlss_algo.workflow.effort import iterations_for
from nlss_algo.workflow.finish import descendant, finished, with_candidates
from nlss_algo.workflow.initialize import Initializer
from nlss_algo.workflow.pruning import smaller_models
from nlss_algo.workflow.ranking import PICKED
from nlss_algo.workflow.results import Comparison, Iteration, OptimizationResult
from nlss_algo.workflow.schedule import strength_of
from nlss_algo.workflow.steps import fit_terms, scaled_data, step
from nlss_algo.workflow.structure import Structure
from nlss_algo.workflow.work import Work

_SAMPLES = 8000
_FAMILY_WORK = 4.0


@step
def compare_families(work: Work, progress: Progress) -> Work:
    """Initialize each family at its usual size and optimize it briefly; the static fit alone ranks poorly.

    Stopping keeps the families that are done.
    """
    if work.linear is None or work.trade_off is None:
        raise NlssError("Families are compared at one λ. Choose λ first.")
    data, trade_off = scaled_data(work), work.trade_off.chosen
    initializer = Initializer(data, work.linear.fit.model, work.settings)
    initializer.balance(trade_off)
    names = [name for name, family in FAMILIES.items() if family.default_units]
    done: list[Fit] = []

    def attempt(name: str) -> Fit | None:
        if progress.stopped:
            return None
        progress.report(len(done) / len(names), f"Trying {FAMILIES[name].title}")
        settings = replace(work.settings, family_f=name, family_g=name, units_f=None, units_g=None)
        structure = Structure.of(settings, initializer.variables)
        models = [initializer.usable_model(trade_off, structure, start) for start in range(2)]
        model = min(models, key=lambda model: data.validate(model, _SAMPLES).relative)
        descent = Descent(data, model, initializer.limit, progress, _SAMPLES, strength_of(settings), _SAMPLES)
        steps = iterations_for(_FAMILY_WORK, model.system, min(_SAMPLES, data.samples), 4, 100)
        if descent.advance(min(steps, settings.iterations or steps), 1e-4, 30) is Stop.USER:
            return None
        done.append(fit := data.fit(descent.model))
        progress.publish(fit)
        return fit

    fits = tuple(fit for fit in parallel_map(attempt, names) if fit is not None)
    return replace(work, families=Comparison(fits)) if fits else work


@step
def prune(work: Work, progress: Progress) -> Work:
    """Remove the optimized model's units one by one, and keep a model of each size."""
    if work.linear is None or work.optimization is None:
        raise NlssError("Pruning starts from an optimized model. Optimize first.")
    data, first = scaled_data(work), work.optimization.fit
    if first.model.is_typed:
        raise NlssError(
            "This model follows its equations, so it has no neurons to remove. Edit those instead."
        )
    if first.model.system.is_linear:
        raise NlssError("This model is linear, so it has no neurons to remove.")
    fits = [first]
    progress.publish(first)
    limit = limit_for(data, work.linear.fit.model)
    for model in smaller_models(data, first.model, limit, strength_of(work.settings), progress):
        fits.append(descendant(first, data.fit(model)))
        progress.publish(fits[-1])
    return replace(work, pruning=Comparison(tuple(fits)))


def adopt(work: Work, fit: Fit, progress: Progress) -> Work:
    """Make a candidate, a compared or a pruned model the result. The lists stay, so another can be picked."""
    if (result := work.optimization) is not None and any(fit is one for one in result.candidates):
        work = finished(
            work, scaled_data(work), fit, result.history, _curve_of(result, fit), PICKED, result.automatic
        )
        return with_candidates(work, result.candidates, fit)
    system, kept = fit.model.system, {"families": work.families, "pruning": work.pruning}
    if work.pruning is not None and any(fit is pruned for pruned in work.pruning.fits):
        reason = "It was picked from the pruned models; Continue may lower its error further."
    else:
        reason = "It was picked from the compared families; Continue may lower its error further."
        families = {"family_f": system.f.family, "family_g": system.g.family}
        sizes = {"units_f": system.f.units, "units_g": system.g.units}
        work = fit_terms(work.with_settings(replace(work.settings, **families, **sizes)), progress)  # type: ignore[arg-type]
        kept["pruning"] = None
    history = [Iteration(0, 0, 0.0, fit.estimation, fit.validation)]
    return replace(finished(work, scaled_data(work), fit, history, 0, reason), **kept)  # type: ignore[arg-type]


def _curve_of(result: OptimizationResult, fit: Fit) -> int:
    """The number of the learning curve that ends with this candidate."""
    ends = (point for point in result.history if point.expected is not None)
    return next((p.candidate for p in ends if p.estimation is fit.estimation), result.winner)
