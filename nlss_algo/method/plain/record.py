"""One output with all inputs, as a plain model is fitted to them: scaled, end to end, and perhaps coarser."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nlss_algo.base.arrays import Array, Indices
from nlss_algo.base.limits import MAX_DELAY
from nlss_algo.data.recording import Recording
from nlss_algo.method.clock import block_means, means_around
from nlss_algo.model.scaling import ScaledData

_FEWEST_BLOCKS = 30  # of a coarse recording
_LOST = 0.01  # of the output's spread: what a coarser clock may miss, beyond the noise

_MOVED = 0.05  # of an input's variance, within the steps; the jumps of a staircase stay below it


@dataclass(frozen=True, eq=False)
class Record:
    """`signals` has a row for each input and then one for the output; `edges` bound the recordings.

    A sample stands for `step` measured ones; times and rates always count measured samples. `first` holds
    each recording's first signals, and `off` the scaled inputs that are 0 as measured. The longest
    `duration` and each signal's range are those of all usable data, so numbers mean the same on any record.
    """

    signals: Array
    weight: Array
    edges: Indices
    step: int
    first: Array
    off: Array
    duration: int
    ranges: tuple[tuple[float, float], ...]

    @staticmethod
    def of(data: ScaledData, recordings: Sequence[Recording], output: int, step: int = 1) -> "Record":
        offset = np.append(data.input_offset, data.output_offset[output])
        scale = np.append(data.input_scale, data.output_scale[output])
        tables = [(np.column_stack([r.u, r.y[:, output]]) - offset) / scale for r in recordings]
        parts = [_coarse(table, r.weight, step) for table, r in zip(tables, recordings, strict=True)]
        joined = np.concatenate(parts).T
        edges = np.cumsum([0, *map(len, parts)], dtype=np.int64)
        first = np.array([table[0] for table in tables])
        whole = data.dataset.usable
        low, high = (
            (pick([np.append(pick(r.u, axis=0), pick(r.y[:, output])) for r in whole], axis=0) - offset)
            / scale
            for pick in (np.min, np.max)
        )
        facts = (-(offset / scale)[:-1], max(r.samples for r in whole), tuple(zip(low, high, strict=True)))
        return Record(joined[:-1].copy(), joined[-1].copy(), edges, step, first, *facts)

    @property
    def y(self) -> Array:
        return self.signals[-1]

    @property
    def samples(self) -> int:
        return len(self.weight)

    @property
    def recordings(self) -> int:
        return len(self.first)

    @cached_property
    def spans(self) -> list[slice]:
        return [slice(*self.edges[r : r + 2]) for r in range(self.recordings)]

    @property
    def longest_delay(self) -> int:
        return min(MAX_DELAY, int(np.diff(self.edges).max()) * self.step // 2)


def coarsest_step(recordings: Sequence[Recording], output: int, most: int) -> int:
    """The largest odd step up to `most` at which block means still follow the output as well as its noise."""
    most = min(most, min(recording.samples for recording in recordings) // _FEWEST_BLOCKS)
    outputs = [recording.y[:, output] for recording in recordings]
    noise = np.mean(np.concatenate([np.diff(y, 2) for y in outputs]) ** 2) / 6
    spread = np.concatenate(outputs).var()
    step = most - 1 + most % 2
    while step > 1:
        misses = []
        for y in outputs:
            means = block_means(y, step)
            centers = step * np.arange(len(means)) + step // 2
            misses.append(np.interp(np.arange(len(y)), centers, means) - y)
        # Noise that fills the whole band would hide what a coarser clock loses.
        if np.mean(np.concatenate(misses) ** 2) - min(noise, 0.1 * spread) < _LOST**2 * spread + 0.2 * noise:
            return step
        step = _finer(step)
    return 1


def steadiest_step(recordings: Sequence[Recording], most: int) -> int:
    """The largest odd step up to `most` within which the inputs hardly move.

    Beyond it, a curve of an input's mean is not the mean of the curve. Two levels cannot show any curve.
    """
    inputs = np.concatenate([recording.u for recording in recordings])
    varied = [len(np.unique(column)) > 2 for column in inputs.T]
    step = most - 1 + most % 2
    while step > 1:
        kept = np.concatenate([block_means(recording.u, step) for recording in recordings]).var(axis=0)
        if np.all((kept >= (1 - _MOVED) * inputs.var(axis=0))[varied]):
            return step
        step = _finer(step)
    return 1


def _finer(step: int) -> int:
    return int(0.7 * step) - 1 + int(0.7 * step) % 2


def _coarse(table: Array, weight: Array, step: int) -> Array:
    """Each input's mean over a step, and the output's and weight's means around that step's start."""
    around = means_around(np.column_stack([table[:, -1], weight]), step)
    return np.column_stack([block_means(table[:, :-1], step), around])
