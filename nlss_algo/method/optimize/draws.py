"""Sample the parameter uncertainty of a network or a linear model, for its confidence intervals."""

from dataclasses import replace

import numpy as np

from nlss_algo.base import limits
from nlss_algo.base.memory import memory
from nlss_algo.base.progress import Progress
from nlss_algo.method.linear.scan import limit_for
from nlss_algo.method.optimize.fitting import Diverges, Fitting
from nlss_algo.method.scoring import blocks_of
from nlss_algo.model.model import DRAWS, Model
from nlss_algo.model.scaling import ScaledData

_SAMPLES = 12_000  # the most samples used; a longer record gets somewhat wider intervals than it needs
_HALVINGS = 6


def draws_of(data: ScaledData, model: Model, seed: int) -> tuple[Model, ...]:
    """A wild bootstrap. Each draw flips the errors' sign block by block, and takes one Gauss-Newton step.

    A step is halved while its error is far above the predicted one, since the linearization then no longer
    holds.
    """
    data, rng = data.delayed(model.delays), np.random.default_rng([seed, 8])
    if model.parameters > limits.MAX_PARAMETERS or model.horizon:
        return ()
    recordings = [data.scaled(one) for one in data.excerpt(data.dataset.usable, _SAMPLES)]
    try:
        fitting = Fitting(data, model, recordings, limit_for(data, model), 0.0, Progress())
    except Diverges:
        return ()
    problem, point = fitting.problem, fitting.solver.point
    H, errors = fitting.curvature(1e-8 if model.system.is_linear else None)[0], point.detail.errors
    if not np.isfinite(H).all():
        return ()
    inverse, lengths = np.linalg.inv(H), [len(error) for error in errors]
    blocks = blocks_of(lengths, max(map(memory, np.concatenate(errors).T)))
    draws = []
    for _ in range(DRAWS):
        signs = np.split(rng.choice([-1.0, 1.0], blocks.max() + 2)[blocks, None], np.cumsum(lengths)[:-1])
        flipped = replace(
            point.detail, errors=[sign * error for sign, error in zip(signs, errors, strict=True)]
        )
        step = inverse @ problem.pull_back(point, replace(point, detail=flipped))
        for _ in range(_HALVINGS):
            trial = (
                None
                if len(problem.violations(point.theta + step)[0])
                else problem.evaluate(point.theta + step)
            )
            if trial is not None and trial.squares < 1.1 * point.squares + 4 * step @ H @ step:
                draws.append(fitting.model(trial))
                break
            step = step / 2
    return tuple(draws)
