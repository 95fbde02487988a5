"""JᵀJ and Jᵀe of the simulation error, summed over blocks of the Jacobian and on all cores."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.parallel import parallel_map
from nlss_algo.base.progress import Progress
from nlss_algo.method.optimize.layout import Layout
from nlss_algo.method.optimize.redundancy import Redundancy
from nlss_algo.method.optimize.stretch import Stretch, Trajectories
from nlss_algo.model.kernels import loops

# The Jacobian is never held whole. It is computed in blocks of at least this many rows or values.
_BLOCK_ROWS, _BLOCK_VALUES = 1024, 250_000
_SEGMENTS = 12  # the most parts that a long record is cut into; it divides evenly among 2, 3, 4 or 6 cores
_MIN_SEGMENT = 3000  # samples
_WORTH_THREADS = 2e8  # multiplications in JᵀJ
_SEGMENT_BYTES = 300e6  # for the JᵀJ of the segments that are in progress together
# JᵀJ only shapes a step, while Jᵀe, which is always exact, decides where the steps end. So a large JᵀJ is
# summed in single precision, and that of a long record over every second or third sample.
_SINGLE_PRECISION_FROM = 500  # parameters
_ROWS_PER_PARAMETER = 50
_MAX_STRIDE = 3
_REDUNDANCY_FROM = 1000  # rows of the Jacobian; with fewer, deriving columns costs more than it spares


class NormalEquations:
    """`rows` counts the errors that have weight. `segments` holds (stretch, start, stop), and `each` is the
    map that suits a problem of this size.
    """

    def __init__(self, layout: Layout, stretches: Sequence[Stretch], rows: int, progress: Progress) -> None:
        self._layout, self._stretches, self._progress = layout, stretches, progress
        self.stride = int(np.clip(rows // (_ROWS_PER_PARAMETER * layout.size), 1, _MAX_STRIDE))
        self.each: Any = parallel_map if rows * layout.size**2 > _WORTH_THREADS else map
        self._single = layout.size + layout.template.order >= _SINGLE_PRECISION_FROM
        spares = rows >= _REDUNDANCY_FROM and not self._single and Redundancy.exists(layout)
        self._redundancy = Redundancy(layout, len(stretches)) if spares else None
        length = max(_MIN_SEGMENT, sum(len(stretch.u) for stretch in stretches) / _SEGMENTS)
        self.segments = []
        for i, stretch in enumerate(stretches):
            cuts = np.linspace(0, len(stretch.u), max(round(len(stretch.u) / length), 1) + 1).astype(int)
            self.segments += [(i, int(start), int(stop)) for start, stop in pairwise(cuts)]

    def at(self, theta: Array, course: Trajectories) -> tuple[Array, Array]:
        if self._redundancy is None:
            return self._joined(course, self._layout)
        return self._redundancy.completed(theta, partial(self._joined, course))

    def _joined(self, at: Trajectories, layout: Layout) -> tuple[Array, Array]:
        """Segments run in parallel, each as if its first state ξ were free.

        The chain rule joins them exactly: ξ depends on θ through `link`, the last sensitivity before it.
        """
        n, split, size = at.system.order, layout.state_size, layout.size
        total = size + n * len(self._stretches)
        H, gradient, link = np.zeros((total, total)), np.zeros(total), np.zeros((n, total))
        # A segment's columns are [state parameters, ξ, output parameters].
        xi = slice(split, split + n)
        own = np.delete(np.arange(size + n), xi)
        blocks = [(slice(split), slice(split)), (slice(split, size), slice(split + n, size + n))]
        batch = max(int(_SEGMENT_BYTES / (16 * size**2)), 2)
        mixed, links = [], []
        for first in range(0, len(self.segments), batch):
            segments = self.segments[first : first + batch]
            parts = self.each(lambda segment: self._segment(at, layout, *segment), segments)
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
        stretch, x, error = self._stretches[i], at.x[i], at.errors[i]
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
