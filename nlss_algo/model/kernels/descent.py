"""The kernel that fits the constants of a tape: Levenberg-Marquardt for several starts side by side.

One call makes a whole descent, so that another thread can write the next tape meanwhile.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from nlss_algo.base.arrays import Array, Indices
from nlss_algo.model.kernels import inner_kernel, kernel
from nlss_algo.model.kernels.interpreter import run_tape
from nlss_algo.model.kernels.lanes import LANES, add_scaled, multiply_add, place, repeated, unpacked

NUDGE = 1e-6  # of a number, for its finite difference
HUGE = 1e300  # the squared error of a run that has diverged
_MOST_DAMPING = 1e4  # a descent that needs more has no way down
_intrinsic: Any = intrinsic  # its type stubs count the typing context as an argument


@kernel
def whiten(y: Array, edges: Indices, poles: Array, zero: float, basis: Array) -> None:
    """Filter the columns of y by (1 − Σ poles[k] q⁻ᵏ⁻¹) / (1 − zero q⁻¹), and then by I − basis basisᵀ.

    Each recording between the `edges` is taken by itself.
    """
    width = y.shape[1]
    for r in range(len(edges) - 1):
        first, end, weights = edges[r], edges[r + 1], np.zeros((basis.shape[1], width))
        for t in range(end - 1, first, -1):
            for k in range(min(len(poles), t - first)):
                add_scaled(-poles[k], y, (t - k - 1) * width, y, t * width, width)
        for t in range(first, end):
            if zero and t > first:
                add_scaled(zero, y, (t - 1) * width, y, t * width, width)
            for k in range(len(weights)):
                add_scaled(basis[t, k], y, t * width, weights, k * width, width)
        for t in range(first, end):
            for k in range(len(weights)):
                add_scaled(-basis[t, k], weights, k * width, y, t * width, width)


@_intrinsic
def _add_products(typing: Any, y: Any, target: Any, weight: Any, span: Any, corner: Any, out: Any) -> Any:
    """Add a block of 8 by 8 to out = DᵀD, for the samples in `span`.

    `corner` is a lane of y, and the block's first row and column. Column k of D is the weighted difference
    from that lane to the k-th after it, and column 0 that to the target.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        y, target, weight, span, corner, out = unpacked(context, builder, signature, arguments)
        (start, stop), (lane, row, column) = (cgutils.unpack_tuple(builder, one) for one in (span, corner))
        width, columns = (cgutils.unpack_tuple(builder, array.shape)[-1] for array in (y, out))
        places = [
            place(builder, out, builder.add(builder.mul(builder.add(row, row.type(k)), columns), column))
            for k in range(LANES)
        ]
        sums = [cgutils.alloca_once_value(builder, builder.load(one, align=8)) for one in places]
        with cgutils.for_range_slice(builder, start, stop, start.type(1)) as (t, _):
            here = builder.add(builder.mul(t, width), lane)
            own, wanted, factor = (
                repeated(builder, builder.load(builder.gep(array.data, [index])))
                for array, index in ((y, here), (target, t), (weight, t))
            )

            def differences(first: Any) -> Any:
                values = builder.load(place(builder, y, builder.add(here, first)), align=8)
                with_target = builder.insert_element(
                    values, builder.extract_element(wanted, t.type(0)), t.type(0)
                )
                values = builder.select(builder.icmp_signed("==", first, first.type(0)), with_target, values)
                return builder.fmul(builder.fsub(values, own), factor)

            left, right = differences(row), differences(column)
            for k, total in enumerate(sums):
                each = repeated(builder, builder.extract_element(left, ir.IntType(32)(k)))
                builder.store(multiply_add(builder, each, right, builder.load(total)), total)
        for total, one in zip(sums, places, strict=True):
            builder.store(builder.load(total), one, align=8)

    return types.void(
        y, target, weight, types.UniTuple(types.intp, 2), types.UniTuple(types.intp, 3), out
    ), generate


@inner_kernel
def _solve(H: Array, x: Array) -> None:
    """Replace x by H⁻¹ x, or by 0 if that is not finite. It reads and spoils the upper half of H."""
    n, check = len(x), 0.0
    for k in range(n):
        for i in range(k + 1, n):
            factor = -H[k, i] / H[k, k]
            add_scaled(factor, H, k * n + i, H, i * n + i, n - i)
            x[i] += factor * x[k]
    for k in range(n - 1, -1, -1):
        for i in range(k + 1, n):
            x[k] -= H[k, i] * x[i]
        x[k] /= H[k, k]
        check += abs(x[k])
    for k in range(n if not check < HUGE else 0):
        x[k] = 0.0


