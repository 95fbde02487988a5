"""Monomials of the states and inputs, which give the polynomial model (PNLSS) of Paduart et al."""

from itertools import combinations_with_replacement
from math import comb

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.method.terms.family import Family, StaticProblem, with_weights
from nlss_algo.model.system import Form, Term
from nlss_algo.model.trajectory import unit_values

_USUAL_DEGREE = 3
_MAX_DEGREE = 7
_MAX_CANDIDATES = 2000


def monomials_up_to(variables: int, degree: int = _USUAL_DEGREE) -> int:
    """How many monomials have a degree from 2 to `degree`."""
    return comb(variables + degree, degree) - variables - 1


def fit(problem: StaticProblem, units: int, rng: np.random.Generator) -> Term:
    """The `units` most useful monomials, of degree 2 and 3, or higher if there are too few of those."""
    variables, degree = problem.variables, _USUAL_DEGREE
    while monomials_up_to(variables, degree) < units and degree < _MAX_DEGREE:
        degree += 1
    exponents = np.array(
        [
            np.bincount(factors, minlength=variables)
            for size in range(2, degree + 1)
            for factors in combinations_with_replacement(range(variables), size)
        ],
        dtype=float,
    )
    if len(exponents) > _MAX_CANDIDATES:
        mixed = np.count_nonzero(exponents, axis=1) + exponents.sum(axis=1) + rng.random(len(exponents))
        exponents = exponents[np.sort(np.argsort(mixed)[:_MAX_CANDIDATES])]
    term = problem.term("polynomial", Form.MONOMIAL, exponents)
    if units < term.units:
        term = term.keeping(_most_useful(problem, unit_values(term, problem.z), units))
    return with_weights(term, problem)


def _most_useful(problem: StaticProblem, values: Array, count: int) -> list[int]:
    """Forward selection: each time, the column that explains most of what the chosen ones leave."""
    values = problem.beyond_linear(values)
    gram, pull = values.T @ values, values.T @ problem.target
    floor = 1e-9 * gram.diagonal() + 1e-300
    chosen: list[int] = []
    for _ in range(count):
        gain = (pull**2).sum(axis=1) / np.maximum(gram.diagonal(), floor)
        gain[chosen] = -1.0
        best = int(np.argmax(gain))
        chosen.append(best)
        share = gram[:, best] / max(gram[best, best], floor[best])
        pull, gram = pull - np.outer(share, pull[best]), gram - np.outer(share, gram[best])
    return sorted(chosen)


FAMILY = Family(
    "polynomial",
    "Polynomial (PNLSS)",
    "Products of states and inputs. Suits smooth stiffening, but can blow up outside the measured range.",
    50,
    fit,
    most_units=monomials_up_to,
)
