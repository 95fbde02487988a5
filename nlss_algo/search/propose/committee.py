"""For short records: the mean of many regularized models, judged by cross-validation.

One held-out piece of a short record is a weak guide, and models that fit it equally well differ widely on
new input. Their mean is far steadier than any one of them, so groups are compared and never single models.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.parallel import parallel_map
from nlss_algo.model.model import Model
from nlss_algo.search import policy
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

_MERGED = "The record is short, so {} regularized, cross-validated models were fitted. This one is {}."


@dataclass(frozen=True, eq=False)
class _Trial:
    """A panel that grew from `parent`, a linear or plain model, under a pull of `strength` toward it."""

    parent: Model
    strength: float
    panel: Panel


def propose_committee(contest: Contest) -> list[Proposal]:
    """Its merging into one model is left to the finish, where the errors are the committee's own."""
    race, folds, settings = contest.race, Folds(contest.race), contest.settings
    race.activity = "Cross-checking flexible models"
    parents = _parents(contest)
    strengths = policy.STRENGTHS if settings.regularization is None else (settings.regularization,)
    trials: list[_Trial] = []
    kept, tried, number, cost = trials, 0, race.next_number(), 0.0
    for turn, strength in enumerate(cycle(strengths), 1):
        enough = len(kept) >= policy.PANELS * policy.EFFORTS[settings.effort][2]
        spent = contest.left < cost or tried >= (settings.starts or np.inf)
        if race.progress.stopped or (tried and (enough or spent)):
            break
        plans, before = list(enumerate(parents, tried)), race.spent
        trials += filter(None, parallel_map(partial(_trial, contest, folds, strength), plans))
        tried += len(plans)
        if trials:
            kept = _better(trials, folds)
            last = kept[-1].panel.members[0]
            shown = (
                contest.judge.validation(_mean(kept)) if contest.judge.crossed else race.data.validate(last)
            )
            race.plot(number, tried, race.data.fitted_score(last.residual_rms), shown)
            parents = [parent for parent in parents if turn == 1 or any(t.parent is parent for t in kept)]
            parents = parents or [kept[0].parent]
            if turn == 2 and is_worse(_evaluated(contest, kept), contest.leader.evaluation, 2.0):
                break
        cost = (race.spent - before) * len(parents) / len(plans)
    if not kept or race.progress.stopped:
        return []

    def merged() -> Model:
        pairs = [(member, trial.strength) for trial in kept for member in trial.panel.members]
        members = parallel_map(lambda pair: folds.on_all(*pair, contest.steps(policy.LINEAR_STEPS)), pairs)
        fixed = any(size is not None for size in (settings.order, settings.units_f, settings.units_g))
        model, count = merge(contest.judge, members, 1 if fixed else policy.MERGED, contest.rng(3))
        draws = tuple(members[:: -(-len(members) // policy.DRAWS)])
        which = f"the mean of the {count} most typical" if count > 1 else "the most typical"
        return replace(model, notes=(_MERGED.format(len(members), which),), draws=draws)

    if not contest.judge.crossed:
        model = merged()
        return [Proposal(model, contest.judge.evaluate(model), NETWORK, number)]
    proposal = Proposal(kept[0].panel.members[0], _evaluated(contest, kept), NETWORK, number, refitted=True)
    return [replace(proposal, is_whole=False, finish=lambda: replace(proposal, model=merged()))]


def _evaluated(contest: Contest, trials: Sequence[_Trial]) -> Evaluation:
    judge, members = contest.judge, [member for trial in trials for member in trial.panel.members]
    if not judge.crossed:
        return min(
            (judge.evaluate(member) for member in members[: 2 * policy.FOLDS]), key=lambda one: one.error
        )
    spread = members[:: -(-len(members) // (2 * policy.FOLDS + 1))]
    evaluation = in_use(_mean(trials), spread, judge.recordings, judge.data.output_scale)
    lacking = min((policy.SCARCE / evaluation.independent) ** 2, policy.MOST_LACKING)
    return judge.doubted(evaluation, members, 1 - lacking)


def _parents(contest: Contest) -> list[Model]:
    """As many as can each have a trial with the work that is left, and at least one."""
    parents = [*([contest.parent.model] if contest.parent else []), *_linear_parents(contest)]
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


def _better(trials: Sequence[_Trial], folds: Folds) -> list[_Trial]:
    """Those of the better parents. One member that goes astray in one block must not condemn its parent."""
    usual = {
        parent: np.mean([np.log(folds.usual_error(t.panel)) for t in trials if t.parent is parent])
        for parent in {trial.parent for trial in trials}
    }
    return [trial for trial in trials if usual[trial.parent] <= np.log(policy.NEAR) + min(usual.values())]
