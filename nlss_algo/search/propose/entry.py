"""A fitted plain structure with its score and its size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nlss_algo.base.arrays import Indices
from nlss_algo.base.memory import memory
from nlss_algo.method.plain.problem import PlainFit
from nlss_algo.method.plain.shapes import CHORD
from nlss_algo.method.plain.structure import Structure
from nlss_algo.method.scoring import BLOCKS, CLEAR, Evaluation, blocks_of

RIVALS = 3  # that are kept with a plain model
_A_NUMBER = 0.1  # share of the error that each number costs, so that small structures get their turn first
# A structure's size is its count of numbers, plus these for parts that fit more often than rigs have them.
# An inner shape adds 1.
_SURCHARGE = {"zeros": 1.0, "resonances": 0.6, "integrators": 0.9, "unstable": 1.0}
_UNLIKELY = 3.0  # likewise for a curve that is not monotone, and for a lag that is slower than the record
_INTEGRATOR = 0.01  # of a state, lost over the whole record


@dataclass(frozen=True, eq=False)
class Entry:
    """One output's fitted structure, scored by leaving out its `blocks` in turn."""

    fitted: PlainFit
    blocks: Indices
    evaluation: Evaluation

    @staticmethod
    def of(fitted: PlainFit, folds: int = BLOCKS) -> "Entry":
        record = fitted.problem.record
        blocks = blocks_of(np.diff(record.edges).tolist(), memory(fitted.error), record.step)
        errors = fitted.held_out(np.where(blocks < 0, -1, blocks % folds))
        errors[(blocks < 0) | (record.counted == 0)] = np.nan
        risk = 1 + CLEAR * fitted.problem.structure.is_pliant
        return Entry(fitted, blocks, Evaluation(errors[:, None], risk))

    @property
    def structure(self) -> Structure:
        return self.fitted.problem.structure

    @property
    def promise(self) -> float:
        """The lower, the more its neighbours are worth a try."""
        return float(np.log(self.evaluation.error)) + _A_NUMBER * self.size

    @cached_property
    def size(self) -> float:
        return size_of(self.fitted)


def size_of(fitted: PlainFit) -> float:
    paths = fitted.problem.structure.paths
    parts = sum(cost * getattr(path, part) for path in paths for part, cost in _SURCHARGE.items())
    parts += sum(path.site is not None for path in paths)
    unlikely = _leaks(fitted) + _folds_back(fitted)
    return fitted.problem.size + fitted.problem.structure.drifts + parts + _UNLIKELY * unlikely


def _folds_back(fitted: PlainFit) -> int:
    """How many of a fit's curves are not monotone within the measured range."""
    numbers, record, count = fitted.numbers, fitted.problem.record, 0
    for label, (low, high) in zip(
        [*(f"input {i}" for i in range(record.inputs)), "output"], record.ranges, strict=True
    ):
        curve = grid = np.linspace(low, high, 50)
        for name in (f"{label} curve {k}" for k in range(2) if f"{label} curve {k} center" in numbers):
            steepness, center, amplitude = (
                numbers[f"{name} {part}"][0] for part in ("steepness", "center", "amplitude")
            )
            bend = np.tanh(
                (np.append(grid, [CHORD, -CHORD]) - center) * np.exp(steepness) / (high - low or 1.0)
            )
            curve = curve + amplitude * (bend[:-2] - (bend[-2] - bend[-1]) / (2 * CHORD) * grid)
        count += bool(np.abs(np.diff(curve)).sum() > 1.02 * abs(curve[-1] - curve[0]))
    return count


def _leaks(fitted: PlainFit) -> int:
    """How many of its lags are slower than the record."""
    numbers, rates = fitted.numbers, []
    for name, time in numbers.items():
        if " resonance " in name:
            damping = complex(np.exp(numbers[name.replace("resonance", "damping")][0]))
            rates += [abs(damping + sign * (damping**2 - 1) ** 0.5) * np.exp(-time[0]) for sign in (1, -1)]
        elif " lag " in name or name.endswith("growth"):
            rates.append(np.exp(-time[0]))
    lost = np.array(rates) * fitted.problem.record.duration
    return int(np.sum((lost > _INTEGRATOR) & (lost < 1)))
