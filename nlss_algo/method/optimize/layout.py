"""Which numbers of a system are tuned, and where they stand in the parameter vector θ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgeev, zgeev

from nlss_algo.base.arrays import Array, Indices
from nlss_algo.model.system import System


@dataclass(frozen=True, eq=False)
class Layout:
    """θ = [free entries of F, f's inner rows, free entries of G, g's inner rows]; see `System.packed`.

    The first `levels` states are kept as levels; see `optimize.levels`.
    """

    template: System
    f_mask: np.ndarray
    g_mask: np.ndarray
    levels: int = 0

    @staticmethod
    def of(
        system: System, free_in_A: np.ndarray | None = None, levels: int = 0, feedthrough: bool = True
    ) -> "Layout":
        """Everything is free, except A outside the mask `free_in_A`, and D without `feedthrough`."""
        F, _, _, G, _, _ = system.packed
        f_mask = np.ones(F.shape, dtype=bool)
        if free_in_A is not None:
            f_mask[:, : system.order] = free_in_A
        f_mask[:, :levels] = False
        g_mask = np.ones(G.shape, dtype=bool)
        g_mask[:, system.order : sum(system.B.shape)] = feedthrough
        return Layout(system, f_mask, g_mask, levels)

    @cached_property
    def held(self) -> Indices:
        """The positions in θ of the weights by which a unit would read a level. They must stay 0."""
        F, _, f_inner, G, _, g_inner = self.template.packed
        f_reads, g_reads = (np.indices(inner.shape)[1] < self.levels for inner in (f_inner, g_inner))
        return np.flatnonzero(self.pick(np.zeros(F.shape), f_reads, np.zeros(G.shape), g_reads))

    @cached_property
    def for_kernel(self) -> tuple[Indices, int, Indices, int]:
        """For each equation: the (row, column) of its free entries and how many inner values are tuned."""
        f, g = self.template.f, self.template.g
        return (
            np.ascontiguousarray(np.argwhere(self.f_mask), dtype=np.int64),
            f.inner.size * f.tunable,
            np.ascontiguousarray(np.argwhere(self.g_mask), dtype=np.int64),
            g.inner.size * g.tunable,
        )

    @cached_property
    def _ends(self) -> list[int]:
        f_free, f_tuned, g_free, g_tuned = self.for_kernel
        return np.cumsum([len(f_free), f_tuned, len(g_free), g_tuned]).tolist()

    @property
    def state_size(self) -> int:
        """How many parameters belong to the state equation."""
        return self._ends[1]

    @property
    def size(self) -> int:
        return self._ends[3]

    @property
    def unit_weights(self) -> list[Indices]:
        """For each unit of f_NL and then of g_NL, where its weights stand in θ."""
        f_free, _, g_free, _ = self.for_kernel
        first = sum(self.template.B.shape) + 1
        parts = ((f_free, self.template.f, 0), (g_free, self.template.g, self.state_size))
        return [
            at + np.flatnonzero(free[:, 1] == first + j)
            for free, term, at in parts
            for j in range(term.units)
        ]

    def pick(self, F: Array, f_inner: Array, G: Array, g_inner: Array) -> Array:
        """The free entries of four arrays that are shaped like the system's."""
        _, f_tuned, _, g_tuned = self.for_kernel
        parts = [F[self.f_mask], f_inner.ravel()[:f_tuned], G[self.g_mask], g_inner.ravel()[:g_tuned]]
        return np.concatenate(parts)

    def pack(self, system: System) -> Array:
        F, _, f_inner, G, _, g_inner = system.packed
        return self.pick(F, f_inner, G, g_inner)

    def unpack(self, theta: Array) -> System:
        F, _, f_inner, G, _, g_inner = self.template.packed
        a, b, c, d = self._ends
        F, G = F.copy(), G.copy()
        F[self.f_mask], G[self.g_mask] = theta[:a], theta[b:c]
        f_inner = theta[a:b].reshape(f_inner.shape) if b > a else f_inner
        g_inner = theta[c:d].reshape(g_inner.shape) if d > c else g_inner
        return self.template.with_packed(F, f_inner, G, g_inner)

    def pole_violations(self, theta: Array, limit: float) -> tuple[Array, Array]:
        """How far each pole of A lies beyond the radius `limit`, and the gradient of its radius by θ."""
        F = self.template.packed[0].copy()
        F[self.f_mask] = theta[: self._ends[0]]
        n = len(F)
        F[:, : self.levels] = 0.0
        # LAPACK is called directly: this runs several times a step, and numpy's checks would cost more.
        real, imaginary, *_ = dgeev(F[:, :n], compute_vl=False, compute_vr=False)
        if np.hypot(real, imaginary).max() <= limit:
            return np.zeros(0), np.zeros((0, len(theta)))
        poles, left, right, _ = zgeev(F[:, :n])
        outside = np.flatnonzero((np.abs(poles) > limit) & (poles.imag > -1e-9))
        gradients = np.zeros((len(outside), len(theta)))
        for row, i in enumerate(outside):
            w, v = left[:, i].conj(), right[:, i]
            F[:] = 0.0
            F[:, :n] = (np.conj(poles[i]) / (abs(poles[i]) * (w @ v) + 1e-300) * np.outer(w, v)).real
            gradients[row, : self._ends[0]] = F[self.f_mask]
        # Aim slightly inside the limit. Linearized steps would otherwise never quite reach a curved boundary.
        return 1.02 * (np.abs(poles[outside]) - limit) + 1e-3 * (1 - limit), gradients
