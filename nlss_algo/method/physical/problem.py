"""Fitting the numbers of a step to a record: Levenberg-Marquardt for several starts side by side."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, Self, TypeVar

import numpy as np

from nlss_algo.base.arrays import Array, Indices, dense, finite
from nlss_algo.base.progress import Progress
from nlss_algo.method.physical.disturbance import Disturbance
from nlss_algo.method.physical.record import Record
from nlss_algo.method.physical.thresholds import scanned
from nlss_algo.model.equations.graph import CONSTANT, Node, Value, substitute
from nlss_algo.model.equations.stepping import Step
from nlss_algo.model.equations.tape import Signals, Tape
from nlss_algo.model.kernels.descent import HUGE, NUDGE, descend

_CENTRAL = (1e-5, -1e-5)  # of a number, for central differences
_JUMP = 2.0  # the ratio of the slopes to both sides that shows a jump
_FIRST_DAMPING = 1e-3
_WHITE = np.zeros(0), 0.0, np.zeros((0, 0))  # no disturbance, as the kernel takes it
_LOST = 1e12  # the scaled error of a run that has diverged
_DRAW_STEPS = 6
_BATCH_VALUES = 4_000_000  # of the Jacobians that are held at once
# Work, in the unit of `workflow.effort`: of a call, and of a variant's sample and each operation in it.
_CALL_WORK, _SAMPLE_WORK, _OPERATION_WORK = 1e-3, 4e-9, 2e-10


@dataclass(frozen=True)
class Number:
    """One number that is fitted. It is usually between `low` and `high`, and never outside `bounds`.

    The output is about proportional to a `linear` number. A `local` one has a value for each recording. A
    `threshold` moves the output by jumps, so a descent leaves it alone, and `thresholds.py` finds it. So it
    is with a `whole` number, which a descent only rounds. Its part has the least effect at the share `idle`
    of its usual range.
    """

    low: float
    high: float
    bounds: tuple[float, float] = (-np.inf, np.inf)
    linear: bool = False
    local: bool = False
    threshold: bool = False
    whole: bool = False
    idle: float = 0.5


class Numbers(dict[Node, Number]):
    """The leaves that stand for the fitted numbers. The equations' constants are functions of them."""

    def new(self, name: str, kind: Number) -> Node:
        self[leaf := Node("constant", key=name, reads=CONSTANT)] = kind
        return leaf


