"""Downsample data and models by the factor `step`, and convert models back to the measured rate."""

from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.data.recording import Dataset, Recording
from nlss_algo.method.optimize.levels import INTEGRATOR_RADIUS
from nlss_algo.model.model import Model


def block_means(values: Array, step: int) -> Array:
    return values[: len(values) // step * step].reshape(-1, step, *values.shape[1:]).mean(axis=1)


def means_around(values: Array, step: int) -> Array:
    """For each block, the mean of the rows around its start. `step` is odd."""
    padded = np.concatenate([np.repeat(values[:1], step // 2, axis=0), values])
    return block_means(padded[: len(values)], step)


def coarse_dataset(dataset: Dataset, step: int) -> Dataset:
    """All usable data, downsampled by `step`, for cross-validation."""

    def coarse(one: Recording) -> Recording:
        counted = means_around(one.weight, step)  # a slow sensor has few samples that count in any block
        left_out = None if one.left_out is None else counted <= 0.5 * min(one.weight.mean(), 1 - 1e-9)
        return Recording(block_means(one.u, step), means_around(one.y, step), left_out=left_out)

    usable = tuple(map(coarse, dataset.usable))
    return Dataset(usable, (), dataset.inputs, dataset.outputs, validation_chosen_by_user=False)


def coarse_linear(model: Model, step: int) -> Model:
    """The linear model downsampled by `step`.

    It is exact for a held input, except that delays are rounded down.
    """
    system, n = model.system, model.order
    held = np.eye(n + system.B.shape[1] + 1)
    held[:n] = system.packed[0]
    F = np.linalg.matrix_power(held, step)[:n]
    system = replace(system, A=F[:, :n], B=F[:, n:-1], a=F[:, -1])
    return replace(model, dynamics=system, delays=tuple(delay // step for delay in model.delays))


def fine_start(model: Model, step: int, delay: int | None = None) -> Model:
    """A start for a fit at the measured rate, which takes each coarse step in equal parts.

    It keeps the resting places, the corners, exact integrators and a stable A. Fast modes come out too
    damped. A given `delay` is obeyed.
    """
    if step == 1:
        return model
    F, _, f_inner, G, _, g_inner = model.system.packed
    still = INTEGRATOR_RADIUS * np.eye(*F.shape)
    system = model.system.with_packed(still + (F - still) / step, f_inner, G, g_inner)
    return replace(model, dynamics=system, delays=tuple(delay or own * step for own in model.delays))
