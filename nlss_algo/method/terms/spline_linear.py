"""Linear splines: like the cubic ones, with corners at the knots."""

import numpy as np

from nlss_algo.method.terms.family import Family, StaticProblem
from nlss_algo.method.terms.spline import ridge_splines
from nlss_algo.model.system import Form, Term


def fit(problem: StaticProblem, units: int, rng: np.random.Generator) -> Term:
    return ridge_splines("spline-linear", Form.HAT, problem, units, rng)


FAMILY = Family(
    "spline-linear",
    "Linear splines",
    "Piecewise linear curves along a few fitted directions, for sharp corners; each knot counts as one "
    "neuron. The output is bounded.",
    16,
    fit,
)
