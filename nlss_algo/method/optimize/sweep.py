"""Many cheap steps, each on a few windows of the data, for a model too large for Levenberg-Marquardt.

A step costs in proportion to the parameters, not to their square. It cannot reach the last digits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.parallel import parallel_map
from nlss_algo.data.recording import Recording
from nlss_algo.method.optimize.basis import modal, within_radius
from nlss_algo.method.optimize.soap import Soap
from nlss_algo.method.optimize.stretch import Stretch
from nlss_algo.model.initial_state import fit_initial_state
from nlss_algo.model.kernels import loops
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import Operation, ScaledData
from nlss_algo.model.simulation import INIT_WINDOW
from nlss_algo.model.system import System
from nlss_algo.model.trajectory import run

_LANES = 8  # windows of one step, together as long as `ScaledData.piece`
# The learning rate, relative to a parameter's natural size; twice this can destabilize a resonant model.
_RATE = 1e-3
_RISING, _FALLING = 0.05, 2 / 3  # shares of the steps in which the rate rises from 0, and falls to it
_OUTPUT_SIZE = 0.6  # the typical size of a weight in the output equation, for outputs scaled to 1
# The least decay rate that is assumed; friction in the terms damps a mode that A alone would not.
_LEAST_DECAY = 3e-3
_SURGE = 2.0  # gradients above this multiple of the usual size are clipped


@dataclass(eq=False)
class _Window:
    """A part of a recording. Unless it is the `first`, its state is where the one before it last ended."""

    stretch: Stretch
    state: Array
    first: bool


class Sweep:
    """Stochastic gradient descent with truncated backpropagation through time.

    Several lanes move along the recordings, by one window in each step. The terms must be tunable and
    bounded. The poles of A stay within `limit`.
    """

    def __init__(self, data: ScaledData, model: Model, recordings: Sequence[Recording], limit: float) -> None:
        self._data, self._limit = data.delayed(model.delays), limit
        system, operation = self._data.from_model(model)
        self._system, operation, _ = modal(system, operation) or (system, operation, None)
        self._operation, self._noise = operation, operation.residual_rms
        self._windows = [window for one in recordings for window in self._cut(one, operation)]
        self._lanes = np.arange(_LANES) * len(self._windows) // _LANES
        self._sizes = self._natural_sizes()
        self._soaps = [Soap(part.shape) for part in _parts(self._system)]
        self._usual = 0.0

    def step(self, done: float) -> None:
        """`done` is the share of all steps that this one completes."""
        self._lanes = (self._lanes + 1) % len(self._windows)
        pulls, states = zip(*parallel_map(self._pull, self._lanes.tolist()), strict=True)
        for place, state in zip(self._lanes, states, strict=True):
            if not (after := self._windows[(place + 1) % len(self._windows)]).first:
                after.state = state
        gradients = [size * sum(pull[i] for pull in pulls) for i, size in enumerate(self._sizes)]
        length = np.sqrt(sum(np.vdot(gradient, gradient) for gradient in gradients)) + 1e-300
        kept = min(length, _SURGE * (self._usual or length))
        self._usual = 0.98 * (self._usual or kept) + 0.02 * kept
        rate = _RATE * min(done / _RISING, 1.0, (1 - done) / _FALLING)
        moves = zip(_parts(self._system), self._sizes, self._soaps, gradients, strict=True)
        F, *rest = (part + rate * size * soap.direction(kept / length * g) for part, size, soap, g in moves)
        F[:, : len(F)] = within_radius(F[:, : len(F)], self._limit)
        self._system = self._system.with_packed(F, *rest)

    def snapshot(self) -> Model:
        """The current model, with the starting model's state statistics and errors to save a simulation."""
        return self._data.to_model(self._system, self._operation)

    def model(self) -> Model:
        states, errors, state = [], [], self._windows[0].state
        for window in self._windows:
            x, y = run(self._system, window.stretch.u, window.state if window.first else state)
            states.append(x[::7].copy())
            errors.append((window.stretch.y - y)[window.stretch.weight > 0])
            state = x[-1]
        x, rms = np.concatenate(states), np.sqrt(np.mean(np.concatenate(errors) ** 2, axis=0))
        return self._data.to_model(self._system, Operation(x.mean(axis=0), np.atleast_2d(np.cov(x.T)), rms))

    def _cut(self, recording: Recording, operation: Operation) -> list[_Window]:
        whole, start = Stretch.of(self._data.scaled(recording), self._system), 4 * INIT_WINDOW
        known = operation.state_mean, operation.state_covariance, operation.residual_rms
        state = fit_initial_state(self._system, *known, whole.u[:start], whole.y[:start])
        count, windows = -(-len(whole.u) * _LANES // self._data.piece), []
        for a, b in pairwise(np.linspace(0, len(whole.u), count + 1).astype(int)):
            windows.append(_Window(Stretch(whole.u[a:b], whole.y[a:b], whole.weight[a:b]), state, a == 0))
            state = run(self._system, whole.u[a:b], state)[0][-1].copy()
        return windows

    def _natural_sizes(self) -> list[Array | float]:
        """The scale of each parameter.

        A state's weights scale with its decay rate, and a unit's with its slope.
        """
        system, some = self._system, [self._windows[place] for place in self._lanes]
        z = np.vstack([np.hstack([run(system, w.stretch.u, w.state)[0][:-1], w.stretch.u]) for w in some])
        f, g = (np.maximum((z @ t.inner[:, :-1].T).std(axis=0), 1.0)[:, None] for t in (system.f, system.g))
        # The pole radius of each state, which is exact if A is in modal form.
        radii = np.sqrt(np.abs(2 * system.A.diagonal() ** 2 - (system.A @ system.A).diagonal()))
        return [np.sqrt(np.maximum(1 - radii, _LEAST_DECAY))[:, None], f, _OUTPUT_SIZE, g]

    def _pull(self, place: int) -> tuple[list[Array], Array]:
        """Jᵀe of one window, and its last state.

        Windows with large errors are weighted down, so none dominates.
        """
        system, stretch = self._system, self._windows[place].stretch
        x, y = run(system, stretch.u, self._windows[place].state)
        weight = stretch.weight[:, None] / self._noise
        error = (stretch.y - y) * weight
        pull = error * weight / (np.mean(error**2) + 1e-3) ** 0.25
        return list(loops.adjoint(*system.packed, stretch.u, x, pull)[:4]), x[-1]


def _parts(system: System) -> tuple[Array, ...]:
    F, _, f_inner, G, _, g_inner = system.packed
    return F, f_inner, G, g_inner
