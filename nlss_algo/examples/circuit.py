"""The paper's Wiener-Hammerstein circuit, simulated from its description: filter, diode, filter."""

import numpy as np
from scipy import signal

from nlss_algo.base.arrays import Array

SAMPLE_RATE = 51_200.0
SAMPLES = 12_000  # enough for a good model, and few enough that every step answers in seconds
_INPUT_BANDWIDTH = 10_000.0
_INPUT_RMS = 0.67  # V; with the output noise, the level of the real measurement
_NOISE_RMS = 0.2e-3
_RUN_IN = 1000  # samples dropped, so that the record starts in mid-motion as a real one does

# The paper gives no component values. These are a small-signal silicon diode across a voltage divider.
_SERIES_OHMS = 1e3
_LOAD_OHMS = 10e3
_SATURATION_CURRENT = 2.5e-9
_THERMAL_VOLTAGE = 0.045  # kT/q times the diode's ideality factor


def simulate_circuit(seed: int = 0) -> tuple[Array, Array]:
    """The input and the output, in volts, as (samples, 1)."""
    rng = np.random.default_rng(seed)
    shaping = signal.butter(6, _INPUT_BANDWIDTH, fs=SAMPLE_RATE, output="sos")
    first = signal.cheby1(3, 0.5, 4400, fs=SAMPLE_RATE, output="sos")
    second = signal.cheby2(3, 40, 5000, fs=SAMPLE_RATE, output="sos")
    u = signal.sosfilt(shaping, rng.standard_normal(_RUN_IN + SAMPLES))
    u *= _INPUT_RMS / u.std()
    y = signal.sosfilt(second, _clip_with_diode(signal.sosfilt(first, u)))
    y += rng.normal(0, _NOISE_RMS, len(y))
    return u[_RUN_IN:, None], y[_RUN_IN:, None]


def _clip_with_diode(drive: Array) -> Array:
    """Kirchhoff's law gives the drive explicitly from the diode's voltage; the table is read backwards."""
    voltage = np.linspace(-6.0, 0.8, 20_000)
    current = voltage / _LOAD_OHMS + _SATURATION_CURRENT * np.expm1(voltage / _THERMAL_VOLTAGE)
    return np.interp(drive, voltage + _SERIES_OHMS * current, voltage)
