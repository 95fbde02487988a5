"""Clip units: straight between two corners, and flat beyond them."""

from dataclasses import replace

import numpy as np

from nlss_algo.method.terms import mlp
from nlss_algo.method.terms.family import Family, StaticProblem, with_weights
from nlss_algo.model.system import Form, Term

_LIKE_TANH = 0.8  # clip(0.8 s) is the one nearest to tanh(s)


def _cornered(term: Term) -> Term:
    return replace(term, family="clip", form=Form.CLIP, inner=_LIKE_TANH * term.inner)


def scatter(problem: StaticProblem, units: int, rng: np.random.Generator) -> Term:
    return _cornered(mlp.scatter(problem, units, rng))


def fit(problem: StaticProblem, units: int, rng: np.random.Generator) -> Term:
    """Place the units as tanh units first, since a clip unit has no gradient where it is flat."""
    return with_weights(_cornered(mlp.fit(problem, units, rng)), problem)


FAMILY = Family(
    "clip",
    "Sharp limits (clip)",
    "For a dead zone, saturation, dry friction or end stops, whose corners are fitted. The output is "
    "bounded.",
    3,
    fit,
    scatter,
)
