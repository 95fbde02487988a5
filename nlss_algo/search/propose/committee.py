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
from nlss_algo.base.parallel import parallel_map
from nlss_algo.method.clock import fine_start
from nlss_algo.model.model import Model
from nlss_algo.search import policy
from nlss_algo.search.coarse import at_full_rate, coarse_contest
from nlss_algo.search.contest import NETWORK, UNEXPLAINED, Contest, Proposal
from nlss_algo.search.evaluate import Evaluation
from nlss_algo.search.folds import Folds, Panel
from nlss_algo.search.judge import in_use
from nlss_algo.search.probe import trimmed_mean
from nlss_algo.search.propose.explore import structure_for
from nlss_algo.search.propose.merge import merge
from nlss_algo.search.propose.mutations import with_random_units
from nlss_algo.search.select import is_worse
from nlss_algo.workflow.effort import iteration_work
from nlss_algo.workflow.settings import Initialization

_Item = TypeVar("_Item")
_MERGED = "The record is short, so {} regularized, cross-validated models were fitted. This one is {}."


@dataclass(frozen=True, eq=False)
class _Trial:
    """A panel that grew from `parent`, a linear or plain model, under a pull of `strength` toward it."""

    parent: Model
    strength: float
    panel: Panel


def propose_committee(contest: Contest) -> list[Proposal]:
    """Its merging into one model is left to the finish, where the errors are the committee's own."""
    race, coarse = contest.race, coarse_contest(contest)
    race.activity, number = "Cross-checking flexible models", race.next_number()
    step = 1 if coarse is contest else contest.judge.step

    def evaluated(trials: Sequence[_Trial]) -> Evaluation:
        return at_full_rate(_evaluated(coarse, trials), coarse.judge, contest.judge)

    kept: list[_Trial] = []
    for turn, kept in enumerate(_rounds(coarse, _parents(coarse, step)), 1):
        last, mean = kept[-1].panel.members[0], at_full_rate(_mean(kept), coarse.judge, contest.judge)
        shown = contest.judge.validation(mean) if contest.judge.crossed else race.data.validate(last)
        race.plot(number, turn, race.data.fitted_score(last.residual_rms), shown)
        if turn == 2 and is_worse(evaluated(kept), contest.leader.evaluation, 2.0):
            break
    if not kept or race.progress.stopped:
        return []
    if not contest.judge.crossed:
        model = _merged(contest, kept, step)
        return [Proposal(model, contest.judge.evaluate(model), NETWORK, number)]
    first = fine_start(kept[0].panel.members[0], step)
    proposal = Proposal(first, evaluated(kept), NETWORK, number, refitted=True)

    def finish() -> Proposal:
        return replace(proposal, model=_merged(contest, kept, step))

    return [replace(proposal, is_whole=False, finish=finish)]


def _rounds(contest: Contest, parents: list[Model]) -> Iterator[list[_Trial]]:
    """After each round of one trial a parent, the trials of the better parents so far."""
    race, settings, folds = contest.race, contest.settings, Folds(contest.race, contest.data)
    strengths = policy.STRENGTHS if settings.regularization is None else (settings.regularization,)
    trials: list[_Trial] = []
    tried, wanted = 0, policy.PANELS * policy.EFFORTS[settings.effort][2]
    for turn, strength in enumerate(cycle(strengths), 1):
        plans, before = list(enumerate(parents, tried)), race.spent
        trials += filter(None, parallel_map(partial(_trial, contest, folds, strength), plans))
        tried, kept = tried + len(plans), _better(trials)
        if kept:
            yield kept
        if kept and turn > 1:  # for good: later rounds have other strengths, and so would not compare
            trials, parents = list(kept), [p for p in parents if any(trial.parent is p for trial in kept)]
        spent = contest.left < (race.spent - before) * len(parents) / len(plans)
        if race.progress.stopped or spent or len(kept) >= wanted or tried >= (settings.starts or np.inf):
            return


