"""Filters and spline curves that approximate a fitted network, and the least squares that fits them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.signal import lfilter

from nlss_algo.base.arrays import Array, finite
from nlss_algo.base.progress import Progress
from nlss_algo.method.optimize.levenberg import LevenbergMarquardt, Point, Problem
from nlss_algo.model.system import Form, Term
from nlss_algo.model.trajectory import unit_values

_PASSES = 8
_ITERATIONS = 40
_FIRST_DAMPING = 1e-6  # the starts are near their minimum
_TOLERANCE = 0.01  # a fit has converged when its squared error falls by less than this share a step


@dataclass(frozen=True, eq=False)
class Filter:
    """(b₀ + b₁ z⁻¹ + …) / (1 + a₁ z⁻¹ + …)."""

    b: Array
    a: Array

    @staticmethod
    def unit() -> "Filter":
        return Filter(np.ones(1), np.ones(1))

    @staticmethod
    def fitted(u: Array, y: Array, order: int, taps: int) -> "Filter":
        """Fit a filter from u to y by the Steiglitz-McBride iteration. `taps` is the length of b."""
        a, best = np.ones(1), (np.inf, Filter(np.zeros(taps), np.eye(order + 1)[0]))
        for _ in range(_PASSES if order else 1):
            past_y = lagged(lfilter([1.0], a, y), order + 1)
            columns = np.hstack([lagged(lfilter([1.0], a, u), taps), -past_y[:, 1:]])
            poles = np.roots(np.append(1, solve(columns, past_y[:, 0])[taps:]))
            a = np.atleast_1d(np.poly(poles / np.maximum(np.abs(poles) ** 2, 1)).real)
            past_u = lagged(lfilter([1.0], a, u), taps)
            b = solve(past_u, y)
            if (error := rms(y - past_u @ b)) < best[0]:
                best = error, Filter(b, a)
        return best[1]

    @property
    def order(self) -> int:
        return len(self.a) - 1

    @property
    def numbers(self) -> Array:
        return np.concatenate([self.b, self.a[1:]])

    def with_numbers(self, numbers: Array) -> "Filter":
        return Filter(numbers[: len(self.b)], np.append(1, numbers[len(self.b) :]))

    def __call__(self, signal: Array) -> Array:
        return lfilter(self.b, self.a, signal, axis=0)

    def by_numbers(self, signal: Array) -> Array:
        """The derivatives of the filtered signal, a column for each of `numbers`."""
        inner = lfilter([1.0], self.a, signal)
        return np.hstack([lagged(inner, len(self.b)), -lagged(self(inner), len(self.a))[:, 1:]])


@dataclass(frozen=True, eq=False)
class Curve:
    """A cubic spline with evenly spaced knots from `low` to `high`, and flat beyond them."""

    low: float
    high: float
    heights: Array

    @property
    def centers(self) -> Array:
        gap = (self.high - self.low) / (len(self.heights) - 3)
        return self.low + gap * np.arange(-1, len(self.heights) - 1)

    @property
    def units(self) -> Term:
        """The same curve as units of a model with one variable."""
        gap = self.centers[1] - self.centers[0]
        inner = np.column_stack([np.full(len(self.heights), 1 / gap), -self.centers / gap])
        return Term("spline", Form.CUBIC, inner, self.heights[None], False)

    def basis(self, z: Array) -> Array:
        return unit_values(self.units, np.clip(z, self.low, self.high)[:, None])

    def __call__(self, z: Array, derivative: int = 0) -> Array:
        gap = self.centers[1] - self.centers[0]
        knots = self.low + gap * np.arange(-3, len(self.heights) + 1)
        inside = np.clip(z, self.low, self.high)
        return (
            BSpline.construct_fast(knots, self.heights, 3)(inside, derivative) * (inside == z) ** derivative
        )


def lagged(signal: Array, count: int) -> Array:
    """Columns of the signal delayed by 0 to count − 1 samples."""
    padded = np.concatenate([np.zeros(count - 1), signal])
    return np.lib.stride_tricks.sliding_window_view(padded, count)[:, ::-1]


def rms(signal: Array) -> float:
    """The RMS about the mean, or infinity for a run that diverged."""
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(signal.std(), nan=np.inf, posinf=np.inf))


def solve(columns: Array, target: Array) -> Array:
    size = np.linalg.norm(columns, axis=0) + 1e-300
    return np.linalg.lstsq(columns / size, target, rcond=1e-11)[0] / size


class _Misfit(Problem):
    """A least-squares problem that ignores the mean of its error. Its parameters are θ times `size`."""

    residuals = 1  # only a prior needs their number

    def __init__(
        self, error: Callable[[Array], Array], slopes: Callable[[Array], Array], size: Array
    ) -> None:
        self._error, self._slopes, self._size = error, slopes, size

    def evaluate(self, theta: Array) -> Point | None:
        error = self._error(theta / self._size)
        error = error - error.mean()
        return Point(theta, squares, error) if np.isfinite(squares := float(error @ error)) else None

    def normal_equations(self, point: Point) -> tuple[Array, Array]:
        J = self._slopes(point.theta / self._size)
        self._J = (J - J.mean(axis=0)) / self._size
        return self._J.T @ self._J, self.pull_back(point, point)

    def pull_back(self, point: Point, trial: Point) -> Array:
        return self._J.T @ trial.detail


def descend(
    theta: Array, error: Callable[[Array], Array], slopes: Callable[[Array], Array], progress: Progress
) -> Array:
    """Minimize the variance of `error`, the target minus the model. `slopes` gives the model's Jacobian."""
    with np.errstate(all="ignore"):
        size = finite(slopes(theta).std(axis=0))  # the solver damps all parameters alike
        size = size + 1e-6 * np.median(size) + 1e-300
        problem = _Misfit(error, slopes, size)
        if (start := problem.evaluate(theta * size)) is None:
            return theta
        solver = LevenbergMarquardt(problem, start, pull_back=problem.pull_back)
        solver.damping = _FIRST_DAMPING
        solver.descend(_ITERATIONS, _TOLERANCE, window=2, interrupted=progress.check)
    return solver.point.theta / size
