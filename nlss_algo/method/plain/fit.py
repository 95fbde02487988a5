"""Finding a plain model's numbers: Levenberg-Marquardt for several starts side by side."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nlss_algo.base.arrays import Array, Indices, finite
from nlss_algo.base.progress import Progress
from nlss_algo.method.plain.equations import write
from nlss_algo.method.plain.record import Record
from nlss_algo.method.plain.sheet import Census, Sheet
from nlss_algo.method.plain.structure import Structure
from nlss_algo.model.kernels.variants import run_variants

_NUDGE = 1e-6  # of a number, for its finite difference
_FIRST_DAMPING, _MOST_DAMPING = 1e-3, 1e4
_STRIDE = 1.0  # the longest step of a number that is not linear, in its usual ranges
_HUGE = 1e300
_DRAW_STEPS = 6
_BATCH_VALUES = 4_000_000  # of the Jacobians that are held at once
# Work, in the unit of `workflow.effort`: of a call, of writing a path, and for each sample of a variant.
_CALL_WORK, _PATH_WORK, _SAMPLE_WORK, _FACTOR_WORK = 6e-4, 4e-4, 4e-9, 1e-10


class Problem:
    """A structure on a record. θ holds its numbers, a local one once for each recording; several θ are rows.

    A weak prior holds each number near its usual range, which settles those that the data leave open.
    """

    def __init__(self, structure: Structure, record: Record, progress: Progress) -> None:
        self.structure, self.record, self._progress = structure, record, progress
        self._census = census = Census()
        with np.errstate(all="ignore"):
            counted = write(structure, record, census, None)
        census.states, census.units = counted.states, len(counted.smooth)
        self.order, self.numbers, self.work = counted.states, census.numbers, 0.0
        self._writing = _CALL_WORK + _PATH_WORK * (len(structure.paths) + structure.corrected)
        counts = [record.recordings if number.local else 1 for number in self.numbers.values()]
        ends = np.cumsum(counts)
        self.places = {
            name: slice(end - n, end) for name, n, end in zip(self.numbers, counts, ends, strict=True)
        }
        table = [(n.low, n.high, *n.bounds, n.linear, n.local) for n in self.numbers.values()]
        self.low, self.high, self.least, self.most, linear, local = np.repeat(table, counts, axis=0).T
        self.linear, self.size = linear > 0, int(ends[-1])
        self.center, self.width = (self.low + self.high) / 2, self.high - self.low
        self._number = np.repeat(np.arange(len(counts)), counts)
        self._reach = np.ones((self.size, record.samples)) * record.weight
        for r, place in enumerate(np.flatnonzero(local)):
            span = record.spans[r % record.recordings]
            self._reach[place, : span.start] = self._reach[place, span.stop :] = 0.0

    def named(self, theta: Array) -> dict[str, Array]:
        return {name: theta[..., place] for name, place in self.places.items()}

    def filled(self, known: Mapping[str, Array], others: Array) -> Array:
        """Rows of θ with the `known` numbers that this structure has too, and the `others` elsewhere."""
        theta = others.copy()
        for name, place in self.places.items():
            if name in known and known[name].shape[-1] == place.stop - place.start:
                theta[:, place] = known[name]
        return np.clip(theta, self.least, self.most)

    def equations(self, thetas: Array, corrected: bool = True) -> Sheet:
        structure = self.structure if corrected else replace(self.structure, corrected=False)
        return write(structure, self.record, self._census, self.named(thetas))

    def outputs(self, thetas: Array) -> Array:
        self._progress.check()
        record, sheet = self.record, self.equations(thetas)
        y, rows = np.empty((len(thetas), record.samples)), sheet.rows[:, :, : sheet.columns].copy()
        smooth = np.array(sheet.smooth, dtype=np.int64)
        parts = (sheet.starts, sheet.delays, record.signals, sheet.before, record.edges)
        run_variants(rows, sheet.inner, smooth, *parts, y)
        self.work += self._writing + y.size * (_SAMPLE_WORK + _FACTOR_WORK * rows[0].size)
        return y

    def linearized(self, thetas: Array, free: Indices | None = None) -> tuple[Array, Array]:
        """The outputs (rows, samples), and the weighted Jacobians (rows, free numbers, samples).

        A local number is nudged in all recordings at once, since none of them feels another.
        """
        free = np.arange(self.size) if free is None else free
        numbers, variant = np.unique(self._number[free], return_inverse=True)
        nudges = np.vstack([np.zeros(self.size), _NUDGE * (numbers[:, None] == self._number)])
        y = self.outputs((thetas[:, None] + nudges).reshape(-1, self.size)).reshape(
            len(thetas), len(nudges), -1
        )
        J = y[:, 1 + variant]
        J -= y[:, :1]
        J *= self._reach[free] / _NUDGE
        return y[:, 0], J

    def pull(self, squares: Array) -> Array:
        """The prior's weights, which scale with the mean squared error."""
        return (squares[:, None] / self.record.samples + 1e-20) / np.where(self.linear, 30.0, self.width) ** 2

    def projected(self, thetas: Array) -> tuple[Array, Array]:
        """The rows with their linear numbers solved for, and their sums of squared errors."""
        free = np.flatnonzero(self.linear)
        with np.errstate(all="ignore"):
            y, J = self.linearized(thetas, free)
            error = (self.record.y - y) * self.record.weight
            H, gradient = finite(J @ J.transpose(0, 2, 1)), finite(J @ error[:, :, None])
            moved = thetas.copy()
            moved[:, free] += _solved(H, gradient, 1e-7 * _diagonals(H) + 1e-9)
            before, after = (
                _squares(error),
                _squares((self.record.y - self.outputs(moved)) * self.record.weight),
            )
        return np.where((after < before)[:, None], moved, thetas), np.minimum(before, after)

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
        count, weight = len(thetas), self.record.weight
        targets = np.broadcast_to(self.record.y if targets is None else targets, (count, len(weight)))
        centers = np.broadcast_to(self.center if centers is None else centers, thetas.shape)
        thetas, trials, active = thetas.copy(), thetas, np.arange(count)
        squares, damping = np.full(count, 2 * _HUGE), np.full(count, 5 * _FIRST_DAMPING)
        H, gradient = np.zeros((count, self.size, self.size)), np.zeros((count, self.size))
        with np.errstate(all="ignore"):
            for _ in range(steps):
                y, J = self.linearized(trials)
                error = (targets[active] - y) * weight
                found, pull = _squares(error), self.pull(np.minimum(squares[active], _squares(error)))
                old, new = (
                    ((at - centers[active]) ** 2 * pull).sum(axis=1) for at in (thetas[active], trials)
                )
                better = found + new < squares[active] + old
                won = active[better]
                if len(won):
                    J = J if len(won) == len(active) else J[better]
                    thetas[won], squares[won] = trials[better], found[better]
                    H[won] = finite(J @ J.transpose(0, 2, 1))
                    gradient[won] = finite(J @ error[better, :, None])[:, :, 0]
                damping[active] *= np.where(better, 0.2, 10.0)
                at, pull = thetas[active], self.pull(squares[active])
                downhill = gradient[active] - pull * (at - centers[active])
                pinned = ((at <= self.least) & (downhill < 0)) | ((at >= self.most) & (downhill > 0))
                brake = pull + (damping[active, None] + 1e9 * pinned) * (_diagonals(H[active]) + 100 * pull)
                step = _solved(H[active], downhill[:, :, None], brake)
                promise = (step * downhill).sum(axis=1) / squares[active]
                step /= np.maximum(np.abs(step * ~self.linear / self.width).max(axis=1) / _STRIDE, 1.0)[
                    :, None
                ]
                going = (promise > tolerance) & (damping[active] < _MOST_DAMPING)
                active, trials = active[going], np.clip(at + step, self.least, self.most)[going]
                if not len(active):
                    break
        return thetas, squares


