"""For short records: the mean of many regularized models, judged by cross-validation.

One held-out piece of a short record is a weak guide, and models that fit it equally well differ widely on
new input. Their mean is far steadier than any one of them, so groups are compared and never single models.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle
from typing import TypeVar

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.memory import WHITE
from nlss_algo.base.parallel import parallel_map
from nlss_algo.data.variety import swings_often
from nlss_algo.method.clock import fine_start
from nlss_algo.method.growth.merge import merge, trimmed_mean
from nlss_algo.method.growth.mutations import with_random_units
from nlss_algo.method.scoring import FOLDS, Evaluation
from nlss_algo.model.model import DRAWS, Model
from nlss_algo.search.coarse import at_full_rate, coarse_contest
from nlss_algo.search.contest import Contest, Kind, Proposal
from nlss_algo.search.folds import REFITTING_STEPS, Folds, Panel
from nlss_algo.search.propose.explore import structure_for
from nlss_algo.search.propose.network import ASKED
from nlss_algo.workflow.effort import iteration_work
from nlss_algo.workflow.settings import Initialization
from nlss_algo.workflow.stability import integrates

_Item = TypeVar("_Item")
# The strengths of the pull toward the start. No short record tells which is best, so all vote.
_STRENGTHS = (30.0, 3.0, 0.3)
_SHAPES = ((3, 2), (6, 3), (4, 2), (5, 3), (2, 1))  # tanh units of f_NL and g_NL, in turn
_PARENTS = 3  # models that members grow from
_HIGHEST_ORDER = 12  # above it, only one parent is affordable
_PANELS = 8  # of one member a fold; the mean of more is hardly steadier
_STEPS = 30  # of a member's fit; more change its error on new data less than another seed does
_REFINED = (7, 20)  # members that go from a coarse clock to the measured one, and their steps there
_NEAR = 1.2  # errors within this factor cannot be told apart on a short record
_HOPELESS = 2.0  # a factor that even a single trial shows
_MOST_MERGED = 4  # members in the one model that stands for them all; their mean halves their spread
_MERGED = "The record is short, so {} regularized, cross-validated models were fitted. This one is {}."


@dataclass(frozen=True, eq=False)
class _Trial:
    """A panel that grew from `parent`, a linear or plain model, under a pull of `strength` toward it."""

    parent: Model
    strength: float
    panel: Panel


def propose_committee(contest: Contest) -> Iterator[Proposal]:
    """Its errors are the committee's own, and its model a few members side by side."""
    insists, judge, race = contest.insists_on_network, contest.judge, contest.race
    if not (judge.short and contest.wants_network and (insists or contest.leader.evaluation.memory > WHITE)):
        return
    coarse, number = coarse_contest(contest), race.next_number()
    race.activity, step = "Cross-validating neural networks", 1 if coarse is contest else judge.step
    kept: list[_Trial] = []
    for turn, kept in enumerate(_rounds(coarse, _parents(contest, coarse, step)), 1):
        last, held_out = kept[-1].panel.members[0], at_full_rate(_mean(kept), coarse.judge, judge)
        shown = judge.validation(held_out) if judge.crossed else race.data.validate(last)
        race.plot(number, turn, race.data.fitted_score(last.residual_rms), shown)
        if not (insists or _may_win(contest, kept, held_out)):
            return
    if kept and not race.progress.stopped:
        model = _merged(contest, kept, step)
        held_out = held_out if judge.crossed else judge.evaluate(model)
        yield Proposal(Kind.NETWORK, model, held_out, number, judge.crossed, ASKED * insists)


def _may_win(contest: Contest, trials: Sequence[_Trial], held_out: Evaluation) -> bool:
    if contest.judge.crossed:
        return contest.may_win(held_out)
    members = (member for trial in trials for member in trial.panel.members)
    return any(contest.may_win(contest.judge.evaluate(member)) for member in members)


def _rounds(contest: Contest, parents: list[Model]) -> Iterator[list[_Trial]]:
    """After each round of one trial a parent, the trials of the better parents so far."""
    race, settings, folds = contest.race, contest.settings, Folds(contest.race, contest.data)
    strengths = _STRENGTHS if settings.regularization is None else (settings.regularization,)
    trials: list[_Trial] = []
    tried, wanted = 0, _PANELS * contest.effort
    for turn, strength in enumerate(cycle(strengths), 1):
        plans, before = list(enumerate(parents, tried)), race.spent
        trials += filter(None, parallel_map(partial(_trial, contest, folds, strength), plans))
        tried, kept = tried + len(plans), _better(trials, _NEAR)
        if kept:
            yield kept
        # A parent is dropped for good, since later rounds have other strengths and so would not compare.
        if trials := _better(trials, _NEAR if turn > 1 else _HOPELESS):
            parents = [one for one in parents if any(trial.parent is one for trial in trials)]
        spent = contest.left < (race.spent - before) * len(parents) / len(plans)
        if race.progress.stopped or spent or len(kept) >= wanted or tried >= (settings.starts or np.inf):
            return


