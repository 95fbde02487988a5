"""What moves an output besides the rig: noise that lasts, a drift, and hum.

The measured output is y = rig(u) + d. Once d is described, the rig is fitted to errors from which d has been
filtered out, which are white. That is the prediction-error method (Ljung, System Identification, chapter 7).
It leaves the rig's numbers unbiased by drift and hum, and by feedback if the rig has a sample of delay.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.linalg.lapack import dtbtrs
from scipy.ndimage import median_filter

from nlss_algo.base.arrays import Array, dense, finite
from nlss_algo.base.filters import decaying
from nlss_algo.method.physical.record import Record
from nlss_algo.model.kernels.descent import whiten

_ZEROS = (0.0, 0.4, 0.7, 0.85, 0.93, 0.97)  # of the noise filter that are tried; the best lies near one
_POLES = 4  # of the noise filter, at most
_ENDLESS = 1e6  # bounds the response of a noise filter that is unstable
_RETURNS = 4.0  # time constants of the noise that a recording must span to show it returning to its mean
_HUMS = 3  # the mains and two harmonics
_FEWEST_CYCLES = 10  # in a recording; a slower wave cannot be told from noise that lasts
_NEIGHBOURS = 31  # frequencies whose median is the level from which a line must stand out
_LINE = (
    30.0  # times that level; among a million frequencies, noise reaches it about once in a hundred records
)


@dataclass(frozen=True, eq=False)
class Disturbance:
    """(1 − Σ poles[k] q⁻ᵏ⁻¹) d = (1 − zero q⁻¹) e for white e, beside sines and perhaps a straight drift.

    `hums` are in cycles a sample of the `record`, which has one output.
    """

    record: Record
    hums: tuple[float, ...] = ()
    drifts: bool = False
    poles: Array = field(default_factory=lambda: np.zeros(0))
    zero: float = 0.0

    @staticmethod
    def of(error: Array, record: Record, may_drift: bool) -> "Disturbance":
        """The description of a free run's error that the Bayesian information criterion prefers."""
        hums, choices, sums, found = _hums(error, record), (False, True)[: 1 + may_drift], [], []
        rests = [Disturbance(record, hums, drifts).whitened(error[None])[0] for drifts in choices]
        plans = list(product(choices, _ZEROS))
        for drifts, zero in plans:
            parts = [decaying(rests[drifts][span], zero) for span in record.spans]
            table = np.hstack([[x[_POLES - k : len(x) - k] for k in range(_POLES + 1)] for x in parts])
            sums.append(table @ table.T)
        samples, moments = table.shape[1], np.array(sums)
        moments += np.eye(_POLES + 1) * (1e-14 * moments + 1e-300)
        for count in range(_POLES + 1):
            past = slice(1, count + 1)
            fits = np.linalg.solve(moments[:, past, past], moments[:, past, :1])[:, :, 0]
            left = np.maximum(moments[:, 0, 0] - (fits * moments[:, past, 0]).sum(axis=1), 1e-300)
            for (drifts, zero), poles, squares in zip(plans, fits, left, strict=True):
                if count or not zero:
                    one = Disturbance(record, hums, drifts, poles, zero)
                    found.append((samples * math.log(squares) + one.size * math.log(samples), one))
        return min(found, key=lambda pair: pair[0])[1]

    @property
    def size(self) -> int:
        """How many numbers describe it. The first sample's disturbance is one, if that lasts."""
        each = 2 * len(self.hums) + self.drifts + bool(len(self.poles))
        return len(self.hums) + len(self.poles) + bool(self.zero) + each * self.record.recordings

    @property
    def wanders(self) -> bool:
        """Whether it drifts, or lasts so long that a recording cannot tell it from a drift."""
        fading = float(1 - self.poles.sum())  # about one over its longest time constant
        return self.drifts or fading * self.record.samples < _RETURNS * self.record.recordings

    def shapes(self, samples: int) -> Array:
        """The drift and the sines over a recording, a row each."""
        t = np.arange(samples)
        waves = [wave(2 * np.pi * hum * t) for hum in self.hums for wave in (np.cos, np.sin)]
        return np.reshape([t - t.mean()] * self.drifts + waves, (-1, samples))

    def _filtered(self, rows: Array) -> Array:
        columns, samples = np.array(rows.T, order="C"), rows.shape[1]
        whiten(columns, np.array([0, samples]), self.poles, self.zero, np.zeros((samples, 0)))
        return columns.T

    def _past(self, samples: int) -> Array:
        """What the noise before a recording leaves behind the filter: a column for each independent part.

        That noise is taken to have begun as many samples earlier as the recording has.
        """
        count = len(self.poles)
        bands = np.repeat(np.append(1.0, -self.poles)[:, None], samples + count, axis=1)
        impulse = np.append([1.0, -self.zero], np.zeros(samples + count - 2))
        response = np.clip(finite(dtbtrs(bands, impulse, uplo="L")[0], _ENDLESS), -_ENDLESS, _ENDLESS)
        firsts = replace(self, zero=0.0)._filtered(sliding_window_view(response[1:], count))
        return decaying(np.eye(samples, count), self.zero) @ np.linalg.qr(firsts)[1].T

    @cached_property
    def packed(self) -> tuple[Array, float, Array]:
        """The filter, and columns B such that in each recording I − B Bᵀ takes out the shapes and whitens the
        start.

        The start counts only as far as such noise makes it likely. Were it free, it could hide a wrong model.
        """
        bases = []
        for span in self.record.spans:
            samples = span.stop - span.start
            basis = self._filtered(self.shapes(samples)).T
            basis = np.linalg.qr(basis)[0] if basis.size else basis
            if len(self.poles):
                past = self._past(samples)
                directions, sizes, _ = np.linalg.svd(past - basis @ (basis.T @ past), full_matrices=False)
                basis = np.hstack([basis, directions * np.sqrt(1 - 1 / np.hypot(1, sizes))])
            bases.append(basis)
        most = max(basis.shape[1] for basis in bases)
        padded = [np.hstack([basis, np.zeros((len(basis), most - basis.shape[1]))]) for basis in bases]
        return self.poles, self.zero, dense(np.vstack(padded))

    def whitened(self, rows: Array) -> Array:
        """The rows through the inverse of the noise filter, and less whatever the drift and sines can
        explain.
        """
        columns = np.array(rows.T, order="C")
        whiten(columns, self.record.edges, *self.packed)
        return columns.T


