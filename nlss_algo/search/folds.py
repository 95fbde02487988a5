"""Blocked cross-validation of free-run simulations.

The whole record is always simulated; a fold only leaves some blocks of the output out of the cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.method.optimize.fitting import Diverges, Fitting
from nlss_algo.model.model import Model, Score
from nlss_algo.model.trajectory import run
from nlss_algo.workflow.effort import iteration_work
from nlss_algo.workflow.race import Race

FOLDS = 4
_BLOCKS = 12  # long enough that a block's neighbors tell little about it
_WINDOW = 25  # first samples of a recording; they set its initial state, so they are fitted and never scored
_TOLERANCE = 2e-4


@dataclass(frozen=True, eq=False)
class Panel:
    """One model a fold, and the scaled error of each sample under the model that did not see it."""

    members: tuple[Model, ...]
    strength: float
    errors: Array


class Folds:
    """The validation data join in, unless the user set them apart. `blocks` has one entry a scored sample."""

    def __init__(self, race: Race) -> None:
        self._race, data = race, race.data
        self._recordings = tuple(map(data.scaled, data.dataset.usable))
        self._ends = np.cumsum([recording.samples for recording in self._recordings])
        self._scored = np.concatenate(
            [
                np.arange(r.samples) >= (not r.periodic) * min(_WINDOW, r.samples // 5)
                for r in self._recordings
            ]
        )
        count = np.count_nonzero(self._scored)
        self.blocks = np.arange(count) * _BLOCKS // count
        self._validating = np.flatnonzero(self._scored) >= self._ends[len(data.estimation) - 1]

    def panel(self, starts: Sequence[Model], strength: float, steps: int) -> Panel | None:
        """Fit one start a fold. None if one diverges."""
        members, errors = [], np.zeros((len(self.blocks), len(starts[0].outputs)))
        for fold, start in enumerate(starts):
            held, weights = self.blocks % FOLDS == fold, np.ones(len(self._scored))
            weights[self._scored] = ~held
            if (fitting := self._fit(start, strength, steps, weights)) is None:
                return None
            members.append(fitting.model())
            errors[held] = self._errors(fitting)[held]
        return Panel(tuple(members), strength, errors)

    def on_all(self, model: Model, strength: float, steps: int) -> Model:
        """The model continued with nothing held out."""
        fitting = self._fit(model, strength, steps, np.ones(len(self._scored)))
        return model if fitting is None else fitting.model()

    def validation(self, errors: Array) -> Score | None:
        """The part of these errors that is on the validation data, if they joined in."""
        if not self._validating.any():
            return None
        scale = self._race.data.output_scale
        rmse = np.sqrt(np.mean(errors[self._validating] ** 2, axis=0)) * scale
        return Score.of(rmse, scale, "cross-validated: each part predicted by models fitted without it")

    def _fit(self, model: Model, strength: float, steps: int, weights: Array) -> Fitting | None:
        race, parts = self._race, np.split(weights, self._ends[:-1])
        work = iteration_work(model.system, self._ends[-1])
        race.spend(3 * work)
        try:
            fitting = Fitting(race.data, model, self._recordings, race.limit, strength, race.progress, parts)
        except Diverges:
            return None
        race.spend(work * fitting.descend(steps, _TOLERANCE))
        return fitting

    def _errors(self, fitting: Fitting) -> Array:
        at, parts = fitting.trajectories, []
        for recording, stretch, x in zip(self._recordings, fitting.problem.stretches, at.x, strict=True):
            parts.append(recording.y - run(at.system, stretch.u, x[0])[1][-recording.samples :])
        return np.concatenate(parts)[self._scored]
