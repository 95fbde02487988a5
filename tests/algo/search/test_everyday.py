"""The one button and the wizard on simulated everyday experiments."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from nlss_algo import NlssError, identify, load_model, save_model, simulate
from nlss_algo.base.progress import Progress
from nlss_algo.data.build import build_dataset
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.examples.catalog import CATALOG
from nlss_algo.examples.everyday import KINDS
from nlss_algo.method.feedback import is_fed_back
from nlss_algo.model.model import Fit
from nlss_algo.model.scaling import ScaledData
from nlss_algo.prediction.excitation import Request, design, measured_limits
from nlss_algo.search.automatic import identify_automatically
from nlss_algo.search.judge import Judge
from nlss_algo.search.wizard import run_wizard
from nlss_algo.workflow.settings import Effort, Settings
from nlss_algo.workflow.work import Work

QUICK = Settings(effort=Effort.QUICK)


def over_noise(model, rig):
    return simulate(model, rig.test[0].u, rig.test[0].y, 50).rmse[0] / rig.noise_rms


@pytest.mark.parametrize("kind", ["pipe", "repeats", "spikes"])
def test_it_ends_near_the_noise_with_a_plain_model_that_shows_at_once(kind):
    rig, published = KINDS[kind](3), []
    work = identify_automatically(Work(rig.plan(), QUICK), Progress(on_result=published.append))
    assert work.optimization.fit.model.blocks
    assert over_noise(work.optimization.fit.model, rig) < 3
    assert "provably bounded" in work.optimization.stability
    assert isinstance(published[0], Fit)


def test_pressing_next_finds_a_motors_dead_zone_and_integrator_and_the_model_can_be_saved(tmp_path):
    rig = KINDS["motor_angle"](3)
    work = run_wizard(Work(rig.plan(), replace(QUICK, starts=1, iterations=5)), Progress())
    save_model(work.optimization.fit.model, tmp_path / "motor.mat")
    model, half = load_model(tmp_path / "motor.mat"), rig.truth["dead_zone"]
    assert over_noise(model, rig) < 10
    assert model.blocks[0].limits == pytest.approx((-half, half), rel=0.05)
    assert any("This rig integrates" in note for note in model.notes)


def test_an_unstable_rig_under_feedback_gets_its_pole_and_is_judged_by_prediction():
    rig = KINDS["balance"](3)
    result = identify_automatically(Work(rig.plan(), QUICK), Progress()).optimization
    pole = np.log(result.fit.model.system.spectral_radius) * rig.sample_rate
    assert pole == pytest.approx(rig.truth["unstable_pole_per_s"], rel=0.1)
    assert f"predicted {result.fit.model.horizon} samples ahead" in result.fit.validation.start
    assert result.fit.validation.relative < 0.3
    assert "unstable" in result.stability


@pytest.mark.parametrize("kind", KINDS)
def test_feedback_is_seen_only_where_there_is_some(kind):
    assert is_fed_back(ScaledData.of(build_dataset(KINDS[kind](0).plan()))) == (kind == "balance")


def test_two_outputs_keep_their_own_dead_times_from_two_inputs():
    rng = np.random.default_rng(0)

    def measure():
        u = np.column_stack(
            [np.repeat(np.r_[0, rng.uniform(0, 5, 600 // hold - 1)], hold) for hold in (40, 50)]
        )
        paths = [[(0.9, 2.0, 3), (0.8, -1.0, 12)], [(0.95, 1.0, 6), (0.7, 3.0, 10)]]
        y = [
            sum(
                lfilter([0] * (delay + 1) + [gain * (1 - pole)], [1, -pole], u[:, i])
                for i, (pole, gain, delay) in enumerate(row)
            )
            for row in paths
        ]
        return u, np.transpose(y) + rng.normal(0, 0.02, u.shape)

    model = identify(*measure(), family="plain", effort="quick").model
    assert model.delays == (3, 10)
    assert simulate(model, *measure()).rmse.max() < 0.025


def test_a_fast_input_ahead_of_a_slow_output_keeps_its_curve():
    """The output alone could be averaged down, but the mean of tanh(u) is not tanh of the mean."""
    work = Work(settings=replace(QUICK, family_f="plain"), dataset=CATALOG["integrator"](0))
    work = identify_automatically(work, Progress())
    assert work.optimization.fit.test.rmse[0] < 0.03 * work.linear.fit.test.rmse[0]


@pytest.mark.parametrize("lag", [300, 1])
def test_a_long_record_is_cross_validated_if_it_is_oversampled(lag):
    rng = np.random.default_rng(0)
    u = np.repeat(rng.uniform(-1, 1, 20_000 // (5 * lag)), 5 * lag)
    y = lfilter([0, 1 - np.exp(-1 / lag)], [1, -np.exp(-1 / lag)], u) + rng.normal(0, 0.005, len(u))
    assert Judge(ScaledData.of(build_dataset(plan_from_arrays(u, y)))).crossed == (lag > 1)


def test_slow_lags_that_stood_in_for_an_integrator_give_way_to_it():
    rig = KINDS["motor_angle"](108)
    model = identify(rig.train[0].u, rig.train[0].y, rig.sample_rate).model
    assert list(model.constants) == ["dead_zone", "lag1", "gain"]
    assert over_noise(model, rig) < 3


def test_a_model_from_one_sine_does_not_block_the_next_measurement_but_a_given_limit_does():
    rig = KINDS["sine"](0)
    model = identify(rig.train[0].u, rig.train[0].y, rig.sample_rate).model
    assert "may leave the measured range" in " ".join(design(Request(measured_limits(model)), model).notes)
    with pytest.raises(NlssError, match="even a weak signal"):
        design(Request(measured_limits(model), output_limits=((50.0, 51.0),)), model)
