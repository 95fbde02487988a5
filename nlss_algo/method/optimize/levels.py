"""Levels: integrator states that only C reads, such as the angle of a motor without end stops.

Any new input takes an integrator out of its measured range. If the nonlinear terms cannot read that state,
the model behaves the same out there. Levels are recognized from the matrices alone, and the optimizer
preserves them.
"""

from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.method.optimize.basis import moved, whitened
from nlss_algo.model.scaling import Operation
from nlss_algo.model.system import System

INTEGRATOR_RADIUS = 1 - 1e-8  # stable on paper, and no different from an integrator on any real record
_ROUNDING = 1e-9


def level_directions(system: System) -> Array:
    """An orthonormal column for each level of a nonlinear system; usually none."""
    n = system.order
    if not _may_have_levels(system):
        return np.zeros((n, 0))
    readers = np.vstack(
        [system.A - INTEGRATOR_RADIUS * np.eye(n), system.f.inner[:, :n], system.g.inner[:, :n]]
    )
    _, sizes, directions = np.linalg.svd(readers)
    return np.asarray(directions[sizes < _ROUNDING].T)


def levels_first(system: System, operation: Operation) -> tuple[System, Operation, int]:
    """The same system with its levels, if it has any, as its first states; and their number."""
    if _may_have_levels(system):
        white = whitened(system, operation)
        directions = level_directions(white[0])
        if directions.size:
            return *_made_levels(*white, directions), directions.shape[1]
    return system, operation, 0


def _may_have_levels(system: System) -> bool:
    return not system.is_linear and system.has_free_basis and system.spectral_radius > 1 - 1e-6


def _made_levels(system: System, operation: Operation, directions: Array) -> tuple[System, Operation]:
    """The system with these orthonormal directions as exact levels, and its first states."""
    count = directions.shape[1]
    system, operation = moved(system, operation, np.linalg.qr(directions, mode="complete")[0])
    A, f_inner, g_inner = system.A.copy(), system.f.inner.copy(), system.g.inner.copy()
    A[:, :count] = INTEGRATOR_RADIUS * np.eye(system.order, count)
    f_inner[:, :count] = g_inner[:, :count] = 0.0
    f, g = replace(system.f, inner=f_inner), replace(system.g, inner=g_inner)
    return replace(system, A=A, f=f, g=g), operation
