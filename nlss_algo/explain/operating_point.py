"""Where a model runs when its inputs are held, and which such point is typical of it.

`portable.steady` finds a state at rest to start a simulation from. An operating point is a different thing:
an integrator keeps moving there, and with friction the slopes depend on the side from which it was reached.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.explain.linear import (
    INTEGRATING,
    Linear,
    advance,
    integrates,
    linearize,
    ordered_schur,
    output,
)
from nlss_algo.model.model import Model
from nlss_algo.model.system import System
from nlss_algo.model.trajectory import run

_BURST = 2000  # samples to simulate when Newton's method stalls; takes about a millisecond
_ROUNDS = 20
_STALLS = 3  # a model that has not settled after this many bursts is nearly always in a limit cycle
_SETTLED = 1e-9  # converged when Newton's step is below this share of the states' standard deviation
_NEAR_SIDE = 1e-6  # linearize this share of the last step short of the state, to stay on one side of a corner
_AT_REST = 0.01  # a speed ends at rest if its steady change is below this share of the largest state's
_FARTHEST = 1e3  # in measured ranges; a point further out is a typing error, and would overflow polynomials
_REMEMBERED = 4  # approach states kept in the cache; a sweep of one input needs two
_CANDIDATES = 13
_TYPICAL = 0.8  # a point with less than this share of the median response is in a dead zone or near a limit
_ALIVE = 0.2  # points with less than this share of the strongest response do not count for that median
_BAND = np.exp(2j * np.pi * np.geomspace(1e-4, 0.3, 12))


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """Held inputs `u`, in their units, with the state `x`, the output `y` and the `linear` system there.

    An integrating rig is taken in steady motion through the middle of its measured travel, and an unstable
    one in balance. Where the model has no such state, the point is not `steady`. `approach` is the
    state from which it was reached.
    """

    u: Array
    x: Array
    y: Array
    linear: Linear
    steady: bool
    approach: Array


def input_range(model: Model) -> tuple[Array, Array]:
    """The measured range of each input. For an input that never moved, it runs from 0 to its one value."""
    low, high = model.input_min, model.input_max
    still = high <= low
    low, high = np.where(still, np.minimum(low, 0), low), np.where(still, np.maximum(high, 0), high)
    return low, np.where(high > low, high, low + 1)


def spreads(model: Model) -> Array:
    """The usual size of each state and then of each input."""
    low, high = input_range(model)
    states = np.sqrt(np.abs(np.diag(model.state_covariance)))
    return np.concatenate([np.where(states > 1e-6 * states.max(), states, states.max() or 1.0), high - low])


def rounded(value: float, span: float) -> float:
    """Round the value to a step between a hundredth and a thousandth of the span."""
    return round(float(value), 2 - int(np.floor(np.log10(span)))) + 0.0  # never −0


def checked_inputs(model: Model, at: Sequence[float] | float) -> Array:
    names = ", ".join(signal.name for signal in model.inputs)
    try:
        u = np.array(at, dtype=float).ravel()
    except (TypeError, ValueError):
        raise NlssError(f"The operating point must be numbers, one for each of: {names}.") from None
    if len(u) != len(model.inputs):
        raise NlssError(
            f"The operating point has {len(u)} value(s), and the model has {len(model.inputs)} input(s). "
            f"Give one for each, in this order: {names}."
        )
    for value, signal, low, high in zip(u, model.inputs, *input_range(model), strict=True):
        if not abs(value - low) <= _FARTHEST * (high - low):
            raise NlssError(
                f"The model cannot be described with '{signal.name}' at {value:g}. Choose a value in or near "
                f"the measured range, {low:.4g} to {high:.4g}."
            )
    return u


def settle(
    model: Model, u: Array, guess: Array | None = None, coming_from: Array | None = None
) -> OperatingPoint:
    """The operating point at the inputs `u`. A `guess` is the `approach` of a model that is nearly the same.

    A rig that friction or backlash has stopped has no small-signal gain. A model with such corners is
    therefore approached from the inputs `coming_from`, by default the far ends of their ranges, and is
    linearized just before it arrives.
    """
    system, v, spread, x = model.dynamics, u - model.input_offset, spreads(model), model.state_mean
    runs_freely = model.observer is None and not system.has_linear_dynamics
    if guess is not None:
        x = guess
    elif system.has_corners:
        low, high = input_range(model)
        before = np.where(u - low > high - u, low, high) if coming_from is None else coming_from
        # Two steps let it overcome static friction.
        x = advance(system, advance(system, _state_under(model, *before), v), v)
    elif runs_freely:
        x = _simulated(model, v, x, spread)
    found, near, steady = _steady_motion(model, v, x, spread)
    linear = linearize(system, near, v, spread)
    if runs_freely and system.has_corners and np.abs(np.linalg.eigvals(linear.A)).max() > 1 + INTEGRATING:
        # Newton's method found an equilibrium that the simulation does not reach, so simulate first.
        found, near, steady = _steady_motion(model, v, _simulated(model, v, x, spread), spread)
        linear = linearize(system, near, v, spread)
    linear = _sliding(model, found, v, spread) or linear
    return OperatingPoint(u, found, output(system, found, v), linear, steady, x)


def _sliding(model: Model, x: Array, v: Array, spread: Array) -> Linear | None:
    """The linear model of a spring-loaded mass while it slides, if dry friction has locked it at `x`.

    While locked, it would have no gain at any input. Returns None for a mass without a spring or at an end
    stop, which really does stay put.
    """
    system = model.dynamics
    rubbing = [] if isinstance(system, System) else system.equations.rubbing
    stuck = [k for k in rubbing if abs(x[k]) < _NEAR_SIDE * spread[k]]
    if not stuck:
        return None
    speed = spread[: len(x)] * np.isin(np.arange(len(x)), stuck)
    ways = [linearize(system, x + way * speed, v, spread) for way in (1, -1)]
    if any(np.abs(np.linalg.eigvals(one.A) - 1).min() < INTEGRATING or not one.B.any() for one in ways):
        return None
    first, second = (vars(one).values() for one in ways)
    mean = Linear(*((a + b) / 2 for a, b in zip(first, second, strict=True)))
    settled = np.abs(np.linalg.solve(np.eye(len(x)) - mean.A, mean.B)) / spread[: len(x), None]
    return mean if settled[stuck].max() < _AT_REST * settled.max() else None


def typical_inputs(model: Model) -> Array:
    """The mean inputs, each moved if the rig responds much less there than over the rest of its range."""
    return _typical_inputs(model).copy()


@lru_cache(8)
def _typical_inputs(model: Model) -> Array:
    low, high = input_range(model)
    u = np.array(list(map(rounded, np.clip(model.input_offset, low, high), high - low)))
    if model.dynamics.is_linear:
        return u
    for i in range(len(u)):
        if model.observer is not None and _answer(model, u, i, u[i]):
            continue  # an unstable rig was measured only around the balance that its controller kept
        values, gap = np.linspace(low[i], high[i], _CANDIDATES, retstep=True)
        values = np.array([rounded(value, high[i] - low[i]) for value in values])
        around = np.clip(u[i] + gap / 2 * np.array([-1, 0, 1]), low[i], high[i])
        here, answers = (np.array([_answer(model, u, i, x) for x in xs]) for xs in (around, values))
        alive = answers > _ALIVE * np.sort(answers)[-2]  # the strongest may be a singular point, such as 0
        if not alive.any() or here.min() >= _TYPICAL * (usual := np.median(answers[alive])):
            continue
        padded = np.pad(np.abs(answers - usual), 1, mode="edge")
        unusual = np.round((padded[:-2] + 2 * padded[1:-1] + padded[2:]) / usual, 2)
        # Of the points that are steady and respond, take the most usual; of equals, one in the upper half.
        best = np.lexsort((np.abs(values - (low[i] + 3 * high[i]) / 4), unusual, answers == 0))[0]
        u[i] = values[best]
    return u


def _answer(model: Model, u: Array, i: int, value: float) -> float:
    """How strongly the outputs respond to input i at that value, over all frequencies, relative to noise."""
    point = settle(model, np.where(np.arange(len(u)) == i, value, u))
    return point.steady * float(np.linalg.norm(point.linear.at(_BAND)[:, :, i] / model.residual_rms))


@lru_cache(_REMEMBERED)
def _state_under(model: Model, *u: float) -> Array:
    """The steady state from which others are approached. A sweep asks for the same few again and again."""
    return _steady_motion(model, np.array(u) - model.input_offset, model.state_mean, spreads(model))[0]


def _directions(model: Model, v: Array, x: Array, spread: Array) -> tuple[Array, Array]:
    """The directions of the scaled state that do not integrate, and the inverse of A − I along them."""
    size, identity = spread[: len(x)], np.eye(len(x))
    A = linearize(model.dynamics, x, v, spread).A * size / size[:, None]
    with suppress(np.linalg.LinAlgError):
        # A small inverse proves that no pole is near 1, which saves the slow Schur form.
        if np.linalg.norm(inverse := np.linalg.inv(A - identity)) < 1 / INTEGRATING:
            return identity, np.asarray(inverse)
    T, Q, k = ordered_schur(A, integrates)
    return Q[:, k:], np.asarray(np.linalg.solve((T - identity)[k:, k:], Q[:, k:].T))


def _simulated(model: Model, v: Array, x: Array, spread: Array) -> Array:
    """The state after `_BURST` samples under `v`, with integrators reset to `x`; `x` if the run diverges."""
    states, y = run(model.dynamics, np.tile(v, (_BURST, 1)), x)
    if len(y) < _BURST:
        return x
    size, free = spread[: len(x)], _directions(model, v, x, spread)[0]
    return x + size * (free @ free.T @ ((states[-1] - x) / size))


def _steady_motion(model: Model, v: Array, x: Array, spread: Array) -> tuple[Array, Array, bool]:
    """Solve x⁺ = x by Newton's method, in all directions except those of integrators.

    Returns the solution, a state just before it on the way there, and whether the method converged.
    """
    size, approach, stalls = spread[: len(x)], np.zeros(len(x)), 0

    def distance(state: Array) -> Array:
        change = (advance(model.dynamics, state, v) - state) / size
        return np.asarray(inverse @ change)

    for _ in range(_ROUNDS):
        free, inverse = _directions(model, v, x, spread)
        left = distance(x)
        if np.linalg.norm(left) < _SETTLED:
            return x, x - _NEAR_SIDE * approach, True
        for shrink in 0.5 ** np.arange(6):
            step = -shrink * size * (free @ left)
            if np.linalg.norm(distance(x + step)) < (1 - shrink / 4) * np.linalg.norm(left):
                x, approach = x + step, step if np.linalg.norm(step / size) > _NEAR_SIDE else approach
                break
        else:
            if model.observer is not None or stalls == _STALLS:
                break
            x, stalls = _simulated(model, v, x, spread), stalls + 1
    return x, x, False
