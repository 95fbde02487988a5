"""What the stages of one search share: the race, the linear models to start from, and the user's settings."""

from collections.abc import Sequence

import numpy as np

from nlss_algo.method.linear.scan import LinearCandidate
from nlss_algo.workflow.initialize import Initializer
from nlss_algo.workflow.race import Race
from nlss_algo.workflow.settings import Effort, Settings

_WORK = 9.5  # of a standard search on 1000 values; it grows with their square root
_MOST_WORK = 180.0
_EFFORTS = {  # the multiple of that, and the least work
    Effort.QUICK: (0.08, 3.0),
    Effort.STANDARD: (1.0, 9.5),
    Effort.THOROUGH: (4.0, 55.0),
}
_NEAR_BEST = 1.1  # the lowest order that is tried has a linear error within this factor of the best
_USABLE = 1.3
_EXTRA_ORDERS = 4
_SHORT = 6000  # estimation samples


class Contest:
    """`budget` is the work that the search may spend; see `workflow.effort`."""

    def __init__(self, race: Race, scanned: Sequence[LinearCandidate], settings: Settings) -> None:
        self.race, self.data, self.settings = race, race.data, settings
        values = (self.data.samples + sum(r.samples for r in self.data.dataset.validation)) * len(
            self.data.output_scale
        )
        multiple, least = _EFFORTS[settings.effort]
        self.budget = max(multiple * min(_WORK * (values / 1000) ** 0.5, _MOST_WORK), least)
        self.short = self.data.samples <= _SHORT
        self.linear = {candidate.model.order: candidate.model for candidate in scanned}
        self.orders = [settings.order] if settings.order else _promising_orders(scanned)
        self._initializers: dict[int, Initializer] = {}
        self._trade_offs: dict[int, float] = {}

    @property
    def left(self) -> float:
        return self.budget - self.race.spent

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
    lowest = min(order for order, error in errors.items() if error <= _NEAR_BEST * best)
    return [
        n for n, error in errors.items() if lowest <= n <= lowest + _EXTRA_ORDERS and error <= _USABLE * best
    ]
