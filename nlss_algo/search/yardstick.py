"""The automatic search as the yardstick of a physical model."""

from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array, mean_ratio
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_quantity
from nlss_algo.model.model import Model
from nlss_algo.search.automatic import identify_automatically
from nlss_algo.search.contest import WORTH
from nlss_algo.workflow.settings import Settings
from nlss_algo.workflow.steps import step
from nlss_algo.workflow.work import Work


@step
def compare_with_search(work: Work, progress: Progress) -> Work:
    """Run the automatic search on the same data, as the yardstick of the physical model, which stays."""
    if work.yardstick is not None:
        return work
    plain = Work(work.plan, Settings(work.settings.seed, work.settings.effort), work.dataset)
    result = identify_automatically(plain, progress.unpublished()).optimization
    assert result is not None
    return work if progress.stopped else replace(work, yardstick=result.fit)


def comparison_sentence(work: Work) -> str | None:
    """How the physical model compares with the automatic search's, once both are there."""
    if work.optimization is None or work.yardstick is None or not work.optimization.fit.model.is_typed:
        return None
    ours, theirs = work.optimization.fit.model, work.yardstick.model
    assert ours.judgement is not None and theirs.judgement is not None
    own, other = ours.judgement.measured_rmse, theirs.judgement.measured_rmse
    with np.errstate(all="ignore"):
        ratio = mean_ratio(own / other)
    corrected = " and their correction" * bool(work.optimization.fit.corrections)
    verdict = "They are about equally good, so this model misses nothing that the search found."
    if not ratio <= 1 + WORTH:
        verdict = "This model misses something that the search found."
    elif ratio < 1 / (1 + WORTH):
        verdict = "This model does better."
    return (
        f"On samples that were held out, the error is {_errors(ours, own)} with these equations{corrected} "
        f"({ours.parameters:,} parameters), and {_errors(ours, other)} with the automatic search "
        f"({theirs.parameters:,}). {verdict}"
    )


def _errors(model: Model, rmse: Array) -> str:
    return " / ".join(
        format_quantity(value, one.unit) for value, one in zip(rmse, model.outputs, strict=True)
    )
