"""Comparing models by their held-out errors, and taking the smallest that is as good as the best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from typing import Any, Protocol, TypeVar

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.ndimage import uniform_filter1d

from nlss_algo.base.arrays import Array, Indices, mean_ratio
from nlss_algo.base.memory import memory
from nlss_algo.data.recording import Recording
from nlss_algo.model.model import Model
from nlss_algo.model.simulation import INIT_WINDOW, simulate_recording

EXACT = 1e-7  # of the output's spread; a smaller error is rounding
FAR = 1e6  # the scaled error of a model that has diverged
BLOCKS = 12  # the fewest that a record is cut into; longer ones would take whole transients out of the fit
FOLDS = 4  # of a cross-validation in which each fold costs a fit of its own
NEGLIGIBLE = 0.005  # a smaller share of the error is not worth a larger model
CLEAR = 0.3  # an error that is a third larger is worse, however few independent errors show that
_BLOCK_MEMORIES = (
    5  # a block is this many times as long as an error lasts, so its neighbours say little of it
)
_SMOOTHING = 9  # frequencies; a fit leaves a hole in its error's spectrum just where it is uncertain
_MOST_PIECES = 6  # of a recording that is restarted
_LUCK = 0.4  # standard errors of margin for each factor e of candidates, since the best of many is lucky


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`errors` are scaled, as (samples, outputs), and NaN where a sample was not held out.

    `risk` is the factor from their RMS to the error to expect, for what those samples cannot show.
    """

    errors: Array
    risk: float = 1.0

    @cached_property
    def held(self) -> np.ndarray:
        return ~np.isnan(self.errors[:, 0])

    @cached_property
    def rmse(self) -> Array:
        return np.sqrt(np.sum(self.errors[self.held] ** 2, axis=0) / max(self.held.sum(), 1)) + EXACT

    @cached_property
    def error(self) -> float:
        """One figure for all outputs, to which each adds by ratio."""
        return self.risk * mean_ratio(self.rmse)

    @cached_property
    def memory(self) -> float:
        return max(memory(column) for column in self.errors[self.held].T)

    @property
    def independent(self) -> float:
        """How many independent errors these are worth."""
        return max(np.count_nonzero(self.held) / self.memory, 1.0)

    def excess(self, other: "Evaluation") -> tuple[float, float]:
        """The log of this error over the other's, and its standard error on the samples that both held out.

        The two differ by a signal d, and chance enters through d·e alone, where e is the lesser error. Its
        variance follows from the spectra of the two, so slow errors count as the few samples that they are.
        """
        excess, both = float(np.log(self.error / other.error)), self.held & other.held
        if np.count_nonzero(both) < 2:
            return excess, np.inf
        ours, theirs = self.errors[both], other.errors[both]
        squares = [np.sum(e**2, axis=0) + len(e) * EXACT**2 for e in (ours, theirs)]
        size = next_fast_len(len(ours), real=True)
        lesser = np.where(squares[0] < squares[1], ours, theirs)
        noise = uniform_filter1d(np.abs(rfft(lesser, size, axis=0)) ** 2, _SMOOTHING, axis=0, mode="mirror")
        chance = 2 * np.sqrt(
            2
            * np.sum(np.abs(rfft(ours - theirs, size, axis=0)) ** 2 * np.abs(noise), axis=0)
            / size
            / len(ours)
        )
        change = np.log(squares[0] / squares[1]) / 2
        # Carried over to the logarithm along its secant, which keeps the ratio of the change to its error.
        gap = squares[0] - squares[1]
        slope = np.where(np.abs(change) > 1e-6, change / np.where(gap == 0, 1.0, gap), 0.5 / squares[0])
        return excess, float(np.linalg.norm(chance * slope) / len(change))


class Scored(Protocol):
    @property
    def evaluation(self) -> Evaluation: ...

    @property
    def size(self) -> Any:
        """Anything that sorts, the simplest first."""


_Candidate = TypeVar("_Candidate", bound=Scored)


def is_worse(one: Evaluation, other: Evaluation, margin: float = 1.0, least: float = NEGLIGIBLE) -> bool:
    """Whether by more than `margin` standard errors, and by more than the share `least`."""
    excess = math.log(one.error / other.error)
    return excess > least and (excess > margin * CLEAR or excess > margin * one.excess(other)[1])


def are_alike(one: Evaluation, other: Evaluation) -> bool:
    """Whether neither is worse by two standard errors."""
    return not (is_worse(one, other, 2.0) or is_worse(other, one, 2.0))


def as_good(candidates: Sequence[_Candidate], most: int = 1) -> list[_Candidate]:
    """The simplest of those that are no worse than the best: the one to take, and then its rivals.

    The margin is one standard error, and more if the best is the luckiest of many.
    """
    margin = max(1.0, _LUCK * math.log(len(candidates)))
    best = min((one.evaluation for one in candidates), key=lambda evaluation: evaluation.error)
    simplest = sorted(candidates, key=lambda one: (one.size, one.evaluation.error))
    return list(islice((one for one in simplest if not is_worse(one.evaluation, best, margin)), most))


def blocks_of(lengths: Sequence[int], lasting: float, step: int = 1) -> Indices:
    """Number the samples of recordings by blocks, for errors that last `lasting` samples.

    A recording's first samples set its initial state. They are always fitted and never scored, and get −1.
    """
    scored = np.concatenate([np.arange(n) >= min(-(-INIT_WINDOW // (2 * step)), n // 5) for n in lengths])
    count = np.count_nonzero(scored)
    blocks = np.full(len(scored), -1)
    blocks[scored] = np.arange(count) * max(BLOCKS, int(count / (_BLOCK_MEMORIES * lasting))) // count
    return blocks


def errors_of(model: Model, recordings: Sequence[Recording], scale: Array) -> Array:
    """The scaled errors on recordings that lie end to end, with NaN where a sample is not scored."""
    parts = []
    for recording in recordings:
        run, errors = simulate_recording(model, recording), np.full(recording.y.shape, FAR)
        errors[: len(run.y)] = np.clip((recording.y[: len(run.y)] - run.y) / scale, -FAR, FAR)
        errors[: run.init_window] = errors[recording.weight == 0] = np.nan
        parts.append(errors)
    return np.concatenate(parts)


def in_pieces(recordings: Sequence[Recording], delay: int) -> list[Recording]:
    """Each recording in a few pieces, all several times as long as the window that starts a run."""
    pieces = []
    for whole in recordings:
        count = int(np.clip(whole.samples // (4 * (INIT_WINDOW + delay)), 1, _MOST_PIECES))
        pieces += [whole.cut(a, b) for a, b in pairwise(np.linspace(0, whole.samples, count + 1).astype(int))]
    return pieces
