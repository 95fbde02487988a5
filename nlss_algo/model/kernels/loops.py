"""Simulation and its derivatives.

A system arrives as `System.packed`: F = [A B a V_f] and G = [C D c V_g] multiply the regressors
[x, u, 1, h], where h holds the values of the term's units. A form is a `system.Term.code`.
All loops share one file because numba's cache notices changes to that file only.
"""

import math

import numpy as np

from nlss_algo.base.arrays import Array, Indices
from nlss_algo.base.limits import DIVERGED
from nlss_algo.model.kernels import inner_kernel, kernel
from nlss_algo.model.kernels.lanes import (
    LANES,
    WIDE,
    add_scaled,
    combine_lanes,
    combine_wide,
    set_scaled,
    tanh_lanes,
)

_TANH, _HAT, _CUBIC, _GAUSSIAN, _MONOMIAL = range(5)  # clip units have the codes below these


@inner_kernel
def _combine(rows: Array, vector: Array, out: Array) -> None:
    """out = vector @ rows, for rows from `_padded` and an `out` that is as wide."""
    for at in range(0, rows.shape[1], LANES):
        combine_lanes(vector, rows, len(rows), out, 0, at)


@inner_kernel
def _product(left: Array, rows: Array, count: int, out: Array) -> None:
    """out = left[:, :count] @ rows[:count], for padded rows. A call to BLAS would cost more than this."""
    wide = rows.shape[1] // WIDE * WIDE
    for at in range(0, wide, WIDE):
        for i in range(len(left)):
            combine_wide(left, rows, count, out, i, at)
    for at in range(wide, rows.shape[1], LANES):
        for i in range(len(left)):
            combine_lanes(left, rows, count, out, i, at)


@inner_kernel
def _filled(columns: int) -> int:
    """The least width that fills whole vector registers."""
    return (columns + LANES - 1) // LANES * LANES


@kernel
def _padded(matrix: Array, transposed: bool) -> Array:
    """A copy whose rows fill whole vector registers."""
    rows, columns = (matrix.shape[1], matrix.shape[0]) if transposed else matrix.shape
    copy = np.zeros((rows, _filled(columns)))
    for i in range(rows):
        for k in range(columns):
            copy[i, k] = matrix[k, i] if transposed else matrix[i, k]
    return copy


@inner_kernel
def _spline(form: int, s: float) -> tuple[float, float]:
    """The value and slope of a B-spline."""
    sign = 1.0 if s < 0.0 else -1.0
    near = max(0.0, 1.0 - abs(s))
    if form == _HAT:
        return near, sign if near > 0.0 else 0.0
    far = max(0.0, 2.0 - abs(s))
    return (far**3 - 4.0 * near**3) / 6.0, sign * (far * far - 4.0 * near * near) / 2.0


@inner_kernel
def _fill_units(
    form: int, inner: Array, columns: Array, variables: int, regressors: Array, slopes: Array
) -> None:
    """Complete [z, 1, h] with the units' values. Ridge forms use `columns`, the padded transpose of
    `inner`, and also leave their slopes.
    """
    first = variables + 1
    if form == _TANH:
        for at in range(0, columns.shape[1], LANES):
            combine_lanes(regressors, columns, len(columns), slopes, 0, at)
            tanh_lanes(slopes, at)
        for j in range(inner.shape[0]):
            regressors[np.uint64(first + j)], slopes[j] = slopes[j], 1.0 - slopes[j] * slopes[j]
    elif form < 0:
        _combine(columns, regressors, slopes)
        clips = -1 - form
        for j in range(clips):
            regressors[np.uint64(first + j)] = min(max(slopes[j], -1.0), 1.0)
        for at in range(0, columns.shape[1] if clips < inner.shape[0] else 0, LANES):
            tanh_lanes(slopes, at)
        for j in range(clips):
            slopes[j] = 1.0 if abs(regressors[np.uint64(first + j)]) < 1.0 else 0.0
        for j in range(clips, inner.shape[0]):
            regressors[np.uint64(first + j)], slopes[j] = slopes[j], 1.0 - slopes[j] * slopes[j]
    elif form <= _CUBIC:
        _combine(columns, regressors, slopes)
        for j in range(inner.shape[0]):
            regressors[first + j], slopes[j] = _spline(form, slopes[j])
    elif form == _GAUSSIAN:
        for j in range(inner.shape[0]):
            s = 0.0
            for k in range(variables):
                s += (inner[j, variables + k] * (regressors[k] - inner[j, k])) ** 2
            regressors[first + j] = math.exp(-s)
    else:
        for j in range(inner.shape[0]):
            product = 1.0
            for k in range(variables):
                for _ in range(int(inner[j, k])):
                    product *= regressors[k]
            regressors[first + j] = product


