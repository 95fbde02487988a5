"""What the proposers of one search share: the judge, the race, the budget and the proposals so far."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.method.linear.scan import LinearCandidate
from nlss_algo.model.model import Model
from nlss_algo.search import policy
from nlss_algo.search.evaluate import Evaluation
from nlss_algo.search.judge import Judge
from nlss_algo.search.select import as_good
from nlss_algo.workflow.initialize import Initializer
from nlss_algo.workflow.race import Race
from nlss_algo.workflow.settings import Effort, Settings

# Sizes are added to these, so that plain models come first, then linear, narrow, wide and polynomial.
UNEXPLAINED, NETWORK, WIDE, UNBOUNDED = 1e3, 1e4, 1e5, 1e6


@dataclass(frozen=True, eq=False)
class Proposal:
    """A model with its held-out errors. `number` is that of its learning curve.

    Only the winner is worth its `finish`, which gives the proposal as it is handed over.
    """

    model: Model
    evaluation: Evaluation
    size: float
    number: int
    finish: "Callable[[], Proposal] | None" = None
    is_whole: bool = True  # else `model` only stands for the one that the finish makes
    refitted: bool = False  # the model has seen the validation data; the errors are from fits that had not

    def finished(self) -> "Proposal":
        return self.finish() if self.finish else self


@dataclass(frozen=True, eq=False)
class Parent:
    """A plain model that networks may grow from. `coarse` makes it on a clock so many times coarser."""

    model: Model
    evaluation: Evaluation
    coarse: Callable[[int], Model]


class Contest:
    """`budget` is the work that the networks may spend; see `workflow.effort`."""

    def __init__(
        self, judge: Judge, race: Race, scanned: Sequence[LinearCandidate], settings: Settings
    ) -> None:
        self.judge, self.race, self.data, self.settings = judge, race, judge.data, settings
        samples = sum(recording.samples for recording in self.data.dataset.usable)
        values = (self.data.samples + sum(r.counted for r in self.data.dataset.validation)) * len(
            self.data.output_scale
        )
        multiple, least, _ = policy.EFFORTS[settings.effort]
        self.budget = max(multiple * min(policy.WORK * (values / 1000) ** 0.5, policy.MOST_WORK), least)
        if settings.effort is Effort.STANDARD and samples <= policy.BRIEF:
            self.budget = least
        self.scanned = scanned
        self.linear = {candidate.model.order: candidate.model for candidate in scanned}
        self.orders = [settings.order] if settings.order else _promising_orders(scanned)
        self.proposals: list[Proposal] = []
        self.parent: Parent | None = None
        self._initializers: dict[int, Initializer] = {}
        self._trade_offs: dict[int, float] = {}

    @property
    def left(self) -> float:
        return self.budget - self.race.spent

    @property
    def leader(self) -> Proposal:
        return as_good(self.proposals)[0]

    def initializer(self, order: int) -> Initializer:
        if order not in self._initializers:
            self._initializers[order] = Initializer(self.data, self.linear[order], self.settings)
        return self._initializers[order]

    def trade_off(self, order: int, start: int) -> float:
        """λ for one start: the starts take turns among values at and below the balance of E_y and E_x."""
        if order not in self._trade_offs:
            self._trade_offs[order] = self.initializer(order).balanced_trade_off()
        return self.settings.trade_off or self._trade_offs[order] * (0.1, 0.03, 1.0)[start % 3]

    def rng(self, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed, *keys])

    def steps(self, wanted: int) -> int:
        return min(wanted, self.settings.iterations or wanted)


def _promising_orders(scanned: Sequence[LinearCandidate]) -> list[int]:
    """Distortion hides weak dynamics from a linear model, so orders above its choice are tried too."""
    errors = {candidate.model.order: candidate.validation.relative for candidate in scanned}
    best = min(errors.values()) + 1e-9
    lowest = min(order for order, error in errors.items() if error <= policy.NEAR_BEST * best)
    return [
        n
        for n, e in errors.items()
        if lowest <= n <= lowest + policy.EXTRA_ORDERS and e <= policy.USABLE * best
    ]
