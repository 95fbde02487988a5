from dataclasses import replace

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nlss_algo.base.errors import NlssError
from nlss_algo.data.recording import Recording
from nlss_algo.model.scaling import Operation, ScaledData
from nlss_algo.model.simulation import simulate, simulate_recording
from nlss_algo.model.system import Form, Term
from nlss_algo.model.trajectory import run, unit_values
from tests.algo.systems import dataset_of, plain_run, random_system

U = np.random.default_rng(1).normal(size=(200, 2))
forms = st.sampled_from(list(Form))


def model_of(system, delays=(0, 0)):
    data = ScaledData.of(dataset_of(random_system(), (50,)), delays)
    data = replace(data, input_offset=np.zeros(2), input_scale=np.ones(2))
    data = replace(data, output_offset=np.zeros(2), output_scale=np.ones(2))
    return data.to_model(system, Operation(np.zeros(3), np.eye(3), np.full(2, 1e-6)))


@given(forms, forms, st.integers(0, 100))
def test_the_kernel_follows_the_equations(f, g, seed):
    system = random_system(f=f, g=g, seed=seed)
    np.testing.assert_allclose(
        run(system, U[:30], np.ones(3))[1], plain_run(system, U[:30], np.ones(3)), atol=1e-9
    )


def test_a_linear_system_agrees_with_python_control():
    system = replace(random_system(units=0), a=np.zeros(3), c=np.zeros(2))
    reference = control.ss(system.A, system.B, system.C, system.D, 1)
    np.testing.assert_allclose(
        run(system, U, np.zeros(3))[1], control.forced_response(reference, U=U.T).y.T, atol=1e-12
    )
    expected = reference(np.exp(2j * np.pi * 0.1))
    np.testing.assert_allclose(system.frequency_response(np.array([0.1]))[0], expected)


@given(forms, forms, st.integers(-9, 9))
def test_rescaling_changes_only_the_units(f, g, decade):
    system, factors, shift = random_system(f=f, g=g), np.array([10.0**decade, 3.0]), np.array([5.0, -2.0])
    y = plain_run(system.rescaled(factors, np.array([2.0, 0.5]), shift), U[:20] * factors)
    np.testing.assert_allclose((y - shift) / [2.0, 0.5], plain_run(system, U[:20]), atol=1e-9)


@given(st.integers(0, 100))
def test_a_change_of_basis_keeps_the_output(seed):
    rng, system = np.random.default_rng(seed), random_system(g=Form.CUBIC)
    T, origin = np.eye(3) + 0.2 * rng.normal(size=(3, 3)), rng.normal(size=3)
    moved = plain_run(system.in_basis(T, origin), U[:20], np.linalg.solve(T, -origin))
    np.testing.assert_allclose(moved, plain_run(system, U[:20]), atol=1e-8)


def test_the_first_window_finds_the_initial_state_and_is_not_scored():
    system, x0 = random_system(), np.array([1.0, -1.5, 0.5])
    y = plain_run(system, U, x0)
    np.testing.assert_allclose(simulate(model_of(system), U, y).x[0], x0, atol=1e-6)
    y[50:] += 0.25
    np.testing.assert_allclose(simulate(model_of(system), U, y, 50).rmse, 0.25, rtol=1e-6)


def test_each_input_has_its_own_delay():
    system, late = random_system(), np.zeros_like(U)
    late[3:, 0], late[7:, 1] = U[:-3, 0], U[:-7, 1]
    np.testing.assert_allclose(simulate(model_of(system, (3, 7)), U).y, plain_run(system, late), atol=1e-10)


def test_a_periodic_recording_is_scored_in_steady_state():
    system = random_system()
    steady = plain_run(system, np.tile(U, (3, 1)))[-len(U) :]
    assert simulate_recording(model_of(system), Recording(U, steady, periodic=True)).rmse.max() < 1e-9


def test_divergence_is_said_in_words_and_leaves_no_nan():
    square = Term(
        "polynomial", Form.MONOMIAL, np.array([[2.0, 0, 0, 0, 0]]), np.array([[3.0], [0], [0]]), False
    )
    result = simulate(model_of(replace(random_system(), f=square)), 5 * U, np.zeros((200, 2)), 0)
    assert result.diverged_at == len(result.y) < 200
    assert np.isfinite(result.y).all()
    assert np.isinf(result.rmse).all()
    assert "diverged at sample" in result.notes[0]


@pytest.mark.parametrize(
    ("u", "y", "window", "cause"),
    [
        (U[:, 0], None, None, "2 input channel"),
        (U, U[:100], None, "Cut them to one length"),
        (np.where(U > 2, np.nan, U), None, None, "no value at sample"),
        (U, U, 200, "shorter window"),
        (U, None, 10, "measured output"),
    ],
)
def test_unusable_signals_are_refused_with_their_cause(u, y, window, cause):
    with pytest.raises(NlssError, match=cause):
        simulate(model_of(random_system()), u, y, window)


def test_the_vectorized_tanh_is_exact_to_rounding_everywhere():
    s = np.concatenate([np.linspace(-25, 25, 20001), [1e-300, -1e300, 1e300, np.inf, np.nan]])
    nine = Term("mlp", Form.TANH, np.tile([1.0, 0.0], (9, 1)), np.ones((1, 9)), True)
    np.testing.assert_allclose(
        unit_values(nine, s[:, None]), np.tile(np.tanh(s)[:, None], 9), atol=1e-15, rtol=0
    )