def _merged(contest: Contest, trials: Sequence[_Trial], step: int) -> Model:
    """Members from a clock `step` times coarser cost more to continue, so only some are."""
    settings, folds = contest.settings, Folds(contest.race, contest.data)
    pairs = [(member, trial.strength) for trial in trials for member in trial.panel.members]
    most, steps = (len(pairs), REFITTING_STEPS) if step == 1 else _REFINED
    members = parallel_map(
        lambda pair: folds.on_all(
            fine_start(pair[0], step, settings.delay), step * pair[1], contest.steps(steps)
        ),
        _some(pairs, most),
    )
    fixed = any(size is not None for size in (settings.order, settings.units_f, settings.units_g))
    model, count = merge(
        contest.data, members, 1 if fixed else _MOST_MERGED, contest.judge.step, contest.rng(3)
    )
    which = f"the mean of the {count} most typical" if count > 1 else "the most typical"
    return replace(model, notes=(_MERGED.format(len(pairs), which),), draws=tuple(_some(members, DRAWS)))


def _some(items: Sequence[_Item], most: int) -> Sequence[_Item]:
    return items[:: -(-len(items) // most)]


def _parents(contest: Contest, coarse: Contest, step: int) -> list[Model]:
    """The small model, and linear ones from the lowest order that is nearly as good as any.

    As many as can each have a trial with the work that is left, and at least one.
    """
    parents, linear = [contest.parent(step)] if contest.parent else [], coarse.linear
    if parents and integrates(contest.data, parents[0]) and not swings_often(contest.data.dataset.usable):
        return parents  # whose units cannot read the level; others would learn its one course by heart
    if contest.settings.order or contest.orders[0] > _HIGHEST_ORDER:
        parents.append(linear[contest.orders[0]])
    else:
        errors = {one.model.order: one.validation.relative for one in contest.scanned}
        lowest = min(n for n, error in errors.items() if error <= _NEAR * min(errors.values()))
        lowest = min([lowest, *(one.order for one in parents)])  # one held-out piece may favour any order
        lowest = max(lowest, min(2, max(errors)))  # distortion hides a second state from a linear model
        parents += [model for n, model in linear.items() if n >= lowest][: _PARENTS - len(parents)]
    costs = np.cumsum([FOLDS * _STEPS * iteration_work(one.system, coarse.judge.samples) for one in parents])
    return parents[: max(int(np.sum(costs < coarse.left)), 1)]


def _trial(contest: Contest, folds: Folds, strength: float, plan: tuple[int, Model]) -> _Trial | None:
    """The units start at random: a static fit would have seen the held-out blocks."""
    number, parent = plan
    shape, order = _SHAPES[number % len(_SHAPES)], parent.order
    starts = range(1000 + FOLDS * number, 1000 + FOLDS * (number + 1))
    if parent.blocks:
        models = [with_random_units(contest.data, parent, shape, contest.rng(start)) for start in starts]
    else:
        size = contest.trade_off(order, 0), structure_for(contest, order, shape)
        kind = contest.settings.initialization or Initialization.LINEAR_RANDOM
        models = [contest.initializer(order).usable_model(*size, start, kind) for start in starts]
    panel = folds.panel(models, strength, contest.steps(_STEPS))
    return None if panel is None else _Trial(parent, strength, panel)


def _mean(trials: Sequence[_Trial]) -> Evaluation:
    """Each member lacked a quarter of the data, which overstates the error of the final fit to all of them.

    Efron's .632 rule allows for that, by mixing in the error on the samples that were fitted. A member that
    grew from a plain model gets no such allowance, since its parent was fitted to the held-out samples too.
    """
    errors: list[Array] = [trial.panel.errors for trial in trials]
    held_out = Evaluation(np.where(np.isnan(sum(errors)), np.nan, trimmed_mean(errors)))
    fitted = np.mean(
        [1.0 if trial.parent.blocks else trial.panel.fitted / held_out.error for trial in trials]
    )
    return replace(held_out, risk=float(np.sqrt(0.632 + 0.368 * min(float(fitted), 1.0) ** 2)))


def _better(trials: Sequence[_Trial], within: float) -> list[_Trial]:
    """Those of the better parents. One member that goes astray in one block must not condemn its parent."""
    usual = {
        parent: np.mean([t.panel.usual for t in trials if t.parent is parent])
        for parent in {trial.parent for trial in trials}
    }
    return [trial for trial in trials if usual[trial.parent] <= np.log(within) + min(usual.values())]
