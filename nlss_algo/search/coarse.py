"""An oversampled record's contest on its coarser clock, where a fit costs as on a well-sampled one."""

from dataclasses import replace

import numpy as np

from nlss_algo.method.clock import coarse_dataset, coarse_linear
from nlss_algo.search.contest import Contest
from nlss_algo.search.evaluate import Evaluation
from nlss_algo.search.judge import Judge


def coarse_contest(contest: Contest) -> Contest:
    """With the same race and linear models. A record that is not oversampled keeps its contest."""
    step = contest.judge.step
    if step == 1 or not contest.judge.crossed:
        return contest
    judge = Judge(replace(contest.data, dataset=coarse_dataset(contest.data.dataset, step)))
    scanned = [replace(one, model=coarse_linear(one.model, step)) for one in contest.scanned]
    coarse = Contest(judge, contest.race, scanned, contest.settings)
    # Plain and linear models leave about half of a brief budget, and cost more at the full rate.
    coarse.budget = contest.race.spent + coarse.budget / 2
    coarse.parent, coarse.proposals = contest.parent, contest.proposals
    return coarse


def at_full_rate(evaluation: Evaluation, coarse: Judge, judge: Judge) -> Evaluation:
    """The errors of the coarse predictions, with straight lines between them."""
    if coarse is judge:
        return evaluation
    ends, parts = np.cumsum([recording.samples for recording in coarse.recordings]), []
    for rough, whole, errors in zip(
        coarse.recordings, judge.recordings, np.split(evaluation.errors, ends[:-1]), strict=True
    ):
        times, modelled = judge.step * np.arange(rough.samples), rough.y - errors * judge.data.output_scale
        lines = [np.interp(np.arange(whole.samples), times, column, right=np.nan) for column in modelled.T]
        parts.append((whole.y - np.column_stack(lines)) / judge.data.output_scale)
        parts[-1][whole.weight == 0] = np.nan
    return replace(evaluation, errors=np.concatenate(parts))
