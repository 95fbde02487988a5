"""The error band of a prediction, which should hold 90 % of the measured samples."""

from collections.abc import Callable, Sequence

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.quantities import NINETY
from nlss_algo.model.model import Model
from nlss_algo.model.region import Excess, region_of
from nlss_algo.model.start import output_spread
from nlss_algo.model.trust import Answer

Run = Callable[[Model, Array], Array]  # a model's output for an input, started as the prediction was

# The power of a generalized mean that lies near the median, so that one outlier hardly moves it.
_TYPICAL = 0.5
_WHOLE_SWING = 4.0  # standard deviations; about from the lowest output in training to the highest


def expected_error(model: Model) -> Array:
    """The RMSE to expect on inputs like the measured ones, one value an output."""
    if model.expected_rmse is not None:
        return np.where(np.isfinite(model.expected_rmse), model.expected_rmse, output_spread(model))
    if not model.errors:
        return model.residual_rms
    validation = model.errors[-1].validation
    return np.where(np.isfinite(validation), validation, output_spread(model))


def half_width(model: Model, u: Array, y: Array, run: Run, excess: Excess | None = None) -> Array:
    """The half-width w of the band around the prediction `y`, at each sample.

    w² = 1.645² max(((e + m) / 2)², m² + d² + r²) + x²

    Here e is the expected error and m its measured part. d and r are the distances of the draws and the
    rivals from `y`, and x is the error of extrapolation. The doubts in e fall mostly on a few samples, so
    only half of them widens the whole band. Whatever the prediction does beyond the measured region, its
    `excess`, may be wrong in full.
    """
    u, expected = u[: len(y)], expected_error(model)
    measured = expected
    if model.judgement is not None and model.judgement.answer is not Answer.NO:
        measured = model.judgement.measured_rmse
    doubts = (disagreement(model, others, u, y, run, _TYPICAL) for others in (model.draws, model.rivals))
    variance = np.maximum(((expected + measured) / 2) ** 2, measured**2 + sum(doubt**2 for doubt in doubts))
    unknown = _extrapolation(model, u, y, run)
    if excess is not None:
        region = region_of(model)
        beyond = np.abs(y - np.clip(y, region.output_min, region.output_max)) * (excess.outputs > 0)
        strange = np.minimum(excess.states, 1.0)[:, None] * output_spread(model)
        unknown = np.maximum(unknown, np.maximum(beyond, strange))
    return np.hypot(NINETY * np.sqrt(variance), unknown)


def disagreement(
    model: Model, others: Sequence[Model], u: Array, y: Array, run: Run, power: float = 2
) -> Array:
    """The distance of the others' outputs from `y` at each sample, as their mean of this power."""
    total = np.zeros(y.shape)
    if others:
        # Cap each distance at the output's whole range, since a wider band says nothing more.
        most = np.ptp(y, axis=0) + _WHOLE_SWING * output_spread(model)
        for other in others:
            total += np.minimum(_distance(run(other, u), y), most) ** power
    return (total / max(len(others), 1)) ** (1 / power)


def _extrapolation(model: Model, u: Array, y: Array, run: Run) -> Array:
    """The possible error from inputs beyond the measured range: their whole effect on the output.

    A model may wrongly go flat out there, so the effect of an equally large move inside the range counts too.
    """
    inside = np.clip(u, model.input_min, model.input_max)
    excess, span = u - inside, model.input_max - model.input_min
    if not excess.any():
        return np.zeros(y.shape)
    shrink = max(1.0, float(np.max(np.abs(excess) / np.where(span > 0, span, np.inf))))
    limited = run(model, inside)
    mirrored = run(model, np.clip(inside - excess / shrink, model.input_min, model.input_max))
    width = _distance(limited, y)
    width[: len(limited)] = np.maximum(width[: len(limited)], shrink * _distance(mirrored, limited))
    return np.where(np.isfinite(width), width, np.ptp(y, axis=0))


def _distance(other: Array, y: Array) -> Array:
    """Infinite from where `other` has diverged."""
    distance = np.full(y.shape, np.inf)
    distance[: len(other)] = np.abs(other - y[: len(other)])
    return distance
