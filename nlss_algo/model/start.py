"""The state of a model at rest, for a given input or a given output.

The solver is `portable.steady`, which generated code runs too. This module gives it the model.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from nlss_algo.base.arrays import Array, finite
from nlss_algo.base.errors import NlssError
from nlss_algo.model.model import Model
from nlss_algo.model.trajectory import run
from nlss_algo.portable import steady

SETTLED = "settled"
Start = ArrayLike | None  # SETTLED, or one value an output; None leaves the start to the caller's default

_MET = 1e-2  # an output is matched to within this share of its standard deviation
_ABSURD = 1e15  # in standard deviations; further out, floating point cannot resolve the measured range
_NUDGE = 1e-5  # of a state's spread, for derivatives
_STILL = 1e-9  # of a state's spread, a sample
_LEAST_DAMPING = 1e-6  # keeps the solver's steps out of directions that the model never forgets
_NEVER_FORGETS = 1e-7  # a pole this close to 1 outlasts the longest record that can be loaded
# An integrator that was fitted with a small leak does settle, but more slowly than this rate per sample, and
# far outside the measured range.
_SLOW = 1 / 500
_FAR = 20.0  # standard deviations of the output in training
_UNLIMITED = 1e30  # finite in single precision too


@dataclass(frozen=True, eq=False)
class Rest:
    """A state at rest. It is `arbitrary` if the input does not decide it, as with an angle or friction."""

    state: Array
    arbitrary: bool


def settled_start(model: Model, u: Array, start: Start) -> tuple[Array, str]:
    """The state that `start` asks for when the first input is `u`, and words that say so."""
    _refuse_absurd((u - model.input_offset) / input_spread(model), "first input")
    if isinstance(start, str) and start == SETTLED:
        rest = settled_at_input(model, u)
        guessed = "started standing still, at a guessed output, since the input does not decide it"
        return rest.state, guessed if rest.arbitrary else "started settled at the first input"
    try:
        y = np.asarray(start, dtype=float).reshape(len(model.outputs))
    except (TypeError, ValueError):
        y = np.array([np.inf])
    if np.isinf(y).any() or np.isnan(y).all():
        raise NlssError(
            f"The model cannot start at {start!r}. Give '{SETTLED}', or one finite number for each of its "
            f"{len(model.outputs)} output(s)."
        )
    _refuse_absurd(y / output_spread(model), "given output")
    state = settled_at_output(model, u, y)
    if np.nanmax(np.abs(one_step(model, state, u - model.input_offset)[1] - y) / output_spread(model)) > _MET:
        return state, "started as near to the given output as the model can come"
    return state, "started settled at the given output"


def settled_at_input(model: Model, u: Array) -> Rest:
    """Where the model comes to rest if the input `u`, one value a channel, is held.

    A model that never does, as a motor's angle under a voltage, stands still at its usual output.
    """
    host, v = _Host(model), u - model.input_offset
    with np.errstate(all="ignore"):
        state = steady.settled(host, v, np.full(len(model.outputs), np.nan))[: model.order]
        is_rest = steady.is_rest(host, np.append(state, v))
    return Rest(state, not is_rest or _forgetting(model, state, v) < _NEVER_FORGETS)


def settled_at_output(model: Model, u: Array, y: Array) -> Array:
    """The state that gives the output `y` under the input `u`, having rested at whichever input leads there.

    An output that is NaN is left free. If no rest has these outputs, it is the state that moves least.
    """
    with np.errstate(all="ignore"):
        return steady.settled(_Host(model), u - model.input_offset, y)[: model.order]


def rest_at_output(
    model: Model, u: Array, y: Array, moved: int, near: Array | None = None
) -> tuple[Array, Array]:
    """The state and the inputs that hold the output `y`, or come nearest. Only one input moves from `u`.

    If a state `near` the answer is given, the search starts there and tries no other start.
    """
    host, v = _HoldingHost(model, u, moved), u - model.input_offset
    with np.errstate(all="ignore"):
        if near is None:
            z = steady.settled(host, v, y)
        else:
            z = steady.descend(host, np.concatenate([near, v, v]), v, y, host.NZ)
    return z[: model.order], z[-len(u) :] + model.input_offset


def resting_state(model: Model) -> Array:
    """Where the model settles at its mean input, or its mean state if it drifts or runs away."""
    with np.errstate(all="ignore"):
        host = _Host(replace(model, rest_state=model.state_mean))
        z = steady.rest_under(host, np.zeros(len(model.inputs)))
        return z[: model.order] if steady.is_rest(host, z) else model.state_mean


def solver_tables(model: Model) -> dict[str, Array]:
    """The scales and tolerances of the solver. An output that is `too_far` from the usual one is no rest."""
    still, output_scale = np.zeros(len(model.inputs)), output_spread(model)
    is_slow = _forgetting(model, model.rest_state, still) <= _SLOW
    return {
        "rest_state": model.rest_state,
        "z_scale": np.append(state_spread(model), input_spread(model)),
        "output_scale": output_scale,
        "usual_output": one_step(model, model.rest_state, still)[1],
        "too_far": _FAR * output_scale if is_slow else np.full_like(output_scale, _UNLIMITED),
        "guesses": np.array([model.input_offset, model.input_max, model.input_min]) - model.input_offset,
        "nudge": np.array(_NUDGE),
        "still": np.array(_STILL),
        "least_damping": np.array(_LEAST_DAMPING),
    }


class _Host:
    """The model as the solver sees it, run by the compiled kernels. A run that diverges gives NaN."""

    def __init__(self, model: Model) -> None:
        self._dynamics = model.dynamics
        self.NX, self.NU, self.NY = model.order, len(model.inputs), len(model.outputs)
        self.NZ = self.NX + self.NU
        vars(self).update(solver_tables(model))

    def zeros(self, *shape: int) -> Array:
        return np.zeros(shape)

    def held(self, z: Array, samples: int) -> Array:
        x, y = run(self._dynamics, z[None, self.NX :].repeat(samples, axis=0), z[: self.NX])
        return np.concatenate([x[-1], z[self.NX :]]) if len(y) == samples else z * np.nan

    def state_after(self, z: Array) -> Array:
        return self.held(z, 1)[: self.NX]

    def outputs_at(self, z: Array) -> Array:
        y = run(self._dynamics, z[None, self.NX :], z[: self.NX])[1]
        return y[0] if len(y) else np.full(self.NY, np.nan)


class _HoldingHost(_Host):
    """A host that treats the input as one more state, so that the solver can find the input that holds a
    rest.
    """

    def __init__(self, model: Model, u: Array, moved: int) -> None:
        self._plain, tables = _Host(model), vars(self)
        tables.update(vars(self._plain))
        v, is_moved = u - model.input_offset, np.arange(self.NU) == moved
        self.NX, self.NZ = self.NZ, self.NZ + self.NU
        tables["rest_state"] = np.append(model.rest_state, v)
        tables["z_scale"] = np.append(tables["z_scale"], input_spread(model) * is_moved)
        tables["guesses"] = np.where(is_moved, tables["guesses"], v)

    def held(self, z: Array, samples: int) -> Array:
        later = self._plain.held(np.concatenate([z[: self._plain.NX], z[self.NX :]]), samples)
        return np.concatenate([later, z[self.NX :]])

    def outputs_at(self, z: Array) -> Array:
        return self._plain.outputs_at(z[: self.NX])


def _refuse_absurd(spreads: Array, what: str) -> None:
    if np.nanmax(np.abs(spreads)) > _ABSURD:
        raise NlssError(f"The {what} is far beyond anything that the model has seen. Check it and its unit.")


def one_step(model: Model, x: Array, v: Array) -> tuple[Array, Array]:
    """The next state and the output; those of a standstill at zero if the numbers overflow."""
    states, outputs = run(model.dynamics, v[None], x)
    return (states[1], outputs[0]) if len(outputs) else (0 * x, np.zeros(len(model.outputs)))


def _forgetting(model: Model, x: Array, v: Array) -> float:
    """The share of a small disturbance that the slowest mode forgets in one sample."""
    scale = state_spread(model)
    changes = [one_step(model, x + d, v)[0] - one_step(model, x - d, v)[0] for d in np.diag(_NUDGE * scale)]
    slopes = finite(np.column_stack(changes) / (2 * _NUDGE * scale[:, None]))
    return float(1 - np.abs(np.linalg.eigvals(slopes)).max())


def state_spread(model: Model) -> Array:
    spread = np.sqrt(np.maximum(np.diag(model.state_covariance), 0))
    return np.maximum(spread, 1e-3 * spread.max()) if spread.any() else np.ones(model.order)


def input_spread(model: Model) -> Array:
    half = (model.input_max - model.input_min) / 2
    return np.where(half > 0, half, 1.0)


def output_spread(model: Model) -> Array:
    """About the output's standard deviation in training, from that of the states and the input's range."""
    variances, directions = np.linalg.eigh(model.state_covariance)
    mean, still = model.state_mean, np.zeros(len(model.inputs))
    moves = [(d, still) for d in (directions * np.sqrt(np.maximum(variances, 0))).T]
    moves += [(0 * mean, d) for d in np.diag(input_spread(model))]
    swings = [one_step(model, mean + dx, dv)[1] - one_step(model, mean - dx, -dv)[1] for dx, dv in moves]
    spread = np.hypot(np.linalg.norm(swings, axis=0) / 2, np.nan_to_num(model.residual_rms, posinf=0.0))
    return np.where(spread > 0, spread, 1.0)
