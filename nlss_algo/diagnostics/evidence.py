"""The figures that the verdicts rest on, output by output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Dataset, Signal
from nlss_algo.diagnostics.correlation import unpredictable_share
from nlss_algo.diagnostics.leftover import measure_leftover
from nlss_algo.diagnostics.residuals import Stretch, fit_percent
from nlss_algo.model.model import Fit, Model, Stage

WHITE = 0.7  # an error is noise if its own past cannot predict this share of it


@dataclass(frozen=True)
class Evidence:
    """Errors are RMSEs in the output's unit. Shares are of the mean square validation error."""

    output: Signal
    estimation: float
    validation: float
    test: float | None
    linear: float  # the linear model's validation error
    best: float  # the lowest validation error of any stage
    linear_gap: float  # the linear model's validation error over its estimation error
    noise: float | None  # where repeated periods measured it
    fit: float  # percent
    dynamics: float  # the share that a linear correction removes
    nonlinearity: float  # the share that a nonlinear one removes beyond that
    white: float  # the share that the error's own past cannot predict
    liveliness: float  # the output's spread in the validation data over that in the estimation data
    reach: float  # how far the validation data go beyond the range that was learnt, as a share of it
    farthest: str  # the channel in which they do
    samples: int  # of all outputs together, in the estimation data
    parameters: int
    is_linear: bool
    is_plain: bool
    is_typed: bool
    finished: bool  # the model is optimized


def gather_evidence(
    dataset: Dataset,
    fits: Mapping[Stage, Fit],
    estimation: Sequence[Stretch],
    validation: Sequence[Stretch],
    progress: Progress,
) -> list[Evidence]:
    """The evidence on each output of the last fit. The stretches come from that fit's free runs."""
    fit, linear = list(fits.values())[-1], fits[Stage.LINEAR]
    leftover = measure_leftover(estimation, validation, progress)
    white = unpredictable_share([part.error[part.counted] for part in validation])
    percent = fit_percent(fit.validation.rmse, [recording.y for recording in dataset.validation])
    learnt, tried = (
        np.concatenate([r.y for r in role]).std(axis=0) for role in (dataset.estimation, dataset.validation)
    )
    inputs = list(zip(_reach(dataset, "u"), (signal.name for signal in dataset.inputs), strict=True))
    reaches = [
        max([*inputs, (reach, s.name)])
        for reach, s in zip(_reach(dataset, "y"), dataset.outputs, strict=True)
    ]
    return [
        Evidence(
            output=output,
            estimation=fit.estimation.rmse[k],
            validation=fit.validation.rmse[k],
            test=None if fit.test is None else fit.test.rmse[k],
            linear=linear.validation.rmse[k],
            best=min(other.validation.rmse[k] for other in fits.values()),
            linear_gap=linear.validation.rmse[k] / (linear.estimation.rmse[k] or 1.0),
            noise=None if dataset.noise_rms is None else dataset.noise_rms[k],
            fit=percent[k],
            dynamics=leftover.dynamics[k],
            nonlinearity=leftover.nonlinearity[k],
            white=white[k],
            liveliness=tried[k] / learnt[k],
            reach=0.0 if fit.refitted else reaches[k][0],
            farthest=reaches[k][1],
            samples=sum(recording.counted for recording in dataset.estimation) * len(dataset.outputs),
            parameters=_free_numbers(fit.model),
            is_linear=fit.model.dynamics.is_linear,
            is_plain=bool(fit.model.blocks) or fit.model.is_typed,
            is_typed=fit.model.is_typed,
            finished=Stage.OPTIMIZED in fits,
        )
        for k, output in enumerate(dataset.outputs)
    ]


def _free_numbers(model: Model) -> int:
    """A plain model of format 2 kept no count; it has about two numbers a block, and one more a state."""
    return (
        model.parameters if model.physics else sum(2 + one.order for one in model.blocks) or model.parameters
    )


def _reach(dataset: Dataset, side: str) -> Array:
    (low, high), (lowest, highest) = (
        (
            np.min([getattr(recording, side).min(axis=0) for recording in role], axis=0),
            np.max([getattr(recording, side).max(axis=0) for recording in role], axis=0),
        )
        for role in (dataset.estimation, dataset.validation)
    )
    return np.maximum(low - lowest, highest - high) / (high - low)
