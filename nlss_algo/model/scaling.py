"""The data as the numerics see them: centered, scaled and delayed. Models are in measurement units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.memory import memory
from nlss_algo.data.recording import Dataset, Recording
from nlss_algo.model.model import Fit, Model, Score
from nlss_algo.model.simulation import periodic_input, score
from nlss_algo.model.start import resting_state
from nlss_algo.model.system import System

_MIN_PIECE = 2000  # samples; much shorter pieces would be mostly start-up transient
_LONGEST_PIECE, _MEMORIES = 8000, 20
_MAX_PIECES = 8
RESIDUAL_FLOOR = 1e-8  # of the output's spread, so that a perfect fit still has a finite weight


@dataclass(frozen=True, eq=False)
class Operation:
    """Where a scaled system runs on the estimation data, and how well it fits there."""

    state_mean: Array
    state_covariance: Array
    residual_rms: Array


@dataclass(frozen=True, eq=False)
class ScaledData:
    """A data set with its scaling and one delay an input. Without `feedthrough`, fits hold D at zero."""

    dataset: Dataset
    delays: tuple[int, ...]
    input_offset: Array
    input_scale: Array
    output_offset: Array
    output_scale: Array
    input_min: Array
    input_max: Array
    feedthrough: bool = True

    @staticmethod
    def of(dataset: Dataset, delays: Sequence[int] | None = None) -> "ScaledData":
        u = np.concatenate([recording.u for recording in dataset.estimation])
        y = np.concatenate([recording.y for recording in dataset.estimation])
        lags = tuple(delays or [0] * u.shape[1])
        return ScaledData(dataset, lags, u.mean(0), _spread(u), y.mean(0), _spread(y), u.min(0), u.max(0))

    def delayed(self, delays: Sequence[int]) -> "ScaledData":
        return self if tuple(delays) == self.delays else replace(self, delays=tuple(delays))

    @cached_property
    def estimation(self) -> tuple[Recording, ...]:
        """The scaled estimation recordings. Samples whose delayed input was not recorded are left out."""
        return tuple(self.scaled(recording) for recording in self.dataset.estimation)

    @property
    def samples(self) -> int:
        return sum(recording.samples for recording in self.dataset.estimation)

    def scaled(self, recording: Recording) -> Recording:
        u = periodic_input((recording.u - self.input_offset) / self.input_scale, self.delays, 0)
        y = (recording.y - self.output_offset) / self.output_scale
        first = 0 if recording.periodic else max(self.delays)
        u, y = np.ascontiguousarray(u), np.ascontiguousarray(y)
        return Recording(u, y, recording.periodic, left_out=recording.left_out).cut(first, len(u))

    def to_model(self, system: System, operation: Operation) -> Model:
        """The model of a scaled system. Its resting state is a placeholder until `fit` works it out."""
        return Model(
            system.rescaled(self.input_scale, self.output_scale, self.output_offset),
            self.input_offset,
            self.delays,
            self.dataset.sample_rate,
            self.dataset.inputs,
            self.dataset.outputs,
            operation.state_mean,
            operation.state_mean,
            operation.state_covariance,
            np.maximum(operation.residual_rms, RESIDUAL_FLOOR) * self.output_scale,
            self.input_min,
            self.input_max,
        )

    def from_model(self, model: Model) -> tuple[System, Operation]:
        """The inverse of `to_model`."""
        shift = -self.output_offset / self.output_scale
        system = model.system.rescaled(1 / self.input_scale, 1 / self.output_scale, shift)
        return system, Operation(
            model.state_mean, model.state_covariance, model.residual_rms / self.output_scale
        )

    @cached_property
    def piece(self) -> int:
        """The shortest stretch that is not mostly the transient of its start; long for a rig that rings."""
        y = max(self.dataset.estimation, key=lambda recording: recording.samples).y[: 2 * _LONGEST_PIECE]
        lasting = max(memory(column - column.mean()) for column in y.T)
        return int(np.clip(_MEMORIES * lasting, _MIN_PIECE, _LONGEST_PIECE))

    def excerpt(self, recordings: Sequence[Recording], budget: int | None) -> tuple[Recording, ...]:
        """An excerpt in pieces that suit this rig's time scale.

        Each of a few recordings gets at least one piece.
        """
        if budget is None or self.piece == _MIN_PIECE or recordings[0].periodic:
            return excerpt(recordings, budget)
        return excerpt(
            recordings, max(budget, self.piece * min(len(recordings), _MAX_PIECES // 2)), self.piece
        )

    def validate(self, model: Model, budget: int | None = None) -> Score:
        """The validation error, on about `budget` samples if that is given."""
        return score(model, self.excerpt(self.dataset.validation, budget), self.output_scale)

    def fitted_score(self, rmse: Array) -> Score:
        """The score of errors on samples that the optimizer fitted, along with their initial state."""
        return Score.of(rmse, self.output_scale, "initial state fitted with the model")

    @staticmethod
    def at_rest(model: Model) -> Model:
        """The model with its resting state."""
        return replace(model, rest_state=resting_state(model))

    def fit(self, model: Model) -> Fit:
        """The model with its resting state, and its errors on all data."""
        model = self.at_rest(model)
        test = score(model, self.dataset.test, self.output_scale) if self.dataset.test else None
        return Fit(
            model, score(model, self.dataset.estimation, self.output_scale), self.validate(model), test
        )


def excerpt(
    recordings: Sequence[Recording], budget: int | None, piece: int = _MIN_PIECE
) -> tuple[Recording, ...]:
    """About `budget` samples, in a few pieces spread evenly over the recordings.

    The first samples alone would not do: the amplitude or operating point may change along a record.
    """
    lengths = np.array([recording.samples for recording in recordings])
    if budget is None or lengths.sum() <= 1.25 * budget:
        return tuple(recordings)
    count = int(np.clip(budget // piece, 1, _MAX_PIECES))
    length = budget // count
    if lengths.max() <= length:
        whole = np.linspace(0, len(lengths) - 1, max(round(budget / lengths.mean()), 1))
        return tuple(recordings[i] for i in np.unique(whole.round().astype(int)))
    ends, pieces = np.cumsum(lengths), []
    # From the very start to the very end, since that is where a sweep has its extremes.
    centers = np.linspace(length / 2, ends[-1] - length / 2, count) if count > 1 else [ends[-1] / 2]
    for center in centers:
        i = int(np.searchsorted(ends, center))
        start = int(np.clip(center - (ends[i] - lengths[i]) - length / 2, 0, max(lengths[i] - length, 0)))
        pieces.append(recordings[i].cut(start, start + length))
    return tuple(pieces)


def _spread(signals: Array) -> Array:
    spread = signals.std(axis=0)
    return np.where(spread > 0, spread, 1.0)
