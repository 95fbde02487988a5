import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, signal

from nlss_algo.examples import EXAMPLES, circuit, detector


def test_listing_the_examples_does_not_import_scipy():
    code = "import sys, nlss_algo.examples; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("name", "channels"), [("heater", 1), ("motor", 1), ("circuit", 1), ("detector", 1), ("mimo", 2)]
)
def test_an_example_says_that_it_is_simulated_and_is_the_same_every_time(name, channels):
    first, second = EXAMPLES[name].plan(), EXAMPLES[name].plan()
    measurement = first.measurements[0]
    assert (len(measurement.inputs), len(measurement.outputs)) == (channels, channels)
    assert "simulated" in first.files[0].name
    assert "Simulated" in EXAMPLES[name].description
    for source in measurement.sources:
        np.testing.assert_array_equal(first.channel(source).values, second.channel(source).values)


def test_the_circuit_has_its_stop_band_and_clips_only_positive_swings():
    u, y = (x[:, 0] for x in circuit.simulate_circuit())
    frequencies, input_power = signal.welch(u, circuit.SAMPLE_RATE)
    gain = np.sqrt(signal.welch(y, circuit.SAMPLE_RATE)[1] / input_power)
    assert gain[(frequencies > 200) & (frequencies < 1200)].min() > 0.5
    assert gain[(frequencies > 5200) & (frequencies < 10_000)].max() < 0.01
    assert y.max() < 0.7 * -y.min()


@pytest.mark.parametrize("bandwidth", [800e3, 400e3])
def test_the_detector_has_the_papers_levels_periods_and_bandwidth(bandwidth):
    u, y = (x.reshape(5, 50_000) for x in detector.simulate_detector(bandwidth, seed=0))
    assert u.std() == pytest.approx(15.2e-3, rel=0.01)
    assert y.std() == pytest.approx(13.6e-3, rel=0.07)
    for periods in (u, y):
        assert np.sqrt(periods.var(axis=0, ddof=1).mean()) == pytest.approx(0.23e-3, rel=0.02)
    assert np.all(np.diff(u[0].reshape(5, -1).std(axis=1)) > 0)
    power = np.abs(np.fft.rfft(u[0] - u[0].mean())) ** 2
    edge = np.fft.rfftfreq(50_000, 1e-7)[np.searchsorted(np.cumsum(power), 0.99 * power.sum())]
    assert edge == pytest.approx(bandwidth, rel=0.03)


def test_the_detector_follows_its_differential_equation():
    def drive(t):
        return 1.2 + 0.04 * np.sin(2 * np.pi * 500e3 * t)

    def slope(t, v):
        return (2e-8 * np.expm1((drive(t) - v) / 0.027) - v / 470) / 10e-9

    times = np.arange(400) * 0.5e-7
    reference = integrate.solve_ivp(slope, times[[0, -1]], [0.9], "LSODA", times[::2], rtol=1e-8, atol=1e-10)
    np.testing.assert_allclose(detector._integrate(drive(times))[100:], reference.y[0, 100:], atol=0.3e-3)
