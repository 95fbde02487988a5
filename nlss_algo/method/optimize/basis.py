"""State bases. All give the same output, but λ, the priors and the damping mean something only in one."""

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.model.scaling import Operation
from nlss_algo.model.system import System

_MAX_CONDITION = 1e5  # the largest condition number of a change of basis; more would cost too many digits


def whitened(system: System, operation: Operation) -> tuple[System, Operation]:
    """The system in the basis where its states have zero mean and unit covariance."""
    variances, directions = np.linalg.eigh(operation.state_covariance)
    floor = max(variances.max(), 1e-30) / _MAX_CONDITION**2
    return moved(system, operation, directions * np.sqrt(np.maximum(variances, floor)))


def modal(system: System, operation: Operation) -> tuple[System, Operation, np.ndarray] | None:
    """The system with A in 2×2 blocks and states of unit variance, and the mask of those blocks.

    A change of basis uses up order² of the parameters, so fixing the rest of A loses nothing. None if the
    poles are too close together for this form.
    """
    poles, vectors = np.linalg.eig(system.A)
    pairs = [
        part for i in np.flatnonzero(poles.imag > 0) for part in (vectors[:, i].real, vectors[:, i].imag)
    ]
    real = np.flatnonzero(poles.imag == 0)
    T = np.column_stack(pairs + [vectors[:, i].real for i in real[np.argsort(poles.real[real])]])
    if not np.linalg.cond(T) < _MAX_CONDITION:
        return None
    back = np.linalg.inv(T)
    spread = np.sqrt(np.abs(np.diag(back @ operation.state_covariance @ back.T)))
    block = np.arange(system.order) // 2
    blocked = moved(system, operation, T * np.maximum(spread, max(spread.max(), 1e-15) / _MAX_CONDITION))
    return *blocked, block[:, None] == block


def moved(system: System, operation: Operation, T: Array) -> tuple[System, Operation]:
    back = np.linalg.inv(T)
    covariance = back @ operation.state_covariance @ back.T
    return (
        system.in_basis(T, operation.state_mean),
        Operation(np.zeros(system.order), (covariance + covariance.T) / 2, operation.residual_rms),
    )


def within_radius(A: Array, limit: float) -> Array:
    """A with every pole beyond `limit` pulled inside, and the other poles left alone if that can be done."""
    poles, vectors = np.linalg.eig(A)
    radius = np.abs(poles)
    if radius.max() <= limit:
        return A
    inside = limit - 1e-3 * (1 - limit)
    if np.linalg.cond(vectors) < _MAX_CONDITION:
        pulled = (vectors * (poles * inside / np.maximum(radius, inside)) @ np.linalg.inv(vectors)).real
        if np.abs(np.linalg.eigvals(pulled)).max() <= limit:
            return pulled
    while (largest := np.abs(np.linalg.eigvals(A)).max()) > limit:
        A = A * (inside / largest * (1 - 1e-9))
    return A
