"""What is expected of the parameters before the data are seen."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_banded

from nlss_algo.base.arrays import Array
from nlss_algo.method.optimize.layout import Layout
from nlss_algo.method.optimize.levenberg import Prior
from nlss_algo.method.optimize.stretch import Stretch
from nlss_algo.model.initial_state import PRIOR_WIDTH
from nlss_algo.model.scaling import Operation
from nlss_algo.model.system import System, Term
from nlss_algo.model.trajectory import initial_state_jacobian, run

_GAIN_SAMPLES = 2000
_GAIN_STARTS = 4
_GAIN_HORIZON = 400
_GAIN_FLOOR = 3e-3
# The prior on the linear part is this much weaker, so that it can compensate for the nonlinear terms.
_LINEAR_SHARE = 0.1
_POSITION_SHARE = 0.3
_LARGE_AMPLITUDE = 5.0


def influence(system: System, stretch: Stretch, x0: Array) -> Array:
    """Q, where vᵀQv is the output power made by adding v times an output-like signal to the states.

    A slow state integrates what is added to it, so equal weights can have very unequal effects.
    """
    x, y = run(system, stretch.u[:_GAIN_SAMPLES], x0)
    changes = stretch.y[:_GAIN_SAMPLES] - stretch.y[:_GAIN_SAMPLES].mean(axis=0)
    memory = np.clip(np.vdot(changes[1:], changes[:-1]) / max(np.vdot(changes, changes), 1e-30), 0.0, 0.99)
    Q = np.zeros((system.order, system.order))
    for start in np.linspace(0, 0.75 * len(y), _GAIN_STARTS).astype(int) if len(y) else ():
        span = slice(start, min(start + _GAIN_HORIZON, len(y)))
        J = initial_state_jacobian(system, stretch.u[span], x[span])
        J = np.clip(np.nan_to_num(J), -1e6, 1e6).reshape(len(J), -1)
        bands = np.outer([1.0, -memory], np.ones(len(J))) / np.sqrt(1 - memory**2)
        J = solve_banded((1, 0), bands, J).reshape(-1, system.order)  # a first-order low-pass filter
        Q += J.T @ J / _GAIN_STARTS
    return Q


def state_gains(Q: Array) -> Array:
    gains = np.sqrt(np.abs(Q.diagonal()))
    return np.maximum(gains, _GAIN_FLOOR * gains.max() + 1e-12)


def toward_linear(
    layout: Layout,
    operation: Operation,
    gains: Array,
    stretches: int,
    strength: float,
    unit_strengths: Sequence[Array | float] = (0.0, 0.0),
) -> Prior:
    """Pull the terms' weights and slopes to 0, the linear part to its start, initial states to the mean.

    `unit_strengths` adds a pull on the weights of each unit of f_NL and of g_NL.
    """
    system = layout.template
    linear = sum(system.B.shape) + 1
    weights = []
    for term, rows, extra in zip(
        (system.f, system.g), (gains, np.ones(len(system.C))), unit_strengths, strict=True
    ):
        # A heavy-tailed prior: it pulls less on units with large weights, which a gentle cubic needs.
        pulls = strength / (1 + (rows**2 @ term.weights**2) / _LARGE_AMPLITUDE**2)
        columns = np.concatenate([np.full(linear, _LINEAR_SHARE * strength), pulls + extra])
        weights += [np.outer(rows**2, columns), np.full(term.inner.shape, _POSITION_SHARE * strength)]
    center = layout.pack(replace(system, f=_flattened(system.f), g=_flattened(system.g)))
    x0_weight = 1 / (PRIOR_WIDTH**2 * np.maximum(operation.state_covariance.diagonal(), 1e-6))
    return Prior(
        np.concatenate([center, np.tile(operation.state_mean, stretches)]),
        np.concatenate([layout.pick(*weights), np.tile(x0_weight, stretches)]),
    )


def _flattened(term: Term) -> Term:
    """The prior's center for a term: zero, except that clip units (physical corners) keep their values."""
    kept = np.arange(term.units) < term.clips
    inner = term.inner * kept[:, None] if term.form.is_ridge else term.inner
    return replace(term, inner=inner, weights=term.weights * kept)
