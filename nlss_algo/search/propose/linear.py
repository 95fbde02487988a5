"""The paper's best linear approximation."""

import math
from collections.abc import Iterator
from dataclasses import replace

from nlss_algo.diagnostics.standing import GOOD
from nlss_algo.method.scoring import FOLDS, Evaluation, is_worse
from nlss_algo.search.contest import Contest, Kind, Proposal
from nlss_algo.search.folds import REFITTING_STEPS, Folds
from nlss_algo.search.propose.moves import HIGHEST_ORDER

RICH = 100  # independent errors of the leader, from which one held-out piece can guide a network


def propose_linear(contest: Contest) -> Iterator[Proposal]:
    """The recommended model, which on a short record is cross-validated.

    Plain models include the linear ones of a low order. Where they follow the data, and leave few independent
    errors, a linear model that does better still has only learnt those by heart. One that does worse than a
    plain model could win only because it has no rivals to cast doubt on it.
    """
    judge, result = contest.judge, contest.work.linear
    assert result is not None
    model, left = result.fit.model, contest.leader.proposal.held_out if contest.candidates else None
    if left is not None and model.order <= HIGHEST_ORDER and left.independent < RICH and left.error < GOOD:
        return
    proposal = Proposal(Kind.LINEAR, model, judge.evaluate(model), contest.race.next_number())
    folds = Folds(contest.race, contest.data)
    if judge.crossed and (panel := folds.panel([model] * FOLDS, 0.0, REFITTING_STEPS)):
        whole = folds.on_all(model, 0.0, 2 * REFITTING_STEPS)
        # Its order, its delay and each fold's start have seen all samples, hence Akaike's correction.
        inputs, outputs, held_out = len(model.inputs), len(model.outputs), Evaluation(panel.errors)
        numbers = model.order * (inputs + outputs + 1) + outputs * (inputs + 1)
        risk = math.exp(min(numbers / (outputs * held_out.independent), 2.0))
        proposal = replace(proposal, model=whole, held_out=replace(held_out, risk=risk), refitted=True)
    if left is None or not is_worse(proposal.held_out, contest.to_beat):
        yield proposal
