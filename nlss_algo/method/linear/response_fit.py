"""The parametric BLA of periodic data: a model fitted to the measured response, weighted by its variance."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.method.linear.response import MeasuredResponse
from nlss_algo.method.optimize.layout import Layout
from nlss_algo.method.optimize.levenberg import LevenbergMarquardt, Point
from nlss_algo.model.system import System

_MAX_VALUES = 6000  # complex values fitted; a denser grid says nothing new about a few dozen poles
_SMOOTHING = 15  # lines: a variance from a few realizations is too rough to divide by


class ResponseError:
    """Σ |G_measured − G(θ)|² / variance, over the excited lines."""

    def __init__(self, layout: Layout, response: MeasuredResponse, deviation: Array, limit: float) -> None:
        lines = slice(None, None, response.values.size // _MAX_VALUES + 1)
        variance = uniform_filter1d(deviation**2, _SMOOTHING, axis=0)
        self._weight = 1 / np.sqrt(np.maximum(variance, 1e-12 * variance.max() + 1e-30))[lines]
        self._values, self._z = response.values[lines], np.exp(2j * np.pi * response.frequencies[lines])
        self._layout, self._limit = layout, limit
        self.residuals = 2 * self._values.size

    def evaluate(self, theta: Array) -> Point:
        system = self._layout.unpack(theta)
        resolvent = np.linalg.inv(self._z[:, None, None] * np.eye(system.order) - system.A)
        error = ((self._values - system.C @ resolvent @ system.B - system.D) * self._weight).ravel()
        stacked = np.concatenate([error.real, error.imag])
        return Point(theta, float(stacked @ stacked), (system, resolvent, stacked))

    def normal_equations(self, point: Point) -> tuple[Array, Array]:
        """JᵀJ and Jᵀe. With R = (zI − A)⁻¹, the derivative is dG = [C R, I] d[A B; C D] [R B; I]."""
        system, resolvent, error = point.detail
        lines, outputs, inputs = self._values.shape
        constant = np.zeros((lines, 1, inputs))
        right = np.concatenate(
            [resolvent @ system.B, np.tile(np.eye(inputs), (lines, 1, 1)), constant], axis=1
        )
        right = right.transpose(0, 2, 1)
        f_free, _, g_free, _ = self._layout.for_kernel
        lefts = ((system.C @ resolvent, f_free), (np.eye(outputs)[None], g_free))
        J = np.concatenate(
            [left[:, :, None, free[:, 0]] * right[:, None, :, free[:, 1]] for left, free in lefts], axis=3
        )
        J = (J * self._weight[..., None]).reshape(-1, self._layout.size)
        J = np.concatenate([J.real, J.imag])
        return J.T @ J, error @ J

    def violations(self, theta: Array) -> tuple[Array, Array]:
        return self._layout.pole_violations(theta, self._limit)


def fit_response(
    layout: Layout, response: MeasuredResponse, limit: float, iterations: int, progress: Progress
) -> System | None:
    """Refine the layout's system on the response. None if the data tell no variance to weight by."""
    deviation = response.noise if response.distortion is None else response.distortion
    if deviation is None:
        return None
    start = layout.template
    problem = ResponseError(layout, response, deviation, limit)
    solver = LevenbergMarquardt(problem, problem.evaluate(layout.pack(start)))
    solver.descend(iterations, 1e-4, interrupted=progress.check)
    # The response says nothing about the constants, and the scaled data have zero mean.
    return replace(solver.point.detail[0], a=np.zeros_like(start.a), c=np.zeros_like(start.c))
