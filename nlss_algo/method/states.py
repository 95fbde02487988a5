"""The estimate of the nonlinear state, the paper's equation (8), and its Kalman alternative."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_discrete_are, solveh_banded

from nlss_algo.base.arrays import Array
from nlss_algo.data.recording import Recording
from nlss_algo.model.system import System
from nlss_algo.model.trajectory import run

# A faint ridge, relative to the largest curvature, for a state that neither equation determines.
_ANCHOR = 1e-11


@dataclass(frozen=True, eq=False)
class StateEstimate:
    """The states `x`, a row a sample, and what the linear equations leave unexplained along them.

    Both misses lack the last sample, which has no successor.
    """

    x: Array
    state_miss: Array
    output_miss: Array

    @property
    def output_misfit(self) -> float:
        """E_y."""
        return float(np.sum(self.output_miss**2))

    @property
    def state_misfit(self) -> float:
        """E_x."""
        return float(np.sum(self.state_miss**2))


def estimate_states(linear: System, recording: Recording, trade_off: float) -> StateEstimate:
    """Find the states that minimize E_y + λ E_x.

    E_y is the misfit to the measured output and E_x the misfit to the linear state equation, so a small λ
    follows the data and a large λ follows the linear model. The normal equations are block tridiagonal, and
    a banded Cholesky factorization solves them in time and memory linear in the number of samples.
    """
    drive, seen = _known_parts(linear, recording)
    right = seen @ linear.C
    right[:-1] -= trade_off * drive[:-1] @ linear.A
    right[1:] += trade_off * drive[:-1]
    bands = _normal_bands(linear, recording.samples, trade_off)
    x = solveh_banded(bands, right.ravel(), overwrite_ab=True, lower=True, check_finite=False)
    return _with_misses(linear, recording, x.reshape(-1, linear.order))


def filter_states(linear: System, recording: Recording, trade_off: float) -> StateEstimate:
    """The steady-state Kalman filter's x(t|t), for output noise I and process noise I/λ.

    It solves the same problem as `estimate_states`, from the past samples alone.
    """
    A, C, identity = linear.A, linear.C, np.eye(linear.order)
    P = solve_discrete_are(A.T, C.T, identity / trade_off, np.eye(len(C)))
    gain = np.linalg.solve(C @ P @ C.T + np.eye(len(C)), C @ P).T
    drive, seen = _known_parts(linear, recording)
    keep, correction = identity - gain @ C, seen @ gain.T
    predictor = System.linear(A @ keep, identity, C, np.zeros_like(C))
    predicted, _ = run(predictor, drive + correction @ A.T, np.zeros(linear.order))
    return _with_misses(linear, recording, predicted[:-1] @ keep.T + correction)


def _known_parts(linear: System, recording: Recording) -> tuple[Array, Array]:
    """B u + a, and y − D u − c."""
    return recording.u @ linear.B.T + linear.a, recording.y - recording.u @ linear.D.T - linear.c


def _normal_bands(linear: System, samples: int, trade_off: float) -> Array:
    """The normal matrix in LAPACK's lower band storage."""
    n, A, outputs = linear.order, linear.A, linear.C.T @ linear.C
    ahead, behind = trade_off * A.T @ A, trade_off * np.eye(n)
    outputs = outputs + _ANCHOR * (outputs + ahead + behind).max() * np.eye(n)

    def columns(diagonal: Array, below: Array) -> Array:
        stacked = np.vstack([diagonal, below, np.zeros((n, n))])
        return np.array([stacked[k : k + 2 * n, k] for k in range(n)])

    bands = np.tile(columns(outputs + ahead + behind, -trade_off * A), (samples, 1))
    bands[:n] = columns(outputs + ahead, -trade_off * A)
    bands[-n:] = columns(outputs + behind, np.zeros((n, n)))
    return bands.T


def _with_misses(linear: System, recording: Recording, x: Array) -> StateEstimate:
    drive, seen = _known_parts(linear, recording)
    return StateEstimate(x, x[1:] - x[:-1] @ linear.A.T - drive[:-1], (seen - x @ linear.C.T)[:-1])
