"""Where a model was measured, and how far a run leaves that region: in its inputs, outputs or states."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.model.model import Model
from nlss_algo.model.start import one_step, output_spread, state_spread
from nlss_algo.model.trust import Region

# Another run of the same experiment may exceed the measured range by about these shares of it.
INPUT_MARGIN, OUTPUT_MARGIN = 0.02, 0.1
# An input is on/off if this share of its samples lies at the ends; resampling puts a few in between.
AT_THE_ENDS = 0.95
_STATE_MARGIN = 2.0  # states may go this many times as far as measured, as a full step after small ones does
_THINNEST = 0.1  # the least width of the region in any direction, relative to the states' own spreads
_UNRECORDED = 5.0  # standard deviations that stand in for the region of a model that was saved without one


@dataclass(frozen=True, eq=False)
class Excess:
    """How far each sample of a run lies outside the measured region and its margin; 0 inside it.

    `inputs` and `outputs` have a column a channel, in shares of that channel's measured range. `states` is
    in multiples of the distance that the states may have from their mean.
    """

    inputs: Array
    outputs: Array
    states: Array

    @staticmethod
    def joined(runs: "Sequence[Excess]") -> "Excess":
        return Excess(
            *map(np.concatenate, zip(*((one.inputs, one.outputs, one.states) for one in runs), strict=True))
        )

    @property
    def largest(self) -> Array:
        return np.column_stack([self.inputs, self.outputs, self.states]).max(axis=1)

    @property
    def outside(self) -> np.ndarray:
        return self.largest > 0


def region_of(model: Model) -> Region:
    """The region that was recorded with the model, or else a generous estimate from its statistics."""
    if model.judgement is not None and model.judgement.region is not None:
        return model.judgement.region
    usual = one_step(model, model.state_mean, np.zeros(len(model.inputs)))[1]
    reach = _UNRECORDED * output_spread(model)
    return Region(usual - reach, usual + reach, _UNRECORDED * model.order**0.5, (False,) * len(model.inputs))


def state_distance(model: Model, x: Array) -> Array:
    """The Mahalanobis distance of each row of states from those of the training data."""
    scale = state_spread(model)
    variances, directions = np.linalg.eigh(model.state_covariance / np.outer(scale, scale))
    axes = directions / np.sqrt(np.abs(variances) + _THINNEST**2) / scale[:, None]
    return np.asarray(np.linalg.norm((x - model.state_mean) @ axes, axis=1))


def excess_of(model: Model, u: Array, y: Array, x: Array) -> Excess:
    """How far a run with the input `u`, the output `y` and the states `x` leaves the region.

    It ends with `y`.
    """
    region, trust = region_of(model), model.judgement
    ends = (model.input_min, model.input_max) if trust is None else (trust.input_min, trust.input_max)
    outputs = _beyond(y, region.output_min, region.output_max, OUTPUT_MARGIN)
    states = np.maximum(state_distance(model, x[: len(y)]) / (_STATE_MARGIN * region.state_reach) - 1, 0.0)
    if any(wraps := [bool(signal.turn) for signal in model.outputs]):  # one turn is like any other
        outputs[:, wraps], states[:] = 0.0, 0.0
    return Excess(_beyond(u[: len(y)], *ends, INPUT_MARGIN), outputs, states)


def beyond_outputs(model: Model, output: int, values: Array) -> np.ndarray:
    """Which of these values of one output lie outside what was measured."""
    region = region_of(model)
    excess = _beyond(values, region.output_min[output], region.output_max[output], OUTPUT_MARGIN)
    return (excess > 0) & (not model.outputs[output].turn)


def _beyond(values: Array, low: Array, high: Array, margin: float) -> Array:
    span = np.where(high > low, high - low, np.maximum(np.abs(high), 1e-12))
    return np.maximum(np.maximum(low - values, values - high) / span - margin, 0.0)
