"""A first linear model without iteration: A and C by a subspace method, the rest by linear least squares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Recording
from nlss_algo.method.optimize.basis import within_radius
from nlss_algo.method.optimize.layout import Layout
from nlss_algo.method.optimize.simulation_error import SimulationError
from nlss_algo.method.optimize.stretch import Stretch
from nlss_algo.model.scaling import Operation
from nlss_algo.model.system import System


@dataclass(frozen=True, eq=False)
class Subspace:
    """The extended observability matrix [C; CA; CA²; ...], with its strongest directions first."""

    observability: Array
    outputs: int

    @property
    def max_order(self) -> int:
        return len(self.observability) - self.outputs

    def dynamics(self, order: int) -> tuple[Array, Array]:
        """A and C, from the shift structure of the first `order` directions."""
        gamma = self.observability[:, :order]
        A = np.linalg.lstsq(gamma[: -self.outputs], gamma[self.outputs :])[0]
        return np.asarray(A), gamma[: self.outputs]


def find_subspace(recordings: Sequence[Recording], horizon: int) -> Subspace | None:
    """PO-MOESP: the part of the future outputs that past data explain, once future inputs are accounted for.

    None if the recordings are too short for this horizon.
    """
    rows = []
    for recording in recordings:
        if recording.samples >= 2 * horizon:
            u, y = (
                sliding_window_view(part, 2 * horizon, axis=0).transpose(0, 2, 1)
                for part in (recording.u, recording.y)
            )
            parts = [u[:, horizon:], u[:, :horizon], y[:, :horizon], y[:, horizon:]]
            rows.append(np.column_stack([np.ones(len(u)), *(part.reshape(len(u), -1) for part in parts)]))
    if not rows or sum(map(len, rows)) < 1.2 * rows[0].shape[1]:
        return None
    R = np.asarray(np.linalg.qr(np.concatenate(rows), mode="r"))
    inputs, outputs = recordings[0].u.shape[1], recordings[0].y.shape[1]
    past, future = 1 + horizon * inputs, len(R) - horizon * outputs
    return Subspace(np.linalg.svd(R[past:future, future:].T, full_matrices=False)[0], outputs)


def complete(
    A: Array,
    C: Array,
    recordings: Sequence[Recording],
    limit: float,
    progress: Progress,
    feedthrough: bool = True,
) -> tuple[System, Operation] | None:
    """Make A stable, and fit B, D, the constant and the initial states, in which the output is linear."""
    n, inputs = len(A), recordings[0].u.shape[1]
    system = System.linear(within_radius(A, limit), np.zeros((n, inputs)), C, np.zeros((len(C), inputs)))
    layout = Layout.of(system, np.zeros((n, n), dtype=bool), feedthrough=feedthrough)
    g_mask = layout.g_mask.copy()
    g_mask[:, :n] = False
    layout = replace(layout, g_mask=g_mask)
    problem = SimulationError(layout, [Stretch.of(part, system) for part in recordings], limit, progress)
    problem.sums.stride = 1  # one exact step is wanted
    point = problem.evaluate(np.zeros(layout.size + n * len(recordings)))
    assert point is not None  # the model is still zero
    H, gradient = problem.normal_equations(point)
    # The two constants are redundant unless the system integrates; a faint ridge settles that.
    H[np.diag_indices_from(H)] *= 1 + (1e-6 if len(H) > 400 else 1e-10)
    H[np.diag_indices_from(H)] += 1e-9
    point = problem.evaluate(np.asarray(np.linalg.solve(H, gradient)))
    return None if point is None else (point.detail.system, problem.operation(point))
