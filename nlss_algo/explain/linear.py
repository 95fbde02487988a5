"""The slopes of a model's equations, and the linear system that they make."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_discrete_lyapunov, solve_sylvester
from scipy.linalg.lapack import dgees

from nlss_algo.base.arrays import Array
from nlss_algo.model.system import System, Term
from nlss_algo.model.trajectory import Dynamics, term_values, unit_values

# A pole this close to 1 counts as an integrator. It would take a million samples to tell the two apart.
INTEGRATING = 1e-6
_STEP = 1e-5  # the step of central differences, as a share of a variable's spread
_IDLE = 1e-7  # a Hankel singular value below this share of the largest is rounding error
# A slope below this share of its terms is rounding error, as in u − clip(u) inside a dead zone.
_CANCELLED = 1e-12


@dataclass(frozen=True, eq=False)
class Linear:
    """x⁺ = A x + B u, y = C x + D u."""

    A: Array
    B: Array
    C: Array
    D: Array

    @property
    def order(self) -> int:
        return len(self.A)

    def path(self, input: int, output: int) -> "Linear":
        return Linear(self.A, self.B[:, [input]], self.C[[output]], self.D[[output]][:, [input]])

    def at(self, z: np.ndarray) -> np.ndarray:
        """C (zI − A)⁻¹ B + D, as (points, outputs, inputs)."""
        return self.C @ np.linalg.solve(z[:, None, None] * np.eye(self.order) - self.A, self.B[None]) + self.D

    def split(self, chosen: Callable[[complex], bool]) -> "tuple[Linear, Linear]":
        """Two systems whose sum this is: one with the chosen poles, and one with the others and D."""
        T, Q, k = ordered_schur(self.A, chosen)
        X = np.zeros((k, self.order - k))
        if X.size:
            X = solve_sylvester(T[:k, :k], -T[k:, k:], -T[:k, k:])
        B, C = Q.T @ self.B, self.C @ Q
        first = Linear(T[:k, :k], B[:k] - X @ B[k:], C[:, :k], np.zeros(self.D.shape))
        return first, Linear(T[k:, k:], B[k:], C[:, :k] @ X + C[:, k:], self.D)

    def reduced(self, order: int) -> "Linear":
        """The nearest system of about that order with the same gain, by balanced residualization.

        Poles that do not fade stay as they are.
        """
        if self.order <= order:
            return self
        lasting, rest = self.split(lambda pole: abs(pole) > 1 - INTEGRATING)
        if rest.order <= order:
            return self
        reach, sight = (_gramian_root(A, B) for A, B in ((rest.A, rest.B), (rest.A.T, rest.C.T)))
        U, sizes, Vt = np.linalg.svd(sight.T @ reach)
        n = int(np.sum(sizes > _IDLE * sizes[0]))
        left, right = (part[:, :n] / np.sqrt(sizes[:n]) for part in (sight @ U, reach @ Vt.T))
        whole = np.block([[left.T @ rest.A @ right, left.T @ rest.B], [rest.C @ right, rest.D]])
        k = min(order, n)
        rows, columns = (np.r_[:k, n:size] for size in whole.shape)
        settled = np.linalg.solve(np.eye(n - k) - whole[k:n, k:n], whole[k:n, columns])
        M = whole[rows][:, columns] + whole[rows, k:n] @ settled
        return lasting.plus(Linear(M[:k, :k], M[:k, k:], M[k:, :k], M[k:, k:]))

    def plus(self, other: "Linear") -> "Linear":
        A = np.zeros((self.order + other.order,) * 2)
        A[: self.order, : self.order], A[self.order :, self.order :] = self.A, other.A
        return Linear(A, np.vstack([self.B, other.B]), np.hstack([self.C, other.C]), self.D + other.D)

    def connected(self) -> "Linear":
        """The system without the states that no input reaches or no output reads."""
        driven, seen, links = self.B.any(axis=1), self.C.any(axis=0), self.A != 0
        for _ in range(self.order):
            if driven.all() and seen.all():
                break
            driven, seen = driven | links @ driven, seen | seen @ links
        keep = driven & seen
        return Linear(self.A[keep][:, keep], self.B[keep], self.C[:, keep], self.D)


def _gramian_root(A: Array, B: Array) -> Array:
    sizes, directions = np.linalg.eigh(solve_discrete_lyapunov(A, B @ B.T, "bilinear"))
    return directions * np.sqrt(np.maximum(sizes, 0.0))


def integrates(pole: complex) -> bool:
    return abs(pole - 1) < INTEGRATING


def ordered_schur(A: Array, chosen: Callable[[complex], bool]) -> tuple[Array, Array, int]:
    """A = Q T Qᵀ, where the first k columns of Q span the motions of the chosen poles."""
    if not len(A):
        return A, A, 0
    # scipy's `schur` spends most of its time on checks, and a steady state takes dozens of these.
    T, k, _, _, Q, _, failure = dgees(lambda real, imaginary: chosen(complex(real, imaginary)), A, sort_t=1)
    if failure:
        raise np.linalg.LinAlgError("The poles could not be separated.")
    return T, Q, k


def advance(system: Dynamics, x: Array, u: Array) -> Array:
    """The next state."""
    if not isinstance(system, System):
        return system.step(x, u)[0]
    return system.A @ x + system.B @ u + system.a + term_values(system.f, np.concatenate([x, u])[None])[0]


def output(system: Dynamics, x: Array, u: Array) -> Array:
    if not isinstance(system, System):
        return system.step(x, u)[1]
    return system.C @ x + system.D @ u + system.c + term_values(system.g, np.concatenate([x, u])[None])[0]


def linearize(system: Dynamics, x: Array, u: Array, spread: Array) -> Linear:
    """The slopes at one state and input. `spread` is the usual size of each state and then of each input."""
    z, n = np.concatenate([x, u]), system.order
    if isinstance(system, System):
        F = _slopes(np.hstack([system.A, system.B]), system.f, z, spread)
        G = _slopes(np.hstack([system.C, system.D]), system.g, z, spread)
    else:
        slopes = system.slopes(x, u)
        moves = np.abs(slopes) * spread
        size = moves.sum(axis=1) + np.append(spread[:n], np.zeros(len(moves) - n))
        F, G = np.split(np.where(moves > _CANCELLED * size[:, None], slopes, 0.0), [n])
    return Linear(F[:, :n], F[:, n:], G[:, :n], G[:, n:])


def _slopes(matrix: Array, term: Term, z: Array, spread: Array) -> Array:
    if not term.units:
        return matrix
    steps = np.diag(_STEP * spread)
    values = unit_values(term, np.concatenate([z + steps, z - steps]))
    by_z = (values[: len(z)] - values[len(z) :]).T / (2 * _STEP * spread)
    if term.clips:  # a difference would round their corners
        w, b = term.inner[: term.clips, :-1], term.inner[: term.clips, -1]
        by_z[: term.clips] = w * (np.abs(w @ z + b) < 1)[:, None]
    total = matrix + term.weights @ by_z
    size = np.abs(matrix) + np.abs(term.weights) @ np.abs(by_z)
    return np.where(np.abs(total) > _CANCELLED * size, total, 0.0)
