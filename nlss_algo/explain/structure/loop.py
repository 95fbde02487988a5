"""A filter whose output returns to its input through a curve, as a spring that stiffens does."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.explain.structure.fitting import Curve, Filter, descend, lagged, rms, solve
from nlss_algo.explain.structure.probe import Probe
from nlss_algo.model.system import System
from nlss_algo.model.trajectory import run

_HEIGHTS = 9
# Extra numerator coefficients, for an input that was not held between samples. They add no poles.
_SPARE_TAPS = 2
_PASSES = 4
_DIFFERENCE = 1e-7


@dataclass(frozen=True, eq=False)
class Loop:
    """y = forward(u) − back(curve(y)). Both filters have the same poles, and `back` delays by a sample.

    In continuous time they would be one filter. Sampling gives the two signals different zeros.
    """

    forward: Filter
    back: Array  # b₁, b₂, …
    curve: Curve
    error: float = np.inf

    def respond(self, u: Array) -> Array:
        """Simulated in the observer's canonical form; NaN from where it diverges."""
        n = len(self.forward.b) - 1
        a, back = (np.pad(part, (0, n - len(part))) for part in (self.forward.a[1:], self.back))
        A, C, D = np.eye(n, k=1), np.eye(1, n), self.forward.b[:1, None]
        A[:, 0] = -a
        units = self.curve.units
        inner = np.column_stack([units.inner[:, :1] * np.hstack([C, D]), units.inner[:, 1]])
        linear = System.linear(A, (self.forward.b[1:] - a * self.forward.b[0])[:, None], C, D)
        f = replace(units, inner=inner, weights=-back[:, None] * units.weights)
        y = run(replace(linear, f=f, a=back * self.curve(np.zeros(1))), u[:, None], np.zeros(n))[1][:, 0]
        return np.pad(y, (0, len(u) - len(y)), constant_values=np.nan)


def fit_loop(probe: Probe, order: int, progress: Progress) -> Loop:
    """Fit first in open loop, with the probe's output fed into the curve, and then in closed loop."""
    size = probe.y.std()
    u, y = probe.u, probe.y / size  # the kernels take states of about 1
    curve, taps = Curve(1.1 * y.min(), 1.1 * y.max(), np.zeros(_HEIGHTS)), order + 1 + _SPARE_TAPS
    # The curve has neither height nor slope at the rest, so that the filter is the linear model there.
    at_rest = np.vstack([curve.basis(np.zeros(1)), np.diff(curve.basis(np.array([-1e-4, 1e-4])), axis=0)])
    free = np.linalg.svd(at_rest)[2][2:].T
    bent = curve.basis(y) @ free
    forward = Filter.fitted(u, y, order, taps)
    back = np.abs(forward.b[1:]) / np.abs(forward.b).sum() * forward.a.sum()
    for _ in range(_PASSES):
        shares = -solve(
            np.hstack([Filter(np.append(0, back), forward.a)(bent), _open_columns(forward, u, y)]),
            y - forward(u),
        )[: free.shape[1]]
        fed = lagged(lfilter([1.0], forward.a, bent @ shares), taps)[:, 1:]
        step = solve(np.hstack([-fed, _open_columns(forward, u, y)]), y - forward(u))
        moved = forward.with_numbers(forward.numbers + step[len(back) :])
        if np.abs(np.roots(moved.a)).max(initial=0) >= 1:
            break
        back, forward = step[: len(back)], moved
    cuts = np.cumsum([len(forward.numbers), len(back)])

    def loop_of(theta: Array) -> Loop:
        numbers, returned, bends = np.split(theta, cuts)
        return Loop(forward.with_numbers(numbers), returned, replace(curve, heights=free @ bends))

    def error(theta: Array) -> Array:
        return y - loop_of(theta).respond(u)

    def slopes(theta: Array) -> Array:
        here, steps = error(theta), _DIFFERENCE * (np.abs(theta) + np.median(np.abs(theta)))
        return np.column_stack([here - error(theta + step) for step in np.diag(steps)]) / steps

    starts = [np.concatenate([forward.numbers, back, share * shares]) for share in (1, 0.5, 0.1)]
    theta = descend(min(starts, key=lambda start: rms(error(start))), error, slopes, progress)
    loop = loop_of(theta)
    scaled = Curve(size * curve.low, size * curve.high, size * loop.curve.heights)
    return Loop(Filter(size * loop.forward.b, loop.forward.a), loop.back, scaled, size * rms(error(theta)))


def _open_columns(forward: Filter, u: Array, y: Array) -> Array:
    """The output's derivatives by the filter's coefficients, with `y` standing in for its own output."""
    past_u, past_y = (lagged(lfilter([1.0], forward.a, signal), len(forward.b)) for signal in (u, y))
    return np.hstack([past_u, -past_y[:, 1 : len(forward.a)]])
