"""The columns of the Jacobian that follow from the others.

A change of the states' basis and origin leaves the output as it is. So J N = 0, where N holds the n² + n
directions in which such changes move θ, and that many columns of J need not be computed.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import qr
from scipy.linalg.lapack import dgesv

from nlss_algo.base.arrays import Array
from nlss_algo.method.optimize.layout import Layout

_LARGEST_FACTOR = 300.0  # the most by which a derived column may magnify the rounding errors of the others


class Redundancy:
    """Derives the redundant columns, for θ as in `SimulationError`."""

    def __init__(self, layout: Layout, stretches: int) -> None:
        self._layout = self._computed = layout
        n, constant = layout.template.order, sum(layout.template.B.shape)
        F, _, f_inner, G, _, g_inner = layout.unpack(np.arange(float(layout.size))).packed
        self._F, self._G = F.astype(int), G.astype(int)
        # Where in θ the factors of [x, 1] stand, in every row that reads the state.
        self._readers = np.vstack([part[:, np.r_[:n, constant]] for part in (F, f_inner, G, g_inner)]).astype(
            int
        )
        self._starts = layout.size + np.arange(stretches * n).reshape(stretches, n)
        self._constant_row = np.eye(1, F.shape[1], constant)
        self._derived = self._kept = np.zeros(0, dtype=int)

    @staticmethod
    def exists(layout: Layout) -> bool:
        """Whether every change of basis stays among the free parameters."""
        system = layout.template
        tuned = all(term.tunable or not term.units for term in (system.f, system.g))
        return system.has_free_basis and tuned and bool(layout.f_mask.all() and layout.g_mask.all())

    def completed(
        self, theta: Array, normal_equations: Callable[[Layout], tuple[Array, Array]]
    ) -> tuple[Array, Array]:
        """JᵀJ and Jᵀe at θ, from those of a layout without the derived columns."""
        for stale in (False, True) if len(self._derived) else (True,):
            if stale:
                self._choose(theta)
            H, gradient = normal_equations(self._computed)
            mixing = self._mixing(theta)
            if mixing is not None:
                return mixing.T @ H @ mixing, gradient @ mixing
        return normal_equations(self._layout)

    def _directions(self, theta: Array) -> Array:
        """Nᵀ. Row (a, b) is the change of θ when state a is replaced by itself plus ε times [x, 1][b]."""
        n = len(self._F)
        a, b = np.arange(n)[:, None, None], np.arange(n + 1)[None, :, None]
        directions = np.zeros((n, n + 1, len(theta)))
        directions[a, b, self._readers.T[None]] = theta[self._readers.T[:n, None]]
        directions[a, b, self._F[:, None]] -= np.concatenate([theta[self._F], self._constant_row])
        starts = np.concatenate([theta[self._starts.T], np.ones((1, len(self._starts)))])
        directions[a, b, self._starts.T[:, None]] = -starts
        return directions.reshape(-1, len(theta))

    def _choose(self, theta: Array) -> None:
        """Derive those entries of the two matrices that a change of basis moves most."""
        directions, entries = self._directions(theta), np.concatenate([self._F.ravel(), self._G.ravel()])
        ranked = qr(directions[:, entries], mode="r", pivoting=True, check_finite=False)[1]
        keep = np.ones(len(theta), dtype=bool)
        keep[entries[ranked[: len(directions)]]] = False
        self._derived, self._kept = np.flatnonzero(~keep), np.flatnonzero(keep)
        self._computed = replace(self._layout, f_mask=keep[self._F], g_mask=keep[self._G])

    def _mixing(self, theta: Array) -> Array | None:
        """M, such that J is the computed columns times M. None if θ has outgrown the choice."""
        directions = self._directions(theta)
        *_, factors, singular = dgesv(directions[:, self._derived], directions[:, self._kept])
        if singular or not np.abs(factors).max() <= _LARGEST_FACTOR:
            return None
        mixing = np.zeros((len(self._kept), directions.shape[1]))
        mixing[np.arange(len(self._kept)), self._kept] = 1.0
        mixing[:, self._derived] = -factors.T
        return mixing
