"""The samples on which all candidates of a search are compared."""

import numpy as np

from nlss_algo.base.memory import WHITE, memory
from nlss_algo.data.recording import Recording
from nlss_algo.data.variety import rounding_error
from nlss_algo.diagnostics.correlation import half_life
from nlss_algo.method.physical.record import MOST_RECORDINGS, coarsest_step, steadiest_step
from nlss_algo.method.scoring import EXACT, Evaluation, errors_of
from nlss_algo.model.model import Model, Score
from nlss_algo.model.scaling import ScaledData
from nlss_algo.workflow.race import VALIDATION_SAMPLES

COARSEST = 700  # samples that a record keeps, at least, on a coarser clock
BRIEF = 3000  # usable samples, up to which a search gets the least work: its user is waiting
SHORT = 8000  # usable samples; on fewer, one held-out piece is too weak a guide, so all are held out in turn
_LONGEST_CROSSED = 60_000  # likewise of an oversampled record; on more, fits at the full rate take minutes
_SLOW_INPUT = 5.0  # samples that an input lasts, at least, for its traces not to look like noise


class Judge:
    """A short record is `crossed`: all its samples count, each predicted by a fit that left it out.

    Otherwise, and where the user set validation data apart, those count alone. A longer record is short too
    if it would be brief on a clock `step` times coarser, which loses nothing of it.
    """

    def __init__(self, data: ScaledData) -> None:
        self.data, dataset = data, data.dataset
        self.samples = samples = sum(recording.samples for recording in dataset.usable)
        most = steadiest_step(
            dataset.usable, samples // COARSEST if SHORT < samples <= _LONGEST_CROSSED else 1
        )
        self.step = min(coarsest_step(dataset.usable, k, most) for k in range(len(dataset.outputs)))
        oversampled = self.step > 1 and samples <= BRIEF * self.step
        self.short = len(dataset.usable) <= MOST_RECORDINGS and (samples <= SHORT or oversampled)
        self.moves = samples / float(np.median(half_life([recording.u for recording in dataset.usable])))
        self.crossed = self.short and not dataset.validation_chosen_by_user
        self.recordings = (
            dataset.usable if self.crossed else data.excerpt(dataset.validation, VALIDATION_SAMPLES)
        )
        self._validating = np.concatenate([self._validates(recording) for recording in self.recordings])

    def evaluate(self, model: Model, risk: float = 1.0) -> Evaluation:
        """For a model that was fitted to the estimation data alone."""
        return self.on_validation(Evaluation(errors_of(model, self.recordings, self.data.output_scale), risk))

    def on_validation(self, evaluation: Evaluation) -> Evaluation:
        return Evaluation(np.where(self._validating[:, None], evaluation.errors, np.nan), evaluation.risk)

    def is_noise(self, evaluation: Evaluation) -> bool:
        """Whether no model could do better: the error is the sensor's rounding, or white while no input is.

        An input that is itself white leaves a white error wherever a model lacks a fast nonlinearity.
        """
        u = np.concatenate([recording.u for recording in self.recordings])
        slow = min(memory(column - column.mean()) for column in u.T) > _SLOW_INPUT
        floor = 10 * EXACT + rounding_error(self.data.dataset.usable) / self.data.output_scale
        return bool(np.all(evaluation.rmse < floor)) or (slow and evaluation.memory < WHITE)

    def validation(self, evaluation: Evaluation) -> Score:
        """The part of these errors that is on the validation data."""
        counted = self._validating & evaluation.held
        errors = evaluation.errors[counted if counted.any() else evaluation.held]
        scale, how = (
            self.data.output_scale,
            "cross-validated, so each part is predicted by a model that was fitted without it",
        )
        return Score.of(np.sqrt(np.mean(errors**2, axis=0)) * scale, scale, how)

    def _validates(self, recording: Recording) -> np.ndarray:
        validation = self.data.dataset.validation
        if not self.crossed or recording in validation:
            return np.ones(recording.samples, dtype=bool)
        marks = np.zeros(recording.samples, dtype=bool)
        for part in validation:
            if part.origin and recording.origin and part.origin[0] == recording.origin[0]:
                start = part.origin[1] - recording.origin[1]
                if 0 <= start < recording.samples:
                    marks[start : start + part.samples] |= part.weight > 0
        return marks
