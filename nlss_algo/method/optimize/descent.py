"""One candidate's optimization: it can be continued, and keeps its best model on validation."""

from collections.abc import Callable
from enum import Enum
from functools import partial

import numpy as np

from nlss_algo.base.parallel import parallel_map
from nlss_algo.base.progress import Progress
from nlss_algo.method.optimize.fitting import Diverges, Fitting
from nlss_algo.method.optimize.levenberg import Point, stalled
from nlss_algo.model.model import Model, Score
from nlss_algo.model.scaling import ScaledData


class Stop(Enum):
    """Why an optimization ended."""

    ITERATIONS = "It ran the planned number of iterations; Continue may lower the error further."
    CONVERGED = "It converged: further steps no longer lower the estimation error."
    VALIDATION = "The validation error had stopped falling, so further steps would only have fitted noise."
    USER = "It was stopped on request, and the best model so far was kept."
    DIVERGED = "The starting model diverges on the estimation data. Try another start, λ or family."


def pole_limit(data: ScaledData) -> float:
    """The slowest pole that the records can show: one that has time to decay within the longest of them."""
    return 1 - 1 / max(recording.samples for recording in data.dataset.estimation)


class Descent:
    """Levenberg-Marquardt on all parameters of `model`, on about `budget` estimation samples.

    `model` and `validation` are always the best on validation so far; see `Fitting` for the rest.
    """

    def __init__(
        self,
        data: ScaledData,
        model: Model,
        limit: float,
        progress: Progress,
        budget: int | None = None,
        strength: float = 0.0,
        validation_budget: int | None = None,
    ) -> None:
        self.data, self._progress, self._validation_budget = (
            data.delayed(model.delays),
            progress,
            validation_budget,
        )
        self.iterations = self._best_at = 0
        self._falls: list[float] = []  # one for each step; `iterations` counts them up to the latest model
        self._stall_steps = 4 if model.system.is_linear else 10
        self.fitting: Fitting | None
        try:
            self.fitting = Fitting(
                self.data, model, self.data.excerpt(self.data.estimation, budget), limit, strength, progress
            )
            self.latest = self.fitting.model()
        except Diverges:
            self.fitting, self.latest = None, model
        allowed = model.system.spectral_radius <= limit or (self.fitting and self.fitting.layout.levels)
        self.model = model if allowed else self.latest
        self.validation = self.latest_validation = self.data.validate(self.model, validation_budget)

    @property
    def estimation(self) -> Score:
        """The error of the latest model on the samples that are being fitted."""
        rmse = self.latest.residual_rms if self.fitting else np.full(len(self.model.outputs), np.inf)
        return self.data.fitted_score(rmse)

    def advance(
        self,
        iterations: int,
        tolerance: float = 1e-5,
        patience: int | None = None,
        after_step: Callable[["Descent"], None] | None = None,
        stride: int = 1,
    ) -> Stop:
        """Take up to `iterations` steps, validating and calling `after_step` every `stride` of them.

        It has converged when the cost falls by less than the share `tolerance` a step, over several steps.
        It also ends after `patience` steps without a new best validation error.
        """
        fitting, falls = self.fitting, self._falls
        if fitting is None:
            return Stop.DIVERGED

        def judge(point: Point) -> None:
            self.latest, self.iterations = fitting.model(point), len(falls)
            self.latest_validation = self.data.validate(self.latest, self._validation_budget)
            if self.latest_validation.relative < self.validation.relative:
                self.model, self.validation = self.latest, self.latest_validation
                self._best_at = self.iterations
            if after_step is not None:
                after_step(self)

        stop = Stop.ITERATIONS
        for left in range(iterations, 0, -1):
            if self._progress.stopped:
                stop = Stop.USER
                break
            # A free core validates the last step while the next one is being taken.
            due = left % stride == 0 and len(falls) > self.iterations
            tasks: list[Callable[[], float | None]] = [
                fitting.solver.step,
                partial(judge, fitting.solver.point),
            ]
            fall = parallel_map(lambda task: task(), tasks[: 1 + due])[0]
            if fall is not None:
                falls.append(fall)
            if fall is None or stalled(falls, self._stall_steps, tolerance):
                stop = Stop.CONVERGED
                break
            if patience is not None and self.iterations - self._best_at >= patience:
                stop = Stop.VALIDATION
                break
        if len(falls) > self.iterations:
            judge(fitting.solver.point)
        return stop
