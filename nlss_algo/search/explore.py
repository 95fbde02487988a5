"""The first stage: small models of several orders race on a short piece, and the worse half drops out."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from nlss_algo.base.parallel import parallel_map
from nlss_algo.model.model import Model
from nlss_algo.search.contest import Contest
from nlss_algo.search.settling import standing
from nlss_algo.workflow.effort import iteration_work, iterations_for
from nlss_algo.workflow.race import Candidate, Leg
from nlss_algo.workflow.schedule import heat_samples, strength_of
from nlss_algo.workflow.settings import Initialization
from nlss_algo.workflow.structure import Structure

_FIRST_STEPS = 30
_MOST_ENTRANTS = 40
_HEATS = 3
_POLYNOMIAL_VARIABLES = 4  # with more, a polynomial has too many terms to earn its time
_POLYNOMIAL_SAMPLES = 60_000
_SHAPES = ((4, 1), (3, 3), (6, 0), (2, 1))  # tanh units of f_NL and g_NL


def explore(
    contest: Contest, work: float, change: Callable[[Model, int], Model] = lambda model, number: model
) -> list[Candidate]:
    """The survivors, best first. `change` is applied to each entrant, with its number, before the race."""
    race, strength = contest.race, strength_of(contest.settings)
    race.activity = "Racing small models of several orders"
    first = _entrant(contest, 0)
    samples = heat_samples(race.data, first.system)
    affordable = work / _HEATS / (1.5 * _FIRST_STEPS * iteration_work(first.system, samples))
    entrants = min(
        max(2 * round(affordable / 2), 1), _MOST_ENTRANTS, contest.settings.starts or _MOST_ENTRANTS
    )
    models = [first, *parallel_map(lambda number: _entrant(contest, number), range(1, entrants))]
    candidates = [race.enter(change(model, number)) for number, model in enumerate(models)]
    for heat in range(_HEATS if entrants > 1 else 1):
        share = work / (_HEATS if entrants > 1 else 1) / len(candidates)
        steps = contest.steps(iterations_for(share, candidates[0].model.system, samples, 8, 50 * (heat + 1)))
        candidates = race.heat(candidates, Leg(samples, steps, strength, 3e-4, 30, stride=5))
        candidates = candidates[: max(len(candidates) // 2, 2)]
    return sorted(candidates, key=partial(standing, race.data))


def polynomial_rival(contest: Contest, plain: bool) -> Candidate | None:
    """A full cubic model of the lowest order, as far as the settings allow one and it is small.

    A `plain` one has no g_NL. That extrapolates better: two terms together can hide a change of the
    states that holds only within the measured range.
    """
    settings, order = contest.settings, contest.orders[0]
    initializer, families = contest.initializer(order), {settings.family_f, settings.family_g}
    asked = settings.family_f == "polynomial" and families <= {"polynomial", None}
    free = families == {None} and initializer.variables <= _POLYNOMIAL_VARIABLES
    if not (asked or free) or settings.units_f is not None or settings.units_g is not None:
        return None
    cubic = replace(settings, family_f="polynomial", family_g="linear" if plain else "polynomial")
    structure = Structure.of(cubic, initializer.variables)
    model = initializer.usable_model(contest.trade_off(order, 0), structure, 0)
    samples = min(contest.data.samples, _POLYNOMIAL_SAMPLES)
    steps = contest.steps(
        iterations_for(0.02 * contest.budget, model.system, samples, 15 if plain else 5, 30)
    )
    return contest.race.run(
        contest.race.enter(model), Leg(samples, steps, strength_of(settings), 1e-3, 10, 3)
    )


def structure_for(contest: Contest, order: int, units: tuple[int, int]) -> Structure:
    """Tanh networks of these sizes, or another family at a like size, as far as the settings allow."""
    variables = contest.initializer(order).variables
    f, g = (Structure.of(contest.settings, variables, count / 3) for count in units)
    keep_g = units[1] or contest.settings.units_g or f.units_f == 0
    return replace(f, units_g=g.units_g if keep_g else 0)


def _entrant(contest: Contest, number: int) -> Model:
    turn, order = number // len(contest.orders), contest.orders[number % len(contest.orders)]
    structure = structure_for(contest, order, _SHAPES[turn % len(_SHAPES)])
    kind = contest.settings.initialization or (Initialization.LINEAR_RANDOM if turn % 3 == 2 else None)
    return contest.initializer(order).usable_model(contest.trade_off(order, turn), structure, number, kind)
