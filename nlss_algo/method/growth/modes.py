"""Resonances that a model lacks, read from its error.

Distortion hides weak modes from a linear model, and one that only the nonlinearity rings is in no BLA at all.
Once a network has taken up the distortion, both show as an error that one resonator would explain, driven by
the inputs and the units of f_NL.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

from nlss_algo.base.arrays import Array
from nlss_algo.method.growth.mutations import with_mode
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import Operation, ScaledData
from nlss_algo.model.simulation import simulate_recording
from nlss_algo.model.trajectory import unit_values

MODES = 2  # that are added at a time
SAMPLES = 24_000  # in which they are sought
DAMPINGS = (0.02, 0.07, 0.25)  # from any of these, the optimizer finds those nearby
_GAIN = 0.012  # the share of the error that each must explain; noise gives a few thousandths
_CYCLES = 30  # the fewest cycles that distinguish a resonance from a transient


def with_missing_modes(data: ScaledData, model: Model) -> Model:
    """The model with the modes that each explain a share of its error; the same model if there are none."""
    data = data.delayed(model.delays)
    drives, error = _signals(data, model)
    if len(error) < 4 * _CYCLES:
        return model
    system, operation = data.from_model(model)
    mean, circle = drives.mean(axis=0), np.exp(2j * np.pi * np.fft.fftfreq(len(drives)))
    for _ in range(MODES):
        pole, mix = _best_resonator(drives - mean, error)
        ringing = np.fft.ifft(np.fft.fft((drives - mean) @ mix) / (circle - pole))
        mix, states = mix / ringing.std(), np.column_stack([ringing.real, ringing.imag]) / ringing.std()
        C = np.linalg.lstsq(states, error)[0]
        rest = error - states @ C
        if np.linalg.norm(rest) >= (1 - _GAIN) * np.linalg.norm(error):
            break
        larger = with_mode(system, pole, np.array([mix.real, mix.imag]), mean)
        error, system = rest, replace(larger, C=np.hstack([system.C, C.T]))
        covariance = block_diag(operation.state_covariance, np.cov(states.T))
        operation = Operation(np.append(operation.state_mean, [0, 0]), covariance, operation.residual_rms)
    return model if system.order == model.order else data.to_model(system, operation)


def _signals(data: ScaledData, model: Model) -> tuple[Array, Array]:
    """The scaled inputs and the values of f_NL's units, and the scaled error, on pieces that lie end to end.

    The start of each piece has no error, since a wrong initial state rings at the modes that the model has.
    """
    f, drives, errors = data.from_model(model)[0].f, [], []
    for piece in data.excerpt(data.dataset.estimation, SAMPLES):
        run, u = simulate_recording(model, piece), data.scaled(piece).u
        error = ((piece.y - run.y) * piece.weight[:, None] / data.output_scale)[-len(u) :]
        error[: 0 if piece.periodic else len(u) // 5] = 0.0
        drives.append(np.column_stack([u, unit_values(f, np.column_stack([run.x[-len(u) :], u]))]))
        errors.append(error)
    return np.concatenate(drives), np.concatenate(errors)


def _best_resonator(drives: Array, error: Array) -> tuple[complex, np.ndarray]:
    """The pole and the complex mix of the drives that explain most of the error.

    For each pole that is a regression of rank one, which the cross-spectra give. They are summed in bands a
    quarter as wide as the sharpest resonance.
    """
    spectra, count = np.fft.rfft(np.hstack([drives, error]), axis=0), drives.shape[1]
    lowest, top = _CYCLES, len(spectra) - 1

    def grid(spacing: float) -> Array:
        return np.geomspace(lowest, top, int(np.log(top / lowest) / spacing) + 2)

    edges = np.unique(grid(min(DAMPINGS) / 4).astype(int))
    cross = np.array([spectra[a:b, :count].conj().T @ spectra[a:b] for a, b in pairwise(edges)])
    turn = 2 * np.pi / len(drives)
    poles = np.concatenate([np.exp(turn * grid(zeta)[:-1] * (1j - zeta)) for zeta in DAMPINGS])
    gains = 1 / (np.exp(0.5j * turn * (edges[:-1] + edges[1:] - 1)) - poles[:, None])
    gram = np.tensordot(np.abs(gains) ** 2, cross[:, :, :count], 1)
    gram += (1e-7 * np.einsum("pii->p", gram).real + 1e-300)[:, None, None] * np.eye(count)
    whiten = np.linalg.inv(np.linalg.cholesky(gram))
    mixes, explained, _ = np.linalg.svd(whiten @ np.tensordot(gains.conj(), cross[:, :, count:], 1))
    best = int(np.argmax(explained[:, 0]))
    return complex(poles[best]), whiten[best].conj().T @ mixes[best, :, 0]
