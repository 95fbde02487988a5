"""The extreme learning machine: many tanh units at fixed random positions."""

import numpy as np

from nlss_algo.method.terms.family import Family, StaticProblem, random_ridges, with_weights
from nlss_algo.model.system import Form, Term


def fit(problem: StaticProblem, units: int, rng: np.random.Generator) -> Term:
    return with_weights(problem.term("elm", Form.TANH, random_ridges(problem.z, units, rng, 0.5)), problem)


FAMILY = Family(
    "elm",
    "Extreme learning machine",
    "Many tanh neurons with fixed random input weights. Only their output weights are fitted. The output "
    "is bounded.",
    30,
    fit,
)
