"""For short records: the mean of many regularized models, judged by cross-validation.

One held-out piece of a short record is a weak guide, and models that fit it equally well differ widely on
new input. Their mean is far steadier than any one of them, so groups are compared and never single models.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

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
from nlss_algo.search.propose.distill import distill
from nlss_algo.search.propose.explore import structure_for
from nlss_algo.search.propose.mutations import with_random_units
from nlss_algo.search.select import is_worse
from nlss_algo.workflow.settings import Initialization

_BATCH = 4
_MERGED = "The record is short, so this model imitates the mean of {} regularized, cross-validated models."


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
    merging = policy.MERGING * max(contest.left, contest.budget / 2)
    parents = [*([contest.parent.model] if contest.parent else []), *_linear_parents(contest)]
    strengths = list(policy.STRENGTHS) if settings.regularization is None else [settings.regularization]
    trials: list[_Trial] = []
    kept, tried, number = trials, 0, race.next_number()
    while not race.progress.stopped and (contest.left > merging or not tried):
        # Every strength meets every parent in turn.
        plans = [
            (n, parents[(n + n // len(strengths)) % len(parents)], strengths[n % len(strengths)])
            for n in range(tried, tried + _BATCH)
        ]
        trials += filter(None, parallel_map(lambda plan: _trial(contest, folds, *plan), plans))
        tried += _BATCH
        if trials:
            kept = _better(trials)
            last = kept[-1].panel.members[0]
            shown = (
                contest.judge.validation(_mean(kept)) if contest.judge.crossed else race.data.validate(last)
            )
            race.plot(number, tried, race.data.fitted_score(last.residual_rms), shown)
        if trials and tried >= 2 * _BATCH:
            parents = [parent for parent in parents if any(trial.parent is parent for trial in kept)]
            strengths = sorted({trial.strength for trial in kept})
        if (
            trials
            and tried == 2 * _BATCH
            and is_worse(_evaluated(contest, kept), contest.leader.evaluation, 2.0)
        ):
            break
        if tried >= (settings.starts or np.inf):
            break
    if not kept or race.progress.stopped:
        return []

    def merged() -> Model:
        pairs = [(member, trial.strength) for trial in kept for member in trial.panel.members]
        members = parallel_map(lambda pair: folds.on_all(*pair, contest.steps(policy.LINEAR_STEPS)), pairs)
        model = distill(contest, members, merging)
        draws = tuple(members[:: -(-len(members) // policy.DRAWS)])
        return replace(model, notes=(_MERGED.format(len(members)),), draws=draws)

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


def _trial(contest: Contest, folds: Folds, number: int, parent: Model, strength: float) -> _Trial | None:
    """The units start at random: a static fit would have seen the held-out blocks."""
    shape, order = policy.MEMBER_SHAPES[number % len(policy.MEMBER_SHAPES)], parent.order
    starts = range(1000 + policy.FOLDS * number, 1000 + policy.FOLDS * (number + 1))
    if parent.blocks:
        models = [with_random_units(contest.data, parent, shape, contest.rng(start)) for start in starts]
    else:
        plan = contest.trade_off(order, 0), structure_for(contest, order, shape)
        kind = contest.settings.initialization or Initialization.LINEAR_RANDOM
        models = [contest.initializer(order).usable_model(*plan, start, kind) for start in starts]
    panel = folds.panel(models, strength, contest.steps(policy.MEMBER_STEPS))
    return None if panel is None else _Trial(parent, strength, panel)


def _mean(trials: Sequence[_Trial]) -> Evaluation:
    errors: list[Array] = [trial.panel.errors for trial in trials]
    return Evaluation(np.where(np.isnan(sum(errors)), np.nan, trimmed_mean(errors)))


def _better(trials: Sequence[_Trial]) -> list[_Trial]:
    """Those of the better strengths and parents."""
    kept = list(trials)
    keys: tuple[Callable[[_Trial], object], ...] = (lambda trial: trial.strength, lambda trial: trial.parent)
    for key in keys:
        errors = {value: _mean([t for t in trials if key(t) == value]).error for value in map(key, trials)}
        kept = [trial for trial in kept if errors[key(trial)] <= policy.NEAR * min(errors.values())] or kept
    return kept