class Problem:
    """A step on a record. θ holds its numbers, a local one once for each recording; several θ are rows.

    A weak prior holds each number near its usual range, which settles those that the data leave open. A
    step moves a number that is not linear by at most that range.
    `signals` take the place of the record's own.
    """

    def __init__(
        self, step: Step, numbers: Numbers, record: Record, progress: Progress, signals: Signals | None = None
    ) -> None:
        self.record, self.signals, self._progress = record, signals or record.signals, progress
        self._numbers, self._step, self.work = numbers, step, 0.0
        scales = zip(step.outputs, record.offset[record.inputs :], record.scale[record.inputs :], strict=True)
        self._tape = Tape(step, list(numbers), [y * float(1 / s) + float(-mean / s) for y, mean, s in scales])
        counts = [record.recordings if number.local else 1 for number in numbers.values()]
        ends = np.cumsum(counts, dtype=int)
        self.places = {
            leaf.key: slice(end - n, end) for leaf, n, end in zip(numbers, counts, ends, strict=True)
        }
        kinds = [
            (n.low, n.high, *n.bounds, n.idle, n.linear, n.threshold, n.whole, n.local)
            for n in numbers.values()
        ]
        table, self.size = np.reshape(kinds, (-1, 9)), sum(counts)
        rows = np.repeat(table, counts, axis=0).T
        self.low, self.high, self.least, self.most, self.idle = rows[:5]
        self.linear, self.threshold, self.whole, self.local = rows[5:] > 0
        self.center, self.width = (self.low + self.high) / 2, self.high - self.low
        self.firmness: Array | float = 1.0  # times the prior's usual weight
        self._number = np.repeat(np.arange(len(counts)), counts)
        self._columns = ends - counts + np.outer(np.arange(record.recordings), table[:, -1] > 0)
        self.disturbance: Disturbance | None = None
        self.target = record.y
        self.weight = np.tile(record.counted, len(record.outputs))

    def reweighted(self, factors: np.ndarray) -> Self:
        """The same problem, with each error multiplied by its factor."""
        other = copy(self)
        other.weight = self.weight * factors
        return other

    def beside(self, disturbance: Disturbance | None) -> Self:
        """The same problem with this disturbance filtered out of its outputs, and out of their `target`."""
        other = copy(self)
        other.disturbance, y = disturbance, self.record.y
        other.target = disturbance.whitened(y[None])[0] if disturbance else y
        return other

    def spread_out(self, thetas: Array) -> Array:
        """As (rows, recordings, numbers), which a tape takes."""
        return thetas[:, self._columns]

    def evaluate(self, values: list[Value], thetas: Array) -> Array:
        """Graphs of the numbers and the signals before each recording, as (rows, recordings, values)."""
        given = dict(zip(self._numbers, self.spread_out(thetas).transpose(2, 0, 1), strict=True))
        given |= zip(self._step.before, self.signals.before.T, strict=True)
        results = np.empty((len(thetas), self.record.recordings, len(values)))
        for k, value in enumerate(substitute(values, given)):
            results[:, :, k] = value
        return results

    def starts(self, theta: Array) -> dict[str, Array]:
        """Each named state's value at the start of each recording."""
        starts = self._step.starts
        values = self.evaluate(list(starts.values()), theta[None])[0].T
        return {state.key: row for state, row in zip(starts, values, strict=True) if state.op == "state"}

    def named(self, theta: Array) -> dict[str, Array]:
        return {name: theta[..., place] for name, place in self.places.items()}

    def filled(self, known: Mapping[str, Array], others: Array) -> Array:
        """Rows of θ with the `known` numbers that this structure has too, and the `others` elsewhere."""
        theta = others.copy()
        for name, place in self.places.items():
            if name in known and known[name].shape[-1] == place.stop - place.start:
                theta[:, place] = known[name]
        return np.clip(theta, self.least, self.most)

    def outputs(self, thetas: Array, signals: Signals | None = None) -> Array:
        y = self._tape.run(self.spread_out(thetas), signals or self.signals).reshape(len(thetas), -1)
        self._count(1, len(thetas))
        return self.disturbance.whitened(y) if self.disturbance else y

    def _count(self, runs: int, variants: int) -> None:
        self._progress.check()
        each = len(self.weight) * _SAMPLE_WORK + self.record.samples * self._tape.operations * _OPERATION_WORK
        self.work += runs * _CALL_WORK + variants * each

    def jacobian(self, theta: Array, nudge: float = NUDGE) -> Array:
        """Weighted, a row for each of θ. A local number is nudged in all recordings at once."""
        nudged = np.arange(-1, len(self._numbers))[:, None] == self._number
        with np.errstate(all="ignore"):
            y = self.outputs(theta + nudge * nudged)
            J = finite((y[1 + self._number] - y[0]) * (self.weight / nudge))
        by_output = J.reshape(self.size, len(self.record.outputs), self.record.samples)
        for r, place in enumerate(np.flatnonzero(self.local)):
            span = self.record.spans[r % self.record.recordings]
            by_output[place, :, : span.start] = by_output[place, :, span.stop :] = 0.0
        return J

    @property
    def prior(self) -> Array:
        """Its weights, for a mean squared error of 1."""
        return self.firmness / np.where(self.linear, 30.0, self.width) ** 2

    def projected(self, thetas: Array) -> tuple[Array, Array]:
        """The rows with their linear numbers solved for, and their sums of squared errors."""
        return self._descend(thetas, self.linear, 0.0, 2, 0.0, 1e-7, self.target, self.center)

    def descend(
        self,
        thetas: Array,
        steps: int,
        tolerance: float,
        targets: Array | None = None,
        centers: Array | None = None,
    ) -> tuple[Array, Array]:
        """The rows after up to `steps` trials each, and their sums of squared errors.

        Each row may have its own `targets` in place of the measured output, and its own center of the prior.
        """
        thetas, free = np.where(self.whole, thetas.round(), thetas), ~(self.whole | self.threshold)
        toward = self.target if targets is None else targets, self.center if centers is None else centers
        return self._descend(thetas, free, self.prior, steps, tolerance, _FIRST_DAMPING, *toward)

    def _descend(
        self,
        thetas: Array,
        free: np.ndarray,
        prior: Array | float,
        steps: int,
        tolerance: float,
        damping: float,
        targets: Array,
        centers: Array,
    ) -> tuple[Array, Array]:
        thetas, squares = np.array(thetas, order="C"), np.full(len(thetas), HUGE)
        self._count(
            *descend(
                self._tape.packed,
                self._tape.given(self.signals),
                self.disturbance.packed if self.disturbance else _WHITE,
                dense(self.weight),
                dense(np.atleast_2d(targets)),
                self._columns,
                np.flatnonzero(free[self._columns[0]]),
                np.array([self.least, self.most, ~self.linear / self.width, prior * free]),
                dense(np.atleast_2d(centers)),
                thetas,
                squares,
                steps,
                tolerance,
                damping,
                np.frombuffer(self._progress.cancelled, np.uint8),
            )
        )
        return thetas, squares