@inner_kernel
def _fill_variants(
    trials: Array, rows: Indices, columns: Indices, free: Indices, lanes: int, constants: Array
) -> None:
    """Fill the tape's constants: each of the rows as it is, and then with one free constant nudged a lane."""
    for variant in range(len(constants)):
        for r in range(len(columns)):
            for k in range(columns.shape[1]):
                constants[variant, r, k] = trials[rows[variant // lanes], columns[r, k]]
            if variant % lanes:  # in all recordings at once, since none of them feels another
                constants[variant, r, free[variant % lanes - 1]] += NUDGE


@inner_kernel
def _fill_products(
    y: Array, lane: int, lanes: int, target: Array, weight: Array, edges: Indices, products: Array
) -> float:
    """Fill each recording's DᵀD, as in `_add_products`, and return the sum of the squared errors."""
    products.fill(0.0)
    squares = 0.0
    for r in range(len(products)):
        for first in range(0, len(weight), edges[-1]):
            span = first + edges[r], first + edges[r + 1]
            for i in range(0, lanes, LANES):
                for j in range(i, lanes, LANES):
                    _add_products(y, target, weight, span, (lane, i, j), products[r])
        squares += products[r, 0, 0]
    return squares if squares < HUGE else HUGE


@inner_kernel
def _fill_normal_equations(
    products: Array, lanes: int, columns: Indices, free: Indices, H: Array, gradient: Array
) -> None:
    """Fill the upper half of JᵀJ, and Jᵀe."""
    H.fill(0.0)
    gradient.fill(0.0)
    for r in range(len(products)):
        for i in range(1, lanes):
            a = columns[r, free[i - 1]]
            gradient[a] += products[r, 0, i] / NUDGE
            for j in range(i, lanes):
                H[a, columns[r, free[j - 1]]] += products[r, i, j] / NUDGE**2


@inner_kernel
def _fill_trial(
    theta: Array,
    H: Array,
    gradient: Array,
    center: Array,
    limits: Array,
    variance: float,
    damping: float,
    scratch: Array,
    trial: Array,
) -> float:
    """Fill in where a damped step leads, and return the fall of the squared errors that it promises."""
    size, least, most, shortness, firmness = len(theta), limits[0], limits[1], limits[2], limits[3]
    damped, step, downhill = scratch[:size], scratch[size], scratch[size + 1]
    for k in range(size):
        at, pull = theta[k], firmness[k] * variance
        step[k] = downhill[k] = slope = gradient[k] - pull * (at - center[k])
        is_pinned = (at <= least[k] and slope < 0) or (at >= most[k] and slope > 0)
        for i in range(k, size):
            damped[k, i] = H[k, i]
        brake = (damping + 1e9 * is_pinned) * (H[k, k] + 100 * pull)
        damped[k, k] += pull + brake + 1e-9 * (not pull)
    _solve(damped, step)
    promise, length = 0.0, 1.0
    for k in range(size):
        promise, length = promise + step[k] * downhill[k], max(length, abs(step[k]) * shortness[k])
    for k in range(size):
        trial[k] = min(max(theta[k] + step[k] / length, least[k]), most[k])
    return promise


@kernel
def descend(
    tape: Any,
    signals: Any,
    noise: Any,
    weight: Array,
    targets: Array,
    columns: Indices,
    free: Indices,
    limits: Array,
    centers: Array,
    thetas: Array,
    squares: Array,
    steps: int,
    tolerance: float,
    first_damping: float,
    cancelled: np.ndarray,
) -> tuple[int, int]:
    """Improve the rows of `thetas` in up to `steps` trials each, and fill their sums of `squares`.

    `tape` and `signals` are the arguments of `run_tape`, and `noise` those of `whiten`. `columns` has each
    recording's places in θ of the tape's constants, of which those in `free` are fitted. The rows of `limits`
    are θ's lower and upper bounds, the inverse of its longest step, and the weight of a pull toward the
    `centers`. Returns how often the tape was run, and with how many variants in all.
    """
    (count, size), edges, firmness = thetas.shape, signals[2], limits[3]
    trials, active, damping = thetas.copy(), np.arange(count), np.full(count, 5 * first_damping)
    H, gradient, scratch = np.zeros((count, size, size)), np.zeros((count, size)), np.empty((size + 2, size))
    room = LANES * (len(free) // LANES + 1)
    products, runs, variants = np.empty((len(columns), room, room)), 0, 0
    while runs < steps and count and not cancelled[0]:
        runs += 1
        lanes = 1 + len(free) * (runs < steps)  # the last trial needs no derivatives
        constants = np.empty((count * lanes, len(columns), columns.shape[1]))
        _fill_variants(trials, active, columns, free, lanes, constants)
        y, variants, going = run_tape(*tape, constants, *signals), variants + len(constants), 0
        if len(noise[0]) or noise[2].shape[1]:
            whiten(y, edges, *noise)
        for turn in range(count):
            row = active[turn]
            theta, trial, center = thetas[row], trials[row], centers[row % len(centers)]
            found = _fill_products(
                y, turn * lanes, lanes, targets[row % len(targets)], weight, edges, products
            )
            before, change = squares[row] if runs > 1 else np.inf, 0.0
            for k in range(size):
                change += firmness[k] * ((trial[k] - center[k]) ** 2 - (theta[k] - center[k]) ** 2)
            is_better = found + change * (min(found, before) / len(weight) + 1e-20) < before
            damping[row] *= 0.2 if is_better else 10.0
            if is_better:
                squares[row] = found
                for k in range(size):
                    theta[k] = trial[k]
                _fill_normal_equations(products, lanes, columns, free, H[row], gradient[row])
            variance = squares[row] / len(weight) + 1e-20
            promise = _fill_trial(
                theta, H[row], gradient[row], center, limits, variance, damping[row], scratch, trial
            )
            if promise > tolerance * squares[row] and damping[row] < _MOST_DAMPING:
                active[going], going = row, going + 1
        count = going
    return runs, variants
