"""Blocked cross-validation of free-run simulations.

The whole record is always simulated; a fold only leaves some blocks of the output out of the cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array, mean_ratio
from nlss_algo.base.parallel import parallel_map
from nlss_algo.method.optimize.fitting import Diverges, Fitting
from nlss_algo.method.scoring import FOLDS, Evaluation, blocks_of
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData
from nlss_algo.model.trajectory import run
from nlss_algo.workflow.effort import iteration_work
from nlss_algo.workflow.race import Race

REFITTING_STEPS = 8  # for a model that has been fitted to most of the same samples
_TOLERANCE = 2e-4


@dataclass(frozen=True, eq=False)
class Panel:
    """One model a fold, and the scaled error of each usable sample under the model that did not see it."""

    members: tuple[Model, ...]
    errors: Array
    fitted: float  # their scaled error on the samples that they did see
    usual: float  # the mean log of its errors over the blocks and outputs


class Folds:
    """The validation data join in, unless the user set them apart."""

    def __init__(self, race: Race, data: ScaledData) -> None:
        self._race, self._data, self._usable = race, data, data.dataset.usable
        lengths = [recording.samples for recording in self._usable]
        self._blocks, self._ends = blocks_of(lengths, np.inf), np.cumsum(lengths)
        self._blocks[np.concatenate([recording.weight for recording in self._usable]) == 0] = -1

    def panel(self, starts: Sequence[Model], strength: float, steps: int) -> Panel | None:
        """Fit one start a fold. None if one diverges."""
        held = [(self._blocks >= 0) & (self._blocks % FOLDS == fold) for fold in range(len(starts))]
        fits = parallel_map(lambda i: self._fit(starts[i], strength, steps, 1.0 - held[i]), range(len(held)))
        members, errors = [], np.full((len(self._blocks), len(starts[0].outputs)), np.nan)
        for found, samples in zip(fits, held, strict=True):
            if found is None:
                return None
            members.append(found[0])
            errors[samples] = found[1][samples]
        blocks = np.unique(self._blocks[self._blocks >= 0])
        usual = np.mean([np.log(Evaluation(errors[self._blocks == block]).error) for block in blocks])
        fitted = mean_ratio(np.array([member.residual_rms for member in members]) / self._data.output_scale)
        return Panel(tuple(members), errors, fitted, float(usual))

    def on_all(self, model: Model, strength: float, steps: int) -> Model:
        """The model continued with nothing held out."""
        found = self._fit(model, strength, steps, np.ones(len(self._blocks)))
        return model if found is None else found[0]

    def _fit(self, model: Model, strength: float, steps: int, weights: Array) -> tuple[Model, Array] | None:
        race, data = self._race, self._data.delayed(model.delays)
        recordings = [data.scaled(recording) for recording in self._usable]
        spans = [slice(end - one.samples, end) for end, one in zip(self._ends, recordings, strict=True)]
        work = iteration_work(model.system, self._ends[-1])
        race.spend(3 * work)
        try:
            parts = [weights[span] for span in spans]
            fitting = Fitting(data, model, recordings, race.limit_of(model), strength, race.progress, parts)
        except Diverges:
            return None
        race.spend(work * fitting.descend(steps, _TOLERANCE))
        at, errors = fitting.trajectories, np.full((len(weights), len(model.outputs)), np.nan)
        for span, one, stretch, x in zip(spans, recordings, fitting.problem.stretches, at.x, strict=True):
            errors[span] = one.y - run(at.system, stretch.u, x[0])[1][-one.samples :]
        return fitting.model(), errors
