"""The error band of a prediction, which should hold 90 % of the measured samples."""

from collections.abc import Callable, Sequence

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.quantities import NINETY
from nlss_algo.model.model import Model
from nlss_algo.model.region import Excess, region_of
from nlss_algo.model.start import output_spread

Run = Callable[[Model, Array], Array]  # a model's output for an input, started as the prediction was

# The power of a generalized mean that lies near the median, so that one outlier hardly moves it.
_TYPICAL = 0.5
_MOST_DRAWS = 8  # each costs a simulation, and more would hardly change their typical distance
_WHOLE_SWING = 4.0  # standard deviations; about from the lowest output in training to the highest


def expected_error(model: Model) -> Array:
    """The RMSE to expect on inputs like the measured ones, one value an output."""
    if model.expected_rmse is not None:
        return np.where(np.isfinite(model.expected_rmse), model.expected_rmse, output_spread(model))
    if not model.errors:
        return model.residual_rms
    validation = model.errors[-1].validation
    return np.where(np.isfinite(validation), validation, output_spread(model))


def likely_error(model: Model, u: Array, y: Array, run: Run) -> Array:
    """The standard error of the prediction `y` at each sample: max(e, √(m² + d² + r²)).

    Here e is the expected error and m its measured part, and d and r are the distances of the draws and the
    rivals from `y`. It is never below e: most of a real rig's error is slow, so a whole run can be off by the
    expected error, and a narrower band would then miss nearly every sample.
    """
    u, expected = u[: len(y)], expected_error(model)
    measured = expected if model.judgement is None else np.minimum(model.judgement.measured_rmse, expected)
    groups = (model.draws[:_MOST_DRAWS], model.rivals)
    doubts = sum(disagreement(model, others, u, y, run, _TYPICAL) ** 2 for others in groups)
    return np.maximum(expected, np.sqrt(measured**2 + doubts))


def half_width(
    model: Model, u: Array, y: Array, run: Run, excess: Excess | None = None, error: Array | None = None
) -> Array:
    """The half-width w of the band around the prediction `y`, at each sample: w² = (1.645 s)² + x².

    Here s is the `likely_error`, which the caller may have as `error`, and x the error of extrapolation.
    Whatever the prediction does beyond the measured region, its `excess`, may be wrong in full.
    """
    u, error = u[: len(y)], likely_error(model, u, y, run) if error is None else error
    unknown = _extrapolation(model, u, y, run)
    if excess is not None:
        region = region_of(model)
        beyond = np.abs(y - np.clip(y, region.output_min, region.output_max)) * (excess.outputs > 0)
        strange = np.minimum(excess.states, 1.0)[:, None] * output_spread(model)
        unknown = np.maximum(unknown, np.maximum(beyond, strange))
    return np.hypot(NINETY * error, unknown)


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
