"""Finding the constants of typed equations without start values.

Many starts are drawn over the decades that make sense. Each is improved by a regression on measured states,
and the best go on to the free run. This is repeated until only noise is left or nothing better turns up.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.memory import WHITE, memory
from nlss_algo.base.parallel import parallel_map
from nlss_algo.base.progress import Progress
from nlss_algo.method.physical.constants import SHARP, covariance
from nlss_algo.method.physical.integration import (
    accurate,
    balanced,
    best_hold,
    best_start,
    has_nonlinear_dynamics,
    refitted,
)
from nlss_algo.method.physical.problem import Fitted
from nlss_algo.method.physical.record import Record
from nlss_algo.method.physical.typed import Coordinates, TypedFit, TypedProblem
from nlss_algo.model.equations.scheme import Method, Scheme

_GROUPS = 2  # of starts in each round; they run side by side
_STARTS, _SURVIVORS, _FINALISTS = 24, 12, 4  # of a group, at each stage
_STEPS = (8, 10, 30)  # at those stages
_ROUNDS, _PATIENCE = 12, 4  # the most rounds, and those in a row without a gain that end the search
GAIN = 0.98  # of the squared error; a smaller gain is the same minimum found again
_RIVALS, _NEAR = 2, 1.2  # the most rivals, and the squared error, over the best, of minima that may be one
_APART = 6.0  # standard deviations between two minima that are not the same
_AS_GOOD = 2.7  # twice the log-likelihood ratio within which a rival lies in the 90 % region
_REDRAWN = 0.3  # the share of the best numbers that a mutation draws anew


def search(
    coordinates: Coordinates,
    record: Record,
    budget: float,
    seed: int,
    progress: Progress,
    announce: Callable[[TypedFit], object],
) -> list[TypedFit]:
    """The minima that were found, the best first. The `budget` is in the unit of `workflow.effort`."""
    first = Scheme(record.tick * record.step)
    anchored = TypedProblem(coordinates, record, first, progress, anchored=True)
    problem = anchored.changed()
    found: list[TypedFit] = []
    spent, searching, failures = 0.0, 0.0, 0
    for number in range(_ROUNDS):
        progress.report(spent / budget, "Searching for the constants")
        problems = [problem] * _GROUPS
        if number % 2 and has_nonlinear_dynamics(coordinates.equations):
            # An explicit step diverges where the constants are stiff, and would never find them.
            problems[-1] = problem.changed(scheme=replace(first, method=Method.STIFF))
        best = found[0] if found else None
        plans = [
            (one, anchored, best, np.random.default_rng([seed, number, k])) for k, one in enumerate(problems)
        ]
        groups = parallel_map(lambda plan: _group(*plan), plans)
        searching += sum(work for _, work in groups)
        found = sorted([*found, *(fit for fits, _ in groups for fit in fits)], key=lambda fit: fit.squares)
        failures = 0 if best is None or found[0].squares < GAIN * best.squares else failures + 1
        if not failures and not is_white(found[0]):
            found[0] = best_start(best_hold(found[0]))
            chosen = found[0].problem
            problem = problem.changed(chosen.record, replace(chosen.scheme, method=first.method, substeps=1))
            found[0] = accurate(found[0])
        announce(found[0])
        spent = searching + sum(one.work for one in coordinates.problems.values())
        if is_white(found[0]) or failures >= _PATIENCE or spent > budget or progress.stopped:
            break
    return found


def lasting(fit: TypedFit) -> float:
    """How many samples the errors last, in the output where they last longest."""
    record = fit.problem.record
    return max(memory(row[record.counted > 0]) for row in fit.error.reshape(len(record.outputs), -1))


def is_white(fit: TypedFit) -> bool:
    """Whether only noise is left. An error as large as the output is none, even where that is white."""
    return lasting(fit) < WHITE and fit.squares < 0.25 * len(fit.error)


def _group(
    problem: TypedProblem, anchored: TypedProblem, best: TypedFit | None, rng: np.random.Generator
) -> tuple[list[TypedFit], float]:
    """The finalists of one group of starts, and the work that they took."""
    problem, anchored = copy(problem), copy(anchored)  # which count their own work
    before = problem.work + anchored.work
    thetas = problem.coordinates.starts(problem, _STARTS, rng)
    if best is not None:
        mutated = slice(0, None, 3)
        thetas[mutated] = np.where(rng.random(thetas[mutated].shape) < _REDRAWN, thetas[mutated], best.theta)
    # A regression can mislead, as on a noisy output, so half of the starts go without it.
    halves = np.array_split(rng.permutation(thetas[1:]), 2)
    regressed = _best(anchored if problem.coordinates.observed else problem, [thetas[:1], halves[0]], 0)
    thetas = _best(
        problem, [regressed[: _SURVIVORS // 2], _best(problem, halves[1:], 0)[: _SURVIVORS // 2]], 1
    )
    thetas = _best(problem, [thetas[:_FINALISTS]], 2)
    return [Fitted(problem, theta) for theta in thetas], problem.work + anchored.work - before


def _best(problem: TypedProblem, parts: Sequence[Array], stage: int) -> Array:
    thetas = np.concatenate(parts)
    thetas, squares = problem.descend(thetas, _STEPS[stage], 1e-5 if stage == 2 else 1e-3, centers=thetas)
    return thetas[np.argsort(squares, kind="stable")]


def polished(fit: TypedFit, record: Record | None) -> TypedFit:
    """The fit on this record or its own, by maximum likelihood: each output is weighted by its own error."""
    if record is not None:
        problem = fit.problem.changed(record)
        fit = best_hold(refitted(Fitted(problem, problem.carried(fit.numbers))))
    fit = accurate(best_start(fit))
    for _ in range(2 * (len(fit.problem.record.outputs) > 1)):
        fit = refitted(balanced(fit))
    return refitted(fit)


def with_rivals(fit: TypedFit, found: Sequence[TypedFit]) -> list[TypedFit]:
    """The polished `fit` and the minima that the data cannot tell from it, such as two lags swapped.

    The one with the fewest negative constants comes first.
    """
    problem, kept = fit.problem, [fit]
    spreads = np.sqrt(np.diag(covariance(fit)[0]))
    sharp = (spreads <= SHARP) & ~problem.local

    def is_new(theta: Array) -> bool:
        return all(np.any((np.abs(theta - one.theta) > _APART * spreads)[sharp]) for one in kept)

    for other in [one for one in found if one.squares < _NEAR * found[0].squares][: _FINALISTS * _GROUPS]:
        if len(kept) <= _RIVALS and is_new(theta := problem.carried(other.numbers)):
            rival = refitted(Fitted(problem, theta))
            evidence = (
                len(fit.error) / lasting(fit) * np.log((rival.squares + 1e-300) / (fit.squares + 1e-300))
            )
            kept += [rival] * bool(evidence < _AS_GOOD and is_new(rival.theta))
    return sorted(kept, key=lambda one: int(np.sum(problem.constants(one.theta[None]) < 0)))
