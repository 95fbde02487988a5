"""Many variants of one small system at once, eight to a vector register.

A plain model has so few numbers that simulating a variant for each costs less than its exact derivatives.
"""

import numpy as np

from nlss_algo.base.arrays import Array, Indices
from nlss_algo.model.kernels import kernel
from nlss_algo.model.kernels.lanes import LANES, dot_lanes, limit_lanes, tanh_lanes

_LARGEST = 1e12  # a state stops here, so that a variant that diverges still has a finite error
_SERIES = 9  # terms of exp's Taylor series: exact to rounding at a norm of _SMALL
_SMALL = 0.1


@kernel
def run_variants(
    rows: Array,
    inner: Array,
    smooth: Indices,
    starts: Array,
    delays: Array,
    signals: Array,
    before: Array,
    edges: Indices,
    y: Array,
) -> None:
    """Fill y, (variants, samples), with each variant's output on recordings that lie end to end.

    `rows` gives the next states and then the output from [x, signals, 1, units], and `inner` each unit's
    argument. A unit is clip, or tanh where `smooth`. Each variant has its own `starts` (states, recordings)
    and `delays`, in samples that need not be whole; `before` is what a signal was ahead of each recording.
    """
    count, order, columns = len(rows), rows.shape[1] - 1, rows.shape[2]
    units, affine, inputs = inner.shape[1], inner.shape[2], len(signals)
    lane_rows, lane_inner = np.empty((order + 1, columns, LANES)), np.empty((units, affine, LANES))
    regressors, result = np.ones(columns * LANES), np.empty((order + 1) * LANES)
    delayed = np.empty((signals.shape[1], inputs, LANES))
    outputs = np.empty((signals.shape[1], LANES))
    known = np.full((inputs, LANES), -1.0)
    for first in range(0, count, LANES):
        for lane in range(LANES):
            v = min(first + lane, count - 1)
            for i in range(order + 1):
                for k in range(columns):
                    lane_rows[i, k, lane] = rows[v, i, k]
            for j in range(units):
                for k in range(affine):
                    lane_inner[j, k, lane] = inner[v, j, k]
            for i in range(inputs):
                if known[i, lane] != delays[v, i]:
                    known[i, lane] = delays[v, i]
                    whole = int(delays[v, i])
                    part = delays[v, i] - whole
                    for r in range(len(edges) - 1):
                        older = before[r, i]
                        for t in range(edges[r], edges[r + 1]):
                            newer = signals[i, t - whole] if t - whole >= edges[r] else before[r, i]
                            delayed[t, i, lane], older = newer + part * (older - newer), newer
        for r in range(len(edges) - 1):
            for i in range(order):
                for lane in range(LANES):
                    regressors[i * LANES + lane] = starts[min(first + lane, count - 1), i, r]
            for t in range(edges[r], edges[r + 1]):
                for i in range(inputs):
                    limit_lanes(delayed, (t * inputs + i) * LANES, _LARGEST, regressors, (order + i) * LANES)
                for j in range(units):
                    at = (affine + j) * LANES
                    dot_lanes(lane_inner, j * affine * LANES, regressors, affine, regressors, at)
                    if smooth[j]:
                        tanh_lanes(regressors, at)
                    else:
                        limit_lanes(regressors, at, 1.0, regressors, at)
                for i in range(order):
                    dot_lanes(lane_rows, i * columns * LANES, regressors, columns, result, i * LANES)
                dot_lanes(lane_rows, order * columns * LANES, regressors, columns, outputs, t * LANES)
                for i in range(order):
                    limit_lanes(result, i * LANES, _LARGEST, regressors, i * LANES)
                if t % 32 == 0:  # a state that dies away would reach denormal numbers, which are slow
                    for k in range(order * LANES):
                        regressors[k] = regressors[k] if abs(regressors[k]) > 1e-30 else 0.0
        for lane in range(min(LANES, count - first)):
            for t in range(len(outputs)):
                y[first + lane, t] = outputs[t, lane]


@kernel
def exponentials(matrices: Array) -> Array:
    """exp of each small matrix, by scaling and squaring. scipy's takes ten times as long at this size."""
    n = matrices.shape[1]
    result, scaled, product = np.zeros(matrices.shape), np.empty((n, n)), np.empty((n, n))
    for v in range(len(matrices)):
        norm, halvings = 0.0, 0
        for i in range(n):
            for k in range(n):
                norm += abs(matrices[v, i, k])
        while norm > _SMALL and halvings < 60:
            norm, halvings = norm / 2, halvings + 1
        for i in range(n):
            for k in range(n):
                scaled[i, k] = matrices[v, i, k] * 0.5**halvings
        # The result less the identity is carried, so that a slow pole keeps its digits.
        E = result[v]
        for step in range(_SERIES + halvings):
            series = step < _SERIES
            left = scaled if series else E
            for i in range(n):
                for k in range(n):
                    total = left[i, k] * (1.0 if series else 2.0)
                    for j in range(n):
                        total += left[i, j] * E[j, k]
                    product[i, k] = total / (_SERIES - step) if series else total
            for i in range(n):
                for k in range(n):
                    E[i, k] = product[i, k]
        for i in range(n):
            E[i, i] += 1.0
    return result
