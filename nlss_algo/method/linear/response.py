"""The nonparametric BLA: the frequency response as measured, with its uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nlss_algo.base.arrays import Array
from nlss_algo.data.recording import Recording

_EXCITED = 1e-3  # a line counts if its input power is this share of the typical excited line's
_MAX_SEGMENT = 2048
_MAX_SEGMENTS = 200


@dataclass(frozen=True, eq=False)
class MeasuredResponse:
    """`values` and the two standard deviations are (frequencies, outputs, inputs)."""

    frequencies: Array
    values: np.ndarray
    noise: Array | None = None
    distortion: Array | None = None
    coherence: Array | None = None


def measure_response(recordings: Sequence[Recording]) -> MeasuredResponse:
    """Estimate the frequency response: over realizations and periods if there are any, else by Welch's
    method.
    """
    first = recordings[0]
    alike = all(recording.periodic and recording.samples == first.samples for recording in recordings)
    periodic = _periodic_response(recordings) if alike else None
    return periodic or _windowed_response(recordings)


def _regress(U: np.ndarray, Y: np.ndarray) -> tuple[np.ndarray, Array, Array]:
    """Solve Y = G U at each frequency, from spectra shaped (frequencies, channels, experiments).

    Also gives each output's residual power, and the factor from a variance of Y to that of G for each input.
    """
    adjoint = U.conj().transpose(0, 2, 1)
    inverse = np.linalg.pinv(U @ adjoint, hermitian=True)
    G = Y @ adjoint @ inverse
    return G, (np.abs(Y - G @ U) ** 2).sum(axis=2), np.abs(np.einsum("fii->fi", inverse))


def _periodic_response(recordings: Sequence[Recording]) -> MeasuredResponse | None:
    """The robust method: periods differ by noise, and realizations by noise and nonlinear distortion."""
    U = np.stack([np.fft.rfft(recording.u, axis=0) for recording in recordings], axis=2)[1:]
    Y = np.stack([np.fft.rfft(recording.y, axis=0) for recording in recordings], axis=2)[1:]
    spare = len(recordings) - U.shape[1]
    if spare < 0:
        return None
    power = np.linalg.eigvalsh(U @ U.conj().transpose(0, 2, 1))
    typical = (power[:, -1] ** 2).sum() / power[:, -1].sum()
    lines = np.flatnonzero(power[:, 0] > _EXCITED * typical)
    if len(lines) < 2:
        return None
    G, residual, factor = _regress(U[lines], Y[lines])
    variances = [
        (np.abs(np.fft.rfft(r.deviations, axis=1)[:, 1:][:, lines]) ** 2).sum(axis=0)
        / (r.periods * (r.periods - 1))
        for r in recordings
        if r.deviations is not None and r.periods > 1
    ]

    def deviation(variance: Array) -> Array:
        return np.sqrt(variance[:, :, None] * factor[:, None, :])

    noise = deviation(np.mean(variances, axis=0)) if variances else None
    return MeasuredResponse(
        (lines + 1) / recordings[0].samples, G, noise, deviation(residual / spare) if spare else None
    )


def _windowed_response(recordings: Sequence[Recording]) -> MeasuredResponse:
    total, inputs = sum(recording.samples for recording in recordings), recordings[0].u.shape[1]
    longest = max(recording.samples for recording in recordings)
    length = min(int(np.clip(total // (4 + 2 * inputs), 8, _MAX_SEGMENT)), longest)
    hop, taper = max(length // 2, total // _MAX_SEGMENTS), np.hanning(length + 1)[:-1]

    def spectra(signals: list[Array]) -> np.ndarray:
        windows = np.concatenate(
            [sliding_window_view(s, length, axis=0)[::hop] for s in signals if len(s) >= length]
        )
        return np.fft.rfft((windows - windows.mean(axis=2, keepdims=True)) * taper).T[1:]

    U, Y = spectra([r.u for r in recordings]), spectra([r.y for r in recordings])
    scale = np.maximum(np.abs(U).mean(axis=(0, 2)), 1e-300)  # inputs may lie decades apart
    G, residual, _ = _regress(U / scale[:, None], Y)
    coherence = 1 - residual / np.maximum((np.abs(Y) ** 2).sum(axis=2), 1e-300)
    return MeasuredResponse(np.arange(1, len(G) + 1) / length, G / scale, coherence=np.clip(coherence, 0, 1))
