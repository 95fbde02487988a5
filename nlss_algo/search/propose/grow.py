"""The second stage: the best model gains units and states for as long as its validation error falls."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import count, cycle

from nlss_algo.base import limits
from nlss_algo.base.parallel import parallel_map
from nlss_algo.method.growth.kicks import settles
from nlss_algo.method.growth.modes import MODES, with_missing_modes
from nlss_algo.method.growth.mutations import can_grow, with_another_state, with_more_units
from nlss_algo.method.optimize.descent import Stop
from nlss_algo.method.optimize.fitting import Diverges
from nlss_algo.method.scoring import EXACT, NEGLIGIBLE, Evaluation, is_worse
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData
from nlss_algo.search.contest import Contest
from nlss_algo.workflow.effort import iteration_work, iterations_for
from nlss_algo.workflow.race import Candidate, Leg
from nlss_algo.workflow.schedule import heat_samples, strength_of
from nlss_algo.workflow.settings import Effort

RISK = 1.2  # on the error of a model that may blow up, or hides an oscillation; real rigs can do both
MARGIN = 2.0  # standard errors by which a child must gain, as one of many that are tried
_WIDTH = 2  # children a round, one a core
_ROUND_SHARE = 1 / 25  # of the budget, for one child
_ITERATION_SHARE = 1 / 350  # of the budget; the excerpt stops growing where one iteration costs this
_OVERFITTED = 2.0  # unless the validation error is this many times that on the excerpt
_PROGRESS = 0.98  # of the error; with less gain a round, more data are tried before more units
_FAILURES = {Effort.QUICK: 2, Effort.STANDARD: 3, Effort.THOROUGH: 6}  # rounds in a row that end the growth
_MOST_PARAMETERS = 0.7 * limits.MAX_PARAMETERS  # leaves room for the units on offer


@dataclass(frozen=True)
class Move:
    """What a child gains: units in f_NL and g_NL, and states. With none, it is the parent continued."""

    f: int = 0
    g: int = 0
    states: int = 0


_MOVES = (Move(f=3), Move(f=1, states=1), Move(f=2, g=2), Move(states=2), Move(f=2), Move(f=1, g=1, states=1))


def risk_of(data: ScaledData, model: Model) -> float:
    """The factor on a model's held-out error for what it may do on an input that was not measured."""
    return 1.0 if model.system.f.bounded and settles(data, model) else RISK


def on_one_piece(contest: Contest, model: Model) -> Evaluation:
    """For a network that was fitted to the estimation data alone."""
    return contest.judge.evaluate(model, risk_of(contest.data, model))


def standing(data: ScaledData, candidate: Candidate) -> float:
    return candidate.error * risk_of(data, candidate.model)


