"""Optimizing several candidates side by side, and keeping their learning curves."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from nlss_algo.base.parallel import parallel_map
from nlss_algo.base.progress import Progress
from nlss_algo.method.linear.scan import limit_for
from nlss_algo.method.optimize.descent import Descent, Stop
from nlss_algo.model.model import Fit, Model, Score
from nlss_algo.model.scaling import ScaledData
from nlss_algo.workflow.effort import iteration_work
from nlss_algo.workflow.results import Iteration

VALIDATION_SAMPLES = 24_000  # this many samples suffice to rank candidates; final figures use all
_CHECKPOINT_SECONDS = 15.0


@dataclass(frozen=True, eq=False)
class Candidate:
    """One optimization run.

    It holds its best model on validation, why its last leg ended, and its relative error on the `fitted`
    samples.
    """

    number: int
    model: Model
    validation: Score
    iterations: int = 0
    stop: Stop = Stop.ITERATIONS
    fitted: float = float("inf")

    @property
    def error(self) -> float:
        return self.validation.relative


@dataclass(frozen=True)
class Leg:
    """The limits of one stage of an optimization; see `Descent`. `samples` is None for all of them."""

    samples: int | None
    iterations: int
    strength: float
    tolerance: float = 1e-5
    patience: int | None = None
    stride: int = 1


class Race:
    """Optimizes candidates in stages, called legs, and reports the work done as a share of `planned`.

    `checkpoint` is called now and then from a worker thread, so that the `best` so far can be saved.
    """

    def __init__(
        self,
        data: ScaledData,
        limit: float,
        progress: Progress,
        history: Sequence[Iteration] = (),
        checkpoint: Callable[["Race"], None] | None = None,
    ) -> None:
        self.data, self.limit, self.progress = data, limit, progress
        self.history = list(history)
        self.best: Candidate | None = None
        self.planned, self.activity = 1.0, "Optimizing"
        self._checkpoint, self._lock = checkpoint, threading.Lock()
        self._saved = time.perf_counter()
        self._began = self._saved - max((point.seconds for point in history), default=0.0)
        self._entered = max((point.candidate + 1 for point in history), default=0)
        self._microwork = 0  # an integer, so that the sum does not depend on the order of the threads

    @property
    def spent(self) -> float:
        return self._microwork * 1e-6

    def spend(self, work: float) -> None:
        with self._lock:
            self._microwork += round(work * 1e6)
        self.progress.report(self.spent / self.planned, self.activity)
        self._save_if_due()

    def limit_of(self, model: Model) -> float:
        """The pole radius allowed to this model, which may have grown from one that integrates."""
        return max(self.limit, limit_for(self.data, model))

    def next_number(self) -> int:
        self._entered += 1
        return self._entered - 1

    def enter(self, model: Model, number: int | None = None, iterations: int = 0) -> Candidate:
        """A new candidate, or with `number` one that ran before."""
        number = self.next_number() if number is None else number
        candidate = Candidate(number, model, self.data.validate(model, VALIDATION_SAMPLES), iterations)
        self._consider(candidate)
        return candidate

    def heat(self, candidates: Sequence[Candidate], leg: Leg | Callable[[Model], Leg]) -> list[Candidate]:
        """Run one leg with each candidate, on all cores. The best comes first."""
        results = parallel_map(lambda c: self.run(c, leg(c.model) if callable(leg) else leg), candidates)
        return sorted(results, key=lambda candidate: candidate.error)

    def run(self, candidate: Candidate, leg: Leg) -> Candidate:
        if self.progress.stopped:
            return Candidate(
                candidate.number, candidate.model, candidate.validation, candidate.iterations, Stop.USER
            )
        descent = Descent(
            self.data,
            candidate.model,
            self.limit_of(candidate.model),
            self.progress,
            leg.samples,
            leg.strength,
            VALIDATION_SAMPLES,
        )
        work = iteration_work(
            candidate.model.system, min(leg.samples or self.data.samples, self.data.samples)
        )
        counted = 0

        def state(stop: Stop) -> Candidate:
            total = candidate.iterations + descent.iterations
            fitted = descent.estimation.relative
            return Candidate(candidate.number, descent.model, descent.validation, total, stop, fitted)

        def after_step(_: Descent) -> None:
            nonlocal counted
            self._consider(now := state(Stop.USER))
            self.plot(now.number, now.iterations, descent.estimation, descent.latest_validation)
            self.spend(work * (descent.iterations - counted))
            counted = descent.iterations

        if candidate.iterations == 0 and descent.fitting is not None:
            self.plot(candidate.number, 0, descent.estimation, descent.validation)
        return state(descent.advance(leg.iterations, leg.tolerance, leg.patience, after_step, leg.stride))

    def finish(self, number: int, fit: Fit) -> None:
        """End a candidate's learning curve with its finished model, which has the error to expect."""
        assert fit.model.expected_rmse is not None
        done = max((point.number + 1 for point in self.history if point.candidate == number), default=0)
        expected = Score.of(fit.model.expected_rmse, self.data.output_scale, fit.validation.start)
        self.plot(number, done, fit.estimation, fit.validation, expected)

    def plot(
        self,
        number: int,
        iterations: int,
        estimation: Score,
        validation: Score,
        expected: Score | None = None,
    ) -> None:
        """Add a point to a candidate's learning curve."""
        now = time.perf_counter()
        point = Iteration(number, iterations, now - self._began, estimation, validation, expected)
        with self._lock:
            self.history.append(point)
        self.progress.publish(point)
        self._save_if_due()

    def show(self, iterations: int, model: Model) -> None:
        """Give the live curve a point for a model that is no candidate. The history does not keep it."""
        score = self.data.validate(model, VALIDATION_SAMPLES)
        self.progress.publish(Iteration(-1, iterations, time.perf_counter() - self._began, score, score))

    def _save_if_due(self) -> None:
        now = time.perf_counter()
        with self._lock:
            due = now - self._saved > _CHECKPOINT_SECONDS
            self._saved = now if due else self._saved
        if due and self._checkpoint is not None:
            self._checkpoint(self)

    def _consider(self, candidate: Candidate) -> None:
        with self._lock:
            if self.best is None or (candidate.error, candidate.number) < (self.best.error, self.best.number):
                self.best = candidate
