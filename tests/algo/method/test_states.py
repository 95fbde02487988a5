import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nlss_algo.method.states import estimate_states, filter_states
from tests.algo.systems import random_system, recording_of


def dense_solution(linear, recording, trade_off):
    N, n = recording.samples, linear.order
    dynamics = np.kron(np.eye(N - 1, N, 1), np.eye(n)) - np.kron(np.eye(N - 1, N), linear.A)
    matrix = np.vstack([np.kron(np.eye(N), linear.C), np.sqrt(trade_off) * dynamics])
    seen = recording.y - recording.u @ linear.D.T - linear.c
    drive = recording.u[:-1] @ linear.B.T + linear.a
    right = np.concatenate([seen.ravel(), np.sqrt(trade_off) * drive.ravel()])
    x = np.linalg.lstsq(matrix, right)[0]
    squares = (matrix @ x - right) ** 2
    return x.reshape(N, n), squares[: seen.size - len(linear.C)].sum(), squares[seen.size :].sum() / trade_off


@given(st.integers(1, 4), st.integers(1, 3), st.sampled_from([0.01, 1.0, 50.0]))
def test_the_banded_solve_equals_a_dense_one(order, outputs, trade_off):
    linear = random_system(order, outputs=outputs, units=0)
    recording = recording_of(random_system(order, outputs=outputs), 25, 0, noise=0.1)
    estimate, (x, E_y, E_x) = (
        estimate_states(linear, recording, trade_off),
        dense_solution(linear, recording, trade_off),
    )
    np.testing.assert_allclose(estimate.x, x, atol=1e-3)
    np.testing.assert_allclose([estimate.output_misfit, estimate.state_misfit], [E_y, E_x], rtol=1e-4)


def test_a_larger_trade_off_follows_the_model_more_and_the_data_less():
    linear, recording = random_system(units=0), recording_of(random_system(), 200, 0)
    estimates = [estimate_states(linear, recording, trade_off) for trade_off in (0.1, 1.0, 10.0)]
    assert np.all(np.diff([estimate.output_misfit for estimate in estimates]) > 0)
    assert np.all(np.diff([estimate.state_misfit for estimate in estimates]) < 0)


def test_the_kalman_state_is_the_least_squares_state_given_only_the_past():
    linear, recording = random_system(units=0), recording_of(random_system(), 80, 0, noise=0.1)
    filtered = filter_states(linear, recording, 2.0).x
    for t in (50, 79):
        np.testing.assert_allclose(
            filtered[t], dense_solution(linear, recording.cut(0, t + 1), 2.0)[0][-1], atol=1e-7
        )
