from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from nlss_algo.base.errors import Cancelled
from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Recording
from nlss_algo.diagnostics import Finding, assess, verdict_sentences
from nlss_algo.model.model import Stage
from nlss_algo.model.system import Form, System, Term
from tests.algo.diagnostics.known_cases import (
    LINEAR,
    SATURATING,
    experiment,
    fit_of,
    fits_of,
    record,
    with_fitted_output_term,
)

seeds = pytest.mark.parametrize("seed", range(2))


def findings(system, data):
    return {verdict.finding for verdict in assess(data, fits_of(system, data)).verdicts}


def echo(size):
    return lambda u: lfilter([0] * 25 + [size], [1, -0.5], u, axis=0)


@seeds
@pytest.mark.parametrize("noise_rms", [None, np.array([0.01])])
def test_the_true_model_is_at_the_noise_floor(seed, noise_rms):
    data = replace(experiment(SATURATING, seed), noise_rms=noise_rms)
    assert findings(SATURATING, data) == {Finding.NOISE_FLOOR}


@pytest.mark.parametrize(
    ("seed", "noise", "grade"),
    [(0, 0.05, Finding.GOOD), (1, 0.2, Finding.UNEXPLAINED), (2, 1.0, Finding.POOR)],
)
def test_colored_noise_is_the_floor_only_if_it_was_measured(seed, noise, grade):
    data = experiment(SATURATING, seed, noise=noise, color=0.9)
    assert findings(SATURATING, data) == {grade}
    assert Finding.NOISE_FLOOR in findings(SATURATING, replace(data, noise_rms=np.array([noise])))


@seeds
def test_many_units_fitted_to_the_noise_of_a_short_record_are_overfitted(seed):
    data = experiment(LINEAR, seed, samples=(250, 200), noise=0.1)
    found = findings(with_fitted_output_term(LINEAR, data, 120), data)
    assert found - {Finding.HIGHER_AMPLITUDE} == {Finding.OVERFITTED}


@seeds
def test_an_echo_that_the_model_lacks_is_missing_dynamics(seed):
    assert findings(SATURATING, experiment(SATURATING, seed, extra=echo(0.1))) == {Finding.DYNAMICS_MISSING}


@seeds
def test_a_linear_model_of_a_saturating_system_misses_the_nonlinearity(seed):
    assert findings(LINEAR, experiment(SATURATING, seed)) == {Finding.NONLINEARITY_MISSING}


@seeds
@pytest.mark.parametrize("units", [0, 3])
def test_linear_is_enough_for_a_linear_system(seed, units):
    data = experiment(LINEAR, seed)
    system = with_fitted_output_term(LINEAR, data, units) if units else LINEAR
    assert findings(system, data) == {Finding.NOISE_FLOOR, Finding.LINEAR_ENOUGH}


@seeds
def test_a_model_learnt_from_small_signals_needs_a_higher_amplitude(seed):
    data = experiment(SATURATING, seed, amplitude=0.05, validation={"amplitude": 1.0})
    small_signal = replace(LINEAR, B=np.array([[0.0], [0.95 * 1.5]]))
    assert findings(small_signal, data) == {Finding.HIGHER_AMPLITUDE}


def test_a_model_that_has_since_learnt_the_validation_data_needs_no_higher_amplitude():
    data = experiment(SATURATING, amplitude=0.05, validation={"amplitude": 1.0})
    fits = fits_of(SATURATING, data)
    fits[Stage.OPTIMIZED] = replace(
        fits[Stage.OPTIMIZED], validation=fits[Stage.LINEAR].validation, refitted=True
    )
    assert Finding.HIGHER_AMPLITUDE not in {verdict.finding for verdict in assess(data, fits).verdicts}


@seeds
def test_heavy_noise_calls_for_a_stronger_or_longer_measurement(seed):
    data = experiment(SATURATING, seed, noise=0.6)
    assert {Finding.NOISE_FLOOR, Finding.NOISY} <= findings(SATURATING, data)


def test_linear_is_not_called_enough_if_an_earlier_stage_did_clearly_better():
    data = experiment(LINEAR)
    linear = fit_of(LINEAR, data)
    better = replace(linear, validation=replace(linear.validation, rmse=0.8 * linear.validation.rmse))
    verdicts = assess(data, dict(zip(Stage, (linear, better, linear), strict=True))).verdicts
    assert [verdict.finding for verdict in verdicts] == [Finding.NOISE_FLOOR]


