from dataclasses import replace

import numpy as np
import pytest

from nlss_algo.base.errors import NlssError
from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Recording
from nlss_algo.examples.catalog import CATALOG
from nlss_algo.method.linear.response import measure_response
from nlss_algo.method.linear.response_fit import fit_response
from nlss_algo.method.linear.scan import recommend, scan_orders
from nlss_algo.method.optimize.layout import Layout
from nlss_algo.model.scaling import ScaledData
from nlss_algo.workflow.stability import integrates
from tests.algo.systems import dataset_of, random_system

SYSTEM = random_system(units=0, radius=0.85)


def scan(dataset, order=None):
    return scan_orders(ScaledData.of(dataset), order, None, Progress(), lambda candidate: None, survey=False)


def realizations(count, noise, cubic=0.0, period=256, periods=4):
    """Periodic steady states, made in the frequency domain."""
    rng, made = np.random.default_rng(0), []
    G = SYSTEM.frequency_response(np.fft.rfftfreq(period))
    for _ in range(count):
        U = np.exp(2j * np.pi * rng.random((len(G), 2))) * np.sqrt(period)
        U[0] = U[-1] = 0
        y = np.fft.irfft(np.einsum("foi,fi->fo", G, U), axis=0)
        measured = y + cubic * y**3 + noise * rng.normal(size=(periods, *y.shape))
        made.append(Recording(np.fft.irfft(U, axis=0), measured.mean(0), True, measured - measured.mean(0)))
    return made


def test_the_scan_recovers_the_order_and_poles_of_a_known_system():
    dataset = dataset_of(SYSTEM, (600, 400), noise=0.01)
    candidates = scan(dataset)
    best = recommend(ScaledData.of(dataset), candidates).model
    assert best.order == 3
    np.testing.assert_allclose(np.sort_complex(best.system.poles), np.sort_complex(SYSTEM.poles), atol=5e-3)
    assert all(candidate.model.system.spectral_radius < 1 for candidate in candidates)


def test_a_long_delay_is_found():
    best = next(c for c in scan(CATALOG["delay"](0), 2) if c.model.order == 2)
    assert 38 <= best.model.delays[0] <= 40
    assert best.validation.relative < 0.25


def test_an_integrator_is_allowed_where_it_earns_its_place():
    dataset = CATALOG["integrator"](0)
    assert integrates(ScaledData.of(dataset), scan(dataset, 2)[0].model)


def test_too_high_an_order_for_the_data_is_refused():
    with pytest.raises(NlssError, match="too few for order 30"):
        scan(dataset_of(SYSTEM, (60,)), 30)


def test_the_periodic_response_knows_its_own_noise_level():
    response = measure_response(realizations(12, noise=0.1))
    miss = np.abs(response.values - SYSTEM.frequency_response(response.frequencies))
    assert np.sqrt(np.mean((miss / response.noise) ** 2)) == pytest.approx(1, abs=0.1)
    assert np.mean(response.distortion) == pytest.approx(np.mean(response.noise), rel=0.1)


def test_distortion_stands_out_above_the_noise_of_a_nonlinear_system():
    response = measure_response(realizations(8, noise=0.001, cubic=0.02))
    assert np.mean(response.distortion) > 20 * np.mean(response.noise)


def test_other_data_give_a_response_with_coherence():
    clean, noisy = (measure_response(dataset_of(SYSTEM, (4000,), noise).estimation) for noise in (0.0, 3.0))
    np.testing.assert_allclose(clean.values, SYSTEM.frequency_response(clean.frequencies), atol=0.3)
    assert clean.coherence.mean() > 0.99 > 0.7 > noisy.coherence.mean()


def test_the_weighted_fit_to_the_response_finds_the_system():
    start = replace(SYSTEM, A=0.8 * SYSTEM.A, B=1.3 * SYSTEM.B)
    fitted = fit_response(Layout.of(start), measure_response(realizations(6, 0.02)), 0.999, 30, Progress())
    np.testing.assert_allclose(np.sort_complex(fitted.poles), np.sort_complex(SYSTEM.poles), atol=5e-3)


def test_a_delay_that_leaves_too_little_data_is_refused():
    with pytest.raises(NlssError, match="delay of 90 samples"):
        scan_orders(ScaledData.of(dataset_of(SYSTEM, (100,))), 1, 90, Progress(), lambda candidate: None)
