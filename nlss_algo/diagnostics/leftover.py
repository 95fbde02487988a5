"""How much of the error the input could still explain.

On a long record any correlation test is significant, however little there is to gain. So the gain itself is
measured: a correction is fitted to the error on the estimation data and tried on the validation data.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.filters import decaying, delayed
from nlss_algo.base.progress import Progress
from nlss_algo.diagnostics.correlation import independent_samples
from nlss_algo.diagnostics.residuals import LEAD, Stretch

_MOST_LAGS = 80  # of one input
_MOST_COLUMNS = 240  # of the plain lags, and of the bent signals
_SAMPLES_A_COLUMN = 8
_SLOW_POLES = (0.8, 0.9, 0.95, 0.98, 0.99)  # reach further back than the plain lags
_LAGUERRE_POLE, _LAGUERRE_ORDER = 0.5, 12
_RANDOM_UNITS, _RECENT_INPUTS = 80, 4
_RIDGES = (1e-8, 1e-5, 1e-3, 1e-2, 1e-1, 1.0)  # relative to a column's variance
_CHANCE = 9.0  # three standard deviations, squared


@dataclass(frozen=True, eq=False)
class Leftover:
    """The shares of each output's mean square validation error that a correction removes.

    `dynamics` is a linear filter of the inputs, and `nonlinearity` what nonlinear functions of inputs, states
    and modelled outputs add to it. A share that chance could give is 0.
    """

    dynamics: Array
    nonlinearity: Array


def measure_leftover(
    estimation: Sequence[Stretch], validation: Sequence[Stretch], progress: Progress
) -> Leftover:
    features = _Features(estimation)
    fitted, tried = (
        np.concatenate([features.of(part, progress)[part.counted] for part in role])
        for role in (estimation, validation)
    )
    mean, spread = fitted.mean(axis=0), np.maximum(fitted.std(axis=0), 1e-6)
    for matrix in (fitted, tried):
        matrix -= mean
        matrix /= spread
    gram = fitted.T @ fitted / len(fitted)
    moments = fitted.T @ np.concatenate([part.error[part.counted] for part in estimation]) / len(fitted)
    errors = [part.error[part.counted] for part in validation]
    error = np.concatenate(errors)
    total = np.maximum((error**2).mean(axis=0), np.finfo(float).tiny)
    shares = []
    for columns in (features.linear_columns, len(gram)):
        progress.check()
        variances, directions = np.linalg.eigh(gram[:columns, :columns])
        along = directions.T @ moments[:columns]
        corrections = (
            tried[:, :columns] @ (directions @ (along / (variances[:, None] + r))) for r in _RIDGES
        )
        # An offset between the two records is no fault of the dynamics, so it earns no credit.
        left = np.min([(error - correction).var(axis=0) for correction in corrections], axis=0)
        shares.append((error.var(axis=0) - left) / total)
    outputs = [part.modelled[part.lead :][part.counted] for part in validation]
    chance = _CHANCE / np.diag(independent_samples(errors, outputs))
    dynamics = np.maximum(shares[0], 0.0)
    return Leftover(*(np.where(share > chance, share, 0.0) for share in (dynamics, shares[1] - dynamics)))


class _Features:
    """The columns that a correction is made of, linear ones first. Short records get fewer."""

    def __init__(self, estimation: Sequence[Stretch]) -> None:
        signals = np.concatenate([_signals(part)[part.lead :] for part in estimation])
        self._mean, spread = signals.mean(axis=0), signals.std(axis=0)
        self._spread = np.where(spread > 0, spread, 1.0)
        self._inputs, outputs = estimation[0].u.shape[1], estimation[0].modelled.shape[1]
        self._bent = self._inputs + outputs
        room = min(len(signals) // _SAMPLES_A_COLUMN, _MOST_COLUMNS)
        self._lags = int(np.clip(room // self._inputs, 2, min(_MOST_LAGS, LEAD)))
        self._order = int(np.clip(room // (3 * self._bent), 1, _LAGUERRE_ORDER))
        self.linear_columns = self._inputs * (self._lags + len(_SLOW_POLES))
        variables = signals.shape[1] + self._inputs * (_RECENT_INPUTS - 1)
        random = np.random.default_rng(0).normal(size=(variables + 1, min(room, _RANDOM_UNITS)))
        self._directions, self._shifts = random[1:] / np.sqrt(variables), random[0]

    def of(self, part: Stretch, progress: Progress) -> Array:
        progress.check()
        signals = (_signals(part) - self._mean) / self._spread
        # The measured input, not the delayed one, so that a delay that is too long shows too.
        u, v = signals[:, -self._inputs :], signals[:, : self._inputs]
        columns = [delayed(u, lag) for lag in range(self._lags)]
        columns += [decaying((1 - pole) * u, pole) for pole in _SLOW_POLES]
        ends = signals[:, : self._bent]
        bent = np.hstack([np.abs(ends), np.tanh(2 * ends), np.sqrt(1 + ends**2) * np.tanh(ends / 2)])
        for _ in range(self._order):
            columns.append(bent)
            bent = decaying(delayed(bent, 1) - _LAGUERRE_POLE * bent, _LAGUERRE_POLE)
        recent = np.hstack([signals, *(delayed(v, lag) for lag in range(1, _RECENT_INPUTS))])
        columns.append(np.tanh(recent @ self._directions + self._shifts))
        return np.hstack([column[part.lead :] for column in columns])


def _signals(part: Stretch) -> Array:
    return np.hstack([part.v, part.modelled, part.x, part.u])
