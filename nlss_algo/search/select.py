"""The one rule: take the simplest candidate that chance cannot tell from the best."""

import math
from collections.abc import Sequence
from itertools import islice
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
    Candidates that held out different samples can beat each other in a ring, so each set of samples has its
    own best. If all lose to one of those, the one that loses by least is taken.
    """
    margin = max(1.0, policy.LUCK * math.log(max(tried, len(candidates))))
    by_error = sorted((one.evaluation for one in candidates), key=lambda evaluation: -evaluation.error)
    bests = {evaluation.held.tobytes(): evaluation for evaluation in by_error}.values()

    def loses(one: Evaluation, best: Evaluation) -> bool:
        return one is not best and (
            not one.is_below(best, margin * policy.CLEAR) or is_worse(one, best, margin)
        )

    simplest = sorted(candidates, key=lambda one: (one.size, one.evaluation.error))
    found = list(islice((c for c in simplest if not any(loses(c.evaluation, best) for best in bests)), most))
    return found or [min(simplest, key=lambda c: max(c.evaluation.excess(best)[0] for best in bests))]
