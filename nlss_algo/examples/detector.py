"""A diode detector under the paper's crystal detector experiment.

A forward-biased diode charges a capacitor with a load across it:

    C dv/dt = I_s (exp((u - v) / V_T) - 1) - v / R

so the output follows a rising input faster than a falling one.
"""

import math

import numpy as np

from nlss_algo.base.arrays import Array

SAMPLE_RATE = 10e6
PERIOD = 50_000
PERIODS = 5
ESTIMATION_BANDWIDTH = 800e3
VALIDATION_BANDWIDTH = 400e3
NOISE_RMS = 0.23e-3  # V, on the input and on the output
_INPUT_RMS = 15.2e-3

# The paper gives no component values. These suit a Schottky diode, and give the paper's output level.
_BIAS = 1.2
_SATURATION_CURRENT = 2e-8
_THERMAL_VOLTAGE = 0.027  # kT/q times the diode's ideality factor
_LOAD_OHMS = 470.0
_CAPACITANCE = 10e-9

_QUIETEST = 0.05  # the amplitude at the start of a period, relative to that at its end
_FADE = 500  # samples over which the amplitude returns to that, so that the periods join smoothly
_RUN_IN = 1000  # samples; the slowest time constant, RC, is about fifty


def simulate_detector(bandwidth: float, seed: int) -> tuple[Array, Array]:
    """The input and the output over all periods, in volts and in steady state, as (samples, 1)."""
    rng = np.random.default_rng(seed)
    fine = _BIAS + _excitation(bandwidth, rng)
    voltage = _integrate(np.concatenate([fine[-2 * _RUN_IN :], fine]))[_RUN_IN:]
    u, y = (np.tile(x, PERIODS) + rng.normal(0, NOISE_RMS, PERIOD * PERIODS) for x in (fine[::2], voltage))
    return u[:, None], y[:, None]


def _excitation(bandwidth: float, rng: np.random.Generator) -> Array:
    """One period of Gaussian noise of growing amplitude, at twice the sample rate."""
    spectrum = np.fft.rfft(rng.standard_normal(2 * PERIOD))
    spectrum[np.fft.rfftfreq(2 * PERIOD, 0.5 / SAMPLE_RATE) > bandwidth] = 0
    envelope = np.interp(np.arange(2 * PERIOD) / 2, [0, PERIOD - _FADE, PERIOD], [_QUIETEST, 1, _QUIETEST])
    noise = envelope * np.fft.irfft(spectrum)
    return _INPUT_RMS * noise / noise.std()


def _integrate(fine: Array) -> Array:
    """The capacitor's voltage at every sample, by the implicit trapezoidal rule at half steps.

    The rule is implicit because the equation is stiff while the diode conducts hard.
    """
    gain = 0.25 / (SAMPLE_RATE * _CAPACITANCE)  # half of a half step, over C
    v, current = _BIAS / 2, 0.0
    voltages = []
    for u in fine.tolist():
        known = v + gain * current
        correction = math.inf
        while abs(correction) > 1e-6:  # V; Newton's method leaves an error far below its last correction
            forward = _SATURATION_CURRENT * math.exp((u - v) / _THERMAL_VOLTAGE)
            current = forward - _SATURATION_CURRENT - v / _LOAD_OHMS
            slope = 1 + gain * (forward / _THERMAL_VOLTAGE + 1 / _LOAD_OHMS)
            correction = (known + gain * current - v) / slope
            v += correction
        current = (v - known) / gain
        voltages.append(v)
    return np.array(voltages[::2])
