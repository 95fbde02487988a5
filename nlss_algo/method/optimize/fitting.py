"""A model set up for Levenberg-Marquardt on some recordings: basis, initial states, prior and solver."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nlss_algo.base import limits
from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Recording
from nlss_algo.method.optimize.basis import modal, moved, whitened, within_radius
from nlss_algo.method.optimize.layout import Layout
from nlss_algo.method.optimize.levels import levels_first
from nlss_algo.method.optimize.levenberg import LevenbergMarquardt, Point
from nlss_algo.method.optimize.priors import influence, state_gains, toward_linear
from nlss_algo.method.optimize.simulation_error import SimulationError
from nlss_algo.method.optimize.stretch import Stretch, Trajectories
from nlss_algo.model.initial_state import fit_initial_state
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import RESIDUAL_FLOOR, ScaledData
from nlss_algo.model.simulation import INIT_WINDOW

# Use the modal form from this order on, where A's redundant entries cost more time than they help.
MODAL_FROM = 11
_STALL_STEPS = 6
_TRUST = 1e-5  # damping of the curvature where it predicts a large change


class Diverges(Exception):
    """The model diverges on the recordings, so there is nowhere to start from."""


class Fitting:
    """`recordings` are scaled, and `weights` has one value for each of their samples.

    The poles of A stay within `limit`, except those of its levels. `strength` is that of the pull toward the
    linear model.
    """

    def __init__(
        self,
        data: ScaledData,
        model: Model,
        recordings: Sequence[Recording],
        limit: float,
        strength: float,
        progress: Progress,
        weights: Sequence[Array] | None = None,
    ) -> None:
        remedy = (
            "Choose a lower order or fewer neurons; a wide network from the search can only be used as it is."
        )
        limits.refuse_above(model.parameters, limits.MAX_PARAMETERS, "parameters", remedy)
        self._data, self._strength, self._progress = data, strength, progress
        system, operation, levels = levels_first(*data.from_model(model))
        A, free_in_A = system.A.copy(), None
        if levels < system.order:
            A[levels:, levels:] = within_radius(A[levels:, levels:], limit)
        system = replace(system, A=A)
        stretches = [
            Stretch.of(recording, system, None if weights is None else weights[i])
            for i, recording in enumerate(recordings)
        ]
        longest = max(stretches, key=lambda stretch: len(stretch.u))
        if system.has_free_basis and not levels:
            system, operation = whitened(system, operation)
            if system.order >= MODAL_FROM and (blocks := modal(system, operation)):
                system, operation, free_in_A = blocks
            elif not system.is_linear:
                # Along these axes the prior is the same whatever basis the model came in.
                axes = np.linalg.eigh(influence(system, longest, operation.state_mean))[1]
                system, operation = moved(system, operation, axes)
        self._gains = np.ones(system.order)
        if not system.is_linear:
            self._gains = state_gains(influence(system, longest, operation.state_mean))
        window = 2 * max(INIT_WINDOW, 3 * system.order)
        known = (
            operation.state_mean,
            operation.state_covariance,
            np.maximum(operation.residual_rms, RESIDUAL_FLOOR),
        )
        starts = [fit_initial_state(system, *known, s.u[:window], s.y[:window]) for s in stretches]
        self.layout, self._operation = Layout.of(system, free_in_A, levels, data.feedthrough), operation
        self.problem = SimulationError(self.layout, stretches, limit, progress)
        point = self.problem.evaluate(np.concatenate([self.layout.pack(system), *starts]))
        if point is None:
            raise Diverges
        prior = toward_linear(self.layout, operation, self._gains, len(stretches), strength)
        self.solver = LevenbergMarquardt(self.problem, point, prior, self.problem.pull_back)

    @property
    def trajectories(self) -> Trajectories:
        return self.solver.point.detail

    def model(self, point: Point | None = None) -> Model:
        """The model at a point, by default where the solver stands now."""
        point = point or self.solver.point
        return self._data.to_model(point.detail.system, self.problem.operation(point))

    def descend(self, steps: int, tolerance: float) -> int:
        """Step until the cost falls by less than the share `tolerance` a step. Returns the steps taken."""
        return self.solver.descend(steps, tolerance, _STALL_STEPS, 1, lambda: self._progress.stopped)

    def pull_units(self, strengths: Array) -> None:
        """Set an extra pull toward zero on each unit of f_NL and then of g_NL."""
        extra = np.split(strengths, [self.layout.template.f.units])
        count = len(self.problem.stretches)
        self.solver.prior = toward_linear(
            self.layout, self._operation, self._gains, count, self._strength, extra
        )

    def unit_amplitudes(self) -> Array:
        """The size of each unit's weights, as the prior measures it."""
        system = self.trajectories.system
        weights = (self._gains[:, None] * system.f.weights, system.g.weights)
        return np.concatenate([np.linalg.norm(part, axis=0) for part in weights])

    def curvature(self, damping: float | None = None) -> tuple[Array, Array]:
        """JᵀJ, damped enough to predict large changes, and Jᵀe."""
        H, gradient = self.problem.normal_equations(self.solver.point)
        H[np.diag_indices_from(H)] += (damping or _TRUST) * (H.diagonal() + np.median(H.diagonal())) + 1e-30
        return H, gradient

    def unit_needs(self) -> Array:
        """For each unit, the rise in cost if it were removed and the other parameters were refitted."""
        covariance, theta = np.linalg.inv(self.curvature()[0]), self.solver.point.theta
        return np.array(
            [
                theta[at] @ np.linalg.solve(covariance[np.ix_(at, at)], theta[at])
                for at in self.layout.unit_weights
            ]
        )
