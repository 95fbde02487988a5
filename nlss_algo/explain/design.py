"""The linear model at an operating point, in the forms that controller design takes."""

import numpy as np
from scipy.linalg import block_diag, logm

from nlss_algo.explain.linear import Linear, integrates

_NO_LOGARITHM = 0.05  # a smaller pole acts as a delay; its continuous-time equivalent would be absurdly fast


def exact(linear: Linear) -> Linear:
    """The system without unused states, and with its integrators at exactly 1 instead of just inside."""
    linear = linear.connected()
    drifting, rest = linear.split(integrates)
    if not drifting.order:
        return linear
    A = np.eye(drifting.order) + np.triu(drifting.A, 1)
    return Linear(A, drifting.B, drifting.C, drifting.D).plus(rest)


def with_delays(linear: Linear, delays: tuple[int, ...]) -> Linear:
    """The delay of each input as a row of states, for tools that know no other dead time."""
    rows = [
        Linear(np.eye(d, k=-1), np.eye(d, 1), np.eye(1, d, d - 1), np.full((1, 1), float(d == 0)))
        for d in delays
    ]
    A, B, C, D = (block_diag(*(getattr(row, name) for row in rows)) for name in "ABCD")
    whole = np.block([[linear.A, linear.B @ C], [np.zeros((len(A), linear.order)), A]])
    return Linear(whole, np.vstack([linear.B @ D, B]), np.hstack([linear.C, linear.D @ C]), linear.D @ D)


def continuous(linear: Linear, dt: float) -> Linear:
    """The system in continuous time that gives these samples when its input is held between them.

    Poles at 0 or on the negative axis are the samples of no such system. They become lags with the same
    gain and the same mean delay, from z ≈ 1 + sT and the half sample that holding adds.
    """
    odd, rest = linear.split(lambda z: abs(z) < _NO_LOGARITHM or (z.real < 0 and abs(z.imag) < 1e-6))
    n, m = rest.B.shape
    size = np.abs(rest.B).max(axis=0, initial=0.0)
    size[size == 0] = 1.0
    held = np.block([[rest.A, rest.B / size], [np.zeros((m, n)), np.eye(m)]])
    rates = logm(held).real / dt
    A = (odd.A - np.eye(odd.order)) / dt
    lags = Linear(A, odd.B / dt, odd.C + odd.C @ A * dt / 2, odd.C @ odd.B / 2)
    return Linear(rates[:n, :n], rates[:n, n:] * size, rest.C, rest.D).plus(lags)
