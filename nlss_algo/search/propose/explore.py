"""The first stage: small models of several orders race on a short piece, and the worse half drops out."""

from dataclasses import replace
from functools import partial

from nlss_algo.base.parallel import parallel_map
from nlss_algo.method.growth.mutations import with_random_units
from nlss_algo.model.model import Model
from nlss_algo.search.contest import Contest
from nlss_algo.search.propose.grow import standing
from nlss_algo.workflow.effort import iteration_work, iterations_for
from nlss_algo.workflow.race import VALIDATION_SAMPLES, Candidate, Leg
from nlss_algo.workflow.schedule import heat_samples, strength_of
from nlss_algo.workflow.settings import Initialization
from nlss_algo.workflow.structure import Structure

_SHAPES = ((4, 1), (3, 3), (6, 0), (2, 1))  # tanh units of f_NL and g_NL, in turn
_HEATS, _MOST_ENTRANTS = 3, 40
_SPOILT = 2.0  # times the linear error; an initialization that is worse gives only its units' positions
_CUBIC_VARIABLES, _CUBIC_SAMPLES = 4, 60_000  # with more, a full cubic does not earn its time


def explore(contest: Contest, work: float, parent: Model | None = None) -> list[Candidate]:
    """The survivors, best first. They start from the linear models, or else from the `parent`."""
    race, strength = contest.race, strength_of(contest.settings)
    race.activity = "Trying small neural networks"
    first = _entrant(contest, 0, parent)
    samples = heat_samples(race.data, first.system)
    # The first heat should give each entrant some 45 steps.
    affordable = work / _HEATS / (45 * iteration_work(first.system, samples))
    entrants = min(
        max(2 * round(affordable / 2), 1),
        _MOST_ENTRANTS,
        contest.settings.starts or _MOST_ENTRANTS,
    )
    models = [first, *parallel_map(lambda number: _entrant(contest, number, parent), range(1, entrants))]
    candidates = [race.enter(model) for model in models]
    for heat in range(_HEATS if entrants > 1 else 1):
        share = work / (_HEATS if entrants > 1 else 1) / len(candidates)
        steps = contest.steps(iterations_for(share, candidates[0].model.system, samples, 8, 50 * (heat + 1)))
        candidates = race.heat(candidates, Leg(samples, steps, strength, 3e-4, 30, stride=5))
        candidates = candidates[: max(len(candidates) // 2, 2)]
    return sorted(candidates, key=partial(standing, race.data))


def polynomial(contest: Contest) -> Candidate | None:
    """A full cubic f_NL at the lowest order, as far as the settings allow one and it is small.

    It has no g_NL: two terms together can hide a change of the states that holds only in the measured range.
    """
    settings, order = contest.settings, contest.orders[0]
    initializer, families = contest.initializer(order), {settings.family_f, settings.family_g}
    asked = settings.family_f == "polynomial" and families <= {"polynomial", None}
    free = families == {None} and initializer.variables <= _CUBIC_VARIABLES
    if not (asked or free) or settings.units_f is not None or settings.units_g is not None:
        return None
    cubic = replace(settings, family_f="polynomial", family_g="linear")
    structure = Structure.of(cubic, initializer.variables)
    model = initializer.usable_model(contest.trade_off(order, 0), structure, 0)
    samples = min(contest.data.samples, _CUBIC_SAMPLES)
    steps = contest.steps(iterations_for(0.02 * contest.budget, model.system, samples, 15, 30))
    return contest.race.run(
        contest.race.enter(model), Leg(samples, steps, strength_of(settings), 1e-3, 10, 3)
    )


def structure_for(contest: Contest, order: int, units: tuple[int, int]) -> Structure:
    """Tanh networks of these sizes, or another family at a like size, as far as the settings allow."""
    variables = contest.initializer(order).variables
    f, g = (Structure.of(contest.settings, variables, count / 3) for count in units)
    keep_g = units[1] or contest.settings.units_g or f.units_f == 0
    return replace(f, units_g=g.units_g if keep_g else 0)


def _entrant(contest: Contest, number: int, parent: Model | None) -> Model:
    if parent is not None:
        shape = _SHAPES[number % len(_SHAPES)]
        return with_random_units(contest.data, parent, shape, contest.rng(2, number))
    turn, order = number // len(contest.orders), contest.orders[number % len(contest.orders)]
    structure = structure_for(contest, order, _SHAPES[turn % len(_SHAPES)])
    kind = contest.settings.initialization or (Initialization.LINEAR_RANDOM if turn % 3 == 2 else None)
    initializer, plan = contest.initializer(order), (contest.trade_off(order, turn), structure, number)
    model = initializer.usable_model(*plan, kind)
    # A static fit that slightly detunes a lightly damped mode spoils the whole simulation.
    own, linear = (
        contest.data.validate(one, VALIDATION_SAMPLES).relative for one in (model, initializer.linear)
    )
    spoilt = kind is None and own > _SPOILT * linear
    return initializer.usable_model(*plan, Initialization.LINEAR_MLP) if spoilt else model