def test_a_record_that_is_short_for_its_model_calls_for_more():
    data = experiment(SATURATING, samples=(150, 300))
    assert findings(SATURATING, data) == {Finding.NOISE_FLOOR, Finding.MEASURE_MORE}


@seeds
def test_a_sensor_that_shifted_is_not_called_overfitting(seed):
    data = experiment(SATURATING, seed, validation={"extra": lambda u: 0.1})
    assert findings(SATURATING, data) == {Finding.DATA_DIFFER}


def test_validation_data_that_hardly_move_are_not_mistaken_for_a_poor_model():
    data = experiment(SATURATING, validation={"amplitude": 0.005})
    assert findings(SATURATING, data) == {Finding.NOISE_FLOOR, Finding.QUIET}


def test_a_larger_error_on_the_test_data_is_told():
    data = replace(experiment(SATURATING), test=(record(SATURATING, 500, np.random.default_rng(5), 0.05),))
    assert findings(SATURATING, data) == {Finding.NOISE_FLOOR, Finding.TEST_WORSE}


def test_a_fault_that_is_significant_but_not_worth_fixing_is_not_reported():
    data = experiment(SATURATING, samples=(40_000, 40_000), extra=echo(0.002))
    quality = assess(data, fits_of(SATURATING, data))
    correlation = quality.details.cross_correlation
    assert correlation.values.max() > 5 * correlation.band.max()
    assert correlation.lags[correlation.values.argmax()] == 25
    assert [verdict.finding for verdict in quality.verdicts] == [Finding.NOISE_FLOOR]


def test_a_very_accurate_model_is_called_so_before_its_small_fault():
    data = experiment(SATURATING, noise=1e-5, extra=echo(0.001))
    first, second = verdict_sentences(data, fits_of(SATURATING, data))
    assert first.startswith("Very accurate. The fit on the validation data is 99.8")
    assert second.startswith("Dynamics are missing")


def test_divergence_is_a_verdict():
    square = Term("polynomial", Form.MONOMIAL, np.array([[2.0, 0, 0]]), np.ones((2, 1)), False)
    assert findings(replace(LINEAR, f=square), experiment(LINEAR)) == {Finding.DIVERGED}


def test_each_output_is_judged_by_itself_and_alike_ones_share_a_sentence():
    rng = np.random.default_rng(0)
    system = System.linear(LINEAR.A, rng.normal(size=(2, 8)), rng.normal(size=(8, 2)), np.zeros((8, 8)))
    data = experiment(system, extra=lambda u: np.outer(np.roll(u[:, 5], 9), np.eye(8)[2]))
    missing, floor = assess(data, {Stage.LINEAR: fit_of(system, data)}).verdicts
    assert (missing.finding, missing.outputs) == (Finding.DYNAMICS_MISSING, ("y3",))
    assert missing.reason.startswith("For 'y3', adding")
    assert (floor.finding, len(floor.outputs)) == (Finding.NOISE_FLOOR, 7)
    assert floor.reason.endswith("and 3 more.")


def test_a_period_is_judged_in_steady_state():
    u = np.random.default_rng(0).normal(size=(120, 1))
    y = record(SATURATING, 260, _Repeating(u), noise=0.0).y[-120:]
    noisy = [Recording(u, y + np.random.default_rng(k).normal(0, 0.01, y.shape), True) for k in range(6)]
    data = replace(experiment(SATURATING), estimation=tuple(noisy[:3]), validation=tuple(noisy[3:]))
    assert findings(SATURATING, data) == {Finding.NOISE_FLOOR}


class _Repeating:
    def __init__(self, period):
        self.normal = lambda size: np.resize(period, size)


@pytest.mark.parametrize("samples", [(40, 12), (300, 13)])
@pytest.mark.parametrize("conditions", [{}, {"noise": 0.0}, {"validation": {"amplitude": 0.0, "noise": 0.0}}])
def test_the_smallest_and_the_dullest_data_get_a_verdict_in_numbers(samples, conditions):
    data = experiment(SATURATING, samples=samples, **conditions)
    sentences = verdict_sentences(data, fits_of(SATURATING, data))
    assert sentences
    assert "nan" not in " ".join(sentences)


def test_it_can_be_cancelled():
    data, progress = experiment(LINEAR), Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        assess(data, fits_of(LINEAR, data), progress)
