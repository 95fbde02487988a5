"""A short input with the model's output, by which any copy of the model can check itself."""

from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array, finite
from nlss_algo.base.errors import NlssError
from nlss_algo.model.model import Model
from nlss_algo.model.simulation import system_input
from nlss_algo.model.system import System
from nlss_algo.model.trajectory import run

TOLERANCE = 1e-9  # of the output's range
_SAMPLES = 100  # after the longest delay
_HOLD = 4  # samples at each level, so that slow states move too
# Input amplitudes to try, as shares of the training range; a polynomial may diverge at the larger ones.
_AMPLITUDES = (1.0, 0.3, 0.1, 0.01)
_NUDGE = 1e-14  # a few times what another compiler's rounding does
_ROUNDING_STEPS = 16  # an offset that dwarfs the range leaves fewer digits than TOLERANCE asks for
# The rounding error that an integrator sums over the longest run, as a share of the states' part of y.
_DRIFT = 1e-12


@dataclass(frozen=True, eq=False)
class Reference:
    """The output `y` for the input `u`, starting at rest, and how far each output may be off."""

    u: Array
    y: Array
    tolerance: Array


def make_reference(model: Model) -> Reference:
    """Random steps across the training range, at the largest amplitude that gives a reproducible output."""
    samples = _SAMPLES + max(model.delays)
    levels = np.random.default_rng(0).uniform(model.input_min, model.input_max, (samples, len(model.inputs)))
    swing = np.repeat(levels, _HOLD, axis=0)[:samples] - model.input_offset
    attempts = [_repeatable_part(model, model.input_offset + share * swing) for share in _AMPLITUDES]
    return max(attempts, key=lambda reference: len(reference.y))


def answer(model: Model, u: Array) -> Array:
    """The output from rest. It ends early if the model diverges."""
    return run(model.dynamics, system_input(model, u), model.rest_state)[1]


def _repeatable_part(model: Model, u: Array) -> Reference:
    """Cut the run where it diverges, or where it magnifies rounding so that no two programs would agree."""
    system, v = model.dynamics, system_input(model, u)
    x, y = run(system, v, model.rest_state)
    # Perturb each state in proportion to its typical size, since even a state at 0 has rounding error.
    state_size = np.abs(model.rest_state) + np.sqrt(np.abs(np.diag(model.state_covariance)))
    nudged = run(system, v * (1 + _NUDGE), model.rest_state + _NUDGE * state_size)[1]
    C = system.C if isinstance(system, System) else finite(system.initial_state_jacobian(v[:1], x[0])[0])
    length = min(len(y), len(nudged))
    with np.errstate(all="ignore"):  # row t has the tolerance of a run that ends there
        highest, lowest = np.maximum.accumulate(y[:length]), np.minimum.accumulate(y[:length])
        rounding = _ROUNDING_STEPS * np.spacing(np.maximum(highest, -lowest))
        drift = _DRIFT * np.maximum.accumulate(np.abs(x[:length]) + state_size) @ np.abs(C).T
        tolerance = TOLERANCE * (highest - lowest) + rounding + drift
        repeatable = np.maximum.accumulate(np.abs(nudged[:length] - y[:length])) <= tolerance
    repeatable[:1] = True
    ends = np.flatnonzero((repeatable & np.isfinite(tolerance)).all(axis=1))
    if len(ends):
        return Reference(u[: ends[-1] + 1], y[: ends[-1] + 1], tolerance[ends[-1]])
    raise NlssError("The model gives no finite output even at rest, so it was not saved. Identify it again.")
