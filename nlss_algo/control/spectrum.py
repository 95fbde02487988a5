"""Linear plants as a sampled controller sees them, and what their frequency responses tell about a loop.

Frequencies are in radians a cycle, and times in cycles. The responses are taken just outside the unit circle,
so that an integrator has a finite value at 0 and counts as stable in the Nyquist criterion.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import sici

from nlss_algo.base.arrays import Array
from nlss_algo.explain.design import exact
from nlss_algo.explain.linear import Linear

_RADIUS = 1 + 1e-8
# Below 1e-6 only integrators act. Above it, 30 points a decade find a peak to about 0.3 %.
_GRID = np.concatenate([[0.0], np.geomspace(1e-9, 1e-6, 15, endpoint=False), np.geomspace(1e-6, np.pi, 196)])
_TURN, _TURNS = (
    0.25,
    100,
)  # radians of a dead time's phase from one point to the next, and how many such points
_JUMP = 0.3  # a response that changes by more than this share between two points gets a point between them
_HALVINGS, _MOST_ADDED = 26, 80  # enough for a resonance without any damping
_HALVINGS_AT_DIPS = 5  # a response that is near 0 need not be known as closely
_OUTLINE = np.geomspace(1e-3, 1, 7)
_MOST_STATES = 16  # a larger model is reduced to about this order, which leaves its response as it is
_TIMES = np.unique(np.geomspace(1, 1e6, 170).round()) - 0.5
_TIMES = np.concatenate([[0.0], _TIMES])


@dataclass(frozen=True, eq=False)
class Sampled:
    """One path, from an input that is held for a cycle to the output as it is read just before the next.

    Its response is z^−`delay` [C (zI − A)⁻¹ (B₀ + B₁ / z) + D₀ + D₁ / z], with the two columns of B and D.
    """

    linear: Linear
    delay: int

    @staticmethod
    def of(path: Linear, delay: int, every: int) -> "Sampled":
        """Sample a path with a dead time of `delay` samples, for a controller that runs once in `every`
        samples.
        """
        path = exact(path.connected().reduced(_MOST_STATES))
        n, (whole, part) = path.order, divmod(delay, every)
        held = np.block([[path.A, path.B], [np.zeros((1, n)), np.ones((1, 1))]])
        cycle, late = (np.linalg.matrix_power(held, samples)[:n] for samples in (every, every - part))
        B = np.hstack([late[:, n:], cycle[:, n:] - late[:, n:]])
        # The output is read before the new input is set, so a direct path never acts within the same cycle.
        D = path.D * ([1.0, 0.0] if whole and not part else [0.0, 1.0])
        return Sampled(Linear(cycle[:, :n], B, path.C, D), whole)

    @cached_property
    def poles(self) -> np.ndarray:
        return np.linalg.eigvals(self.linear.A)

    @property
    def unstable(self) -> int:
        return int(np.sum(np.abs(self.poles) > _RADIUS))

    @cached_property
    def sign(self) -> float:
        """Which way the output goes in the end when the input rises; an integral must act that way."""
        return float(np.sign(self.at(np.zeros(1))[0].real)) * (-1) ** self.unstable

    @cached_property
    def outline(self) -> np.ndarray:
        """The response at a few frequencies, for comparing plants."""
        return self.at(_OUTLINE)

    def at(self, omega: Array) -> np.ndarray:
        return self.undelayed(omega) * contour(omega) ** -self.delay

    def undelayed(self, omega: Array) -> np.ndarray:
        z = contour(omega)
        both = self.linear.at(z)[:, 0]
        return both[:, 0] + both[:, 1] / z


def contour(omega: Array) -> np.ndarray:
    return _RADIUS * np.exp(1j * omega)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The responses `G` of some plants, a row each, with the number of `unstable` poles of each."""

    omega: Array
    G: np.ndarray
    unstable: np.ndarray

    @staticmethod
    def of(plants: Sequence[Sampled]) -> "Spectrum":
        """The plants' responses, on frequencies that resolve all their resonances and dead times."""
        delay = max(plant.delay for plant in plants)
        even = _TURN / max(delay, 1) * np.arange(_TURNS // 8, _TURNS)  # below these, the grid is dense enough
        omega = np.unique(np.concatenate([_GRID, even[even < np.pi], np.abs(np.angle(plants[0].poles))]))
        omega = omega[np.append(np.diff(omega) > 1e-4 * omega[1:], True)]
        G = np.array([plant.undelayed(omega) for plant in plants])
        typical = np.median(np.abs(G[:, omega > 1e-2]), axis=1, keepdims=True)
        for halving in range(_HALVINGS):
            size = np.maximum(np.abs(G[:, 1:]), np.abs(G[:, :-1])) + np.finfo(float).tiny
            counts = (size > typical) | (halving < _HALVINGS_AT_DIPS)
            jumps = (counts * np.abs(np.diff(G)) / size).max(axis=0) * (omega[:-1] > 1e-6)
            wide = np.argsort(-jumps)[: min(int(np.sum(jumps > _JUMP)), _MOST_ADDED)]
            if not len(wide):
                break
            added = (omega[wide] + omega[wide + 1]) / 2
            omega, order = np.unique(np.append(omega, added), return_index=True)
            G = np.hstack([G, [plant.undelayed(added) for plant in plants]])[:, order]
        G = G * contour(omega) ** -np.array([[plant.delay] for plant in plants], dtype=float)
        return Spectrum(omega, G, np.array([plant.unstable for plant in plants]))

    @cached_property
    def z(self) -> np.ndarray:
        return contour(self.omega)

    def is_stable(self, L: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Nyquist's criterion, for loop gains as (..., rows, frequencies): it counts crossings left of −1."""
        side = np.sign(L.imag)
        side[..., [0, -1]] = 0
        left = L.real[..., 1:] + L.real[..., :-1] < -2
        return np.asarray(-np.sum(np.diff(side) * left, axis=-1) == self.unstable[rows])

    def peaks(self, L: np.ndarray, rows: np.ndarray) -> tuple[Array, Array]:
        """Ms and Mt, the peaks of |1 / (1 + L)| and |L / (1 + L)|. Both are infinite for an unstable loop."""
        squared = L.real**2 + L.imag**2
        distance = np.maximum((1 + L.real) ** 2 + L.imag**2, 1e-24)
        stable = self.is_stable(L, rows)
        Ms, Mt = distance.min(axis=-1) ** -0.5, (squared / distance).max(axis=-1) ** 0.5
        return np.where(stable, Ms, np.inf), np.where(stable, Mt, np.inf)

    @property
    def times(self) -> Array:
        return _TIMES

    def step(self, H: np.ndarray) -> Array:
        """The step responses of stable systems at the `times`."""
        return (H.real.reshape(-1, len(self.omega)).copy() @ self._step_weights).reshape(*H.shape[:-1], -1)

    @cached_property
    def _step_weights(self) -> Array:
        """2/π ∫ Re H(ω) sin(ωt) / ω dω is a step response. This integrates it exactly for a piecewise linear
        H.
        """
        omega, t = self.omega[:, None], _TIMES[1:]
        low, high, width = omega[:-1], omega[1:], np.diff(omega, axis=0)
        level = np.diff(sici(omega * t)[0], axis=0)
        slope = 2 * np.sin((low + high) * t / 2) * np.sin(width * t / 2) / t
        upper = (slope - low * level) / width
        weights = np.zeros((len(omega), len(_TIMES)))
        weights[:-1, 1:] += level - upper
        weights[1:, 1:] += upper
        return 2 / np.pi * weights

    def rms(self, H: np.ndarray) -> Array:
        """The RMS of each system's output, for white noise of RMS 1 at its input."""
        return np.sqrt(np.trapezoid(np.abs(H) ** 2, self.omega) / np.pi)


@dataclass(frozen=True)
class Margins:
    """The margins of a stable loop: the factors by which its gain may rise and fall, and the phase margin in
    degrees.

    `crossover` is the frequency of that phase margin, where the loop's gain is 1. What does not exist is
    infinite.
    """

    gain: float
    reduction: float
    phase: float
    crossover: float

    @staticmethod
    def of(omega: Array, L: np.ndarray) -> "Margins":
        size = np.log(np.maximum(np.abs(L), np.finfo(float).tiny))
        turned = np.angle(-L)  # 0 on the negative real axis
        turned[[0, -1]] = np.where(L[[0, -1]].real < 0, 0.0, np.pi)
        across = (np.sign(turned[:-1]) != np.sign(turned[1:])) & (np.abs(np.diff(turned)) < np.pi / 2)
        gains = _where_zero(turned, size, across & ((omega[:-1] >= 1e-6) | (omega[:-1] == 0)))
        crossing = (size[:-1] > 0) != (size[1:] > 0)
        phases = np.abs(np.angle(-np.exp(1j * _where_zero(size, np.unwrap(np.angle(L)), crossing))))
        up, down = (float(np.exp(sizes[sizes > 0].min(initial=np.inf))) for sizes in (-gains, gains))
        if not len(phases):
            return Margins(up, down, math.inf, math.inf)
        crossover = _where_zero(size, omega, crossing)[np.argmin(phases)]
        return Margins(up, down, float(np.degrees(phases.min())), float(crossover))


def _where_zero(x: Array, y: Array, changes: np.ndarray) -> Array:
    """y where x passes through 0, in each of the marked intervals."""
    k = np.flatnonzero(changes)
    return np.asarray(y[k] + (y[k + 1] - y[k]) * x[k] / (x[k] - x[k + 1]))
