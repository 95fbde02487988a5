from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from nlss_algo.diagnostics import fit_percent, format_percent
from nlss_algo.diagnostics.correlation import (
    autocorrelation,
    cross_correlation,
    spectrum,
    unpredictable_share,
)
from nlss_algo.diagnostics.details import error_details
from nlss_algo.model.system import Form, Term
from tests.algo.diagnostics.known_cases import LINEAR, SATURATING, experiment, fits_of


def colored(seed, pole, shape):
    return signal.lfilter([1], [1, -pole], np.random.default_rng(seed).normal(size=shape), axis=0)


def test_the_spectrum_is_welchs():
    values = colored(0, 0.8, (8000, 2))
    frequencies, power = spectrum([values], len(values))
    expected_frequencies, density = signal.welch(values, nperseg=1024, axis=0)
    np.testing.assert_allclose(frequencies, expected_frequencies[1:])
    np.testing.assert_allclose(power[:-1], density[1:-1] / 2, rtol=0.01)


def test_correlations_are_numpys():
    e, u = signal.detrend(colored(0, 0.5, (2, 500)).T, axis=0, type="constant").T
    own = np.correlate(e, e, "full")[500:510] / (e @ e)
    cross = np.correlate(e, u, "full")[489:510] / np.sqrt((e @ e) * (u @ u))
    np.testing.assert_allclose(autocorrelation([e[:, None]], 10).values.ravel(), own)
    np.testing.assert_allclose(cross_correlation([e[:, None]], [u[:, None]], 10).values.ravel(), cross)


@pytest.mark.parametrize("pole", [0.0, 0.9])
def test_unrelated_signals_leave_the_band_once_in_a_hundred(pole):
    result = cross_correlation([colored(0, pole, (4000, 16))], [colored(1, pole, (4000, 16))], 50)
    assert 0.005 < (np.abs(result.values) > result.band).mean() < 0.02


def test_white_noise_leaves_the_autocorrelation_band_once_in_a_hundred():
    result = autocorrelation([colored(0, 0.0, (2000, 100))], 50)
    assert 0.005 < (np.abs(result.values) > result.band).mean() < 0.02


@pytest.mark.parametrize("pole", [0.0, 0.5, 0.9])
def test_the_unpredictable_share_of_a_first_order_process(pole):
    assert unpredictable_share([colored(0, pole, (20_000, 1))]) == pytest.approx([1 - pole**2], abs=0.02)


def test_fit_is_100_for_no_error_and_0_for_the_mean():
    y = np.array([[1.0, 1, 1, 5], [3, 3, 3, 5]])
    np.testing.assert_array_equal(fit_percent(np.array([0, 0.25, 1, 1]), [y]), [100, 75, 0, np.nan])


@pytest.mark.parametrize(
    ("fit", "text"),
    [(81.26, "81.3 %"), (99.46, "99.46 %"), (99.9612, "99.961 %"), (100, "99.9999 %"), (-np.inf, "–")],
)
def test_a_fit_is_never_rounded_up_to_perfect(fit, text):
    assert format_percent(fit) == text


def test_a_faint_echo_that_the_model_lacks_shows_at_its_lag():
    data = experiment(SATURATING, samples=(3000, 40_000), extra=lambda u: 0.002 * np.roll(u, 25, axis=0))
    correlation = error_details(data, fits_of(SATURATING, data)).cross_correlation
    assert correlation.values.max() > 5 * correlation.band.max()
    assert correlation.lags[correlation.values.argmax()] == 25


def test_a_saturating_input_is_shown_against_that_input():
    data = experiment(SATURATING)
    details = error_details(data, fits_of(SATURATING, data))
    shape, u = details.shapes[0], details.shapes[0].positions
    bend = np.tanh(1.5 * u) - np.polyval(np.polyfit(u, np.tanh(1.5 * u), 1), u)
    assert (shape.along, details.shapes[1]) == (data.inputs[0], (None,))
    assert np.corrcoef(bend, shape.values)[0, 1] > 0.99
    assert shape.explained > 0.98


def test_an_output_term_is_shown_in_the_outputs_unit_along_its_own_direction():
    product = Term("polynomial", Form.MONOMIAL, np.array([[0.0, 2, 0]]), np.array([[0.1]]), False)
    system = replace(LINEAR, g=product)
    data = experiment(system)
    (shape,) = error_details(data, fits_of(system, data)).shapes[1]
    variance = (
        0.49 * (np.abs(signal.dimpulse((LINEAR.A, [[0], [1]], [[0, 1]], 0, 1), n=200)[1][0]) ** 2).sum()
    )
    assert shape.along is None
    assert np.polyfit(shape.positions, shape.values, 2)[0] == pytest.approx(0.1 * variance, rel=0.1)
