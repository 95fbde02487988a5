"""A figure with its 90 % interval, from the same figure in a model's draws (its bootstrap samples)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.quantities import NINETY

_WILD = 6.0  # outlying draws are clipped to this many median deviations, which is four standard deviations


@dataclass(frozen=True)
class Estimate:
    value: float
    interval: tuple[float, float] | None = None


def estimate(
    value: float, draws: Sequence[float], *, by_ratio: bool = False, least: float = 0.0, rivals: int = 0
) -> Estimate:
    """The value ± 1.645 times the draws' root-mean-square deviation from it, and at least ± `least`.

    Two dozen draws estimate a standard deviation far better than a quantile. `by_ratio` works on logarithms,
    for a figure that cannot be negative. There is no interval if most draws lack the figure.

    The last `rivals` entries of `draws` come from models of another structure. They widen the interval so
    that it covers them too.
    """
    value = float(value)
    with np.errstate(all="ignore"):
        deviations = np.abs(np.log(np.divide(draws, value)) if by_ratio else np.subtract(draws, value))
    deviations, others = (part[np.isfinite(part)] for part in np.split(deviations, [len(draws) - rivals]))
    if len(deviations) <= (len(draws) - rivals) / 2:
        return Estimate(value)
    deviations = np.minimum(deviations, _WILD * np.median(deviations) or np.inf)
    width = max(float(np.hypot(NINETY * np.sqrt(np.mean(deviations**2)), others.max(initial=0.0))), least)
    if by_ratio:
        return Estimate(value, (value * float(np.exp(-width)), value * float(np.exp(width))))
    return Estimate(value, (value - width, value + width))


def not_negative(figure: Estimate) -> Estimate:
    return Estimate(figure.value, figure.interval and (max(figure.interval[0], 0.0), figure.interval[1]))
