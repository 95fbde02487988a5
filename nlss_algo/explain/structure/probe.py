"""A simulated experiment on the model, with an input that resembles its training data."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from nlss_algo.base.arrays import Array
from nlss_algo.explain.linear import Linear, linearize
from nlss_algo.explain.operating_point import input_range, settle, spreads
from nlss_algo.model.model import Model
from nlss_algo.model.trajectory import run

_SAMPLES = (3000, 12_000)
# The least number of cycles of the input's highest frequency; fewer do not cover the whole curve.
_CYCLES = 60
_CUTOFFS = np.concatenate([np.geomspace(1e-3, 0.05, 8), np.geomspace(0.07, 0.5, 12)])  # cycles a sample
_SLOPES = (1, 8)  # low-pass orders: 1 resembles steps, and 8 a signal generator's band-limited noise
_LEAST_SPREAD = 1 / 9  # the input's least standard deviation, as a share of its range
# Variance ratios are clipped to this factor. A state beyond it was following a drift or its initial value.
_FAR_OFF = 100.0
_SLOPE_SAMPLES = 150


@dataclass(frozen=True, eq=False)
class Probe:
    """The input `u` and the output `y`, both counted from the steady state that the run starts in.

    `inner` is the mix of states and input along which the model's slopes change most. If the nonlinearity
    acts along one direction, this is what it reads.
    """

    u: Array
    y: Array
    inner: Array
    rest_input: float
    rest_output: float


def probe_of(model: Model) -> Probe | None:
    """Run the experiment on a model with one input and one output.

    Returns None if the model diverges, or if its output never moves.
    """
    point = settle(model, model.input_offset)
    u = _input(model, point.x, point.linear)
    x, y = run(model.system, u[:, None], point.x)
    if len(y) < len(u) or not np.ptp(y):
        return None
    z = np.column_stack([x[:-1] - point.x, u])
    inner = z @ _direction(model, x[:-1], u, np.cov(z.T))
    return Probe(u, y[:, 0] - point.y[0], inner / inner.std(), float(point.u[0]), float(point.y[0]))


def _input(model: Model, rest: Array, local: Linear) -> Array:
    """Low-pass noise in the measured range, of the bandwidth and size that explain the states' spread."""
    low, high = (float(end[0] - model.input_offset[0]) for end in input_range(model))
    variances, directions = np.linalg.eigh(model.state_covariance)
    whiten = directions / np.sqrt(np.maximum(variances, 1e-12 * variances.max() or 1.0))
    # A single state does not determine the bandwidth, so prefer steps at about its own speed.
    own = np.abs(np.log(np.abs(np.linalg.eigvals(local.A)) + 1e-9)).min() / (2 * np.pi) + 1e-9
    # The size is set by the states that show in the output, since spare ones may have followed a drift.
    shown = local.C[0] if local.C.any() else directions[:, -1]
    wanted = np.sqrt(abs(shown @ model.state_covariance @ shown))
    best = (np.inf, np.zeros(_SAMPLES[0]))
    for slope, cutoff in product(_SLOPES, _CUTOFFS):
        noise, size = _noise(cutoff, slope), (high - low) / 6
        for _ in range(3):
            u = np.clip(size * noise, low, high)
            x = run(model.system, u[:, None], rest)[0]
            factor = wanted / ((x @ shown).std() or np.inf)
            size = max(size * min(factor, _FAR_OFF), _LEAST_SPREAD * (high - low))
        if len(x) <= len(u):
            continue
        ratios = np.linalg.eigvalsh(np.atleast_2d(np.cov((x @ whiten).T)))
        logs = np.log(np.clip(ratios, 1 / _FAR_OFF, _FAR_OFF))
        misfit = np.abs(logs).mean() + 0.01 * abs(np.log(cutoff / own))
        best = min(best, (misfit, u), key=lambda one: one[0])
    return best[1]


def _noise(cutoff: float, slope: int) -> Array:
    """Low-pass noise with a standard deviation of 1, which fades in from 0."""
    samples = int(np.clip(_CYCLES / cutoff, *_SAMPLES))
    shape = (1 + (np.fft.rfftfreq(samples) / cutoff) ** (2 * slope)) ** -0.5
    noise = np.fft.irfft(shape * np.exp(2j * np.pi * np.random.default_rng(0).random(len(shape))), samples)
    return (noise - noise.mean()) / noise.std() * np.minimum(np.arange(samples) * cutoff / 2, 1)


def _direction(model: Model, x: Array, u: Array, covariance: Array) -> Array:
    """The leading right singular vector of the slopes' changes, weighed by their effect on the output."""
    spread, n = spreads(model), model.order
    times = np.linspace(0, len(u) - 1, _SLOPE_SAMPLES).astype(int)
    local = [linearize(model.system, x[t], u[t : t + 1], spread) for t in times]
    slopes = np.array([np.block([[one.A, one.B], [one.C, one.D]]) for one in local])
    A, C = slopes.mean(axis=0)[:n, :n], slopes.mean(axis=0)[n:, :n]
    A = A / max(np.abs(np.linalg.eigvals(A)).max() / 0.999, 1.0)
    effect = np.eye(n + 1)
    effect[:n, :n] = _root(solve_discrete_lyapunov(A.T, C.T @ C)).T
    size = _root(covariance)
    changes = (effect @ (slopes - slopes.mean(axis=0)) @ size).reshape(-1, n + 1)
    return np.linalg.lstsq(size.T, np.linalg.svd(changes, full_matrices=False)[2][0])[0]


def _root(square: Array) -> Array:
    """R with R Rᵀ = square."""
    values, vectors = np.linalg.eigh(square)
    return vectors * np.sqrt(np.maximum(values, 0))
