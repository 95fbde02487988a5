"""The wizard's optimization: run all starts on a short piece, then continue the best on more data."""

from collections.abc import Sequence

from nlss_algo.method.optimize.descent import Stop
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData
from nlss_algo.model.system import System
from nlss_algo.workflow.effort import iteration_work, iterations_for
from nlss_algo.workflow.race import Candidate, Leg, Race
from nlss_algo.workflow.settings import Settings

USUAL_STRENGTH = 0.3
# A heat is one round in which all remaining starts are optimized briefly. The first heat uses this many
# measured values for each parameter.
_HEAT_VALUES = 25
_MIN_HEAT = 3000
_HEAT_WORK = 12.0  # the budget of each heat, in the units of `workflow.effort`
_FINAL_WORK = 60.0
_PATIENCE = 100


def race_starts(race: Race, models: Sequence[Model], settings: Settings) -> Stop:
    """Optimize the models and continue the best. No candidate takes more than `settings.iterations` steps."""
    system, strength = max((m.system for m in models), key=lambda s: s.parameters), strength_of(settings)
    short = heat_samples(race.data, system)
    longer = min(3 * short, race.data.samples)
    count = iterations_for(_HEAT_WORK / 30, system, short, 1, len(models)) if not system.is_linear else 1
    heats: list[tuple[int, Leg]] = []
    for runners, samples, most, share in ((count, short, 80, 0.2), (min(count, 4), longer, 150, 0.3)):
        steps = iterations_for(_HEAT_WORK / runners, system, samples, 10, most)
        steps = steps if settings.iterations is None else int(share * settings.iterations)
        if steps and (runners > 1 or samples < race.data.samples):
            heats.append((runners, Leg(samples, steps, strength, 1e-4, _PATIENCE)))
    final = _final_leg(race, models[0], settings, sum(leg.iterations for _, leg in heats))
    race.planned = sum(
        runners * leg.iterations * iteration_work(system, leg.samples or race.data.samples)
        for runners, leg in [*heats, (1, final)]
    )
    candidates = [race.enter(model) for model in models[:count]]
    for runners, leg in heats:
        race.activity = (
            f"Comparing {runners} starting points" if runners > 1 else "Optimizing on a part of the data"
        )
        candidates = race.heat(candidates[:runners], leg)
    race.activity = "Optimizing on all estimation data"
    return race.run(candidates[0], final).stop


def continue_alone(race: Race, candidate: Candidate, settings: Settings) -> Stop:
    leg = _final_leg(race, candidate.model, settings, 0)
    race.planned = leg.iterations * iteration_work(candidate.model.system, race.data.samples)
    return race.run(candidate, leg).stop


def heat_samples(data: ScaledData, system: System) -> int:
    """The fewest samples on which a model of this size does not overfit much."""
    wanted = max(_HEAT_VALUES * system.parameters // len(system.C), _MIN_HEAT)
    return min(
        max(wanted, sum(piece.samples for piece in data.excerpt(data.estimation, _MIN_HEAT))), data.samples
    )


def strength_of(settings: Settings) -> float:
    return USUAL_STRENGTH if settings.regularization is None else settings.regularization


def _final_leg(race: Race, model: Model, settings: Settings, done: int) -> Leg:
    usual = iterations_for(_FINAL_WORK, model.system, race.data.samples, 10, 300)
    steps = usual if settings.iterations is None else settings.iterations - done
    return Leg(None, steps, strength_of(settings), 1e-5, _PATIENCE)
