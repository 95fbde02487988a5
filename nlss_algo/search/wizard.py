"""The wizard's last step, in which the plain models compete with the network that the paper's steps gave."""

from collections.abc import Callable
from functools import partial

from nlss_algo.base.progress import Progress
from nlss_algo.search.contest import Contest, Kind, Proposal
from nlss_algo.search.outcome import outcome
from nlss_algo.search.propose.predictor import propose_plain
from nlss_algo.search.propose.small import wants_plain
from nlss_algo.workflow import steps
from nlss_algo.workflow.finish import with_candidates
from nlss_algo.workflow.work import Step, Work

_PLAIN = "A plain model does as well as the optimized network, or better, so it was taken."


@steps.step
def optimize(work: Work, progress: Progress) -> Work:
    """Optimize the initialized models; or, if that was done, continue the result."""
    if work.optimization is not None or work.terms is None or not wants_plain(work):
        return steps.optimize(work, progress)
    work = steps.optimize(work, progress.part(0.0, 0.8))
    assert work.optimization is not None
    if progress.stopped:
        return work
    contest, result = Contest(work, progress.part(0.8, 1.0).unpublished()), work.optimization
    network = Proposal(
        Kind.NETWORK, result.fit.model, contest.judge.evaluate(result.fit.model), result.winner
    )
    contest.candidates.append(contest.judged(network))
    for proposal in propose_plain(contest, wizard=True):
        contest.enter(proposal)
    if contest.leader.proposal is network:
        others = (candidate.fit for candidate in contest.candidates[1:])
        return with_candidates(work, [*others, result.fit], result.fit)
    return outcome(contest, contest.leader.proposal.final or _PLAIN, automatic=False)


def run_wizard(work: Work, progress: Progress) -> Work:
    """Press Next through every step that is not done yet."""
    plan: tuple[tuple[Step, Callable[[Work, Progress], Work], float, float], ...] = (
        (Step.LOAD, steps.load_data, 0.0, 0.03),
        (Step.LINEAR, partial(steps.estimate_linear, survey=False), 0.03, 0.2),
        (Step.TRADE_OFF, partial(steps.choose_trade_off, survey=False), 0.2, 0.25),
        (Step.TERMS, steps.fit_terms, 0.25, 0.3),
        (Step.OPTIMIZE, optimize, 0.3, 1.0),
    )
    for name, function, start, end in plan:
        if not work.is_done(name):
            work = function(work, progress.part(start, end))
    return work
