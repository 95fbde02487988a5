"""The paper's method on one held-out piece: small networks race, and the best one grows."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from nlss_algo.method.scoring import CLEAR, Evaluation, is_worse
from nlss_algo.model.model import Model
from nlss_algo.search.contest import Contest, Kind, Proposal
from nlss_algo.search.final_fit import polish, refit
from nlss_algo.search.judge import SHORT
from nlss_algo.search.propose.explore import explore, polynomial
from nlss_algo.search.propose.grow import grow, on_one_piece, standing
from nlss_algo.search.propose.linear import RICH
from nlss_algo.search.propose.wide import widen
from nlss_algo.workflow.race import Candidate
from nlss_algo.workflow.settings import Effort
from nlss_algo.workflow.stability import stands_stress

ASKED = "The search kept to the networks that the settings ask for."
_EXPLORING, _GROWING = 0.12, 0.65  # shares of the budget that are spent when these end
_GUIDE = 1.3  # times the winner's error, within which a plain cubic is the better guess beyond the data
# A first network that is this close, of the output's spread, leaves only last digits to gain. At the standard
# effort those are worth but a share of the wait.
_CLOSE, _CLOSE_SHARE = 0.01, 0.6


def propose_network(contest: Contest) -> Iterator[Proposal]:
    """The grown network, or a cubic or a wide one where that is clearly better."""
    judge, data = contest.judge, contest.data
    rich = not judge.short or contest.leader.evaluation.independent >= RICH
    if not (contest.wants_network and (rich or contest.settings.family_f == "polynomial")):
        return
    survivors = _explored(contest)
    excess = on_one_piece(contest, survivors[0].model).excess(_leading(contest))[0]
    if judge.short and excess > -CLEAR and survivors[0].model.system.f.bounded:
        return  # the piece cannot tell, so a committee must
    if survivors[0].error < _CLOSE and contest.settings.effort is Effort.STANDARD:
        contest.budget *= _CLOSE_SHARE
    # A part of a short record may miss its extremes, which the final fit would then have to learn unchecked.
    best = grow(contest, survivors, _GROWING * contest.budget, data.samples * (data.samples <= SHORT))
    cubic, guide = polynomial(contest), None
    if cubic is not None and not stands_stress(data, cubic.model):
        cubic = None
    if (
        cubic is not None
        and best.model.system.f.bounded
        and not judge.short
        and cubic.error < _GUIDE * best.error
    ):
        guide = cubic.model  # networks that fit equally well differ widely beyond the data
    sound = best.model.system.f.bounded or stands_stress(data, best.model)
    if cubic is not None:
        ours, theirs = (on_one_piece(contest, one.model) for one in (best, cubic))
        asked = not best.model.system.f.bounded  # then the plain cubic is the simpler of two polynomials
        if not sound or (not is_worse(theirs, ours) if asked else is_worse(ours, theirs)):
            best, guide, sound = cubic, None, True
    if sound and not contest.progress.stopped:
        yield replace(
            widen(contest, best.model, partial(_finished, contest, best, guide)),
            final=ASKED * contest.insists_on_network,
        )


def _explored(contest: Contest) -> list[Candidate]:
    survivors = explore(contest, _EXPLORING * contest.budget)
    # The corners of a small model that falls far short of a network are makeshifts, which mislead later.
    if contest.parent and _leading(contest).excess(contest.judge.evaluate(survivors[0].model))[0] < CLEAR:
        survivors += explore(contest, _EXPLORING * contest.budget / 2, contest.parent(1))
        survivors.sort(key=partial(standing, contest.data))
    return survivors


def _leading(contest: Contest) -> Evaluation:
    """The leader's errors on the piece that the networks hold out."""
    return contest.judge.on_validation(contest.leader.proposal.held_out)


def _finished(contest: Contest, candidate: Candidate, guide: Model | None) -> Proposal:
    polished = polish(contest, candidate)
    final = refit(contest, polished, guide)
    refitted = final is not None and not contest.data.dataset.validation_chosen_by_user
    return Proposal(
        Kind.NETWORK, final or polished, contest.judge.evaluate(polished), candidate.number, refitted
    )
