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

_MOST_POWER = 0.9
_COARSE_BAND = 0.2  # cycles a sample, where that power ends at the lower rate
_FEWEST_COARSE = 300  # samples of a recording at that rate


@dataclass(frozen=True, eq=False)
class Subspace:
    """The extended observability matrix [C; CA; CA²; ...], with its strongest directions first."""

    observability: Array
    outputs: int
    step: int = 1  # samples between its rows

    @property
    def max_order(self) -> int:
        return len(self.observability) - self.outputs

    def dynamics(self, order: int) -> tuple[Array, Array]:
        """A and C, from the shift structure of the first `order` directions."""
        gamma = self.observability[:, :order]
        A = np.linalg.lstsq(gamma[: -self.outputs], gamma[self.outputs :])[0]
        if self.step > 1:
            poles, vectors = np.linalg.eig(A)
            poles = np.where(poles.imag == 0, np.abs(poles), poles).astype(complex) ** (1 / self.step)
            A = (vectors * poles @ np.linalg.pinv(vectors)).real
        return np.asarray(A), gamma[: self.outputs]


def find_subspace(recordings: Sequence[Recording], horizon: int, step: int = 1) -> Subspace | None:
    """PO-MOESP: the part of the future outputs that past data explain, once future inputs are accounted for.

    With a `step`, that many samples are averaged into one.
    None if the recordings are too short for this horizon.
    """
    rows = []
    for recording in recordings:
        if recording.samples >= 2 * horizon * step:
            u, y = (
                sliding_window_view(block_means(part, step), 2 * horizon, axis=0).transpose(0, 2, 1)
                for part in (recording.u, recording.y)
            )
            parts = [u[:, horizon:], u[:, :horizon], y[:, :horizon], y[:, horizon:]]
            rows.append(np.column_stack([np.ones(len(u)), *(part.reshape(len(u), -1) for part in parts)]))
    if not rows or sum(map(len, rows)) < 1.2 * rows[0].shape[1]:
        return None
    R = np.asarray(np.linalg.qr(np.concatenate(rows), mode="r"))
    inputs, outputs = recordings[0].u.shape[1], recordings[0].y.shape[1]
    past, future = 1 + horizon * inputs, len(R) - horizon * outputs
    return Subspace(np.linalg.svd(R[past:future, future:].T, full_matrices=False)[0], outputs, step)


def block_means(values: Array, step: int) -> Array:
    return values[: len(values) // step * step].reshape(-1, step, *values.shape[1:]).mean(axis=1)


def oversampling(recordings: Sequence[Recording]) -> int:
    """By how much the rate could be lowered, with most of the outputs' power well within its band."""
    longest = max(recordings, key=lambda recording: recording.samples).y
    power = np.abs(np.fft.rfft(longest - longest.mean(axis=0), axis=0)) ** 2
    band = max(np.argmax(np.cumsum(power, axis=0) >= _MOST_POWER * power.sum(axis=0), axis=0).max(), 1) / len(
        longest
    )
    return int(np.clip(_COARSE_BAND / band, 1, max(len(longest) // _FEWEST_COARSE, 1)))


def complete(
    A: Array, C: Array, recordings: Sequence[Recording], limit: float, progress: Progress
) -> tuple[System, Operation] | None:
    """Make A stable, and fit B, D, the constant and the initial states, in which the output is linear."""
    n, inputs = len(A), recordings[0].u.shape[1]
    system = System.linear(within_radius(A, limit), np.zeros((n, inputs)), C, np.zeros((len(C), inputs)))
    layout = Layout.of(system, np.zeros((n, n), dtype=bool))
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
