"""Identify automatically.

Each proposer, the simplest first, fits its candidates to the same data, until only noise is left. Every
candidate is scored in the same way, by the error to expect from it on new data. The smallest candidate wins,
unless a larger one is clearly better; those as good as the winner are its rivals.
"""

from collections.abc import Callable, Iterable

from nlss_algo.base.progress import Progress
from nlss_algo.method.optimize.descent import Stop
from nlss_algo.search.contest import Contest, Proposal
from nlss_algo.search.outcome import outcome, so_far
from nlss_algo.search.propose.committee import propose_committee
from nlss_algo.search.propose.linear import propose_linear
from nlss_algo.search.propose.network import propose_network
from nlss_algo.search.propose.predictor import propose_plain
from nlss_algo.search.propose.template import propose_templates
from nlss_algo.workflow.steps import load_data, step
from nlss_algo.workflow.work import Step, Work

# A proposer yields nothing where the data or the settings rule it out.
PROPOSERS: tuple[Callable[[Contest], Iterable[Proposal]], ...] = (
    propose_plain,
    propose_linear,
    propose_network,
    propose_committee,
    propose_templates,
)
_SPENT = (
    "The search ended when larger models no longer helped, or it had tried as many as the chosen effort "
    "allows."
)
_INTERRUPTED = "It was interrupted; this is the best model up to the last autosave."


@step
def identify_automatically(work: Work, progress: Progress) -> Work:
    """Stopping keeps the best model so far. Every step is filled in, at the winner's order and size."""
    if work.dataset is None:
        work = load_data(work, progress.part(0.0, 0.01))
    contest = Contest(work.without(Step.LINEAR), progress, _save)
    for propose in PROPOSERS:
        for proposal in propose(contest):
            contest.enter(proposal)
        if progress.stopped and contest.candidates:
            return so_far(contest, Stop.USER.value)
        if contest.final:
            break
    return outcome(contest, contest.final.final if contest.final else _SPENT)


def _save(contest: Contest) -> None:
    if contest.candidates:
        contest.progress.publish(so_far(contest, _INTERRUPTED))
