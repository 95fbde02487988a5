from dataclasses import replace

import numpy as np
import pytest

from nlss_algo.base.progress import Progress
from nlss_algo.method.optimize.layout import Layout
from nlss_algo.method.optimize.simulation_error import SimulationError
from nlss_algo.method.optimize.stretch import Stretch
from nlss_algo.model.system import Form
from nlss_algo.model.trajectory import run, run_in_pieces
from tests.algo.systems import plain_run, random_system, recording_of

WORTH_DERIVING = (450, 150)  # samples; shorter records get every column of their Jacobian from the kernel


def numerical_jacobian(function, theta, step=1e-6):
    return np.column_stack(
        [(function(theta + d) - function(theta - d)) / (2 * step) for d in step * np.eye(len(theta))]
    )


def kernel_run(system, u, x0):
    return run(system, u, x0)[1]


def check_derivatives(system, free_in_A=None, lengths=(17, 7), within=1e-6):
    """JᵀJ and Jᵀe, forward and backward, against finite differences.

    Those of short records come from an independent simulator, which would be too slow for long ones.
    """
    rng, layout = np.random.default_rng(0), Layout.of(system, free_in_A)
    simulated = plain_run if sum(lengths) < 100 else kernel_run
    recordings = [recording_of(system, samples, samples, noise=0.3) for samples in lengths]
    stretches = [Stretch.of(recording, system, rng.random(recording.samples)) for recording in recordings]
    problem = SimulationError(layout, stretches, 1.0, Progress())
    theta = np.concatenate([layout.pack(system), 0.3 * rng.normal(size=len(lengths) * system.order)])

    def errors(at):
        pairs = zip(stretches, problem.initial_states(at), strict=True)
        parts = [(s.y - simulated(layout.unpack(at), s.u, x0)) * s.weight[:, None] for s, x0 in pairs]
        return np.concatenate(parts).ravel()

    J, point = -numerical_jacobian(errors, theta), problem.evaluate(theta)
    H, gradient = problem.normal_equations(point)
    assert point.squares == pytest.approx(errors(theta) @ errors(theta))
    np.testing.assert_allclose(H, J.T @ J, rtol=1e-5, atol=within * np.abs(H).max())
    np.testing.assert_allclose(gradient, J.T @ errors(theta), rtol=1e-5, atol=1e-7 * np.abs(gradient).max())
    np.testing.assert_allclose(problem.pull_back(point, point), gradient, rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize("form", list(Form))
def test_every_form_has_exact_derivatives(form):
    check_derivatives(random_system(2, f=form, g=form, units=2))


def test_frozen_units_and_a_partly_fixed_A_have_exact_derivatives():
    system = random_system(f=Form.GAUSSIAN, units=2)
    check_derivatives(replace(system, f=replace(system.f, tunable=False)), np.eye(3, dtype=bool))


def test_a_record_that_is_long_enough_to_run_in_segments_has_exact_derivatives():
    check_derivatives(random_system(4, outputs=1, units=2, radius=0.4), lengths=(4600,))


@pytest.mark.parametrize("units", [0, 2])
def test_columns_derived_from_the_freedom_of_the_basis_are_exact(units):
    check_derivatives(random_system(4, units=units), lengths=WORTH_DERIVING)


def test_a_state_that_nothing_reaches_or_sees_still_has_exact_derivatives():
    system = random_system(3, units=0)
    seen = np.array([1.0, 1.0, 0.0])
    A, B, C = np.diag([0.5, -0.3, 0.0]), seen[:, None] * system.B, system.C * seen
    check_derivatives(replace(system, A=A, B=B, C=C, a=seen * system.a), lengths=WORTH_DERIVING)


@pytest.mark.parametrize(("lead", "joins"), [(200, True), (5, False)])
def test_a_simulation_in_pieces_is_the_whole_one_or_is_refused(lead, joins):
    system, x0 = random_system(units=1, radius=0.7), np.ones(3)
    u = recording_of(system, 1500, 0).u
    pieces = run_in_pieces(system, u, x0, 4, lead)
    assert (pieces is not None) == joins
    if joins:
        np.testing.assert_allclose(pieces[1], plain_run(system, u, x0), atol=1e-10)
        np.testing.assert_allclose(pieces[0], run(system, u, x0)[0], atol=1e-10)


def test_the_gradient_of_a_pole_radius_is_exact():
    system = random_system(radius=0.9, units=0)
    layout = Layout.of(system)
    _, gradients = layout.pole_violations(layout.pack(system), 0.899)
    expected = numerical_jacobian(
        lambda at: np.array([layout.unpack(at).spectral_radius]), layout.pack(system)
    )
    np.testing.assert_allclose(gradients, expected, atol=1e-7)


def test_a_long_record_has_an_exact_gradient_and_nearly_the_same_curvature_from_a_third_of_its_rows():
    check_derivatives(random_system(2, inputs=1, outputs=1, units=1), lengths=(5000,), within=0.05)
