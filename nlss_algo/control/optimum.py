"""The settings with the least integrated error after a load step, within bounds on Ms, Mt and the noise gain.

Both peaks keep the Nyquist curve out of a circle. For a given kp and td, each point of that curve moves along
a straight line as ki grows, so the largest ki is where the first of these lines meets a circle (Åström,
Panagopoulos and Hägglund's MIGO method). That leaves kp and td, which are searched on ever finer grids.

Only a few of the plants limit the settings. The search starts with the model's own, and adds the worst of the
others until all are within the bounds. Times count cycles.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.control.pid import Kind, Pid, difference
from nlss_algo.control.plausible import STRAYS
from nlss_algo.control.spectrum import Spectrum
from nlss_algo.control.wishes import MOST_ROBUSTNESS

_SHARPEST = 10.0  # the largest td over its filter time; beyond this usual value a derivative adds only noise
_SHORTEST_TI = 0.25  # in cycles; keeps kp above 0 where a pure integral controller would be best
# The largest td over ti. Beyond it the controller's zeros form a narrow notch (a damping below 0.35), which
# cancels one resonance of the model. The peaks allow that, but the loop rings if the rig's resonance differs.
_LONGEST_TD = 2.0
_ROUNDING = 0.994  # aim at this share of the robustness, to leave room for rounding the settings
# If the robustness cannot be met, allow this factor over the lowest peak, to leave room for an integral.
_LEEWAY = 1.1
_GAINS, _DERIVATIVE_TIMES = 36, np.geomspace(0.3, 3e4, 16)
_ZOOM, _ZOOMS, _FINEST = (
    np.arange(-2, 3),
    14,
    0.006,
)  # a grid's steps; the most grids; its least step in log kp
_FIRST_STEP = 0.15  # in log kp and log td, around settings that are near the best
# Shares of the largest ki to try; a smaller ki may ring less and so have a lower error.
_SHARES = np.array([1.0, 0.8, 0.6])
_SUMMED = 0.97  # of 1 / ki; the numerical sum of an error may fall this short of it
_ROUNDS = 10
OWN, RIVALS = range(2)


@dataclass(frozen=True, eq=False)
class Problem:
    """The rows of `spectrum` that must be `robust`, the `groups` that they form, and the rows to be `judged`.

    The groups are `OWN` and `RIVALS`, whose rows must all keep the bounds, and higher numbers for the draws
    at each setpoint, of which a few may stray.
    `sign` is that of the rig's gain. `most_gain` bounds
    the controller's gain at high frequencies. A form may lack a filter, or be in series.
    """

    spectrum: Spectrum
    robust: np.ndarray
    groups: np.ndarray
    judged: np.ndarray
    sign: float
    most_gain: float
    has_filter: bool = True
    is_series: bool = False

    def only(self, kept: np.ndarray) -> "Problem":
        """The problem with only those of the `robust` rows that are marked as `kept`."""
        return replace(self, robust=self.robust[kept], groups=self.groups[kept])

    @cached_property
    def s(self) -> np.ndarray:
        return difference(self.spectrum.z, 1.0)

    def peak(self, C: np.ndarray) -> tuple[float, int]:
        """The highest Ms or Mt under the controller C, without each setpoint's strays, and its row."""
        peaks = np.maximum(*self.spectrum.peaks(C * self.spectrum.G[self.robust], self.robust))
        for group in range(RIVALS + 1, self.groups.max() + 1):
            rows = np.flatnonzero(self.groups == group)
            peaks[rows[np.argsort(-peaks[rows], kind="stable")[: int(STRAYS * len(rows))]]] = 0.0
        worst = np.argmax(peaks)
        return float(peaks[worst]), int(self.robust[worst])

    def load_error(self, C: np.ndarray) -> Array:
        """∫|e| dt after a unit step at the plant's input, as a mean over the judged rows. C needs an
        integral.
        """
        G = self.spectrum.G[self.judged]
        integral = self.spectrum.step(G / (self.s * (1 + C[..., None, :] * G)))
        return np.asarray(np.abs(np.diff(integral)).sum(axis=-1).mean(axis=-1))


@dataclass(frozen=True)
class Optimum:
    """`robustness` is the bound that the settings keep, which is higher than the wanted one if that cannot be
    had.

    `error` is the load error, or 1 / kp without an integral. The draws and rivals raise it by the
    factor `price`.
    """

    pid: Pid
    robustness: float
    error: float
    price: float


@dataclass(frozen=True)
class _Best:
    """The best settings on a grid.

    If none keeps the bounds, they are those with the lowest `peak`, and `error` is infinite.
    """

    error: float
    peak: float
    kp: float
    ki: float
    td: float
    filter: float


def optimize(problem: Problem, kind: Kind, robustness: float, near: Pid | None = None) -> Optimum | None:
    """The best settings, or None if no controller of this kind is stable with an acceptable peak.

    The search may start `near` earlier settings.
    """
    active, least, own = problem.judged.tolist(), math.inf, problem.only(problem.groups == OWN)
    for _ in range(_ROUNDS + len(problem.robust)):
        best = _search(problem, np.array(active), kind, robustness * _ROUNDING, near)
        if math.isinf(best.error) and near is not None:
            best = _search(problem, np.array(active), kind, robustness * _ROUNDING, None)
        if math.isinf(best.error):
            if best.peak * _LEEWAY > MOST_ROBUSTNESS or best.peak * _LEEWAY <= robustness:
                return None
            robustness = math.ceil(100 * best.peak * _LEEWAY) / 100
            continue
        pid = Pid(
            problem.sign * best.kp, best.kp / best.ki if best.ki else math.inf, best.td, best.filter, 1.0
        )
        near, C, allowed = pid, pid.feedback(problem.spectrum.z), robustness * (1 + _ROUNDING) / 2
        peak, row = own.peak(C)
        if peak <= allowed:
            least = min(least, best.error)
            peak, row = problem.peak(C)
        if peak <= allowed:
            return Optimum(pid, robustness, best.error, best.error / least)
        if row in active:
            return None
        active.append(row)
    return None


