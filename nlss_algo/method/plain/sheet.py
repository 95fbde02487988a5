"""Writing a model's equations as sums of signals, for many values of its numbers at once.

A signal is an array with a row for each variant: its factors of [x, inputs, measured output, 1, units],
followed by its value at the start of each recording. Signals add and scale as arrays do.
"""

from dataclasses import dataclass, field

import numpy as np

from nlss_algo.base.arrays import Array

_ROOM = 48  # for states, and for units, while their numbers are not known


class Nested(Exception):
    """A unit would have to read another, which the model class cannot say."""


@dataclass(frozen=True)
class Number:
    """One number of a model. It is usually between `low` and `high`, and never outside `bounds`.

    The output is about proportional to a `linear` number. A `local` one has a value for each recording.
    """

    low: float
    high: float
    bounds: tuple[float, float] = (-np.inf, np.inf)
    linear: bool = False
    local: bool = False


@dataclass
class Census:
    """What a structure needs. Writing its equations once with an empty census fills it."""

    numbers: dict[str, Number] = field(default_factory=dict)
    states: int = _ROOM
    units: int = _ROOM


class Sheet:
    """`values` gives each number as (variants, 1), or a local one as (variants, recordings).

    Without them it counts: each number is entered in the census, and taken in its usual range. `before`
    holds the signals ahead of each recording, and the equations advance by `step` measured samples.
    """

    def __init__(self, census: Census, values: dict[str, Array] | None, before: Array, step: int) -> None:
        self._census, self._values, self.before, self.step = census, values, before, step
        variants = 1 if values is None else len(next(iter(values.values())))
        self.variants, (recordings, signals) = variants, before.shape
        self.affine = census.states + signals + 1
        self.columns = self.affine + census.units
        self.rows = np.zeros((variants, census.states + 1, self.columns + recordings))
        self.inner = np.zeros((variants, census.units, self.affine))
        self.starts = np.zeros((variants, census.states, recordings))
        self.delays = np.zeros((variants, signals))
        self.smooth: list[bool] = []
        self.states = 0
        self.one = self._basic(self.affine - 1, 1.0)

    def number(self, name: str, kind: Number) -> Array:
        if self._values is not None:
            return self._values[name]
        self._census.numbers[name] = kind
        return np.full((1, 1), 0.3 * kind.low + 0.7 * kind.high)

    def signal(self, index: int) -> Array:
        return self._basic(self._census.states + index, self.before[:, index])

    def state(self, start: Array | float) -> tuple[int, Array]:
        """A new state: its row in `rows`, and its signal."""
        self.starts[:, self.states] = start
        self.states += 1
        return self.states - 1, self._basic(self.states - 1, start)

    def start_of(self, signal: Array) -> Array:
        return signal[:, self.columns :]

    def clip(self, signal: Array) -> Array:
        return self._unit(signal, False, np.minimum(np.maximum(self.start_of(signal), -1.0), 1.0))

    def tanh(self, signal: Array) -> Array:
        return self._unit(signal, True, np.tanh(self.start_of(signal)))

    def _unit(self, signal: Array, smooth: bool, start: Array) -> Array:
        if self._values is None and signal[:, self.affine : self.columns].any():
            raise Nested
        self.inner[:, len(self.smooth)] = signal[:, : self.affine]
        self.smooth.append(smooth)
        return self._basic(self.affine + len(self.smooth) - 1, start)

    def _basic(self, column: int, start: Array | float) -> Array:
        signal = np.zeros((self.variants, self.rows.shape[2]))
        signal[:, column], signal[:, self.columns :] = 1.0, start
        return signal
