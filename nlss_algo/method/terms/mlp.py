"""One hidden layer of tanh units, the paper's choice."""

from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.method.optimize.levenberg import LevenbergMarquardt, Point, Prior, Problem
from nlss_algo.method.terms.family import RIDGE, Family, StaticProblem, random_ridges
from nlss_algo.model.system import Form, Term

_ITERATIONS, _WARM_UP = 30, 11
_TOLERANCE = 3e-4
_SMOOTHNESS = 1.0  # the prior's weight on the slopes; keeps a unit from becoming a step


class Projection(Problem):
    """Variable projection: θ holds the units' positions, and all that is linear is solved for exactly."""

    def __init__(self, problem: StaticProblem) -> None:
        self._affine, self._target = problem.affine, problem.target
        self.residuals = problem.target.size

    def evaluate(self, theta: Array) -> Point:
        rows, first = self._affine.shape
        hidden = np.tanh(self._affine @ theta.reshape(-1, first).T)
        regressors = np.column_stack([self._affine, hidden])
        ridge = rows * np.r_[np.full(first, 1e-10), np.full(hidden.shape[1], RIDGE)]
        inverse = np.linalg.inv(regressors.T @ regressors + np.diag(ridge))
        solution = inverse @ (regressors.T @ self._target)
        error = self._target - regressors @ solution
        squares = float(np.vdot(error, error) + ridge @ (solution**2).sum(axis=1))
        return Point(theta, squares, (solution[first:].T, regressors, inverse, error))

    def normal_equations(self, point: Point) -> tuple[Array, Array]:
        """JᵀJ and Jᵀe with Kaufman's Jacobian, which leaves out the change of the linear solution."""
        weights, regressors, inverse, error = point.detail
        rows, first = self._affine.shape
        slopes = 1 - regressors[:, first:] ** 2
        moves = (slopes[:, :, None] * self._affine[:, None, :]).reshape(rows, -1)
        overlap = regressors.T @ moves
        coupling = np.kron(weights.T @ weights, np.ones((first, first)))
        gradient = ((error @ weights) * slopes).T @ self._affine
        return coupling * (moves.T @ moves - overlap.T @ inverse @ overlap), gradient.ravel()


def scatter(problem: StaticProblem, units: int, rng: np.random.Generator) -> Term:
    return problem.term("mlp", Form.TANH, random_ridges(problem.z, units, rng, 0.7), tunable=True)


def fit(problem: StaticProblem, units: int, rng: np.random.Generator) -> Term:
    term, projection = scatter(problem, units, rng), Projection(problem)
    prior = Prior(np.zeros(term.inner.size), np.full(term.inner.size, _SMOOTHNESS))
    solver = LevenbergMarquardt(projection, projection.evaluate(term.inner.ravel()), prior)
    solver.descend(_ITERATIONS, _TOLERANCE, warm_up=_WARM_UP)
    return replace(term, inner=solver.point.theta.reshape(units, -1), weights=solver.point.detail[0])


FAMILY = Family(
    "mlp",
    "Neural network (tanh)",
    "One hidden layer of tanh neurons. It is compact and bounded, and the best first choice.",
    3,
    fit,
    scatter,
)