_Problem = TypeVar("_Problem", bound=Problem, covariant=True)


@dataclass(frozen=True, eq=False)
class Fitted(Generic[_Problem]):
    """A problem with its best numbers."""

    problem: _Problem
    theta: Array

    @property
    def numbers(self) -> dict[str, Array]:
        return self.problem.named(self.theta)

    @cached_property
    def error(self) -> Array:
        with np.errstate(all="ignore"):
            error = finite(self.problem.target - self.problem.outputs(self.theta[None])[0], _LOST)
        return np.clip(error, -_LOST, _LOST) * self.problem.weight

    @property
    def free_run(self) -> "Fitted[_Problem]":
        """The same numbers with the errors as they are, before a disturbance is filtered out."""
        return self._unfiltered if self.problem.disturbance else self

    @cached_property
    def _unfiltered(self) -> "Fitted[_Problem]":
        return Fitted(self.problem.beside(None), self.theta)

    @cached_property
    def squares(self) -> float:
        return float(self.error @ self.error)

    @cached_property
    def jacobian(self) -> Array:
        """By central differences, which are exact enough to show a tie between numbers.

        A fit can come to rest at a jump of its output. The side without the jump then counts alone.
        """
        up, down = (self.problem.jacobian(self.theta, nudge) for nudge in _CENTRAL)
        with np.errstate(all="ignore"):
            ratio = (np.linalg.norm(up, axis=1) / np.linalg.norm(down, axis=1))[:, None]
        return np.where(ratio > _JUMP, down, np.where(ratio < 1 / _JUMP, up, (up + down) / 2))

    def held_out(self, folds: Indices, J: Array | None = None) -> Array:
        """Each sample's error had its fold been left out of the fit, by one Gauss-Newton step.

        Samples of fold −1 are always fitted. `J` is the Jacobian, if the caller has it.
        """
        problem, error = self.problem, self.error
        with np.errstate(all="ignore"):
            J = problem.jacobian(self.theta) if J is None else J.copy()
            J[(self.theta <= problem.least) | (self.theta >= problem.most)] = 0.0
            parts = [np.flatnonzero(folds == fold) for fold in range(folds.max() + 1)]
            own = [J[:, part] for part in parts]
            H = J @ J.T - np.array([rows @ rows.T for rows in own])
            lost = np.array([rows @ error[part] for rows, part in zip(own, parts, strict=True)])
            # Errors that last a block count as one, so the prior weighs that much more.
            pull = (
                problem.prior * (self.squares + 1e-20 * len(error)) / (1 + np.count_nonzero(np.diff(folds)))
            )
            steps = _solved(H, lost[:, :, None], pull + 1e-10 * _diagonals(H))
            held = error.copy()
            for rows, part, step in zip(own, parts, steps, strict=True):
                held[part] += step @ rows
        return np.clip(finite(held, _LOST), -_LOST, _LOST)

    def draws(self, errors: Array, blocks: Indices, count: int, rng: np.random.Generator) -> Array:
        """Other θ that the data allow: fits to the model's output plus its errors with a random sign a block.

        Each has the prior centered elsewhere, so that they differ in whatever the data leave open.
        """
        problem = self.problem
        modelled = problem.outputs(self.theta[None])[0]
        errors = errors / np.where(problem.weight > 0, problem.weight, 1.0)
        batch, found = max(_BATCH_VALUES // (len(errors) * (problem.size + 1)), 1), []
        for first in range(0, count, batch):
            rows = min(batch, count - first)
            signs = rng.choice([-1.0, 1.0], (rows, blocks.max() + 1))[:, blocks]
            targets = modelled + signs * errors
            centers = (
                self.theta + rng.standard_normal((rows, problem.size)) * problem.width / 2 * ~problem.linear
            )
            thetas = np.tile(self.theta, (rows, 1))
            if problem.threshold.any():
                thetas = np.array([scanned(problem, self.theta, target, rng) for target in targets])
            found.append(problem.descend(thetas, _DRAW_STEPS, 0.02 / len(errors), targets, centers)[0])
        return np.concatenate(found)


def _diagonals(H: Array) -> Array:
    return np.einsum("...ii->...i", H)


def _solved(H: Array, right: Array, ridge: Array) -> Array:
    H = H.copy()
    _diagonals(H)[:] += ridge + 1e-300
    try:
        return finite(np.linalg.solve(H, right)[:, :, 0])
    except np.linalg.LinAlgError:
        return np.zeros(right.shape[:2])
