"""The recordings as equations are fitted to them: end to end, and perhaps on a coarser clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nlss_algo.base.arrays import Array, Indices
from nlss_algo.base.limits import MAX_DELAY
from nlss_algo.data.recording import Recording
from nlss_algo.method.clock import block_means, means_around
from nlss_algo.model.equations.tape import Signals
from nlss_algo.model.scaling import ScaledData

MOST_RECORDINGS = 24  # that equations are fitted to; each adds its own start to the numbers
_FEWEST_BLOCKS = 30  # of a coarse recording
_LOST = 0.01  # of the output's spread: what a coarser clock may miss, beyond the noise

_MOVED = 0.05  # of an input's variance, within the steps; the jumps of a staircase stay below it


@dataclass(frozen=True, eq=False)
class Record:
    """`signals` has a row for each input and then for each of the data's `outputs`, in their units.

    A sample stands for `step` measured ones. `counted` is 1 for each sample that counts, and else 0.
    """

    data: ScaledData
    outputs: tuple[int, ...]
    signals: Signals
    counted: Array
    step: int

    @staticmethod
    def of(
        data: ScaledData, recordings: Sequence[Recording], outputs: Sequence[int], step: int = 1
    ) -> "Record":
        measured = [r.y[:, list(outputs)] for r in recordings]
        parts = [
            np.column_stack([block_means(r.u, step), means_around(np.column_stack([y, r.weight]), step)])
            for r, y in zip(recordings, measured, strict=True)
        ]
        joined, edges = np.concatenate(parts).T, np.cumsum([0, *map(len, parts)], dtype=np.int64)
        first = np.array([np.append(r.u[0], y[0]) for r, y in zip(recordings, measured, strict=True)])
        return Record(
            data, tuple(outputs), Signals(joined[:-1].copy(), edges, first), joined[-1].copy(), step
        )

    def after(self, lead: int) -> "Record":
        """With runs that start `lead` samples into each recording, so that an input's past is known there."""
        counted, before = self.counted.copy(), self.signals.before.copy()
        for r, first in enumerate(self.edges[:-1]):
            counted[first : first + lead] = 0.0
            before[r, self.inputs :] = self.signals.rows[self.inputs :, first + lead]
        return replace(self, signals=replace(self.signals, before=before, lead=lead), counted=counted)

    @property
    def inputs(self) -> int:
        return len(self.data.input_scale)

    @cached_property
    def offset(self) -> Array:
        """Each signal's mean in the estimation data."""
        return np.append(self.data.input_offset, self.data.output_offset[list(self.outputs)])

    @cached_property
    def scale(self) -> Array:
        """Each signal's standard deviation there."""
        return np.append(self.data.input_scale, self.data.output_scale[list(self.outputs)])

    @cached_property
    def scaled(self) -> Array:
        return (self.signals.rows - self.offset[:, None]) / self.scale[:, None]

    @cached_property
    def y(self) -> Array:
        """The scaled outputs, one after the other."""
        return self.scaled[self.inputs :].ravel()

    @cached_property
    def ranges(self) -> Array:
        """Each signal's scaled lowest and highest value in all usable data, so the same for any record."""
        tables = [np.column_stack([r.u, r.y[:, list(self.outputs)]]) for r in self.data.dataset.usable]
        ends = [pick([pick(table, axis=0) for table in tables], axis=0) for pick in (np.min, np.max)]
        return np.transpose((np.array(ends) - self.offset) / self.scale)

    @cached_property
    def duration(self) -> int:
        """The measured samples of the longest usable recording."""
        return max(recording.samples for recording in self.data.dataset.usable)

    @property
    def tick(self) -> float:
        """The time between two measured samples: in seconds, or 1 if the sample rate is not known."""
        return 1 / float(self.data.dataset.sample_rate or 1.0)

    @property
    def samples(self) -> int:
        return len(self.counted)

    @property
    def edges(self) -> Indices:
        return self.signals.edges

    @property
    def recordings(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def spans(self) -> list[slice]:
        return [slice(*self.edges[r : r + 2]) for r in range(self.recordings)]

    @property
    def longest_delay(self) -> int:
        return min(MAX_DELAY, int(np.diff(self.edges).max()) * self.step // 2)


def coarsest_step(recordings: Sequence[Recording], output: int, most: int) -> int:
    """The largest odd step up to `most` at which block means still follow the output as well as its noise."""
    most = min(most, min(recording.samples for recording in recordings) // _FEWEST_BLOCKS)
    if (step := most - 1 + most % 2) <= 1:
        return 1
    outputs = [recording.y[:, output] for recording in recordings]
    # Fast moves that follow an input at once are no noise.
    bends = np.concatenate([np.diff(y, 2) for y in outputs])
    causes = np.concatenate([np.diff(recording.u, 2, axis=0) for recording in recordings])
    noise = np.mean((bends - causes @ np.linalg.lstsq(causes, bends)[0]) ** 2) / 6
    spread = np.concatenate(outputs).var()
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
