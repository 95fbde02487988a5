"""Levenberg-Marquardt, for any least-squares problem that can give JᵀJ and Jᵀe."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.linalg.lapack import dpotrs

from nlss_algo.base.arrays import Array

_FIRST_DAMPING = 0.1
_MIN_DAMPING = 1e-12
_MAX_DAMPING = 1e10  # steps are then below rounding error
_GOOD_GAIN = 0.7
_PROJECTIONS = 10
# Parameters are scaled alike, so all are damped about alike. Marquardt's damping by each one's own curvature
# lets weak units run away: on the Wiener-Hammerstein circuit it ended at twice the error.
_OWN_CURVATURE = 3e-3


@dataclass(frozen=True, eq=False)
class Point:
    """Parameters with their sum of squared errors, and whatever the problem needs for derivatives there."""

    theta: Array
    squares: float
    detail: Any


@dataclass(frozen=True, eq=False)
class Prior:
    """The penalty σ² Σ weight (θ − center)², where σ² is the current mean squared error.

    Scaled so, it is a Gaussian prior: it weighs on a short or noisy record and fades on a long, clean one.
    """

    center: Array
    weight: Array


class Problem(Protocol):
    residuals: int

    def evaluate(self, theta: Array) -> Point | None:
        """None if the error is not finite."""

    def normal_equations(self, point: Point) -> tuple[Array, Array]:
        """JᵀJ and Jᵀe, where J = ∂ŷ/∂θ and e = y − ŷ."""

    def violations(self, theta: Array) -> tuple[Array, Array]:
        """How far θ is beyond each constraint that it breaks, and those constraints' gradients."""
        return np.zeros(0), np.zeros((0, len(theta)))


def stalled(falls: Sequence[float], steps: int, tolerance: float) -> bool:
    """Whether the cost fell by less than the share `tolerance` a step over the last `steps`."""
    return len(falls) >= steps and sum(falls[-steps:]) < steps * tolerance


class LevenbergMarquardt:
    """Minimizes the squared errors plus the penalty of the prior, if there is one.

    Simulation errors form long curved valleys. If a step gains less than predicted, a second-order correction
    bends it back into the valley, at the cost of two simulations. This needs `pull_back(point, trial)`, which
    gives Jᵀe with J at `point` and e at `trial`.
    """

    def __init__(
        self,
        problem: Problem,
        point: Point,
        prior: Prior | None = None,
        pull_back: Callable[[Point, Point], Array] | None = None,
    ) -> None:
        self.problem, self.point, self._pull_back = problem, point, pull_back
        self.prior = prior or Prior(point.theta, np.zeros(len(point.theta)))
        self.damping = _FIRST_DAMPING

    def descend(
        self,
        steps: int,
        tolerance: float,
        window: int = 1,
        warm_up: int = 0,
        interrupted: Callable[[], bool | None] = lambda: False,
    ) -> int:
        """Take up to `steps` steps, and return how many were taken.

        It ends early when the last `window` steps have `stalled`; the first `warm_up` steps do not count.
        """
        falls: list[float] = []
        while len(falls) < steps and not interrupted():
            falls.append(self.step() or 0.0)
            if not falls[-1] or stalled(falls[warm_up:], window, tolerance):
                break
        return len(falls)

    def step(self) -> float | None:
        """Move downhill. Returns the share by which the cost fell, or None if no step lowers it."""
        point = self.point
        weight = self.prior.weight * (point.squares / self.problem.residuals)

        def cost(at: Point | None) -> float:
            return np.inf if at is None else at.squares + float(weight @ (at.theta - self.prior.center) ** 2)

        def downhill(error_gradient: Array, theta: Array) -> Array:
            return error_gradient - weight * (theta - self.prior.center)

        with np.errstate(all="ignore"):
            H, gradient = self.problem.normal_equations(point)
            if not np.isfinite(H).all() or point.squares == 0:
                return None
            curvature = H.diagonal() + weight
            gradient, before, growth = downhill(gradient, point.theta), cost(point), 2.0
            typical = np.sort(curvature)[len(curvature) // 2]
            scale = typical + _OWN_CURVATURE * curvature + 1e-12 * curvature.max() + 1e-300
            while self.damping < _MAX_DAMPING:
                brake = self.damping * scale
                np.fill_diagonal(H, curvature + brake)
                solve = _solver(H)
                step = None if solve is None else self._allowed(solve(gradient), solve)
                if solve is not None and step is not None:
                    promised = float(2 * gradient @ step - step @ H @ step + brake @ step**2)
                    trial = self.problem.evaluate(point.theta + step)
                    if self._pull_back and trial and before - cost(trial) <= _GOOD_GAIN * promised:
                        rest = downhill(self._pull_back(point, trial), trial.theta) - brake * step
                        step = self._allowed(step + solve(rest), solve)
                        corrected = None if step is None else self.problem.evaluate(point.theta + step)
                        trial = min(trial, corrected, key=cost)
                    fall = before - cost(trial)
                    if trial is not None and fall > 0:
                        gain = min(fall / promised, 1.0) if promised > 0 else 0.0
                        self.damping = max(self.damping * max(1 / 3, 1 - (2 * gain - 1) ** 3), _MIN_DAMPING)
                        self.point = trial
                        return fall / before
                self.damping, growth = self.damping * growth, 2 * growth
        self.damping = _FIRST_DAMPING
        return None

    def _allowed(self, step: Array, solve: Callable[[Array], Array]) -> Array | None:
        """Project the step onto the constraints, along the directions that cost the least error."""
        for _ in range(_PROJECTIONS):
            if not np.isfinite(step).all():
                return None
            excess, gradients = self.problem.violations(self.point.theta + step)
            if not len(excess):
                return step
            directions = solve(gradients.T)
            if not np.isfinite(directions).all():
                return None
            step = step - directions @ np.linalg.lstsq(gradients @ directions, excess)[0]
        return None


def _solver(H: Array) -> Callable[[Array], Array] | None:
    try:
        L = np.linalg.cholesky(H)  # numpy's releases the GIL
    except np.linalg.LinAlgError:
        return None

    return lambda right: dpotrs(L.T, right)[0]
