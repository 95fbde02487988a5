"""How much of a low error may be luck."""

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData, excerpt
from nlss_algo.model.simulation import simulate_recording
from nlss_algo.workflow.race import VALIDATION_SAMPLES

_BEST_OF_MANY = 2.5


def lucky_share(errors: Array, luck: float) -> float:
    """The share to which the RMS of such errors falls by a chance of `luck` × √2 standard errors.

    Errors that change slowly hold fewer independent samples than they seem to (Bartlett's formula).
    """
    if len(errors) < 2 or not errors.any():
        return 1.0
    power = np.mean(np.abs(np.fft.rfft(errors, 2 * len(errors), axis=0)) ** 2, axis=1)
    correlation = np.fft.irfft(power)[: max(len(errors) // 4, 1)]
    independent = len(errors) / (2 * np.sum((correlation / correlation[0]) ** 2) - 1)
    return float(np.exp(-luck / np.sqrt(independent)))


def evidence_of_gain(before: Array, after: Array) -> float:
    """By how many standard errors the second errors are smaller, in a paired test over the frequencies.

    Frequencies are independent where samples are not. A gain in only k of them scores at most √k.
    """
    powers = [np.abs(np.fft.rfft(errors, axis=0)) ** 2 for errors in (before, after)]
    gains = powers[0] - powers[1]
    return float(gains.sum() / max(np.linalg.norm(gains), 1e-300))


def validation_luck(data: ScaledData, model: Model) -> float:
    """`lucky_share` of a model whose validation error was picked as the best of many."""
    return lucky_share(_validation_errors(data, model)[0], _BEST_OF_MANY)


def gains_broadly(data: ScaledData, before: Model, after: Model) -> bool:
    """Whether the validation error fell by more than a chance match with drift or hum explains."""
    return evidence_of_gain(*_validation_errors(data, before, after)) > _BEST_OF_MANY


def _validation_errors(data: ScaledData, *models: Model) -> list[Array]:
    """Each model's errors, on the samples that all of them score."""
    parts = []
    for recording in excerpt(data.dataset.validation, VALIDATION_SAMPLES):
        results = [simulate_recording(model, recording) for model in models]
        scored = slice(max(result.init_window for result in results), min(len(r.y) for r in results))
        parts.append([(result.y[scored] - recording.y[scored]) / data.output_scale for result in results])
    return [np.concatenate(errors) for errors in zip(*parts, strict=True)]
