"""The one scorer: from errors on samples that a model was not fitted to, the error to expect on new data."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.ndimage import uniform_filter1d

from nlss_algo.base.arrays import Array, Indices
from nlss_algo.base.memory import memory
from nlss_algo.search import policy


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`errors` are scaled, as (samples, outputs), and NaN where a sample was not held out.

    `risk` is a factor on the expected error, for what those samples cannot show.
    """

    errors: Array
    risk: float = 1.0

    @cached_property
    def held(self) -> np.ndarray:
        return ~np.isnan(self.errors[:, 0])

    @cached_property
    def rmse(self) -> Array:
        return np.sqrt(np.sum(self.errors[self.held] ** 2, axis=0) / max(self.held.sum(), 1)) + policy.EXACT

    @cached_property
    def error(self) -> float:
        """One figure for all outputs, to which each adds by ratio."""
        return self.risk * float(np.exp(np.mean(np.log(self.rmse))))

    @cached_property
    def memory(self) -> float:
        return max(memory(column) for column in self.errors[self.held].T)

    @property
    def independent(self) -> float:
        """How many independent errors these are worth."""
        return max(np.count_nonzero(self.held) / self.memory, 1.0)

    def is_below(self, other: "Evaluation", margin: float = 0.0) -> bool:
        """Whether the log of this error is less than `margin` above the other's, on what both held out."""
        alike = np.array_equal(self.held, other.held)
        return (np.log(self.error / other.error) if alike else self.excess(other)[0]) < margin

    def excess(self, other: "Evaluation") -> tuple[float, float]:
        """The log of this error over the other's on the samples that both held out, and its standard error.

        The two differ by a signal d, and chance enters through d·e alone, where e is the lesser error. Its
        variance follows from the spectra of the two, so slow errors count as the few samples that they are.
        """
        both = self.held & other.held
        if np.count_nonzero(both) < 2:
            return float(np.log(self.error / other.error)), np.inf
        ours, theirs = self.errors[both], other.errors[both]
        squares = [np.sum(e**2, axis=0) + len(e) * policy.EXACT**2 for e in (ours, theirs)]
        size = next_fast_len(len(ours), real=True)
        lesser = np.where(squares[0] < squares[1], ours, theirs)
        noise = uniform_filter1d(
            np.abs(rfft(lesser, size, axis=0)) ** 2, policy.SMOOTHING, axis=0, mode="mirror"
        )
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
        return float(change.mean() + np.log(self.risk / other.risk)), float(
            np.linalg.norm(chance * slope) / len(change)
        )


def blocks_of(lengths: Sequence[int], longest: float, step: int = 1) -> Indices:
    """Number the samples of recordings by blocks of at most `longest`.

    A recording's first samples set its initial state. They are always fitted and never scored, and get −1.
    """
    scored = np.concatenate([np.arange(n) >= min(-(-policy.WINDOW // step), n // 5) for n in lengths])
    count = np.count_nonzero(scored)
    blocks = np.full(len(scored), -1)
    blocks[scored] = np.arange(count) * max(policy.BLOCKS, int(count / longest)) // count
    return blocks
