"""Every choice that shapes a model. `None` leaves a choice to the program."""

from dataclasses import dataclass
from enum import Enum
from numbers import Integral

from nlss_algo.base import limits
from nlss_algo.base.errors import NlssError


class Effort(Enum):
    QUICK = "quick"
    STANDARD = "standard"
    THOROUGH = "thorough"


class StateEstimator(Enum):
    LEAST_SQUARES = "least-squares"
    KALMAN = "kalman"


class Initialization(Enum):
    """The paper's three starting points."""

    PROPOSED = "proposed"  # positions and amplitudes from the static fit
    LINEAR_RANDOM = "linear-random"  # random positions, zero amplitudes
    LINEAR_MLP = "linear-mlp"  # positions from the static fit, zero amplitudes


@dataclass(frozen=True)
class Settings:
    """What the user has fixed. `delay` is in samples; `trade_off` is λ; `starts` counts random starts.

    `family_f` and `family_g` name entries of `method.terms.FAMILIES`. `regularization` is the strength of
    the pull toward the linear model (0 for none, 1 is moderate). `iterations` bounds one optimization.
    Without `feedthrough`, the linear model has D = 0; the later steps may still fit one.
    """

    seed: int = 0
    effort: Effort = Effort.STANDARD
    order: int | None = None
    delay: int | None = None
    estimator: StateEstimator = StateEstimator.LEAST_SQUARES
    trade_off: float | None = None
    family_f: str | None = None
    family_g: str | None = None
    units_f: int | None = None
    units_g: int | None = None
    initialization: Initialization | None = None
    starts: int | None = None
    regularization: float | None = None
    iterations: int | None = None
    feedthrough: bool = True

    def check(self) -> None:
        """Raise a clear error for a value that makes no sense or is beyond the limits."""
        ranges = {
            "seed": (self.seed, 0, 2**63 - 1),
            "order": (self.order, 1, limits.MAX_ORDER),
            "delay": (self.delay, 0, limits.MAX_DELAY),
            "trade-off λ": (self.trade_off, *limits.TRADE_OFFS),
            "number of units of f_NL": (self.units_f, 0, limits.MAX_UNITS),
            "number of units of g_NL": (self.units_g, 0, limits.MAX_UNITS),
            "number of starts": (self.starts, 1, limits.MAX_STARTS),
            "regularization": (self.regularization, 0, 1e9),
            "number of iterations": (self.iterations, 1, 1_000_000),
        }
        for name, (value, low, high) in ranges.items():
            if value is not None and isinstance(high, int) and not isinstance(value, Integral):
                raise NlssError(f"The {name} must be a whole number, not {value!r}.")
            if value is not None and not low <= value <= high:
                raise NlssError(
                    f"The {name} cannot be {value:,}. Choose from {low:,} to {high:,}, or leave it automatic."
                )
