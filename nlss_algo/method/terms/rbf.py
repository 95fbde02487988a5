"""Radial basis functions: Gaussians on k-means centers. The optimization tunes centers and widths."""

import warnings

import numpy as np

from nlss_algo.method.terms.family import Family, StaticProblem, gaussians, kernel_sharpness, with_weights
from nlss_algo.model.system import Form, Term


def fit(problem: StaticProblem, units: int, rng: np.random.Generator) -> Term:
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    clusters = KMeans(min(units, len(problem.z)), max_iter=20, random_state=int(rng.integers(2**31)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # equal centers do no harm under the ridge
        centers = clusters.fit(problem.z).cluster_centers_
    inner = gaussians(centers, kernel_sharpness(problem.z))
    return with_weights(problem.term("rbf", Form.GAUSSIAN, inner, tunable=True), problem)


FAMILY = Family(
    "rbf",
    "Radial basis functions",
    "Gaussian neurons whose centers and widths are fitted. Far from the data, the model is linear again.",
    6,
    fit,
)