@inner_kernel
def _differentiate_units(
    form: int,
    inner: Array,
    order: int,
    variables: int,
    regressors: Array,
    slopes: Array,
    by_state: Array,
    by_inner: Array,
) -> None:
    """After `_fill_units`: each unit's derivatives by the states and by its own row of `inner` (flat)."""
    row = inner.shape[1]
    for j in range(inner.shape[0]):
        if form <= _CUBIC:
            set_scaled(slopes[j], inner, j * row, by_state, j * by_state.shape[1], order)
            set_scaled(slopes[j], regressors, 0, by_inner, j * row, row)
        elif form == _GAUSSIAN:
            for k in range(variables):
                distance, sharpness = regressors[k] - inner[j, k], inner[j, variables + k]
                common = 2.0 * regressors[variables + 1 + j] * sharpness * distance
                by_inner[j * row + k] = common * sharpness
                by_inner[j * row + variables + k] = -common * distance
                if k < order:
                    by_state[j, k] = -common * sharpness
        else:
            for k in range(order):
                product = inner[j, k]
                if product != 0.0:
                    for other in range(variables):
                        for _ in range(int(inner[j, other]) - (other == k)):
                            product *= regressors[other]
                by_state[j, k] = product


@inner_kernel
def _load(x: Array, u: Array, t: int, regressors: Array) -> None:
    order = x.shape[1]
    for k in range(order):
        regressors[k] = x[t, k]
    for k in range(u.shape[1]):
        regressors[order + k] = u[t, k]


@inner_kernel
def _multiply(columns: Array, vector: Array, sums: Array, out: Array, t: int) -> None:
    _combine(columns, vector, sums)
    for i in range(out.shape[1]):
        out[t, i] = sums[i]


@inner_kernel
def _copy(source: Array, target: Array, rows: int, columns: int) -> None:
    for i in range(rows):
        for k in range(columns):
            target[i, k] = source[i, k]


@inner_kernel
def _add_direct(regressors: Array, free: Indices, amplitudes: Array, by_inner: Array, out: Array) -> None:
    """Add one equation's own derivatives: by the `free` entries of its matrix, then by its inner values."""
    for p in range(free.shape[0]):
        out[np.uint64(free[p, 0]), p] += regressors[np.uint64(free[p, 1])]
    for i in range(amplitudes.shape[0]):
        for p in range(amplitudes.shape[1]):
            out[i, np.uint64(free.shape[0] + p)] += amplitudes[i, p] * by_inner[p]


