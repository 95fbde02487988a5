"""The fixed-size least-squares SVM: kernel ridge regression on a reduced set of samples."""

import numpy as np

from nlss_algo.method.terms.family import Family, StaticProblem, gaussians, kernel_sharpness, with_weights
from nlss_algo.model.system import Form, Term


def fit(problem: StaticProblem, units: int, rng: np.random.Generator) -> Term:
    """k-means++ seeding spreads the reduced set over the data; Nyström features give the kernel's penalty."""
    from sklearn.cluster import kmeans_plusplus
    from sklearn.kernel_approximation import Nystroem

    seed, sharpness = int(rng.integers(2**31)), kernel_sharpness(problem.z)
    reduced, _ = kmeans_plusplus(problem.z, min(units, len(problem.z)), random_state=seed)
    kernel = Nystroem(gamma=sharpness**2, n_components=len(reduced), random_state=seed).fit(reduced)
    term = problem.term("lssvm", Form.GAUSSIAN, gaussians(kernel.components_, sharpness))
    return with_weights(term, problem, kernel.normalization_.T)


FAMILY = Family(
    "lssvm",
    "Least-squares SVM",
    "Gaussian kernels centered on samples that are spread evenly over the data. Only their weights are "
    "fitted. The output is bounded.",
    30,
    fit,
)
