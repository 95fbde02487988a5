from dataclasses import replace

import numpy as np
import pytest

from nlss_algo.method.terms import FAMILIES, mlp, polynomial
from nlss_algo.method.terms.family import StaticProblem
from nlss_algo.model.trajectory import term_values
from tests.algo.method.optimize.test_derivatives import check_derivatives, numerical_jacobian
from tests.algo.systems import random_system

NONLINEAR = [name for name in FAMILIES if name != "linear"]
Z = np.random.default_rng(0).normal(size=(800, 3))
BEND = np.tanh(Z @ [0.8, -0.5, 0.2] + 0.5)
PROBLEM = StaticProblem(Z, np.column_stack([BEND + Z[:, 0], -0.5 * BEND]))


def fitted(name, units=None):
    family = FAMILIES[name]
    return family.fit(PROBLEM, units or family.usual_units(3), np.random.default_rng(1))


@pytest.mark.parametrize("name", NONLINEAR)
def test_every_family_explains_most_of_a_smooth_bend_and_repeats_with_its_seed(name):
    term = fitted(name)
    left = PROBLEM.beyond_linear(PROBLEM.target - term_values(term, Z))
    assert left.var() < 0.5 * PROBLEM.beyond_linear(PROBLEM.target).var()
    assert term.family == name
    np.testing.assert_array_equal(term.weights, fitted(name).weights)


@pytest.mark.parametrize("name", NONLINEAR)
def test_every_family_has_exact_derivatives_inside_a_model(name):
    term = fitted(name, 2)
    assert term.units == 2
    term = replace(term, weights=0.05 * term.weights / np.abs(term.weights).max())
    check_derivatives(replace(random_system(2, inputs=1), f=term, g=term))


def test_the_best_of_a_few_starts_finds_a_single_tanh():
    terms = [mlp.fit(PROBLEM, 1, np.random.default_rng(seed)) for seed in range(5)]
    row = min(
        terms, key=lambda term: PROBLEM.beyond_linear(PROBLEM.target - term_values(term, Z)).var()
    ).inner[0]
    np.testing.assert_allclose(row * np.sign(row[0]), [0.8, -0.5, 0.2, 0.5], atol=0.01)


def test_the_variable_projection_gradient_is_exact():
    projection, theta = mlp.Projection(PROBLEM), np.random.default_rng(2).normal(size=8)
    expected = numerical_jacobian(lambda at: np.array([projection.evaluate(at).squares]), theta)[0]
    np.testing.assert_allclose(
        -2 * projection.normal_equations(projection.evaluate(theta))[1], expected, rtol=1e-4
    )


def test_the_polynomial_picks_the_true_monomials():
    problem = StaticProblem(Z, (Z[:, 0] ** 3 - 2 * Z[:, 1] * Z[:, 2])[:, None])
    term = polynomial.fit(problem, 2, np.random.default_rng(0))
    assert term.inner.tolist() == [[0, 1, 1], [3, 0, 0]]
    np.testing.assert_allclose(term.weights, [[-2, 1]], atol=1e-3)
