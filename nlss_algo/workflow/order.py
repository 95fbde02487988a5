"""Choosing among orders that the linear error cannot tell apart."""

from collections.abc import Sequence

from nlss_algo.base.parallel import parallel_map
from nlss_algo.base.progress import Progress
from nlss_algo.method.linear.scan import LinearCandidate, recommend
from nlss_algo.method.optimize.descent import Descent
from nlss_algo.model.scaling import ScaledData
from nlss_algo.workflow.initialize import Initializer
from nlss_algo.workflow.settings import Settings
from nlss_algo.workflow.structure import Structure

_NEAR = 1.05  # try the orders whose linear error is within this factor of the best
_MAX_ORDER = 8  # trials of higher orders would take too long for this step
_SAMPLES = 4000
_MIN_SAMPLES = 1500  # on fewer, a trial would rank orders by how they overfit
_ITERATIONS = 50
_WORTH_A_STATE = 0.8  # a higher order must bring the trial's error down to this share
_TRIAL = Structure("mlp", "mlp", 3, 2)


def recommend_order(data: ScaledData, candidates: Sequence[LinearCandidate], progress: Progress) -> int:
    """The lowest order that is as good as the best, unless a short nonlinear fit prefers a higher one.

    Nonlinear distortion drowns the linear model's error, and hides weak dynamics that matter once it is gone.
    """
    plain = recommend(data, candidates)
    rivals = [
        candidate
        for candidate in candidates
        if plain.model.order <= candidate.model.order <= min(plain.model.order + 3, _MAX_ORDER)
        and candidate.validation.relative < _NEAR * plain.validation.relative
    ]
    if len(rivals) < 2 or data.samples < _MIN_SAMPLES:
        return plain.model.order

    def error(candidate: LinearCandidate) -> float:
        initializer = Initializer(data, candidate.model, Settings())
        trade_off = initializer.balanced_trade_off() / 10
        errors = []
        for start in range(2):
            model = initializer.model(trade_off, _TRIAL, start)
            descent = Descent(data, model, initializer.limit, progress, _SAMPLES, 1.0, _SAMPLES)
            descent.advance(_ITERATIONS, 1e-3, stride=5)
            errors.append(descent.validation.relative)
        return min(errors)

    errors = parallel_map(error, rivals)
    return next(
        c.model.order for c, e in zip(rivals, errors, strict=True) if _WORTH_A_STATE * e <= min(errors)
    )