def grow(contest: Contest, survivors: list[Candidate], until: float, samples: int) -> Candidate:
    """Go on until `until` is spent or larger models keep failing. It fits at least `samples`."""
    race, best = contest.race, survivors[0]
    race.activity, error = "Growing the best model", cache(partial(standing, race.data))
    moves, failures, rivals = _moves(contest, best.model), 0, survivors[1:2]
    diagnosed: set[tuple[int, int]] = set()
    for number in count():
        system = best.model.system
        samples = max(samples, heat_samples(race.data, system))
        room = until - race.spent
        hopeless = failures >= _FAILURES[contest.settings.effort] or best.error < 10 * EXACT
        if race.progress.stopped or hopeless or room < 5 * _WIDTH * iteration_work(system, samples):
            break
        # The runner-up gets one chance to overtake, since an early lead says little.
        parents = [best, *rivals, best][:_WIDTH] if number == 0 else [best] * _WIDTH
        chosen = [next(moves)] * _WIDTH if number == 0 and rivals else [next(moves) for _ in parents]
        if failures and best.stop is Stop.ITERATIONS:
            chosen[-1] = Move()
        larger = best.model
        if (best.number, samples) not in diagnosed and _may_gain_states(contest, best.model):
            diagnosed.add((best.number, samples))
            larger = with_missing_modes(race.data, best.model)
        models = [] if larger is best.model else [larger]  # it takes the place of the first move
        plans = list(enumerate(zip(parents, chosen, strict=True)))[len(models) :]
        models += parallel_map(partial(_mutated, contest, number), plans)
        children = _children(contest, parents, models)
        share = min(_ROUND_SHARE * contest.budget, room / _WIDTH)
        ranked = sorted(race.heat(children, partial(_leg, contest, samples, share)), key=error)
        child = next((one for one in ranked if not _is_lucky(contest, one, best, error)), best)
        clear = error(child) < _PROGRESS * error(best)
        gained = error(child) < (1 - NEGLIGIBLE) * error(best)
        if gained or (child.number == best.number and error(child) <= error(best)):
            best = child
        longer = min(2 * samples, race.data.samples)
        cheap = iteration_work(system, longer) < _ITERATION_SHARE * contest.budget
        if not clear and longer > samples and (cheap or _OVERFITTED * ranked[0].fitted < best.error):
            # On more data the parent alone may gain, and its children must not get the credit.
            samples = longer
            best = min(race.run(best, _leg(contest, samples, share / 2, best.model)), best, key=error)
        else:
            failures = 0 if gained else failures + 1
    return best


def _is_lucky(
    contest: Contest, child: Candidate, parent: Candidate, error: Callable[[Candidate], float]
) -> bool:
    """A spare state soon learns to imitate a measurement's drift, and then misleads on new data.

    A short record has too few independent errors to tell.
    """
    if contest.judge.short or child.number == parent.number or error(child) >= error(parent):
        return False
    before, after = (contest.judge.evaluate(one.model) for one in (parent, child))
    return not is_worse(before, after, MARGIN)


def _has_room(model: Model, states: int) -> bool:
    return model.order + states <= limits.MAX_ORDER and model.parameters <= _MOST_PARAMETERS


def _may_gain_states(contest: Contest, model: Model) -> bool:
    return _has_room(model, 2 * MODES) and contest.settings.order is None and model.system.has_free_basis


def _moves(contest: Contest, model: Model) -> Iterator[Move]:
    """The moves in turn, less what the settings fix."""
    settings, system = contest.settings, model.system
    f = settings.units_f is None and settings.family_f in (None, "mlp") and can_grow(system.f)
    g = settings.units_g is None and settings.family_g in (None, "mlp") and can_grow(system.g)
    states = _may_gain_states(contest, model)
    allowed = (Move(m.f * f, (m.g if f else m.f) * g, m.states * states) for m in _MOVES)
    return cycle([move for move in allowed if move != Move()] or [Move()])


def _mutated(contest: Contest, number: int, plan: tuple[int, tuple[Candidate, Move]]) -> Model:
    place, (parent, move) = plan
    race, model, rng = contest.race, parent.model, contest.rng(1, number, place)
    if not _has_room(model, move.states):
        return model
    for _ in range(move.states):
        model = with_another_state(race.data, model, rng)
    try:
        grown = move.f or move.g
        return with_more_units(race.data, model, (move.f, move.g), rng, race.progress) if grown else model
    except Diverges:
        return parent.model


def _children(contest: Contest, parents: list[Candidate], models: list[Model]) -> list[Candidate]:
    """A parent whose model is unchanged goes on itself, once."""
    children: dict[int, Candidate] = {}
    for parent, model in zip(parents, models, strict=True):
        child = parent if model is parent.model else contest.race.enter(model)
        children[child.number] = child
        contest.race.spend(3 * iteration_work(model.system, 5000))
    return list(children.values())


def _leg(contest: Contest, samples: int, work: float, model: Model) -> Leg:
    steps = contest.steps(iterations_for(work, model.system, samples, 5, 120))
    return Leg(samples, steps, strength_of(contest.settings), 1e-4, 30, stride=3 if steps > 15 else 1)
