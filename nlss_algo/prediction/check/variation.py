"""A model's run with a few numbers changed: its gain, speed, offset, dead time, or one of its constants.

A rig that is s times as fast runs the same equations on a clock that is s times as fast. So the input is
resampled onto that clock and the output back from it, which works for every kind of dynamics.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import csr_array

from nlss_algo.base.arrays import Array
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.model import Model
from nlss_algo.model.start import one_step, output_spread, settled_at_input
from nlss_algo.model.trajectory import initial_state_jacobian, run
from nlss_algo.prediction.band import expected_error

_CACHED = 32  # clocks; the logs of one check try the same ones first
_SLOWEST = 8.0  # times the model's lags, and as many times faster; beyond that it is another rig


class Kind(Enum):
    """What a number changes. Each is 0 for the model as it is."""

    GAIN = "gain"  # the share by which an output's moves grow
    INPUT_GAIN = "input_gain"  # the same for an input's, ahead of any curve or limit
    LAG = "lag"  # the share by which all time constants and periods grow
    DEAD_TIME = "dead_time"  # samples
    OFFSET = "offset"  # in an output's unit
    CONSTANT = "constant"  # the share by which a constant of the equations grows


@dataclass(frozen=True)
class Knob:
    """One number that a check may change. `index` numbers the output, the input or the constant."""

    kind: Kind
    index: int = 0


Values = Mapping[Knob, float]
AT_THE_OUTPUT = (Kind.GAIN, Kind.OFFSET)


@dataclass(frozen=True, eq=False)
class Baseline:
    """A model with the levels about which its gains change: the inputs `off`, and the outputs `at_rest`
    there.
    """

    model: Model

    @cached_property
    def spread(self) -> Array:
        return output_spread(self.model)

    @cached_property
    def expected(self) -> Array:
        return np.maximum(expected_error(self.model), 1e-6 * self.spread)

    @cached_property
    def off(self) -> Array:
        return np.clip(0.0, self.model.input_min, self.model.input_max)

    @cached_property
    def at_rest(self) -> Array:
        state = settled_at_input(self.model, self.off).state
        return one_step(self.model, state, self.off - self.model.input_offset)[1]

    def run(self, values: Values, u: Array, first: int, x0: Array, slopes: bool = False) -> Array | None:
        """The output before it is `scaled`, from the state `x0` at sample `first`; None if it diverges.

        With `slopes` it is the output's derivative by `x0` instead, as (samples, outputs, states).
        """
        model, lag = with_constants(self.model, values), 1 + values.get(Knob(Kind.LAG), 0.0)
        if model is None or not 1 / _SLOWEST < lag < _SLOWEST:
            return None
        driven = self.off + (1 + of_kind(values, Kind.INPUT_GAIN, u.shape[1])) * (u - self.off)
        delays = np.add(model.delays, values.get(Knob(Kind.DEAD_TIME), 0.0))
        samples, count = len(u) - first, int((len(u) - first) / lag) + 4
        held = np.concatenate([driven[[0, 0]], driven, driven[[-1, -1]]]) - model.input_offset
        integral, v = np.vstack([0 * held[0], held.cumsum(axis=0)]), np.empty((count, u.shape[1]))
        for i, delay in enumerate(delays.tolist()):
            reached = _onto_clock(len(u), first - delay, lag, count + 1) @ integral[:, i]
            v[:, i] = (reached[1:] - reached[:-1]) / lag
        x, y = run(model.dynamics, v, x0)
        if len(y) < count:
            return None
        rows = initial_state_jacobian(model.dynamics, v, x) if slopes else y
        return np.reshape(
            _off_clock(samples, lag, count) @ rows.reshape(count, -1), (samples, *rows.shape[1:])
        )

    def scaled(self, values: Values, y: Array) -> Array:
        """The output of a run, with the changes of gain and offset."""
        gain, offset = (of_kind(values, kind, y.shape[1]) for kind in AT_THE_OUTPUT)
        return y + gain * (y - self.at_rest) + offset


def of_kind(values: Values, kind: Kind, count: int) -> Array:
    return np.array([values.get(Knob(kind, index), 0.0) for index in range(count)])


def with_constants(model: Model, values: Values) -> Model | None:
    """The model with its constants changed. None if a dead time would then need other states."""
    system = model.dynamics
    if not isinstance(system, EquationSystem) or all(knob.kind is not Kind.CONSTANT for knob in values):
        return model
    changed = replace(system, values=system.values * (1 + of_kind(values, Kind.CONSTANT, len(system.values))))
    if len(changed.discrete.next) != system.order:
        return None
    return replace(model, dynamics=changed, delays=changed.delays.shared)


@lru_cache(_CACHED)
def _onto_clock(samples: int, start: float, lag: float, count: int) -> csr_array:
    """Takes the integral of a signal, with two more values before and after it, to `count` instants.

    They are `lag` apart from `start` on. Beyond its ends the signal is held, so its integral is straight.
    """
    places = start + 2 + lag * np.arange(count)
    return _cubic(places, samples + 5, straight_ends=True)


@lru_cache(_CACHED)
def _off_clock(samples: int, lag: float, count: int) -> csr_array:
    return _cubic(np.arange(samples) / lag, count, straight_ends=False)


def _cubic(places: Array, rows: int, straight_ends: bool) -> csr_array:
    """Interpolates by the cubic through four rows.

    Straight lines would weaken a fast signal like a lower gain.
    """
    first = np.clip(np.floor(places).astype(int) - 1, 0, rows - 4)
    a = places - first
    b, c, d = a - 1, a - 2, a - 3
    weights = np.column_stack([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])
    if straight_ends:
        weights[a < 1] = np.column_stack([-b, a, 0 * a, 0 * a])[a < 1]
        weights[a > 2] = np.column_stack([0 * a, 0 * a, -d, c])[a > 2]
    columns = (first[:, None] + np.arange(4)).ravel()
    return csr_array((weights.ravel(), columns, 4 * np.arange(len(places) + 1)), shape=(len(places), rows))
