"""The state that a model starts from, given the first samples of a measured output.

This has its own short Gauss-Newton iteration, so that a saved model keeps giving the same numbers. The
optimizer's Levenberg-Marquardt takes other steps, which moves some runs by 0.1 % of the output's range.
"""

import numpy as np
from scipy.linalg.lapack import dgels

from nlss_algo.base.arrays import Array
from nlss_algo.model.system import System
from nlss_algo.model.trajectory import Dynamics, initial_state_jacobian, run

PRIOR_WIDTH = 2.0  # a record may start somewhat outside the states seen in training
_NEWTON_STEPS = 12
_CLEAR = 10.0  # the χ² that an offset must reach; noise does so about once in a thousand runs


def fit_initial_state(
    system: Dynamics, mean: Array, covariance: Array, noise: Array, u: Array, y: Array
) -> Array:
    """The most probable initial state, given the window and the states seen in training.

    The prior holds the directions that the window cannot see; left free, they run to absurd values.
    """
    return _best(system, mean, covariance, noise, u, y, 0.0)[1]


def fit_state_and_offset(
    system: Dynamics,
    mean: Array,
    covariance: Array,
    noise: Array,
    u: Array,
    y: Array,
    spread: Array,
    settled: Array,
) -> tuple[Array, Array]:
    """Like `fit_initial_state`, but also fit an offset of about `spread` on each output.

    In a slow rig a transient can imitate an offset throughout the window. So the `settled` state is taken if
    it leaves no more than the usual noise. From any other state, the window must clearly show an offset.
    """
    # The share of the mean error that is not put down to an offset.
    trusted = 1 / np.sqrt(1 + len(y) * (spread / noise) ** 2)
    if len(modelled := run(system, u, settled)[1]) == len(y):
        offset = (1 - trusted**2) * np.mean(y - modelled, axis=0)
        if np.all(np.mean((y - modelled - offset) ** 2, axis=0) < noise**2):
            return settled, offset
    without, shifted = (_best(system, mean, covariance, noise, u, y, share) for share in (0.0, 1 - trusted))
    if not shifted[0] < without[0] - _CLEAR:
        return without[1], np.zeros(len(noise))
    return shifted[1], (1 - trusted**2) * np.mean(y - run(system, u, shifted[1])[1], axis=0)


def _best(
    system: Dynamics, mean: Array, covariance: Array, noise: Array, u: Array, y: Array, ignored: Array | float
) -> tuple[float, Array]:
    """The cost and the state. The `ignored` share of each output's mean error does not count."""
    variances, directions = np.linalg.eigh(covariance)
    spread = PRIOR_WIDTH * directions * np.sqrt(np.maximum(variances, 0.0))
    best = _descend(system, mean, spread, noise, u, y, ignored, np.zeros(system.order))
    # A flat clip unit has no gradient, so retry a poor fit from other states.
    flat = system.has_corners or (isinstance(system, System) and system.g.clips)
    if flat and best[0] > y.size / 4:
        guesses = np.eye(system.order)[-4:] / PRIOR_WIDTH
        others = (_descend(system, mean, spread, noise, u, y, ignored, z) for z in (*guesses, *-guesses))
        best = min((best, *others), key=lambda found: found[0])
    return best


def _descend(
    system: Dynamics,
    mean: Array,
    spread: Array,
    noise: Array,
    u: Array,
    y: Array,
    ignored: Array | float,
    z: Array,
) -> tuple[float, Array]:
    """Gauss-Newton on the state `mean + spread @ z`, with a standard normal prior on z: (cost, state)."""

    def attempt(z: Array) -> tuple[float, Array, Array]:
        x, modelled = run(system, u, mean + spread @ z)
        if len(modelled) < len(u):
            return np.inf, x, z
        error = (y - modelled) / noise
        error = (error - ignored * error.mean(axis=0)).ravel()
        return float(error @ error + z @ z), x, error

    cost, x, error = attempt(z)
    for _ in range(_NEWTON_STEPS if np.isfinite(cost) else 0):
        J = initial_state_jacobian(system, u, x) / noise[:, None]
        J = (J - (ignored * J.mean(axis=0).T).T).reshape(len(error), -1) @ spread
        if not np.isfinite(J).all():
            break
        step = dgels(np.vstack([J, np.eye(len(z))]), np.concatenate([error, -z]))[1][: len(z)]
        for shrink in 0.5 ** np.arange(8):
            trial = attempt(z + shrink * step)
            if trial[0] < cost:
                break
        else:
            break
        settled = cost - trial[0] < 1e-2 * cost
        z, (cost, x, error) = z + shrink * step, trial
        if settled:
            break
    return cost, mean + spread @ z
