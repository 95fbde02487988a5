"""No nonlinear term at all."""

import numpy as np

from nlss_algo.method.terms.family import Family, StaticProblem
from nlss_algo.model.system import Term


def fit(problem: StaticProblem, units: int, rng: np.random.Generator) -> Term:
    return Term.empty(problem.target.shape[1], problem.variables)


FAMILY = Family("linear", "None (linear)", "This equation stays linear.", 0, fit)