@inner_kernel
def _spread_weights(matrix: Array, units: int, amplitudes: Array) -> None:
    """Repeat each unit's weights for each of its inner values, so that one long loop serves all units."""
    for i in range(amplitudes.shape[0]):
        for p in range(amplitudes.shape[1]):
            amplitudes[i, p] = matrix[i, matrix.shape[1] - units + p * units // amplitudes.shape[1]]


@kernel
def unit_values(form: int, inner: Array, z: Array) -> Array:
    """The value of every unit at every row of z."""
    variables, units = z.shape[1], inner.shape[0]
    regressors, slopes, values = (
        np.ones(variables + 1 + units),
        np.empty(units + LANES),
        np.empty((len(z), units)),
    )
    columns = _padded(inner, True)
    for t in range(len(z)):
        for k in range(variables):
            regressors[k] = z[t, k]
        _fill_units(form, inner, columns, variables, regressors, slopes)
        for j in range(units):
            values[t, j] = regressors[variables + 1 + j]
    return values


@kernel
def run(
    F: Array, f_form: int, f_inner: Array, G: Array, g_form: int, g_inner: Array, u: Array, x: Array, y: Array
) -> int:
    """Simulate from x[0], filling x (one row longer than u) and y. Returns the samples before divergence."""
    variables = x.shape[1] + u.shape[1]
    f_regressors, g_regressors = np.ones(F.shape[1]), np.ones(G.shape[1])
    f_columns, g_columns = _padded(f_inner, True), _padded(g_inner, True)
    slopes = np.empty(max(f_columns.shape[1], g_columns.shape[1]))
    F_columns, G_columns = _padded(F, True), _padded(G, True)
    sums = np.empty(max(F_columns.shape[1], G_columns.shape[1]))
    for t in range(len(u)):
        size = 0.0
        for k in range(x.shape[1]):
            size += abs(x[t, k])
        if not size < DIVERGED:
            return t
        _load(x, u, t, f_regressors)
        _load(x, u, t, g_regressors)
        _fill_units(f_form, f_inner, f_columns, variables, f_regressors, slopes)
        _fill_units(g_form, g_inner, g_columns, variables, g_regressors, slopes)
        _multiply(F_columns, f_regressors, sums, x, t + 1)
        _multiply(G_columns, g_regressors, sums, y, t)
    return len(u)


@kernel
def sensitivities(
    F: Array,
    f_form: int,
    f_inner: Array,
    G: Array,
    g_form: int,
    g_inner: Array,
    f_free: Indices,
    f_tuned: int,
    g_free: Indices,
    g_tuned: int,
    u: Array,
    x: Array,
    weight: Array,
    error: Array,
    stride: int,
    S: Array,
    J: Array,
    gradient: Array,
) -> None:
    """Advance S = ∂x/∂[state parameters, initial state] along a trajectory, and add Jᵀe to `gradient`.

    The Jacobian has a row for each sample and output, times that sample's weight, and J gets those of every
    `stride`-th sample. Its columns are those of S and then the output equation's parameters. The parameter
    axis is innermost, so one step is one matrix product.
    """
    order, outputs, width = len(F), len(G), S.shape[1]
    variables, f_units, g_units = order + u.shape[1], len(f_inner), len(g_inner)
    f_regressors, g_regressors = np.ones(F.shape[1]), np.ones(G.shape[1])
    f_columns, g_columns = _padded(f_inner, True), _padded(g_inner, True)
    slopes = np.empty(max(f_columns.shape[1], g_columns.shape[1]))
    # Both equations' derivatives by the state are [A V_f 0; C 0 V_g] times [I; ∂h_f/∂x; ∂h_g/∂x].
    mixing = np.zeros((order + outputs, order + f_units + g_units))
    for i in range(order + outputs):
        for k in range(order):
            mixing[i, k] = F[i, k] if i < order else G[i - order, k]
        for j in range(f_units if i < order else 0):
            mixing[i, order + j] = F[i, variables + 1 + j]
        for j in range(0 if i < order else g_units):
            mixing[i, order + f_units + j] = G[i - order, variables + 1 + j]
    by_state, local = np.zeros((mixing.shape[1], _filled(order))), np.empty((order + outputs, _filled(order)))
    for k in range(order):
        by_state[k, k] = 1.0
    f_by_state, g_by_state = by_state[order : order + f_units], by_state[order + f_units :]
    f_by_inner, g_by_inner = np.empty(f_inner.size), np.empty(g_inner.size)
    # Rows that start on a cache line make the product a third faster.
    padded = _filled(width)
    size = (order + outputs) * padded
    store = np.zeros(2 * size + 8)
    first = (8 - np.int64(store.ctypes.data) // 8 % 8) % 8
    now = store[first : first + size].reshape((order + outputs, padded))
    after = store[first + size : first + 2 * size].reshape((order + outputs, padded))
    _copy(S, now, order, width)
    rest, due, written = len(g_free) + g_tuned, 0, 0
    direct = np.empty((outputs, rest))
    f_amplitudes, g_amplitudes = np.empty((order, f_tuned)), np.empty((outputs, g_tuned))
    _spread_weights(F, f_units, f_amplitudes)
    _spread_weights(G, g_units, g_amplitudes)
    for t in range(len(u)):
        _load(x, u, t, f_regressors)
        _load(x, u, t, g_regressors)
        _fill_units(f_form, f_inner, f_columns, variables, f_regressors, slopes)
        _differentiate_units(f_form, f_inner, order, variables, f_regressors, slopes, f_by_state, f_by_inner)
        _fill_units(g_form, g_inner, g_columns, variables, g_regressors, slopes)
        _differentiate_units(g_form, g_inner, order, variables, g_regressors, slopes, g_by_state, g_by_inner)
        if t == 0 or f_units + g_units:
            _product(mixing, by_state, len(by_state), local)
        _product(local, now, order, after)
        _add_direct(f_regressors, f_free, f_amplitudes, f_by_inner, after)
        direct.fill(0.0)
        _add_direct(g_regressors, g_free, g_amplitudes, g_by_inner, direct)
        w = weight[t]
        for i in range(outputs):
            add_scaled(w * error[t, i], after, (order + i) * padded, gradient, 0, width)
            add_scaled(w * error[t, i], direct, i * rest, gradient, width, rest)
        if t == due:
            for i in range(outputs):
                set_scaled(w, after, (order + i) * padded, J, written, width)
                set_scaled(w, direct, i * rest, J, written + width, rest)
                written += width + rest
            due += stride
        if t % 32 == 0:
            # A forgotten initial state would decay into denormal numbers, which are many times slower.
            for i in range(order):
                for p in range(width):
                    after[i, p] = after[i, p] if abs(after[i, p]) > 1e-17 else 0.0
        now, after = after, now
    _copy(now, S, order, width)


@inner_kernel
def _pull_back(seed: Array, regressors: Array, rows: Array, by_matrix: Array, by_regressors: Array) -> None:
    """Backpropagate through one equation's matrix, padded in `rows`.

    Adds to `by_matrix`, sets `by_regressors`.
    """
    width = rows.shape[1]
    for i in range(len(rows)):
        add_scaled(seed[i], regressors, 0, by_matrix, i * width, width)
    _combine(rows, seed, by_regressors)


@inner_kernel
def _pull_through_units(
    by_regressors: Array, first: int, by_state: Array, by_inner: Array, gradient: Array, state: Array
) -> None:
    """Add what reaches the units, which are the regressors from `first` on, to `gradient` and `state`."""
    units, width = by_state.shape
    row = gradient.shape[1]
    for j in range(units):
        pull = by_regressors[np.uint64(first + j)]
        add_scaled(pull, by_inner, j * row, gradient, j * row, row)
        add_scaled(pull, by_state, j * width, state, 0, width)


@kernel
def adjoint(
    F: Array, f_form: int, f_inner: Array, G: Array, g_form: int, g_inner: Array, u: Array, x: Array, e: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """Jᵀe without J, by one backward pass: by F, f_inner, G, g_inner and x[0]."""
    order, variables = len(F), len(F) + u.shape[1]
    F_rows, G_rows = _padded(F, False), _padded(G, False)
    f_regressors, g_regressors = np.ones(F_rows.shape[1]), np.ones(G_rows.shape[1])
    f_columns, g_columns = _padded(f_inner, True), _padded(g_inner, True)
    slopes = np.empty(max(f_columns.shape[1], g_columns.shape[1]))
    f_by_state, f_by_inner = np.zeros((len(f_inner), _filled(order))), np.zeros(f_inner.size)
    g_by_state, g_by_inner = np.zeros((len(g_inner), _filled(order))), np.zeros(g_inner.size)
    by_F, by_f_inner = np.zeros(F_rows.shape), np.zeros(f_inner.shape)
    by_G, by_g_inner = np.zeros(G_rows.shape), np.zeros(g_inner.shape)
    f_pull, g_pull = np.empty(len(f_regressors)), np.empty(len(g_regressors))
    state, error = np.zeros(_filled(order)), np.empty(len(G))
    for t in range(len(u) - 1, -1, -1):
        _load(x, u, t, f_regressors)
        _load(x, u, t, g_regressors)
        _fill_units(f_form, f_inner, f_columns, variables, f_regressors, slopes)
        _differentiate_units(f_form, f_inner, order, variables, f_regressors, slopes, f_by_state, f_by_inner)
        _fill_units(g_form, g_inner, g_columns, variables, g_regressors, slopes)
        _differentiate_units(g_form, g_inner, order, variables, g_regressors, slopes, g_by_state, g_by_inner)
        for i in range(len(error)):
            error[i] = e[t, i]
        _pull_back(state, f_regressors, F_rows, by_F, f_pull)
        _pull_back(error, g_regressors, G_rows, by_G, g_pull)
        for k in range(order):
            state[k] = f_pull[k] + g_pull[k]
        _pull_through_units(f_pull, variables + 1, f_by_state, f_by_inner, by_f_inner, state)
        _pull_through_units(g_pull, variables + 1, g_by_state, g_by_inner, by_g_inner, state)
    return by_F[:, : F.shape[1]], by_f_inner, by_G[:, : G.shape[1]], by_g_inner, state[:order]
