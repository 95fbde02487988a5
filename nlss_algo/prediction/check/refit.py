"""Fit a few numbers around a saved model to new recordings, and say how well they are known.

Two separate fits of a whole model differ in ways that cancel out, so their difference says little. Here
everything else stays as it was saved, apart from each recording's initial state.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import rfft
from scipy.ndimage import uniform_filter1d

from nlss_algo.base.arrays import Array, finite
from nlss_algo.base.memory import memory
from nlss_algo.data.recording import Recording
from nlss_algo.model.initial_state import PRIOR_WIDTH
from nlss_algo.model.simulation import simulate
from nlss_algo.prediction.check.variation import AT_THE_OUTPUT, Baseline, Kind, Knob, Values, of_kind

_STEPS, _SETTLED = 15, 1e-2  # of Gauss-Newton, and the share of the cost that a last step gains
# For derivatives, in prior widths. Resampling leaves a fine ripple, which a small step in time would measure.
_NUDGE, _TIME_NUDGES = 1e-3, {Kind.LAG: 0.04, Kind.DEAD_TIME: 0.01}
# Widths, in frequency bins, for smoothing the error's spectrum; the larger result is used. The wide one fills
# the dip that fitting leaves in the spectrum. The narrow one keeps the peak of slow noise.
_SMOOTHINGS = (7, 21)
_FAULTS = 8.0  # the model's own error is assumed to have this many degrees of freedom
_WIDE_DELAY = 50.0  # samples
# Starting values for the change of the lags, since a resonant rig has many local minima.
_SCANNED_LAGS = (-0.5, -0.35, -0.2, -0.1, 0.12, 0.25, 0.5, 1.0)
_SCANNED_DELAYS = (-30.0, -10.0, -3.0, 3.0, 10.0, 30.0, 100.0)
_KEPT = 2.0  # a change within this many standard errors of 0 is dropped, which sharpens the others


@dataclass(frozen=True, eq=False)
class Refit:
    """The `values` of the `knobs` with their `covariance`, and the `rmse` that is left in each output.

    `effects` has the RMS change of the outputs, in their spreads, for each unit of a knob.
    """

    knobs: tuple[Knob, ...]
    values: Array
    covariance: Array
    effects: Array
    rmse: Array

    @property
    def by_knob(self) -> dict[Knob, float]:
        return dict(zip(self.knobs, self.values.tolist(), strict=True))

    @property
    def deviations(self) -> Array:
        return np.sqrt(np.maximum(np.diag(self.covariance), 1e-300))

    def pruned(self) -> "Refit":
        """Drop the changes that the data do not support, one by one, the least significant first."""
        if not self.knobs or (scores := np.abs(self.values) / self.deviations).min() >= _KEPT:
            return self
        j = int(scores.argmin())
        pull, rest = self.covariance[j] / self.deviations[j] ** 2, np.arange(len(scores)) != j
        values, covariance = (
            self.values - pull * self.values[j],
            self.covariance - np.outer(pull, self.covariance[j]),
        )
        knobs = self.knobs[:j] + self.knobs[j + 1 :]
        return Refit(knobs, values[rest], covariance[rest][:, rest], self.effects[rest], self.rmse).pruned()


def refit(
    base: Baseline, recordings: Sequence[Recording], knobs: Sequence[Knob], start: Values | None = None
) -> Refit | None:
    """Least squares on the free run. None if the model diverges on these inputs."""
    problem = _Problem(base, recordings, tuple(knobs))
    theta = problem.first_guess(start or {})
    if theta is None or (error := problem.error(theta)) is None:
        return None
    for _ in range(_STEPS):
        J, cost = problem.jacobian(theta, error), error @ error + theta @ theta
        step = np.linalg.lstsq(J.T @ J + np.eye(len(theta)), J.T @ error - theta)[0]
        for trial in theta + np.outer(0.4 ** np.arange(4), step):
            tried = problem.error(trial)
            if tried is not None and tried @ tried + trial @ trial < cost:
                theta, error = trial, tried
                break
        if error @ error + theta @ theta > (1 - _SETTLED) * cost:
            break
    return problem.result(theta, error, J)


class _Problem:
    """The unknowns are the knobs and then each recording's initial state, all in units of their priors.

    The errors are those of the first output on all recordings, then of the second, in units of the expected
    one.
    """

    def __init__(self, base: Baseline, recordings: Sequence[Recording], knobs: tuple[Knob, ...]) -> None:
        model, self._base, self._recordings, self._knobs = base.model, base, recordings, knobs
        self._expected = base.expected
        # Until the dead time has passed, the output answers to inputs that were never recorded.
        self._firsts = [min(max(model.delays), one.samples // 2) for one in recordings]
        self._weight = np.concatenate(
            [one.weight[n:] for one, n in zip(recordings, self._firsts, strict=True)]
        )
        self._y = np.concatenate([one.y[n:] for one, n in zip(recordings, self._firsts, strict=True)])
        variances, directions = np.linalg.eigh(model.state_covariance)
        self._axes = PRIOR_WIDTH * directions * np.sqrt(np.maximum(variances, 0.0))
        self._last: tuple[object, list[Array]] = None, []
        widths = {Kind.DEAD_TIME: np.array([_WIDE_DELAY]), Kind.OFFSET: 3 * base.spread}
        self._widths = np.array([widths[k.kind][k.index] if k.kind in widths else 1.0 for k in knobs])

    def first_guess(self, start: Values) -> Array | None:
        """The states that the first samples give, and the best of a few lags and dead times."""
        model, states = self._base.model, []
        for one in self._recordings:
            if (run := simulate(model, one.u, one.y)).diverged_at is not None:
                return None
            states.append(np.linalg.lstsq(self._axes, run.x[0] - model.state_mean, rcond=1e-6)[0])
        theta = np.concatenate([[start.get(knob, 0.0) for knob in self._knobs] / self._widths, *states])
        for knob, scanned in ((Knob(Kind.LAG), _SCANNED_LAGS), (Knob(Kind.DEAD_TIME), _SCANNED_DELAYS)):
            if knob in self._knobs and not start and self._misfit(theta) > 2 * self._y.size:
                j = self._knobs.index(knob)
                others = (
                    np.where(np.arange(len(theta)) == j, value / self._widths[j], theta) for value in scanned
                )
                theta = min((theta, *others), key=self._misfit)
        return theta

    def _misfit(self, theta: Array) -> float:
        """What no gain and no offset could remove."""
        if (runs := self._runs(theta)) is None:
            return np.inf
        counted = self._weight > 0
        modelled, y = (
            (part[counted] - part[counted].mean(axis=0)) / self._expected
            for part in (np.concatenate(runs), self._y)
        )
        return float(
            np.sum(y**2) - np.sum(np.sum(modelled * y, axis=0) ** 2 / (np.sum(modelled**2, axis=0) + 1e-300))
        )

    def _runs(self, theta: Array, slopes: bool = False) -> list[Array] | None:
        count = len(self._knobs)
        values = dict(zip(self._knobs, (theta[:count] * self._widths).tolist(), strict=True))
        states = self._base.model.state_mean + theta[count:].reshape(len(self._recordings), -1) @ self._axes.T
        key = (
            slopes,
            *(value for knob, value in values.items() if knob.kind not in AT_THE_OUTPUT),
            states.tobytes(),
        )
        if key != self._last[0]:  # a gain or an offset needs no run of its own
            runs = []
            for one, first, x0 in zip(self._recordings, self._firsts, states, strict=True):
                if (run := self._base.run(values, one.u, first, x0, slopes)) is None:
                    return None
                runs.append(run)
            self._last = key, runs
        gain = 1 + of_kind(values, Kind.GAIN, len(self._expected))
        return [gain[:, None] * run if slopes else self._base.scaled(values, run) for run in self._last[1]]

    def error(self, theta: Array) -> Array | None:
        if (runs := self._runs(theta)) is None:
            return None
        return np.clip(
            (self._y - np.concatenate(runs)) * self._weight[:, None] / self._expected, -1e9, 1e9
        ).T.ravel()

    def jacobian(self, theta: Array, error: Array) -> Array:
        """The Jacobian of the modelled output."""
        (samples, outputs), count, order = self._y.shape, len(self._knobs), len(self._axes)
        J = np.zeros((outputs, samples, len(theta)))
        for j, (knob, direction) in enumerate(zip(self._knobs, np.eye(count, len(theta)), strict=True)):
            nudge, both_ways = _TIME_NUDGES.get(knob.kind, _NUDGE), knob.kind in _TIME_NUDGES
            below = self.error(theta - nudge * direction) if both_ways else error
            if below is not None and (above := self.error(theta + nudge * direction)) is not None:
                J[:, :, j] = (below - above).reshape(outputs, -1) / (nudge * (1 + both_ways))
        row = 0
        for number, slopes in enumerate(self._runs(theta, slopes=True) or ()):
            rows, first = slice(row, row := row + len(slopes)), count + number * order
            scaled = np.clip(finite(slopes), -1e9, 1e9) @ self._axes / self._expected[:, None]
            J[:, rows, first : first + order] = scaled.transpose(1, 0, 2) * self._weight[rows, None]
        return J.reshape(-1, len(theta))

    def result(self, theta: Array, error: Array, J: Array) -> Refit:
        """The fitted changes with their covariance, which has two parts.

        The first comes from the spectrum of the remaining error, so that colored noise is not overcounted.
        The second is the part of the expected error that the training data did not show.
        """
        (samples, outputs), count, model = self._y.shape, len(self._knobs), self._base.model
        errors, counted = error.reshape(outputs, -1), max(self._weight.sum(), 1.0)
        inverse = np.linalg.pinv(J.T @ J + np.eye(len(theta)), 1e-14, hermitian=True)[:, :count]
        raw = np.abs(rfft(errors)) ** 2 / counted
        power = np.max([uniform_filter1d(raw, size, axis=1, mode="mirror") for size in _SMOOTHINGS], axis=0)
        # Few independent errors are partly absorbed by the fit, and may also be small by luck.
        absorbed = np.array([min(len(theta) * memory(one) / counted, 0.5) for one in errors])
        luck = np.clip((model.residual_rms / self._expected) ** 2 / (raw.mean(axis=1) + 1e-300), 1, 2)
        power *= np.maximum(luck, 1 / (1 - absorbed))[:, None] * (1 + absorbed)[:, None]
        unseen = np.maximum(1 - (model.residual_rms / self._expected) ** 2, 0.0)
        power = np.abs(power) + (unseen * counted / _FAULTS)[:, None]
        spectra = rfft((J @ inverse).reshape(outputs, samples, count), axis=1) * np.sqrt(power)[:, :, None]
        spectra[:, 1:] *= np.sqrt(2)
        flat = spectra.reshape(-1, count)
        covariance = ((flat.conj().T @ flat).real / samples + inverse.T @ inverse) * np.outer(
            self._widths, self._widths
        )
        if (wander := model.offset_spread) is not None:
            covariance += np.diag(
                [wander[k.index] ** 2 if k.kind is Kind.OFFSET else 0.0 for k in self._knobs]
            )
        moves = (
            J[:, :count].reshape(outputs, samples, count)
            * (self._expected / self._base.spread)[:, None, None]
        )
        effects = np.sqrt(np.sum(moves**2, axis=1).max(axis=0) / counted) / self._widths
        rmse = np.sqrt(np.sum(errors**2, axis=1) / counted) * self._expected
        return Refit(self._knobs, theta[:count] * self._widths, covariance, effects, rmse)