def _search(problem: Problem, rows: np.ndarray, kind: Kind, bound: float, near: Pid | None) -> _Best:
    if near is None:
        gains, times = _gains(problem, rows), _DERIVATIVE_TIMES if kind is Kind.PID else np.zeros(1)
        best = _best_of(problem, rows, kind, bound, gains, times, _SHARES[:1])
        steps = np.log([gains[1] / gains[0], _DERIVATIVE_TIMES[1] / _DERIVATIVE_TIMES[0]]) / 2
    else:
        best, steps = _Best(math.inf, 1.0, abs(near.kp), 0.0, near.td, 0.0), np.full(2, _FIRST_STEP)
    for _ in range(_ZOOMS if math.isfinite(best.peak) else 0):
        gains = np.minimum(best.kp * np.exp(steps[0] * _ZOOM), problem.most_gain)
        times = np.unique(best.td * np.exp(steps[1] * _ZOOM))
        last, best = best, _best_of(problem, rows, kind, bound, gains, times, _SHARES)
        if math.isinf(best.peak):
            break
        moved = np.abs(np.log([best.kp / last.kp, best.td / last.td if last.td else 1.0]))
        # If the best point lay at the grid's edge, the optimum may be further out.
        if (moved < 1.5 * steps).all():
            steps = steps / 2.5
            if steps[0] < _FINEST / 2.5:
                break
    return best


def _gains(problem: Problem, rows: np.ndarray) -> Array:
    """The values of kp to search, from nearly 0 to beyond the limits of stability and noise."""
    omega = problem.spectrum.omega
    sizes = np.abs(problem.spectrum.G[rows][:, (omega > 1e-5) & (omega < 2)])
    top = min(problem.most_gain, 3 / max(sizes.min(), np.finfo(float).tiny))
    return np.geomspace(np.clip(0.01 / sizes.max(), 1e-7 * top, 0.01 * top), top, _GAINS)


def _best_of(
    problem: Problem, rows: np.ndarray, kind: Kind, bound: float, gains: Array, times: Array, shares: Array
) -> _Best:
    kp, td = (grid.ravel() for grid in np.meshgrid(gains, times))
    # The gain at high frequencies is kp (1 + td / (filter + 1)).
    needed = kp * td / np.maximum(problem.most_gain - kp, 1e-12 * kp) - 1
    lag = np.maximum(td / _SHARPEST, needed) * problem.has_filter
    usable = (needed <= lag) & (lag <= td)
    if not usable.any():
        return _Best(math.inf, math.inf, kp[0], 0.0, td[0], 0.0)
    kp, td, lag = kp[usable], td[usable], lag[usable]
    s, G = problem.s, problem.sign * problem.spectrum.G[rows]
    PD = kp[:, None] * (1 + td[:, None] * s / (1 + lag[:, None] * s))
    L = PD[:, None] * G
    peaks = np.maximum(*problem.spectrum.peaks(L, rows)).max(axis=1)
    good = np.flatnonzero(peaks < bound)
    if not len(good):
        k = int(np.argmin(peaks))
        return _Best(math.inf, peaks[k], kp[k], 0.0, td[k], lag[k])
    if kind is Kind.P:
        k = good[np.argmax(kp[good])]
        return _Best(1 / kp[k], peaks[k], kp[k], 0.0, 0.0, 0.0)
    most = np.minimum(_largest_ki(L[good], G / s, bound), kp[good] / _SHORTEST_TI)
    if kind is Kind.PID:
        in_series = 4 * (td + lag) / _ROUNDING**3  # the series form has real zeros
        most = np.minimum(most, (kp / (in_series if problem.is_series else td / _LONGEST_TD))[good])
    tried, ki = np.repeat(good, len(shares)), np.outer(most, shares).ravel()

    def load_errors(which: np.ndarray) -> Array:
        return problem.load_error(problem.sign * (PD[tried[which]] + ki[which, None] / s))

    # The error sums to 1 / ki, so its absolute sum is no less. That rules out most candidates unseen.
    first = np.argmax(ki, keepdims=True)
    hopeful = np.union1d(first, np.flatnonzero(ki * load_errors(first) > _SUMMED))
    errors = load_errors(hopeful)
    best = hopeful[np.argmin(errors)]
    k = tried[best]
    return _Best(errors.min(), peaks[k], kp[k], ki[best], td[k], lag[k])


def _largest_ki(L: np.ndarray, along: np.ndarray, bound: float) -> Array:
    """For each candidate, the least k at which some L + k · along meets the circle of Ms or that of Mt."""
    size = np.abs(along) + np.finfo(float).tiny
    turn = along.conj() / size
    turned, largest = L * turn, np.full(len(L), np.inf)
    for center, radius in ((-1.0, 1 / bound), (-(bound**2) / (bound**2 - 1), bound / (bound**2 - 1))):
        ahead, beside = center * turn.real - turned.real, center * turn.imag - turned.imag
        chord = radius**2 - beside**2
        meets = (chord > 0) & (ahead > 0)
        k = np.where(meets, (ahead - np.sqrt(np.abs(chord))) / size, np.inf)
        largest = np.minimum(largest, k.min(axis=(1, 2)))
    return largest
