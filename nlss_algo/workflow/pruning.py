"""Removing units with a group penalty, the next step that the paper proposes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nlss_algo.base.progress import Progress
from nlss_algo.method.optimize.descent import Descent
from nlss_algo.method.optimize.fitting import Diverges, Fitting
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData, excerpt
from nlss_algo.workflow.effort import iterations_for
from nlss_algo.workflow.race import VALIDATION_SAMPLES

_SAMPLES = 12_000
_MAX_SIZES = 16
_WORK = 120.0  # the budget for all sizes together, in the units of `workflow.effort`
_SQUEEZES = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0)  # the penalty, in multiples of the squared error


def smaller_models(
    data: ScaledData, model: Model, limit: float, strength: float, progress: Progress
) -> Iterator[Model]:
    """Ever smaller models, down to one unit. Stopping ends the list early."""
    units = model.system.units
    sizes = np.unique(np.linspace(1, units - 1, min(units - 1, _MAX_SIZES)).round().astype(int))[::-1]
    share = _WORK / max(len(sizes), 1) / 3
    for done, size in enumerate(sizes):
        progress.report(done / len(sizes), f"Trying a model with {size} neurons")
        try:
            fitting = Fitting(data, model, excerpt(data.estimation, _SAMPLES), limit, strength, progress)
        except Diverges:
            return
        steps = iterations_for(share, model.system, min(_SAMPLES, data.samples), len(_SQUEEZES), 100)
        model = squeezed(fitting, model.system.units - size, steps)
        for samples in (_SAMPLES, 5 * _SAMPLES):
            descent = Descent(data, model, limit, progress, samples, strength, VALIDATION_SAMPLES)
            steps = iterations_for(share, model.system, min(samples, data.samples), 3, 150)
            descent.advance(steps, 1e-4, 40, stride=2)
            model = descent.model
        if progress.stopped:
            return
        yield model


def squeezed(fitting: Fitting, count: int, steps: int) -> Model:
    """Drive the `count` least needed units to zero amplitude while the others take over, then drop them.

    The group penalty is the sum of the norms of those units' weights, minimized by reweighted least squares.
    """
    first = fitting.unit_amplitudes() + 1e-12
    weakest = np.isin(np.arange(len(first)), np.argsort(fitting.unit_needs())[:count])
    for squeeze in _SQUEEZES:
        now = np.maximum(fitting.unit_amplitudes(), 1e-4 * first)
        fitting.pull_units(weakest * squeeze * fitting.problem.residuals / (count * first * now))
        fitting.descend(steps // len(_SQUEEZES), 0.0)
    model = fitting.model()
    return replace(model, dynamics=model.system.keeping(~weakest))
