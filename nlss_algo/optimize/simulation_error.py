"""The paper's cost V(θ), the squared free-run error, with its exact derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from nlss_algo.arrays import Array
from nlss_algo.data.recording import Recording
from nlss_algo.kernels import loops
from nlss_algo.optimize.layout import Layout
from nlss_algo.optimize.levenberg import Point
from nlss_algo.optimize.redundancy import Redundancy
from nlss_algo.parallel import parallel_map
from nlss_algo.progress import Progress
from nlss_algo.scaling import Operation
from nlss_algo.simulation import periodic_input, run_in
from nlss_algo.system import System
from nlss_algo.trajectory import dense, run, run_in_pieces

_BLOCK_ROWS, _BLOCK_VALUES = 1024, 250_000  # the least of the Jacobian at a time; it is never held whole
_SEGMENTS = 12  # the most parts that a long record is cut into; it divides evenly among 2, 3, 4 or 6 cores
_MIN_SEGMENT = 3000  # samples
_MIN_PIECE = 8  # times the samples in which the state is forgotten, for a simulation to be run in pieces
_WORTH_THREADS = 2e8  # multiplications in JᵀJ
_SEGMENT_BYTES = 300e6  # for the JᵀJ of the segments that are in progress together
# JᵀJ only shapes a step, while Jᵀe, which is always exact, decides where the steps end. So a large JᵀJ is
# summed in single precision, and that of a long record over every second or third sample.
_SINGLE_PRECISION_FROM = 500  # parameters
_ROWS_PER_PARAMETER = 50
_MAX_STRIDE = 3
_REDUNDANCY_FROM = 1000  # rows of the Jacobian; with fewer, deriving columns costs more than it spares
_WARM_UP = 60  # samples that a long record can spare: a stuck initial state would hold the whole fit back
_STATISTICS_SAMPLES = 4000


@dataclass(frozen=True, eq=False)
class Stretch:
    """A recording as it is fitted, with a weight a sample. A period is preceded by a run-in of weight 0."""

    u: Array
    y: Array
    weight: Array

    @staticmethod
    def of(recording: Recording, system: System, weight: Array | None = None) -> "Stretch":
        lead = run_in(system, recording.samples) if recording.periodic else 0
        u, y = recording.u, recording.y
        if lead:
            u, y = (periodic_input(part, [0] * part.shape[1], lead) for part in (u, y))
        weight = np.ones(recording.samples) if weight is None else weight.copy()
        if not lead and recording.samples >= 20 * _WARM_UP and not system.is_linear:
            weight[:_WARM_UP] = 0.0
        return Stretch(dense(u), y, np.concatenate([np.zeros(lead), weight]))


@dataclass(frozen=True, eq=False)
class Trajectories:
    """A system with its states and weighted errors on each stretch."""

    system: System
    x: list[Array]
    errors: list[Array]


class SimulationError:
    """θ holds the system's free parameters and then each stretch's initial state. A stays within `limit`."""

    def __init__(
        self, layout: Layout, stretches: Sequence[Stretch], limit: float, progress: Progress
    ) -> None:
        self.layout, self.stretches, self._limit, self._progress = layout, stretches, limit, progress
        self._scored = sum(int(np.count_nonzero(stretch.weight)) for stretch in stretches)
        self.residuals = self._scored * len(layout.template.C)
        self.stride = int(np.clip(self.residuals // (_ROWS_PER_PARAMETER * layout.size), 1, _MAX_STRIDE))
        total = sum(len(stretch.u) for stretch in stretches)
        length = max(_MIN_SEGMENT, total / _SEGMENTS)
        self._each: Any = parallel_map if self.residuals * layout.size**2 > _WORTH_THREADS else map
        self._single = layout.size + layout.template.order >= _SINGLE_PRECISION_FROM
        spares = self.residuals >= _REDUNDANCY_FROM and not self._single and Redundancy.exists(layout)
        self._redundancy = Redundancy(layout, len(stretches)) if spares else None
        self._lead = 2 * run_in(layout.template, total)
        self._segments = []
        for i, stretch in enumerate(stretches):
            cuts = np.linspace(0, len(stretch.u), max(round(len(stretch.u) / length), 1) + 1).astype(int)
            self._segments += [(i, int(start), int(stop)) for start, stop in pairwise(cuts)]

    def initial_states(self, theta: Array) -> Array:
        return theta[self.layout.size :].reshape(len(self.stretches), -1)

    def evaluate(self, theta: Array) -> Point | None:
        self._progress.check()
        system = self.layout.unpack(theta)
        pairs = zip(self.stretches, self.initial_states(theta), strict=True)
        runs = list(self._each(lambda pair: self._simulate(system, *pair), pairs))
        if any(one is None for one in runs):
            return None
        states, errors, joined = map(list, zip(*runs, strict=True))
        self._lead *= 1 if all(joined) else 2
        squares = sum(float(np.vdot(error, error)) for error in errors)
        return Point(theta, squares, Trajectories(system, states, errors)) if np.isfinite(squares) else None

    def _simulate(self, system: System, stretch: Stretch, x0: Array) -> tuple[Array, Array, bool] | None:
        """The states and weighted errors, and whether `_lead` was long enough. None if it diverges."""
        most = len(stretch.u) // (_MIN_PIECE * self._lead)
        pieces = max(count for count in (1, 2, 4, 6, _SEGMENTS) if count <= max(most, 1))
        joined = run_in_pieces(system, stretch.u, x0, pieces, self._lead) if pieces > 1 else None
        x, y = joined or run(system, stretch.u, x0)
        if len(y) < len(stretch.u):
            return None
        np.subtract(stretch.y, y, out=y)
        y *= stretch.weight[:, None]
        return x, y, pieces == 1 or joined is not None

    def operation(self, point: Point) -> Operation:
        stride = self._scored // _STATISTICS_SAMPLES | 1
        x = np.concatenate([states[::stride] for states in point.detail.x])
        mean = x.mean(axis=0)
        squares = sum(np.einsum("ij,ij->j", error, error) for error in point.detail.errors)
        return Operation(mean, (x - mean).T @ (x - mean) / len(x), np.sqrt(squares / self._scored))

    def violations(self, theta: Array) -> tuple[Array, Array]:
        return self.layout.pole_violations(theta, self._limit)

    def pull_back(self, point: Point, trial: Point) -> Array:
        """By backward passes. Where the system soon forgets, each segment's pass ends a little before it."""
        system, spans = point.detail.system, self._segments
        memory = run_in(system, self.residuals) if len(spans) > len(self.stretches) else 0
        if 4 * memory > self._scored / len(spans):
            spans = [(i, 0, len(stretch.u)) for i, stretch in enumerate(self.stretches)]

        def backward(span: tuple[int, int, int]) -> Array:
            i, start, stop = span
            first, stretch = max(start - memory, 0), self.stretches[i]
            error = trial.detail.errors[i][first:stop] * stretch.weight[first:stop, None]
            error[: start - first] = 0.0
            *parts, by_x = loops.adjoint(
                *system.packed, stretch.u[first:stop], point.detail.x[i][first:stop], error
            )
            by_start = np.outer(np.arange(len(self.stretches)) == i, by_x * (first == 0))
            return np.concatenate([self.layout.pick(*parts), by_start.ravel()])

        return np.sum(list(self._each(backward, spans)), axis=0)

    def normal_equations(self, point: Point) -> tuple[Array, Array]:
        if self._redundancy is None:
            return self._joined(point.detail, self.layout)
        return self._redundancy.completed(point.theta, partial(self._joined, point.detail))

    def _joined(self, at: Trajectories, layout: Layout) -> tuple[Array, Array]:
        """Segments run in parallel, each as if its first state ξ were free.

        The chain rule joins them exactly: ξ depends on θ through `link`, the last sensitivity before it.
        """
        n, split, size = at.system.order, layout.state_size, layout.size
        total = size + n * len(self.stretches)
        H, gradient, link = np.zeros((total, total)), np.zeros(total), np.zeros((n, total))
        # A segment's columns are [state parameters, ξ, output parameters].
        xi = slice(split, split + n)
        own = np.delete(np.arange(size + n), xi)
        blocks = [(slice(split), slice(split)), (slice(split, size), slice(split + n, size + n))]
        batch = max(int(_SEGMENT_BYTES / (16 * size**2)), 2)
        mixed, links = [], []
        for first in range(0, len(self._segments), batch):
            segments = self._segments[first : first + batch]
            parts = self._each(lambda segment: self._segment(at, layout, *segment), segments)
            for (i, start, _), (gram, pull, S) in zip(segments, parts, strict=True):
                if start == 0:
                    link = np.eye(n, total, size + i * n)
                for rows, from_rows in blocks:
                    for columns, from_columns in blocks:
                        H[rows, columns] += gram[from_rows, from_columns]
                cross = gram[xi, xi] @ link / 2
                cross[:, :size] += gram[xi][:, own]
                mixed.append(cross)
                links.append(link)
                gradient[:size] += pull[own]
                gradient += pull[xi] @ link
                link = S[:, xi] @ link
                link[:, :split] += S[:, :split]
        half = np.concatenate(links).T @ np.concatenate(mixed)
        H += half
        H += half.T
        return H, gradient

    def _segment(
        self, at: Trajectories, layout: Layout, i: int, start: int, stop: int
    ) -> tuple[Array, Array, Array]:
        stretch, x, error = self.stretches[i], at.x[i], at.errors[i]
        n, outputs, split = at.system.order, len(at.system.C), layout.state_size
        columns = layout.size + n
        head = max(_BLOCK_ROWS, columns) // outputs
        block = self.stride * max(head, _BLOCK_VALUES // (columns * outputs))
        S = np.eye(n, split + n, split)
        precision = np.float32 if self._single else np.float64
        gram, pull = np.zeros((columns, columns)), np.zeros(columns)
        buffer = np.empty(((block // self.stride + 1) * outputs, columns))
        product, first = np.empty((columns, columns), precision), start
        with np.errstate(all="ignore"):
            while first < stop:
                self._progress.check()
                # A recording's first block stays whole, since its initial state shows in a few samples only.
                stride, length = (self.stride, block) if first or self.stride == 1 else (1, head)
                span = slice(first, min(first + length, stop))
                J = buffer[: len(range(first, span.stop, stride)) * outputs]
                signals = (stretch.u[span], x[span], stretch.weight[span], error[span])
                loops.sensitivities(*at.system.packed, *layout.for_kernel, *signals, stride, S, J, pull)
                rounded = J.astype(precision, copy=False)
                np.matmul(rounded.T, rounded, out=product)
                gram += product if stride == 1 else np.multiply(product, stride, out=product)
                first = span.stop
        return gram, pull, S
