"""Test signals for one input. Time counts samples here, and values run from 0 to 1 over the allowed range."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from itertools import cycle

import numpy as np
from numpy.random import Generator

from nlss_algo.base.arrays import Array

# A staircase holds each of these levels until the rig has settled, which gives the steady-state curve. After
# each comes a burst of short steps, which gives the fast dynamics. Times are in settling times.
_LEVELS, _LONG_HOLD, _BURST = 7, 1.2, 0.8
_SHORT_HOLDS = (0.02, 0.4)
_REGISTER = 7  # bits of a PRBS; its longest run, of as many bits, lasts one settling time
_PERIOD, _PERIODS = 4, 4  # of a multisine, in settling times; the first period lets the rig settle
_FLAT_UP_TO = 10  # cycles a settling time, which is past the ringing of a rig with 5 % damping
_HIGHEST = 0.2  # cycles a sample; weaker lines go on up to here, in case the rig is faster than thought


class Shape(Enum):
    STAIRCASE = "staircase"
    PRBS = "prbs"
    MULTISINE = "multisine"


@dataclass(frozen=True)
class Lane:
    """What the signal of input `number`, of so many `inputs`, must suit.

    It begins and ends at `rest`, and takes at least `sweep` samples to cross the whole range.
    """

    settling: float
    sweep: float
    rest: float
    number: int
    inputs: int

    def ramp(self, start: float, end: float) -> Array:
        """A ramp from just after `start` to `end`, as fast as allowed."""
        return np.linspace(start, end, max(math.ceil(abs(end - start) * self.sweep), 1) + 1)[1:]

    @property
    def margin(self) -> int:
        """Samples at each end, to rest and to come and go."""
        return math.ceil(self.settling / 2) + math.ceil(self.sweep) + 1


def natural_length(shape: Shape, lane: Lane) -> int:
    """Samples for one whole round of the signal."""
    match shape:
        case Shape.STAIRCASE:
            body = _LEVELS * (_long_hold(lane) + _burst(lane)) * math.ceil(lane.inputs / 2)
        case Shape.PRBS:
            body = (2 ** _register(lane) - 1) * _bit(lane, 1)
        case Shape.MULTISINE:
            body = _PERIODS * period(lane)
    return body + 2 * lane.margin


def make_signal(shape: Shape, lane: Lane, samples: int, pace: int, rng: Generator) -> Array:
    """A higher `pace` puts more of the signal into quick changes."""
    length = samples - 2 * lane.margin
    if shape is Shape.MULTISINE:
        body = np.resize(_multisine(lane, pace, rng), length)
    else:
        body = _joined(lane, (_stairs if shape is Shape.STAIRCASE else _bits)(lane, pace, rng), length)
    come, go = lane.ramp(lane.rest, body[0])[:-1], lane.ramp(body[-1], lane.rest)
    before, after = (np.full(lane.margin - len(part), lane.rest) for part in (come, go))
    return np.concatenate([before, come, body, go, after])


def period(lane: Lane) -> int:
    return math.ceil(_PERIOD * lane.inputs * max(lane.settling, lane.sweep * math.pi))


def _long_hold(lane: Lane) -> int:
    return math.ceil(_LONG_HOLD * lane.settling + lane.sweep)


def _burst(lane: Lane) -> int:
    return math.ceil(_BURST * lane.settling + lane.sweep)


def _stairs(lane: Lane, pace: int, rng: Generator) -> Iterator[tuple[float, int]]:
    def short_steps(left: int) -> Iterator[tuple[float, int]]:
        while left > 0:
            share = np.exp(rng.uniform(*np.log(_SHORT_HOLDS)))
            hold = min(math.ceil(share * (lane.settling + lane.sweep) / pace), left)
            yield rng.random(), hold
            left -= hold

    # Inputs that all moved at the same instants would be harder to tell apart.
    yield from short_steps(_burst(lane) * lane.number // lane.inputs)
    while True:
        for level in rng.permutation(np.linspace(0, 1, _LEVELS)):
            yield level, _long_hold(lane)
            yield from short_steps(_burst(lane))


def _register(lane: Lane) -> int:
    return _REGISTER + math.ceil(math.log2(lane.inputs))


def _bit(lane: Lane, pace: int) -> int:
    return math.ceil(max(lane.settling / _REGISTER / pace, lane.sweep))


def _bits(lane: Lane, pace: int, rng: Generator) -> Iterator[tuple[float, int]]:
    """Each input takes one maximum-length sequence at a shift of its own, so they are uncorrelated."""
    from scipy.signal import max_len_seq  # slow to import

    bits = max_len_seq(_register(lane) + round(math.log2(pace)))[0]
    shift = lane.number * len(bits) // lane.inputs + rng.integers(2 * _REGISTER)
    return ((float(bit), _bit(lane, pace)) for bit in cycle(np.roll(bits, shift)))


def _joined(lane: Lane, steps: Iterator[tuple[float, int]], length: int) -> Array:
    """Move toward each level as fast as allowed, for as long as it lasts."""
    body, filled, value = np.empty(length), 0, None
    while filled < length:
        level, hold = next(steps)
        part = body[filled : filled + hold]
        part[:] = level
        if value is not None:
            reach = np.arange(1, len(part) + 1) / max(lane.sweep, 1)
            part[:] = np.clip(level, value - reach, value + reach)
        filled, value = filled + hold, part[-1]
    return body


def _multisine(lane: Lane, pace: int, rng: Generator) -> Array:
    """One period, with random phases, on lines that no other input has. The rate limit cuts the fastest."""
    samples = period(lane)
    lines = np.arange(1 + lane.number, max(int(_HIGHEST * samples), lane.inputs) + 1, lane.inputs)
    corner = _FLAT_UP_TO * pace * samples / lane.settling
    weights = np.minimum(1, corner / lines) * np.exp(2j * np.pi * rng.random(len(lines)))
    count = len(lines)
    while True:
        spectrum = np.zeros(samples // 2 + 1, dtype=complex)
        spectrum[lines[:count]] = weights[:count]
        wave = np.fft.irfft(spectrum, samples)
        wave = (wave - wave.min()) / np.ptp(wave)
        # The period is long enough for the lowest line alone to keep any limit.
        if count == 1 or np.abs(wave - np.roll(wave, 1)).max() * lane.sweep <= 1:
            return wave
        count = int(0.8 * count)
