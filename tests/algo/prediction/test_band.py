from dataclasses import replace

import numpy as np
import pytest

from nlss_algo.base.errors import NlssError
from nlss_algo.data.excerpt import Excerpt
from nlss_algo.data.recording import Recording
from nlss_algo.model.model import Stage, StageErrors
from nlss_algo.model.simulation import simulate
from nlss_algo.model.trust import Answer, Cause, Trust
from nlss_algo.prediction.predict import predict
from nlss_algo.prediction.typed import Waveform, suggest_typed, typed_excerpt
from tests.algo.model.made_rigs import clip, heater, model_of, motor

STEPS = np.repeat([50.0, 58, 43, 50], 600)


def run(model, u, y=None, left_out=None, **options):
    y = np.empty((len(u), 0)) if y is None else y
    recording, outputs = Recording(u[:, None], y, left_out=left_out), model.outputs[: y.shape[1]]
    excerpt = Excerpt((recording,), (np.arange(len(u)),), model.inputs, outputs, 1.0, ())
    return predict(model, excerpt, band=True, **options)


def stronger(model, factor):
    return replace(model, dynamics=replace(model.system, B=factor * model.system.B))


def test_the_band_holds_nine_noisy_samples_of_ten():
    errors = (StageErrors(Stage.OPTIMIZED, np.array([0.1]), np.array([0.3])),)
    y = simulate(heater(), STEPS).y + np.random.default_rng(0).normal(0, 0.3, (len(STEPS), 1))
    assert run(replace(heater(), errors=errors), STEPS, y).share_in_band[0] == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize("kind", ["draws", "rivals"])
def test_other_models_widen_the_band_only_where_they_differ(kind):
    model = replace(heater(), **{kind: (stronger(heater(), 0.9), stronger(heater(), 1.1))})
    band = run(model, STEPS, start="settled").band[:, 0]
    assert band[599] == pytest.approx(1.645 * 0.01)
    assert band[1199] == pytest.approx(1.645 * 0.1 * 0.7 * 8, rel=0.01)


def judged(model, expected, measured):
    errors, ends = (np.array([expected]), np.array([measured])), (model.input_min, model.input_max)
    return replace(model, judgement=Trust(Answer.YES, *errors, *ends, Cause.NONE, "", ""))


def test_the_band_holds_a_run_that_is_off_by_a_little_more_than_the_expected_error():
    y = simulate(heater(), STEPS, start="settled").y + 0.7
    result = run(judged(heater(), 0.5, 0.25), STEPS, y, start="settled")
    np.testing.assert_allclose(result.band, 1.645 * 0.5)
    assert result.share_in_band[0] == 1


@pytest.mark.parametrize("kind", ["draws", "rivals"])
def test_a_run_on_which_equally_good_models_differ_loses_the_yes_unless_it_was_measured(kind):
    model = judged(replace(heater(), **{kind: (stronger(heater(), 0.7), stronger(heater(), 1.3))}), 0.1, 0.1)
    assert run(model, 50 + np.tile([0.0, 8, -8], 500), start="settled").answer.answer is Answer.YES
    doubted = run(model, STEPS, start="settled").answer
    assert doubted.answer is Answer.CAUTION
    swing = simulate(heater(), STEPS, start="settled").y - 55
    assert f"may be {np.hypot(0.1, 0.3 * np.sqrt(np.mean(swing**2))):.2f} or more" in doubted.sentences[0]
    assert run(model, STEPS, simulate(model, STEPS).y).answer.answer is Answer.YES


def test_the_rivals_of_an_angle_start_at_the_same_angle():
    model = replace(motor(), rivals=(replace(motor(), rest_state=np.array([0.0, 500.0])),))
    for start in (None, "settled", 7.0):
        assert run(model, np.zeros(50), start=start).band.max() < 1


def test_a_rival_that_diverges_leaves_the_band_wide_but_finite():
    wild = replace(heater(), dynamics=replace(heater().system, A=2 * np.eye(2)))
    band = run(replace(heater(), rivals=(wild,)), STEPS).band
    assert np.isfinite(band).all()
    assert band[-1, 0] > 14


def test_the_band_widens_beyond_the_measured_range_even_where_the_model_goes_flat():
    flat = model_of([[0.9]], [[0]], [[1]], f=clip([0, 0.1, 0], [[1]]))  # follows the input up to ±10
    band = run(flat, np.repeat([9.0, 12, 50, 0], 200), start="settled").band[199::200, 0]
    np.testing.assert_allclose(band, [0.016, 2, 40, 0.016], rtol=0.05)


def test_left_out_samples_are_not_scored():
    y, left_out = simulate(heater(), STEPS).y, np.arange(len(STEPS)) == 900
    y[900] += 1000
    result = run(heater(), STEPS, y, left_out)
    assert result.rmse[0] < 0.01
    assert np.isnan(result.measured[900, 0])
    assert result.share_in_band[0] == 1


def test_the_free_run_of_an_unstable_rig_is_said_to_mean_nothing():
    result = run(replace(heater(), horizon=5), STEPS)
    assert result.band is None
    assert "means nothing" in result.warnings[0]


def test_a_suggested_step_crosses_the_range_and_is_seen_to_settle():
    excerpt = typed_excerpt(heater(), suggest_typed(heater()))
    y = predict(heater(), excerpt, start="settled").y[:, 0]
    np.testing.assert_allclose(y[[0, -1]], [48, 62], atol=0.02)


def test_a_typed_ramp_and_sine_have_their_times():
    typed = replace(suggest_typed(heater()), levels=(1.0,), to=3.0, duration=100, time=20)
    ramp, sine = (
        typed_excerpt(heater(), replace(typed, waveform=form)).recordings[0].u[:, 0]
        for form in (Waveform.RAMP, Waveform.SINE)
    )
    np.testing.assert_allclose(ramp[[0, 10, 20, 30, 99]], [1, 1, 2, 3, 3])
    np.testing.assert_allclose(sine[[0, 5, 15, 25]], [2, 3, 1, 3])
    with pytest.raises(NlssError, match="period of 2 s is too short"):
        typed_excerpt(heater(), replace(typed, waveform=Waveform.SINE, time=2))
    with pytest.raises(NlssError, match="shorter duration"):
        typed_excerpt(heater(), replace(typed, duration=1e12))