def _merged(contest: Contest, trials: Sequence[_Trial], step: int) -> Model:
    """Members from a clock `step` times coarser cost more to continue, so only some are."""
    settings, folds = contest.settings, Folds(contest.race, contest.data)
    pairs = [(member, trial.strength) for trial in trials for member in trial.panel.members]
    most, steps = (len(pairs), policy.LINEAR_STEPS) if step == 1 else policy.REFINED
    members = parallel_map(
        lambda pair: folds.on_all(
            fine_start(pair[0], step, settings.delay), step * pair[1], contest.steps(steps)
        ),
        _some(pairs, most),
    )
    fixed = any(size is not None for size in (settings.order, settings.units_f, settings.units_g))
    model, count = merge(contest.judge, members, 1 if fixed else policy.MERGED, contest.rng(3))
    which = f"the mean of the {count} most typical" if count > 1 else "the most typical"
    return replace(
        model, notes=(_MERGED.format(len(pairs), which),), draws=tuple(_some(members, policy.DRAWS))
    )


def _some(items: Sequence[_Item], most: int) -> Sequence[_Item]:
    return items[:: -(-len(items) // most)]


def _evaluated(contest: Contest, trials: Sequence[_Trial]) -> Evaluation:
    judge, members = contest.judge, [member for trial in trials for member in trial.panel.members]
    if not judge.crossed:
        return min(
            (judge.evaluate(member) for member in members[: 2 * policy.FOLDS]), key=lambda one: one.error
        )
    spread = _some(members, 2 * policy.FOLDS + 1)
    evaluation = in_use(_mean(trials), spread, judge.recordings, judge.data.output_scale)
    lacking = min((policy.SCARCE / evaluation.independent) ** 2, policy.MOST_LACKING)
    return judge.doubted(evaluation, members, 1 - lacking)


def _parents(contest: Contest, step: int) -> list[Model]:
    """As many as can each have a trial with the work that is left, and at least one."""
    plain = [contest.parent.model if step == 1 else contest.parent.coarse(step)] if contest.parent else []
    parents = [*plain, *_linear_parents(contest)]
    samples = sum(recording.samples for recording in contest.data.dataset.usable)
    steps = policy.FOLDS * policy.MEMBER_STEPS
    costs = np.cumsum([steps * iteration_work(parent.system, samples) for parent in parents])
    return parents[: max(int(np.sum(costs < contest.left)), 1)]


def _linear_parents(contest: Contest) -> list[Model]:
    """From the lowest order that is nearly as good as any."""
    if contest.settings.order or contest.orders[0] > policy.MEMBER_ORDER:
        return [contest.linear[contest.orders[0]]]
    errors = {p.model.order: p.evaluation.error for p in contest.proposals if UNEXPLAINED < p.size < NETWORK}
    lowest = min(
        (n for n, error in errors.items() if error <= policy.NEAR * min(errors.values())),
        default=contest.orders[0],
    )
    count = policy.MEMBER_ORDERS - bool(contest.parent)
    return [model for n, model in contest.linear.items() if n >= lowest][:count]


def _trial(contest: Contest, folds: Folds, strength: float, plan: tuple[int, Model]) -> _Trial | None:
    """The units start at random: a static fit would have seen the held-out blocks."""
    number, parent = plan
    shape, order = policy.MEMBER_SHAPES[number % len(policy.MEMBER_SHAPES)], parent.order
    starts = range(1000 + policy.FOLDS * number, 1000 + policy.FOLDS * (number + 1))
    if parent.blocks:
        models = [with_random_units(contest.data, parent, shape, contest.rng(start)) for start in starts]
    else:
        size = contest.trade_off(order, 0), structure_for(contest, order, shape)
        kind = contest.settings.initialization or Initialization.LINEAR_RANDOM
        models = [contest.initializer(order).usable_model(*size, start, kind) for start in starts]
    panel = folds.panel(models, strength, contest.steps(policy.MEMBER_STEPS))
    return None if panel is None else _Trial(parent, strength, panel)


def _mean(trials: Sequence[_Trial]) -> Evaluation:
    errors: list[Array] = [trial.panel.errors for trial in trials]
    return Evaluation(np.where(np.isnan(sum(errors)), np.nan, trimmed_mean(errors)))


def _better(trials: Sequence[_Trial]) -> list[_Trial]:
    """Those of the better parents. One member that goes astray in one block must not condemn its parent."""
    usual = {
        parent: np.mean([t.panel.usual for t in trials if t.parent is parent])
        for parent in {trial.parent for trial in trials}
    }
    return [trial for trial in trials if usual[trial.parent] <= np.log(policy.NEAR) + min(usual.values())]
