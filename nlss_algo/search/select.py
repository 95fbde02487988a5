"""The one rule: take the simplest candidate that chance cannot tell from the best."""

import math
from collections.abc import Sequence
from typing import Protocol, TypeVar

from nlss_algo.search import policy
from nlss_algo.search.evaluate import Evaluation


class Scored(Protocol):
    @property
    def evaluation(self) -> Evaluation: ...

    @property
    def size(self) -> float:
        """The lower, the simpler."""


_Candidate = TypeVar("_Candidate", bound=Scored)


def is_worse(one: Evaluation, other: Evaluation, margin: float = 1.0) -> bool:
    """Whether by more than `margin` standard errors, and by enough to matter."""
    excess, standard_error = one.excess(other)
    return excess > min(max(margin * standard_error, policy.NEGLIGIBLE), margin * policy.CLEAR)


def as_good(candidates: Sequence[_Candidate], most: int = 1, tried: int = 0) -> list[_Candidate]:
    """The simplest of those that are no worse than the best: the one to take, and then its rivals.

    The margin is one standard error, and more if the best is the luckiest of many that were `tried`.
    """
    margin, best = max(1.0, policy.LUCK * math.log(max(tried, len(candidates)))), candidates[0]
    for candidate in candidates[1:]:
        best = candidate if candidate.evaluation.is_below(best.evaluation) else best
    found: list[_Candidate] = []
    for one in sorted(candidates, key=lambda one: (one.size, one.evaluation.error)):
        if len(found) < most and one.evaluation.is_below(best.evaluation, margin * policy.CLEAR):
            found += [one] if one is best or not is_worse(one.evaluation, best.evaluation, margin) else []
    return found
