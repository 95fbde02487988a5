"""Filter, curve, filter: the Wiener-Hammerstein model, and with one filter left out Hammerstein or Wiener."""

from dataclasses import dataclass, replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.explain.structure.fitting import Curve, Filter, descend, rms, solve
from nlss_algo.explain.structure.probe import Probe

_HEIGHTS = 27  # spline coefficients; their 24 intervals follow a diode's knee to 0.1 % of the signal
_SMOOTHING = 1e-3  # keeps the curve straight where hardly a sample falls


@dataclass(frozen=True, eq=False)
class Chain:
    first: Filter
    curve: Curve
    second: Filter
    error: float = np.inf

    @property
    def orders(self) -> tuple[int, int]:
        return self.first.order, self.second.order

    def middle(self, u: Array) -> Array:
        """The curve's output, relative to its value at rest."""
        return self.curve(self.first(u)) - self.curve(np.zeros(1))


def _filter(u: Array, y: Array, order: int) -> Filter:
    return Filter.fitted(u, y, order, order + 1) if order else Filter.unit()


def fit_chain(probe: Probe, orders: tuple[int, int], inner: Array, progress: Progress) -> Chain:
    """Start from `inner`, a guess at the signal that the curve reads."""
    first = _filter(probe.u, inner, orders[0])
    z = first(probe.u)
    second = _filter(z, probe.y, orders[1])
    for _ in range(2):
        chain = _with_best_curve(probe, first, second)
        second = _filter(chain.middle(probe.u), probe.y, orders[1])
    return _refined(probe, _with_best_curve(probe, first, second), progress)


def refit_chain(probe: Probe, chain: Chain, orders: tuple[int, int], progress: Progress) -> Chain:
    """The chain with filters of other orders, each started on the signals around the old one."""
    first, second = chain.first, chain.second
    if orders[0] != first.order:
        first = _filter(probe.u, first(probe.u), orders[0])
    if orders[1] != second.order:
        second = _filter(chain.middle(probe.u), probe.y, orders[1])
    return _refined(probe, _with_best_curve(probe, first, second), progress)


def _with_best_curve(probe: Probe, first: Filter, second: Filter) -> Chain:
    z = first(probe.u)
    curve = Curve(float(z.min()), float(z.max()) + 1e-300, np.zeros(_HEIGHTS))
    columns = second(curve.basis(z) - curve.basis(np.zeros(1)))
    columns -= columns.mean(axis=0)
    bends = _SMOOTHING * np.linalg.norm(columns, axis=0).max() * np.diff(np.eye(_HEIGHTS), 2, axis=0)
    heights = solve(np.vstack([columns, bends]), np.concatenate([probe.y, np.zeros(len(bends))]))
    return Chain(first, replace(curve, heights=heights), second)


def _refined(probe: Probe, start: Chain, progress: Progress) -> Chain:
    cuts = np.cumsum([len(start.first.numbers), _HEIGHTS])

    def chain_of(theta: Array) -> Chain:
        first, heights, second = np.split(theta, cuts)
        curve = replace(start.curve, heights=heights)
        return Chain(start.first.with_numbers(first), curve, start.second.with_numbers(second))

    def error(theta: Array) -> Array:
        chain = chain_of(theta)
        return probe.y - chain.second(chain.middle(probe.u))

    def slopes(theta: Array) -> Array:
        chain = chain_of(theta)
        z = chain.first(probe.u)
        by_first = chain.curve(z, 1)[:, None] * chain.first.by_numbers(probe.u)
        by_curve = chain.curve.basis(z) - chain.curve.basis(np.zeros(1))
        by_second = chain.second.by_numbers(chain.middle(probe.u))
        return np.hstack([chain.second(np.hstack([by_first, by_curve])), by_second])

    theta = np.concatenate([start.first.numbers, start.curve.heights, start.second.numbers])
    theta = descend(theta, error, slopes, progress)
    return replace(chain_of(theta), error=rms(error(theta)))
