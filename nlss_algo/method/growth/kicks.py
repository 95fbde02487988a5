"""Detect a model that fits well but has a hidden limit cycle or second equilibrium."""

import numpy as np

from nlss_algo.method.optimize.levels import level_directions
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData, excerpt
from nlss_algo.model.trajectory import run

_SAMPLES = 4000
_AMPLITUDES = (1.0, 0.5, 0.25)  # a strong input can hide what a weak one shows
_KICKS = (3.0, 5.0, 5.0, 10.0, 10.0, 10.0)  # standard deviations of the states
_VISIBLE = 0.5  # a remaining deviation counts if it exceeds this share of the model's error
_FADING = 0.5  # it is fading if it falls to this share between the second quarter of the run and the last


def settles(data: ScaledData, model: Model, force: float = 1.0) -> bool:
    """Whether the output recovers after the states are disturbed. `force` scales the disturbances.

    Models with unbounded terms are left to the stress test.
    """
    if not model.system.f.bounded:
        return True
    data = data.delayed(model.delays)
    system, operation = data.from_model(model)
    u = np.concatenate([piece.u for piece in excerpt(data.estimation, _SAMPLES)])
    u, rng = np.resize(u, (_SAMPLES, u.shape[1])), np.random.default_rng(0)
    levels = level_directions(system)  # an integrator is right to keep a disturbance
    for amplitude in _AMPLITUDES:
        usual = run(system, amplitude * u, operation.state_mean)[1]
        for size in _KICKS:
            covariance = (force * size) ** 2 * operation.state_covariance
            start = rng.multivariate_normal(operation.state_mean, covariance, check_valid="ignore")
            kicked = run(system, amplitude * u, start)[1]
            if min(len(usual), len(kicked)) < _SAMPLES:
                return False
            trace = np.array(np.split(kicked - usual, 4))
            _, early, _, late = trace.std(axis=1) if levels.size else np.sqrt(np.mean(trace**2, axis=1))
            if np.any((late > _VISIBLE * operation.residual_rms + 1e-6) & (late > _FADING * early)):
                return False
    return True
