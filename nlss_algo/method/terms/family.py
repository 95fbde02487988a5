"""What a family of nonlinear terms must provide, and the regression steps that families share.

scikit-learn takes a second to import, so it is imported where it is used.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.limits import MAX_UNITS
from nlss_algo.model.system import Form, Term
from nlss_algo.model.trajectory import unit_values

RIDGE = 1e-5  # the ridge penalty on the weights, per row; without it, similar units cancel at huge amplitudes


@dataclass(frozen=True, eq=False)
class StaticProblem:
    """The paper's equation (9) or (10): explain each row of `target` from the same row of z = [x, u]."""

    z: Array
    target: Array

    @property
    def variables(self) -> int:
        return self.z.shape[1]

    @property
    def affine(self) -> Array:
        return np.column_stack([self.z, np.ones(len(self.z))])

    def beyond_linear(self, values: Array) -> Array:
        """What no affine function of z explains of these columns."""
        return values - self.affine @ np.linalg.lstsq(self.affine, values)[0]

    def term(self, family: str, form: Form, inner: Array, tunable: bool = False) -> Term:
        """A term with these units and no amplitude yet."""
        return Term(family, form, inner, np.zeros((self.target.shape[1], len(inner))), tunable)


@dataclass(frozen=True)
class Family:
    """`fit(problem, units, rng)` solves the static problem, allowing for a correction of the linear part.

    `scatter` takes the same arguments and places units at random, with no amplitude. Families that lack it
    place their units without a search anyway. `most_units` bounds the default by the number of variables.
    """

    name: str
    title: str
    description: str
    default_units: int
    fit: Callable[[StaticProblem, int, np.random.Generator], Term]
    scatter: Callable[[StaticProblem, int, np.random.Generator], Term] | None = None
    most_units: Callable[[int], int] | None = None

    def usual_units(self, variables: int, size: float = 1.0) -> int:
        """`size` times the default, but never beyond `most_units`."""
        most = self.most_units(variables) if self.most_units else MAX_UNITS
        return min(max(round(size * min(self.default_units, most)), 1), most)


def with_weights(term: Term, problem: StaticProblem, features: Array | None = None) -> Term:
    """The term with its weights from a ridge regression, on the units' values times `features` if given."""
    from sklearn.linear_model import ridge_regression

    mix = np.eye(term.units) if features is None else features
    values = problem.beyond_linear(unit_values(term, problem.z) @ mix)
    weights = ridge_regression(values, problem.beyond_linear(problem.target), RIDGE * len(values))
    return replace(term, weights=weights.reshape(len(term.weights), -1) @ mix.T)


def random_ridges(z: Array, units: int, rng: np.random.Generator, steepness: float = 1.0) -> Array:
    """Rows [w, b] in random directions, each centered on a sample so that it is active on the data."""
    w = rng.standard_normal((units, z.shape[1]))
    w *= steepness / np.maximum((z @ w.T).std(axis=0), 1e-9)[:, None]
    return np.column_stack([w, -np.einsum("jk,jk->j", w, z[rng.integers(len(z), size=units)])])


def kernel_sharpness(z: Array) -> float:
    """A sharpness at which every Gaussian overlaps most others, which keeps the term smooth."""
    return float(1 / np.sqrt(4 * max(z.var(axis=0).sum(), 1e-12)))


def gaussians(centers: Array, sharpness: float) -> Array:
    return np.column_stack([centers, np.full(centers.shape, sharpness)])
