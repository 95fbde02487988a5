"""The paper's cost V(θ), the squared free-run error, with its exact derivatives."""

from collections.abc import Sequence

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.method.optimize.layout import Layout
from nlss_algo.method.optimize.levenberg import Point
from nlss_algo.method.optimize.normal_equations import NormalEquations
from nlss_algo.method.optimize.stretch import Stretch, Trajectories
from nlss_algo.model.kernels import loops
from nlss_algo.model.scaling import Operation
from nlss_algo.model.simulation import run_in
from nlss_algo.model.system import System
from nlss_algo.model.trajectory import run, run_in_pieces

_PIECES = (1, 2, 4, 6, 12)  # of a long simulation; they divide evenly among the usual numbers of cores
_MIN_PIECE = 8  # a piece lasts at least this many times as long as the system takes to forget its state
_STATISTICS_SAMPLES = 4000


class SimulationError:
    """θ holds the system's free parameters and then each stretch's initial state. A stays within `limit`."""

    def __init__(
        self, layout: Layout, stretches: Sequence[Stretch], limit: float, progress: Progress
    ) -> None:
        self.layout, self.stretches, self._limit, self._progress = layout, stretches, limit, progress
        self._scored = sum(int(np.count_nonzero(stretch.weight)) for stretch in stretches)
        self.residuals = self._scored * len(layout.template.C)
        self.sums = NormalEquations(layout, stretches, self.residuals, progress)
        self._lead = 2 * run_in(layout.template, sum(len(stretch.u) for stretch in stretches))

    def initial_states(self, theta: Array) -> Array:
        return theta[self.layout.size :].reshape(len(self.stretches), -1)

    def evaluate(self, theta: Array) -> Point | None:
        self._progress.check()
        system = self.layout.unpack(theta)
        pairs = zip(self.stretches, self.initial_states(theta), strict=True)
        runs = list(self.sums.each(lambda pair: self._simulate(system, *pair), pairs))
        if any(one is None for one in runs):
            return None
        states, errors, joined = map(list, zip(*runs, strict=True))
        self._lead *= 1 if all(joined) else 2
        squares = sum(float(np.vdot(error, error)) for error in errors)
        return Point(theta, squares, Trajectories(system, states, errors)) if np.isfinite(squares) else None

    def _simulate(self, system: System, stretch: Stretch, x0: Array) -> tuple[Array, Array, bool] | None:
        """The states and weighted errors, and whether `_lead` was long enough. None if it diverges."""
        most = len(stretch.u) // (_MIN_PIECE * self._lead)
        pieces = max(count for count in _PIECES if count <= max(most, 1))
        joined = run_in_pieces(system, stretch.u, x0, pieces, self._lead) if pieces > 1 else None
        x, y = joined or run(system, stretch.u, x0)
        if len(y) < len(stretch.u):
            return None
        np.subtract(stretch.y, y, out=y)
        y *= stretch.weight[:, None]
        return x, y, pieces == 1 or joined is not None

    def operation(self, point: Point) -> Operation:
        stride = self._scored // _STATISTICS_SAMPLES | 1
        x = np.concatenate([states[::stride] for states in point.detail.x])
        mean = x.mean(axis=0)
        squares = sum(np.einsum("ij,ij->j", error, error) for error in point.detail.errors)
        return Operation(mean, (x - mean).T @ (x - mean) / len(x), np.sqrt(squares / self._scored))

    def violations(self, theta: Array) -> tuple[Array, Array]:
        return self.layout.pole_violations(theta, self._limit)

    def pull_back(self, point: Point, trial: Point) -> Array:
        """Jᵀe by adjoint passes.

        If the system forgets quickly, each segment's pass stops soon after its start.
        """
        system, spans = point.detail.system, self.sums.segments
        memory = run_in(system, self.residuals) if len(spans) > len(self.stretches) else 0
        if 4 * memory > self._scored / len(spans):
            spans = [(i, 0, len(stretch.u)) for i, stretch in enumerate(self.stretches)]

        def backward(span: tuple[int, int, int]) -> Array:
            i, start, stop = span
            first, stretch = max(start - memory, 0), self.stretches[i]
            error = trial.detail.errors[i][first:stop] * stretch.weight[first:stop, None]
            error[: start - first] = 0.0
            *parts, by_x = loops.adjoint(
                *system.packed, stretch.u[first:stop], point.detail.x[i][first:stop], error
            )
            by_start = np.outer(np.arange(len(self.stretches)) == i, by_x * (first == 0))
            return np.concatenate([self.layout.pick(*parts), by_start.ravel()])

        gradient: Array = np.sum(list(self.sums.each(backward, spans)), axis=0)
        gradient[self.layout.held] = 0.0
        return gradient

    def normal_equations(self, point: Point) -> tuple[Array, Array]:
        H, gradient = self.sums.at(point.theta, point.detail)
        if self.layout.levels:
            H[self.layout.held] = H[:, self.layout.held] = gradient[self.layout.held] = 0.0
        return H, gradient
