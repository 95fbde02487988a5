"""The paper's method on one held-out piece: small networks race, and the best one grows."""

from functools import partial

from nlss_algo.model.model import Model
from nlss_algo.search import policy
from nlss_algo.search.contest import NETWORK, UNBOUNDED, Contest, Proposal
from nlss_algo.search.final_fit import polish, refit
from nlss_algo.search.propose.explore import explore, polynomial
from nlss_algo.search.propose.grow import grow
from nlss_algo.search.propose.wide import may_widen, propose_wide
from nlss_algo.search.risk import risk_of, standing
from nlss_algo.workflow.race import Candidate
from nlss_algo.workflow.settings import Effort
from nlss_algo.workflow.stability import stands_stress


def propose_networks(contest: Contest) -> list[Proposal]:
    """The grown network, a cubic and a wide one. None where the held-out piece is too weak a guide."""
    judge, survivors = contest.judge, explore(contest, policy.EXPLORING * contest.budget)
    first = judge.evaluate(survivors[0].model)
    # The corners of a plain model that falls far short of a network are makeshifts, which mislead later.
    if (parent := contest.parent) is not None and parent.evaluation.is_below(first, policy.CLEAR):
        survivors += explore(contest, policy.EXPLORING * contest.budget / 2, parent.model)
        survivors.sort(key=partial(standing, contest.data))
        first = judge.evaluate(survivors[0].model)
    excess, standard_error = first.excess(contest.leader.evaluation)
    telling = excess + policy.GROWTH_MARGIN * standard_error < -policy.STRONG_GAIN
    if judge.short and not telling and survivors[0].model.system.f.bounded:
        return []
    if survivors[0].error < policy.CLOSE and contest.settings.effort is Effort.STANDARD:
        contest.budget *= policy.CLOSE_SHARE
    # A part of a short record may miss its extremes, which the final fit would then have to learn unchecked.
    samples = contest.data.samples if contest.data.samples <= policy.SHORT else 0
    best = grow(contest, survivors, policy.GROWING * contest.budget, samples)
    bounded = best.model.system.f.bounded
    cubic = polynomial(contest)
    guide = None
    if cubic is not None and bounded and not judge.short and cubic.error < policy.GUIDE * best.error:
        guide = cubic.model  # networks that fit equally well differ widely beyond the data
    found = [grown := _proposal(contest, best, guide), *([_proposal(contest, cubic, None)] if cubic else [])]
    found += propose_wide(contest, grown) if may_widen(contest, grown) else []
    return [p for p in found if p.model.system.f.bounded or stands_stress(contest.data, p.model)]


def _proposal(contest: Contest, candidate: Candidate, guide: Model | None) -> Proposal:
    judge, model = contest.judge, candidate.model
    size = (NETWORK if model.system.f.bounded else UNBOUNDED) + model.parameters
    evaluation = judge.evaluate(model, risk_of(contest.data, model), picked=True)

    def finish() -> Proposal:
        polished = polish(contest, candidate).model
        final = refit(contest, polished, guide)
        refitted = final is not None and not contest.data.dataset.validation_chosen_by_user
        return Proposal(
            final or polished, judge.evaluate(polished), size, candidate.number, refitted=refitted
        )

    return Proposal(model, evaluation, size, candidate.number, finish)
