"""From the contest to the finished work."""

from copy import copy
from dataclasses import replace

from nlss_algo.method.scoring import is_worse
from nlss_algo.search.contest import WORTH, Candidate, Contest, Kind, Proposal
from nlss_algo.search.propose.grow import on_one_piece
from nlss_algo.workflow.finish import finished, with_candidates
from nlss_algo.workflow.stability import integrates
from nlss_algo.workflow.steps import with_linear
from nlss_algo.workflow.work import Work

_REDONE_ORDERS = 12  # above it, the earlier steps are too slow to do again for the winner
_LINEAR = "Nonlinear terms did not clearly help on these data, so this is a linear model."
_INTEGRATES = (
    "This rig integrates, so a model's errors add up over time. It was also judged by shorter runs, each "
    "started from the measured output."
)
_REFITTED = (
    "The final fit used the validation data too. The validation error was measured before that fit, so "
    "that it still tells what to expect on new data."
)


def so_far(contest: Contest, reason: str) -> Work:
    """The outcome at this moment, in which the best network of a running race takes part as it is."""
    _ = contest.all_steps  # found once, and shared with the copy
    contest, best = copy(contest), contest.race.best
    entered = [candidate.proposal.number for candidate in contest.candidates]
    if best is not None and best.number not in entered and best.model.system.f.bounded:
        racing = contest.judged(
            Proposal(Kind.NETWORK, best.model, on_one_piece(contest, best.model), best.number)
        )
        contest.candidates = [*contest.candidates, racing]
    return outcome(contest, reason, redo=False)


def outcome(contest: Contest, reason: str, automatic: bool = True, redo: bool = True) -> Work:
    """With `redo`, the earlier steps are done again at the order and size of a network that wins."""
    winner, data, model = contest.leader, contest.data, contest.leader.fit.model
    if redo and winner.proposal.kind is Kind.NETWORK and not model.is_typed and model.order <= _REDONE_ORDERS:
        order = max((n for n in contest.linear if n <= model.order), default=min(contest.linear))
        work = with_linear(contest.given, data, contest.scanned, order, contest.progress.part(0.97, 0.97))
        work = contest.with_steps(work, model, contest.progress.part(0.97, 1.0))
    else:
        work = contest.all_steps
    assert work.linear is not None
    shown = work.linear.fit.model.order
    if model.physics is None and shown != model.order:
        reason += f" The earlier steps are shown at order {shown}."
    notes = (
        *[_LINEAR] * (model.dynamics.is_linear and automatic and not model.horizon),
        *model.notes,
        *[_INTEGRATES] * (bool(model.blocks) and not model.horizon and integrates(data, model)),
        *[_REFITTED] * winner.proposal.refitted,
    )
    others = [one for one in contest.candidates if one is not winner]
    rivals = (
        *model.rivals,
        *(replace(one.fit.model, physics=None) for one in others if _is_rival(one, winner)),
    )
    rivals = tuple(replace(one, draws=(), rivals=(), linear=None, judgement=None) for one in rivals)
    fit = replace(winner.fit, model=replace(model, notes=notes, rivals=rivals))
    work = finished(work, data, fit, tuple(contest.race.history), winner.proposal.number, reason, automatic)
    return with_candidates(work, [one.fit for one in contest.candidates], winner.fit)


def _is_rival(other: Candidate, winner: Candidate) -> bool:
    """A model file holds only rivals that are run in the same way as the model."""
    ours, theirs = winner.fit.model, other.fit.model
    alike = ours.is_typed == theirs.is_typed and ours.horizon == theirs.horizon
    return alike and not is_worse(other.evaluation, winner.evaluation, least=WORTH)