@dataclass(frozen=True, eq=False)
class Fitted:
    """A structure with its best numbers."""

    problem: Problem
    theta: Array

    @property
    def structure(self) -> Structure:
        return self.problem.structure

    @property
    def numbers(self) -> dict[str, Array]:
        return self.problem.named(self.theta)

    @cached_property
    def error(self) -> Array:
        record = self.problem.record
        with np.errstate(all="ignore"):
            return finite(record.y - self.problem.outputs(self.theta[None])[0], 1e12) * record.weight

    def held_out(self, folds: Indices) -> Array:
        """Each sample's error had its fold been left out of the fit, by one Gauss-Newton step.

        Samples of fold −1 are always fitted.
        """
        problem, error = self.problem, self.error
        with np.errstate(all="ignore"):
            J = finite(problem.linearized(self.theta[None])[1][0])
            J[(self.theta <= problem.least) | (self.theta >= problem.most)] = 0.0
            parts = [np.flatnonzero(folds == fold) for fold in range(folds.max() + 1)]
            own = [J[:, part] for part in parts]
            H = J @ J.T - np.array([rows @ rows.T for rows in own])
            lost = np.array([rows @ error[part] for rows, part in zip(own, parts, strict=True)])
            # Errors that last a block count as one, so the prior weighs that much more.
            pull = problem.pull(_squares(error[None])) * len(error) / (1 + np.count_nonzero(np.diff(folds)))
            steps = _solved(H, lost[:, :, None], pull + 1e-10 * _diagonals(H))
            held = error.copy()
            for rows, part, step in zip(own, parts, steps, strict=True):
                held[part] += step @ rows
        return np.clip(finite(held, 1e12), -1e12, 1e12)

    def draws(self, errors: Array, blocks: Indices, count: int, rng: np.random.Generator) -> Array:
        """Other θ that the data allow: fits to the model's output plus its errors with a random sign a block.

        Each has the prior centered elsewhere, so that they differ in whatever the data leave open.
        """
        problem = self.problem
        batch, found = max(_BATCH_VALUES // (len(errors) * (problem.size + 1)), 1), []
        for first in range(0, count, batch):
            rows = min(batch, count - first)
            signs = rng.choice([-1.0, 1.0], (rows, blocks.max() + 1))[:, blocks]
            targets = problem.record.y - self.error + signs * errors
            centers = (
                self.theta + rng.standard_normal((rows, problem.size)) * problem.width / 2 * ~problem.linear
            )
            thetas = np.tile(self.theta, (rows, 1))
            found.append(problem.descend(thetas, _DRAW_STEPS, 0.02 / len(errors), targets, centers)[0])
        return np.concatenate(found)


def _squares(errors: Array) -> Array:
    return np.fmin(np.einsum("ij,ij->i", errors, errors), _HUGE)


def _diagonals(H: Array) -> Array:
    return np.einsum("...ii->...i", H)


def _solved(H: Array, right: Array, ridge: Array) -> Array:
    H = H.copy()
    _diagonals(H)[:] += ridge + 1e-300
    try:
        return finite(np.linalg.solve(H, right)[:, :, 0])
    except np.linalg.LinAlgError:
        return np.zeros(right.shape[:2])
