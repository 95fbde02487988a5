"""The answer on trust, for simulated experiments whose fault is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from nlss_algo import identify
from nlss_algo.base.errors import Cancelled
from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Dataset, Recording, Signal
from nlss_algo.diagnostics.answer import find_answer
from nlss_algo.diagnostics.causes import of_unfinished
from nlss_algo.method.growth.merge import mean_of
from nlss_algo.model.model import Block, BlockKind
from nlss_algo.model.system import Form, System, Term
from nlss_algo.model.trajectory import run
from nlss_algo.model.trust import Answer, Cause
from tests.algo.diagnostics.known_cases import LINEAR, SATURATING, experiment, fit_of, record

seeds = pytest.mark.parametrize("seed", range(3))
NOISE = 0.01


def lag(samples, gain=1.0):
    pole = np.exp(-1 / samples)
    return System.linear(np.array([[pole]]), np.array([[gain * (1 - pole)]]), np.eye(1), np.zeros((1, 1)))


def stairs(seed, levels=30, hold=80):
    return np.repeat(np.append(0, np.random.default_rng(seed).uniform(-1, 1, levels)), hold)


def played(system, u, seed=0, spoil=lambda y: y, skip=0):
    """One record, of which the last quarter validates."""
    u = u.reshape(len(u), -1)
    y = spoil(run(system, u, np.zeros(system.order))[1])
    y = y + np.random.default_rng([seed, 1]).normal(0, NOISE, y.shape)
    whole = Recording(u[skip:], y[skip:], origin=(0, 0))
    cut = 3 * whole.samples // 4
    inputs = tuple(Signal(f"u{i}", "V") for i in range(u.shape[1]))
    parts = (whole.cut(0, cut),), (whole.cut(cut, whole.samples),)
    return Dataset(*parts, inputs, (Signal("y", "V"),), 10.0, validation_chosen_by_user=False)


def answer(system, data, **fields):
    fit = fit_of(system, data)
    return find_answer(data, replace(fit, model=replace(fit.model, **fields)))


def said(*arguments, **fields):
    trust = answer(*arguments, **fields)
    return trust.answer, trust.cause


def wander(seed, samples, size, pole=0.98):
    noise = lfilter([1], [1, -pole], np.random.default_rng([seed, 2]).normal(size=(samples, 1)), axis=0)
    return size * noise / noise.std()


@seeds
def test_the_true_model_gets_a_yes_and_the_noise_as_its_error(seed):
    for system, data in (
        (SATURATING, experiment(SATURATING, seed)),
        (lag(15), played(lag(15), stairs(seed), seed)),
    ):
        trust = answer(system, data)
        assert (trust.answer, trust.cause, trust.run_length) == (Answer.YES, Cause.NONE, 0)
        assert trust.expected_rmse[0] == pytest.approx(NOISE, rel=0.2)


@pytest.mark.parametrize("period", [7, 40, 400])
@pytest.mark.parametrize("sensor_noise", [0, 0.01])
def test_a_single_sine_gets_a_no_however_well_it_is_fitted(period, sensor_noise):
    u = np.sin(2 * np.pi * np.arange(3000) / period) + np.random.default_rng(0).normal(0, sensor_noise, 3000)
    data = played(lag(3), u, skip=503)
    trust = answer(lag(3), data)
    assert (trust.answer, trust.cause) == (Answer.NO, Cause.FEW_KINDS)
    assert trust.measured_rmse[0] < 2 * NOISE < 0.3 * data.estimation[0].y.std() < trust.expected_rmse[0]


def test_inputs_that_move_together_get_a_no():
    two = replace(lag(15), B=np.array([[0.03, 0.03]]), D=np.zeros((1, 2)))
    two = System.linear(two.A, two.B, two.C, two.D)
    assert said(two, played(two, np.column_stack([stairs(0), 2 * stairs(0)]))) == (Answer.NO, Cause.FEW_KINDS)
    assert said(two, played(two, np.column_stack([stairs(0), stairs(1)])))[0] is Answer.YES


def test_a_slow_input_matters_only_as_far_as_it_moves_the_output():
    u = np.column_stack([stairs(0), np.linspace(-1, 1, 2480)])
    for room, expected in ((0.002, Answer.YES), (0.06, Answer.NO)):
        rig = System.linear(lag(15).A, np.array([[0.06, room]]), np.eye(1), np.zeros((1, 2)))
        assert said(rig, played(rig, u))[0] is expected


def test_one_octave_of_frequencies_is_good_for_inputs_like_it():
    phases = np.random.default_rng(0).random(60)
    u = np.cos(2 * np.pi * (np.outer(np.arange(3000), np.arange(60, 120)) / 3000 + phases)).sum(axis=1)
    trust = answer(lag(3), played(lag(3), u, skip=300))
    assert (trust.answer, trust.cause) == (Answer.CAUTION, Cause.FEW_KINDS)
    assert trust.expected_rmse[0] < 2 * NOISE


def test_one_clean_step_is_good_for_that_step_size():
    data = played(lag(50), np.repeat([0.0, 1.0], [8, 500]))
    trust = answer(lag(50), data)
    assert (trust.answer, trust.cause) == (Answer.CAUTION, Cause.ONE_STEP)
    assert trust.expected_rmse[0] < 1.5 * NOISE


def test_a_step_that_was_cut_short_had_not_settled():
    slow = lag(600, 2)
    assert said(slow, played(slow, np.repeat([0.0, 1.0], [20, 500]))) == (Answer.CAUTION, Cause.NOT_SETTLED)


@seeds
def test_an_output_that_something_else_drives_gets_a_no(seed):
    data = played(lag(5), stairs(seed, 200, 12), seed, lambda y: wander(seed, len(y), 1.0, 0.9))
    assert said(lag(5, 0.01), data) == (Answer.NO, Cause.UNRECORDED_INPUT)


@seeds
def test_a_gain_that_rose_is_a_changed_rig_also_for_a_model_of_the_average(seed):
    u = stairs(seed, 200, 15)
    gain = np.interp(np.arange(len(u)) / len(u), [0.75, 1], [1, 1.3])[:, None]
    trust = answer(lag(5, 1.04), played(lag(5), u, seed, lambda y: gain * y))
    assert (trust.answer, trust.cause) == (Answer.CAUTION, Cause.RIG_CHANGED)
    later = 0.26 * run(lag(5), u[:, None], np.zeros(1))[1].std()
    assert 0.5 < trust.expected_rmse[0] / later < 1.5


def test_a_model_that_has_learnt_the_time_does_not_hide_a_change():
    clock = (
        np.array([[lag(5).A[0, 0], 0], [0, 1]]),
        np.vstack([lag(5).B, [0]]),
        np.eye(1, 2),
        np.zeros((1, 1)),
    )
    late = Term("clip", Form.CLIP, np.array([[0, 0.01, 0, -22]]), np.array([[0.1]]), True)
    rig = replace(System.linear(*clock), a=np.array([0.0, 1.0]), g=late)
    data = played(rig, stairs(0, 200, 15))
    fit = fit_of(rig, data)
    hiding = replace(
        fit, held_out=np.full((1, 1), 0.025), model=replace(fit.model, state_covariance=np.diag([1.0, 0]))
    )
    assert find_answer(data, hiding).cause is not Cause.RIG_CHANGED
    hiding = replace(hiding, model=replace(hiding.model, linear=fit_of(lag(5), data).model))
    assert find_answer(data, hiding).cause is Cause.RIG_CHANGED


@seeds
def test_a_rising_amplitude_on_a_steady_rig_is_no_change(seed):
    u = stairs(seed, 200, 15) * np.linspace(0.1, 2, 3015)
    assert said(lag(5, 0.7), played(lag(5), u, seed, np.tanh)) == (Answer.CAUTION, Cause.MISFIT)


def test_heavy_noise_a_clipped_sensor_and_a_slow_clock_are_told_apart():
    noise = np.random.default_rng(5).normal(0, 0.15, (2480, 1))
    assert said(lag(15), played(lag(15), stairs(0), 0, lambda y: y + noise)) == (Answer.CAUTION, Cause.NOISE)
    data = played(lag(15), stairs(0))
    clipped = {
        r: tuple(replace(p, y=p.y.clip(-0.6, 0.6)) for p in getattr(data, r))
        for r in ("estimation", "validation")
    }
    assert said(lag(15), replace(data, **clipped)) == (Answer.CAUTION, Cause.SENSOR_LIMIT)
    u = np.random.default_rng(0).normal(size=2480)
    assert said(lag(0.2), played(lag(0.2), u, 0, lambda y: y + 2 * noise)) == (
        Answer.CAUTION,
        Cause.SLOW_SAMPLING,
    )


def test_a_slow_error_counts_for_more_in_a_record_of_few_moves():
    def factor(levels, hold=150):
        u = stairs(1, levels, hold)
        trust = answer(lag(50), played(lag(50), u, 0, lambda y: y + wander(0, len(y), 0.015, 0.995)))
        return trust.expected_rmse[0] / trust.measured_rmse[0], trust.answer

    (short, covered), (long, trusted), (_, doubted) = factor(3), factor(100), factor(3, 80)
    assert short > 1.5 > 1.2 > long
    assert (covered, trusted, doubted) == (Answer.YES, Answer.YES, Answer.CAUTION)


def test_more_constants_than_moves_let_the_shown_error_pass_twice_the_measured_one():
    def factor(levels):
        u = 6 + 4 * stairs(0, levels, 120)[110:]
        y = lfilter([0, 0.025], [1, -0.9875], u) + wander(0, len(u), 0.1, 0.995)[:, 0]
        trust = identify(
            u, y, 1.0, equations="y' = a*u + b*u^2 - c*y - d*y^2 + e", effort="quick"
        ).model.judgement
        return trust.expected_rmse[0] / trust.measured_rmse[0]

    assert factor(1) > 2.1 > factor(12)


@pytest.mark.parametrize("kind", ["draws", "rivals"])
def test_equally_good_models_that_differ_raise_the_expected_error(kind):
    data = played(lag(15), stairs(0))
    trust = answer(lag(15), data, **{kind: tuple(fit_of(lag(15, gain), data).model for gain in (0.6, 1.4))})
    assert (trust.answer, trust.cause) == (Answer.CAUTION, Cause.FEW_KINDS)
    assert trust.expected_rmse[0] > 10 * NOISE


def test_models_that_differ_only_on_long_steps_leave_a_yes_for_inputs_like_the_measured_one():
    """The rival has a slow mode too, which noise with little power at low frequencies hardly excites."""
    u = np.random.default_rng(0).uniform(-1, 1, 3000)
    fast, slow = lag(2), lag(30)
    data = played(fast, u - lfilter([0.08], [1, -0.9], u))
    A, B = np.diag([fast.A[0, 0], slow.A[0, 0]]), np.vstack([fast.B, slow.B])
    rival = fit_of(System.linear(A, B, np.ones((1, 2)), fast.D), data).model
    model = replace(fit_of(fast, data).model, judgement=answer(fast, data, rivals=(rival,)))
    assert (model.trust, model.judgement.cause) == ("yes", Cause.FEW_KINDS)
    assert model.headline.endswith("if the input moves as it did in the measurement.")
    assert answer(fast, data).holds_for_steps


def test_an_output_that_moves_under_a_constant_input_was_not_at_rest():
    angle = System.linear(
        np.array([[1, 0.1], [0, 0.9]]), np.array([[0], [0.1]]), np.eye(1, 2), np.zeros((1, 1))
    )
    u = np.concatenate(
        [np.ones(60), -np.ones(60), np.tile(np.append(stairs(0, 5, 10), -stairs(0, 5, 10)), 20)]
    )
    assert said(angle, played(angle, u))[0] is Answer.YES


def test_the_mean_of_four_members_is_expected_to_err_half_as_much_as_they_do():
    data = played(lag(15), stairs(0))
    members = [fit_of(lag(15, gain), data).model for gain in (0.8, 1.2, 0.8, 1.2)]
    committee = replace(mean_of(members, data.usable), draws=tuple(members))
    trust = find_answer(data, replace(fit_of(lag(15), data), model=committee))
    assert trust.expected_rmse[0] == pytest.approx(0.2 * data.usable[0].y.std() / 2, rel=0.15)


def test_held_out_errors_count_although_the_final_fit_has_none():
    data = played(lag(15), stairs(0))
    held = np.where(np.arange(2480) % 2, np.nan, np.random.default_rng(0).normal(0, 0.05, 2480))[:, None]
    trust = find_answer(data, replace(fit_of(lag(15), data), held_out=held, refitted=True))
    assert trust.expected_rmse[0] == pytest.approx(0.05, rel=0.1)
    assert trust.answer is Answer.CAUTION


@pytest.mark.parametrize(("noise", "expected"), [(0.012, Answer.YES), (0.05, Answer.CAUTION), (1, Answer.NO)])
def test_the_users_test_data_count(noise, expected):
    data = replace(experiment(SATURATING), test=(record(SATURATING, 500, np.random.default_rng(5), noise),))
    trust = answer(SATURATING, data)
    assert (trust.answer, trust.cause is Cause.TEST_WORSE) == (expected, expected is not Answer.YES)
    assert trust.expected_rmse[0] == pytest.approx(noise, rel=0.2)


def test_the_figure_of_an_integrator_holds_for_a_stated_time():
    angle = replace(lag(15), A=np.eye(1))
    data = played(angle, np.append(stairs(0, 24, 20), -stairs(0, 24, 20)))
    model = replace(fit_of(angle, data).model, sample_rate=10.0, judgement=answer(angle, data))
    assert model.headline.startswith("Yes: expect an error of about 1")
    assert model.headline.endswith(", in runs of up to 100 s.")


def test_a_predictor_is_never_a_plain_yes():
    data = played(lag(15), stairs(0))
    assert said(lag(15), data, horizon=5, observer=np.array([[0.2]])) == (Answer.CAUTION, Cause.FEEDBACK)


def test_a_model_that_diverges_gets_a_no():
    square = Term("polynomial", Form.MONOMIAL, np.array([[2.0, 0, 0]]), np.ones((2, 1)), False)
    assert said(replace(LINEAR, f=square), experiment(LINEAR)) == (Answer.NO, Cause.DIVERGES)


@pytest.mark.parametrize("samples", [(40, 12), (300, 13)])
@pytest.mark.parametrize("conditions", [{}, {"noise": 0.0}, {"validation": {"amplitude": 0.0, "noise": 0.0}}])
def test_the_smallest_and_the_dullest_data_get_an_answer_in_numbers(samples, conditions):
    trust = answer(SATURATING, experiment(SATURATING, samples=samples, **conditions))
    assert np.isfinite(trust.expected_rmse).all()
    assert "nan" not in trust.reason


def test_an_echo_that_the_model_lacks_is_a_misfit_and_colored_noise_is_not():
    echo = experiment(SATURATING, extra=lambda u: 0.3 * np.roll(u, 25, axis=0))
    assert said(SATURATING, echo) == (Answer.CAUTION, Cause.MISFIT)
    disturbed = answer(SATURATING, experiment(SATURATING, noise=0.3, color=0.9))
    assert (disturbed.cause, of_unfinished(disturbed).cause) == (Cause.UNRECORDED_INPUT, Cause.MISFIT)


def test_the_advice_on_a_misfit_suits_the_kind_of_model():
    data = experiment(SATURATING)
    assert "more neurons" in answer(LINEAR, data).next_step
    assert "neurons" not in answer(LINEAR, data, blocks=(Block(BlockKind.LINEAR, 0, 0, 2),)).next_step


def test_it_can_be_cancelled():
    data, progress = experiment(LINEAR), Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        find_answer(data, fit_of(LINEAR, data), progress)


def test_a_model_that_only_its_fitted_start_keeps_at_rest_is_doubted():
    """The rig has a dead zone, and the model a level that is right for all inputs but 0."""
    u = np.append(np.zeros(45), 1.5 + stairs(0)[80:] / 2)
    dead = replace(
        lag(15),
        B=np.zeros((1, 1)),
        f=Term("clip", Form.CLIP, np.array([[0, 0.5, -1.25]]), 2 * lag(15).B, True),
        a=2 * lag(15).B[0],
    )
    data = played(dead, u)
    assert said(dead, data)[0] is Answer.YES
    trust = answer(replace(lag(15), a=-0.5 * lag(15).B[0]), data)
    assert (trust.answer, trust.cause) == (Answer.CAUTION, Cause.MISFIT)
    assert "was at rest" in trust.reason


@seeds
def test_a_model_that_is_worse_than_a_constant_does_not_hide_that_the_input_is_the_wrong_one(seed):
    """A correction would undo such a model, and its slow lag makes the steps look too brief."""
    noise = np.random.default_rng([seed, 2]).standard_normal((2480, 1))
    data = played(lag(5), stairs(seed), seed, lambda _: 0.1 * lfilter([0.3], [1, -0.95], noise, axis=0))
    for wrong in (lag(5, 0.2), lag(2000, 2.0)):
        assert said(wrong, data) == (Answer.NO, Cause.UNRECORDED_INPUT)


@pytest.mark.parametrize(("play", "expected"), [(0.0, Answer.YES), (0.03, Answer.CAUTION)])
def test_one_large_recording_does_not_hide_a_misfit_of_the_small_ones_but_their_noise_is_none(play, expected):
    def recording(seed, size):
        u = size * stairs(seed)
        return played(lag(15), u, seed, lambda y: y - play * np.sign(u)[:, None])

    large = recording(0, 2.0)
    small = [replace(recording(seed, 0.1).estimation[0], origin=None) for seed in (1, 2)]
    trust = answer(lag(15), replace(large, estimation=(*large.estimation, *small)))
    assert trust.answer is expected
    assert ("within most of the recordings" in trust.reason) == bool(play)


@pytest.mark.parametrize("time_constant", [200, 1e8])
def test_fast_noise_is_a_rich_input_for_a_slow_rig_too(time_constant):
    slow, u = lag(time_constant, time_constant / 20), np.random.default_rng(0).normal(size=8000)
    assert said(slow, played(slow, u))[1] is not Cause.FEW_KINDS