def _line(signal: Array) -> float | None:
    """The frequency of the sharpest line in the signal's spectrum, if one stands out."""
    n, t = len(signal), np.arange(len(signal))
    tapered = (signal - signal.mean()) * np.hanning(n)
    power = np.abs(fft.rfft(tapered)) ** 2
    heights = (power / (median_filter(power, _NEIGHBOURS, mode="mirror") + 1e-300))[_FEWEST_CYCLES:-1]
    if not heights.max(initial=0.0) > _LINE:
        return None
    cycles = float(np.argmax(np.where(heights > _LINE, power[_FEWEST_CYCLES:-1], 0.0)) + _FEWEST_CYCLES)
    for reach in (0.5, 0.1, 0.01):  # the top of a parabola through three heights, ever closer together
        low, mid, high = np.abs(
            np.exp(-2j * np.pi / n * np.outer(cycles + reach * np.arange(-1, 2), t)) @ tapered
        )
        cycles += reach * float(np.clip((high - low) / (2 * max(2 * mid - low - high, 1e-300)), -1, 1))
    return cycles / n


def _hums(error: Array, record: Record) -> tuple[float, ...]:
    """None is sought under a periodic input, where each fault of the model is a set of lines too."""
    span = max(record.spans, key=lambda span: span.stop - span.start)
    hums: tuple[float, ...] = ()
    while len(hums) < _HUMS and (hum := _line(Disturbance(record, hums).whitened(error[None])[0, span])):
        hums += (hum,)
    periodic = hums and any(_line(np.diff(u[span])) for u in record.scaled[: record.inputs])
    return () if periodic else hums
