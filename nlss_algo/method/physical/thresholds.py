"""Finding numbers that move the output only by jumps, such as those of a sticking valve.

No gradient leads to them, and each jump decides when the next one comes. So they are tried together, at
random values that lie ever closer around the best few so far.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from nlss_algo.base.arrays import Array, finite

_ANYWHERE, _NEARBY = 800, 12  # values that are tried in the usual ranges, and then around each of the best
# The stages: how many of the best are followed, and how far, as a share of the usual ranges.
_FAR = ((64, 0.05), (32, 0.03), (16, 0.015), (8, 0.008))
_NEAR = ((16, 0.06), (8, 0.01), (8, 0.002))
_SHIFTS = (0, 1, 2, 4, 8)  # samples
_BATCH_VALUES = 100_000  # of the outputs that are held at once


class Scannable(Protocol):
    """What this needs of a `Problem`."""

    threshold: np.ndarray
    low: Array
    high: Array
    least: Array
    most: Array
    target: Array
    weight: Array

    def outputs(self, thetas: Array) -> Array: ...


def found_anywhere(problem: Scannable, theta: Array) -> Array:
    """θ with the best thresholds in their usual ranges.

    The lags were fitted to the wrong thresholds, and so would favour those. Each output therefore may pass
    through a short filter of its own before it is compared.
    """

    def misfits(outputs: Array) -> Array:
        reach, weight = _SHIFTS[-1], problem.weight[_SHIFTS[-1] :]
        table = np.ones((len(outputs), len(_SHIFTS) + 1, len(weight)))
        for row, shift in enumerate(_SHIFTS):
            table[:, row] = outputs[:, reach - shift : outputs.shape[1] - shift]
        table *= weight
        target = problem.target[reach:] * weight
        products, squares = finite(table @ target), finite(table @ table.transpose(0, 2, 1))
        ridge = 1e-9 * np.trace(squares, axis1=1, axis2=2)[:, None, None] * np.eye(table.shape[1])
        return -(np.linalg.solve(squares + ridge, products[:, :, None])[:, :, 0] * products).sum(axis=1)

    rng = np.random.default_rng(0)
    rows = np.where(problem.threshold, rng.uniform(problem.low, problem.high, (_ANYWHERE, len(theta))), theta)
    return _closing_in(problem, rows, _FAR, misfits, rng)


def scanned(
    problem: Scannable, theta: Array, target: Array | None = None, rng: np.random.Generator | None = None
) -> Array:
    """θ with the thresholds nearby that fit the problem's target best, or another `target`."""

    def misfits(outputs: Array) -> Array:
        errors = ((problem.target if target is None else target) - outputs) * problem.weight
        return np.einsum("ij,ij->i", errors, errors)

    if not problem.threshold.any():
        return theta
    return _closing_in(problem, theta[None], _NEAR, misfits, rng or np.random.default_rng(0))


def _closing_in(
    problem: Scannable,
    rows: Array,
    stages: tuple[tuple[int, float], ...],
    misfits: Callable[[Array], Array],
    rng: np.random.Generator,
) -> Array:
    """Where several rows are equally good, their middle is the safest."""

    def scored(rows: Array) -> Array:
        batch = 16 * max(_BATCH_VALUES // (16 * len(problem.weight)), 1)
        with np.errstate(all="ignore"):
            parts = [misfits(problem.outputs(rows[k : k + batch])) for k in range(0, len(rows), batch)]
        return finite(np.concatenate(parts), 1e300)

    scores = scored(rows)
    for followed, reach in stages:
        trials = np.resize(
            rows[np.argsort(scores, kind="stable")[:followed]], (followed * _NEARBY, rows.shape[1])
        )
        moves = problem.threshold * (rng.random(trials.shape) < 2 / 3) * rng.standard_normal(trials.shape)
        trials = np.clip(trials + moves * reach * (problem.high - problem.low), problem.least, problem.most)
        trials = trials[moves.any(axis=1)]
        rows, scores = np.vstack([rows, trials]), np.append(scores, scored(trials))
    return np.median(rows[scores == scores.min()], axis=0)
