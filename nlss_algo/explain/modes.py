"""One path of a linear system as a sum of modes, and the few of them that matter. Time counts samples."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eig

from nlss_algo.base.arrays import Array
from nlss_algo.explain.linear import INTEGRATING, Linear, integrates

MATTERS = 0.01  # a mode matters if it changes the step response by more than this share
_INSTANT = 0.05  # a pole below it has died within a sample, so all that it does is delay
_RINGING = 0.2  # a resonance with less damping may show in the Bode plot and not in a step
_PEAK = 0.05  # such a resonance matters if its peak reaches this share of the step response
_RESOLVED = 10  # a lag of more samples than this matters if it shapes the start of the step response
_ROUNDING = 1e-9
_APART = 1e-4  # repeated poles have no partial fractions, so their rates are moved apart by this share
_EXACT = 64  # the first samples of the response are simulated, until the poles at 0 have no effect
_SETTLED = 0.02  # the usual band for the settling time
_LEAST_DELAY = 0.1  # samples; a shorter dead time is only a remnant of the poles that were left out


@dataclass(frozen=True, eq=False)
class Modes:
    """After `dead_time`, the step response is `gain` + Re Σ amplitude · exp(rate · t), as far as it matters.

    With `integrators`, that is the response's derivative of that order. A complex pair has one entry. `rates`
    are those that matter and `all_rates` all. Rise, settling and overshoot are NaN where they do not apply.
    """

    gain: float
    integrators: int
    dead_time: float
    rates: np.ndarray
    amplitudes: np.ndarray
    all_rates: np.ndarray
    rise: float = np.nan
    settling: float = np.nan
    overshoot: float = np.nan

    @property
    def unstable(self) -> bool:
        return bool((self.rates.real > 0).any())


def modes_of(path: Linear, least: float = 0.0) -> Modes:
    """The fewest slow modes that, after a dead time, give the step response to within `MATTERS`.

    A step response that never exceeds `least` counts as no response.
    """
    path = path.connected()
    drifting, rest = path.split(integrates)
    order, gain = _integration(drifting, path)
    if not order:
        gain = float(rest.at(np.ones(1))[0, 0, 0]) if rest.order else float(rest.D[0, 0])
    rates, amplitudes = _partial_fractions(rest)
    t = _times(rates)
    waves = np.exp(np.outer(rates, t))
    # Samples give differences, not derivatives, of an integrating response.
    parts = ((amplitudes * np.expm1(rates) ** order)[:, None] * waves).real
    response = gain + parts.sum(axis=0)
    response[:_EXACT] = np.diff(_first_samples(path, _EXACT + order), order)[: len(t)]
    size = np.abs(response).max()
    amplitudes = amplitudes * rates**order
    if size <= least:
        return Modes(0.0, 0, 0.0, rates[:0], amplitudes[:0], rates)
    gain = gain if abs(gain) > _ROUNDING * size or order else 0.0

    damping = -rates.real / np.abs(rates)
    rings = (damping < _RINGING) & (np.abs(amplitudes) > 2 * np.abs(damping) * _PEAK * size)
    steepest = np.abs(np.diff(response) / np.diff(t)).max()
    lags = (rates.imag == 0) & (rates.real > -1 / _RESOLVED) & (np.abs(amplitudes * rates) > steepest / 2)
    needed = rings | lags | (rates.real > 0)
    for count in range(np.flatnonzero(lags).max(initial=-1) + 1, len(rates) + 1):
        kept = needed | (np.arange(len(rates)) < count)
        error = response - gain - parts[kept].sum(axis=0)
        first = int(np.argmin(np.cumsum(np.concatenate([[0], (response**2 - error**2)[:-1]]))))
        if max(np.abs(response[:first]).max(initial=0), np.abs(error[first:]).max()) <= MATTERS * size:
            break
    delay = 0.0
    if kept.sum() + (rates[kept].imag % np.pi != 0).sum() < rest.order:
        # Between the samples, the dead time ends where the kept modes, continued backwards, are at 0.
        around = np.linspace(t[max(first - 1, 0)], t[min(first + 1, len(t) - 1)] + order, 201)
        height = np.abs(gain + (amplitudes[kept] @ np.exp(np.outer(rates[kept], around))).real)
        delay = around[np.argmin(height)] if np.argmin(height) < len(around) - 1 else t[first]
        if order and not kept.any():
            delay = _lag(t, response / gain) + (order - 1) / 2
    delay = float(delay) if delay > _LEAST_DELAY else 0.0
    amplitudes = amplitudes * np.exp(rates * delay)
    kept &= needed | (np.abs(amplitudes) > MATTERS * size)
    settles = not order and (rates.real < 0).all() and abs(gain) > 5 * _SETTLED * size
    times = _step_times(t, response / gain) if settles else ()
    return Modes(gain, order, delay, rates[kept], amplitudes[kept], rates, *times)


def _lag(t: Array, response: Array) -> float:
    """The mean delay of a response that settles at 1."""
    return float(np.sum((1 - response[:-1]) * np.diff(t)))


def _integration(drifting: Linear, whole: Linear) -> tuple[int, float]:
    """How many times the path integrates, and the derivative of that order which a unit step ends with."""
    found, B, size = (0, 0.0), drifting.B, np.abs(whole.B).sum()
    coupling = np.triu(drifting.A, 1)
    for order in range(1, drifting.order + 1):
        if abs(value := (drifting.C @ B).item()) > _ROUNDING * np.abs(whole.C).sum() * size:
            found = order, value
        B, size = coupling @ B, size * np.abs(coupling).max()
    return found


def _partial_fractions(path: Linear) -> tuple[np.ndarray, np.ndarray]:
    """The rates and amplitudes of the step response, slowest first, without poles that only delay."""
    A = path.A
    if not path.order:
        return np.zeros(0, complex), np.zeros(0, complex)
    poles, left, right = eig(A, left=True, check_finite=False)
    gaps = np.abs(poles - poles[:, None]) + np.eye(len(A))
    if (gaps < _APART / 2 * np.abs(1 - poles))[np.abs(poles) > _INSTANT].any():
        # A is in Schur's form, with the poles on its diagonal.
        shares = _APART * (np.arange(len(A)) - (len(A) - 1) / 2)
        poles, left, right = eig(A + np.diag(shares * np.abs(1 - poles)), left=True, check_finite=False)
    shown = (np.abs(poles) > _INSTANT) & (poles.imag >= 0)
    poles, left, right = poles[shown], left[:, shown].conj(), right[:, shown]
    residues = (path.C @ right)[0] * (path.B.T @ left)[0] / np.sum(left * right, axis=0)
    rates = np.log(poles.real + 1j * np.abs(poles.imag))
    undamped = (rates.real > -_ROUNDING) & (np.abs(poles) <= 1 + INTEGRATING)
    rates = np.where(undamped, 1j * rates.imag - _ROUNDING, rates)
    amplitudes = np.where(poles.imag > 0, 2, 1) * residues / (poles - 1)
    excited = np.abs(residues) > _ROUNDING * np.abs(path.C).sum() * np.abs(path.B).sum()
    order = [k for k in np.argsort(-rates.real) if excited[k]]
    return rates[order], amplitudes[order]


def _times(rates: np.ndarray) -> Array:
    """Whole samples, dense at first, until all has settled or an unstable mode has grown e² times."""
    slowest = rates.real.max(initial=-1.0)
    end = max(2 / slowest, 4.0) if slowest > 0 else max(8 / max(-slowest, 1e-7), 2.0 * _EXACT)
    start = np.arange(min(_EXACT, end))
    return np.unique(np.concatenate([start, np.geomspace(1, end, 400), np.linspace(0, end, 400)]).round())


def _first_samples(path: Linear, samples: int) -> Array:
    """The step response, from the states A^t B that each doubling of t adds."""
    states, power = path.B, path.A
    while states.shape[1] < samples:
        states, power = np.hstack([states, power @ states]), power @ power
    return np.cumsum(np.concatenate([path.D[0], (path.C @ states)[0, : samples - 1]]))


def _step_times(t: Array, response: Array) -> tuple[float, float, float]:
    """The rise from 10 to 90 %, the settling to within 2 % and the overshoot of a response that ends at 1."""

    def reaching(level: float) -> float:
        k = int(np.argmax(response >= level))
        return float(np.interp(level, response[k - 1 : k + 1], t[k - 1 : k + 1])) if k else 0.0

    outside, settling = np.flatnonzero(np.abs(response - 1) > _SETTLED), 0.0
    if len(outside) and (k := outside[-1]) < len(t) - 1:
        away = np.sign(response[k] - 1) * (response[[k + 1, k]] - 1)
        settling = float(np.interp(_SETTLED, away, t[[k + 1, k]]))
    elif len(outside):
        settling = np.nan
    overshoot = float(response.max() - 1)
    return reaching(0.9) - reaching(0.1), settling, overshoot if overshoot > MATTERS / 10 else 0.0
