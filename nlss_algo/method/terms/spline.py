"""Cubic splines along the few directions of [x, u] in which the static problem bends."""

import numpy as np

from nlss_algo.method.terms import mlp
from nlss_algo.method.terms.family import Family, StaticProblem, with_weights
from nlss_algo.model.system import Form, Term

_KNOTS = 8  # along one direction
_PARALLEL = 0.97  # directions that correlate more are one


def ridge_splines(
    name: str, form: Form, problem: StaticProblem, units: int, rng: np.random.Generator
) -> Term:
    """B-splines on evenly spaced knots. A small tanh network finds the directions."""
    wanted = -(-units // _KNOTS)
    network = mlp.fit(problem, wanted + 1, rng)
    bend = problem.beyond_linear(np.tanh(problem.affine @ network.inner.T)).std(axis=0)
    directions: list[np.ndarray] = []
    for w in network.inner[np.argsort(-bend * np.linalg.norm(network.weights, axis=0)), :-1]:
        w = w / max((problem.z @ w).std(), 1e-12)
        overlaps = [abs(np.cov(problem.z @ w, problem.z @ other)[0, 1]) for other in directions]
        if len(directions) < wanted and max(overlaps, default=0.0) < _PARALLEL:
            directions.append(w)
    rows = []
    for w, share in zip(directions, np.array_split(np.arange(units), len(directions)), strict=True):
        low, high = (problem.z @ w).min(), (problem.z @ w).max()
        # The outer knots lie beyond the data, since the spline fades away past them.
        spacing = max(high - low, 1e-6) * 1.25 / max(len(share) - 1, 1)
        knots = (low + high) / 2 + spacing * (np.arange(len(share)) - (len(share) - 1) / 2)
        rows += [np.append(w, -knot) / spacing for knot in knots]
    return with_weights(problem.term(name, form, np.array(rows)), problem)


def fit(problem: StaticProblem, units: int, rng: np.random.Generator) -> Term:
    return ridge_splines("spline", Form.CUBIC, problem, units, rng)


FAMILY = Family(
    "spline",
    "Cubic splines",
    "Smooth curves of free shape along a few fitted directions; each knot counts as one neuron. The "
    "output is bounded.",
    16,
    fit,
)
