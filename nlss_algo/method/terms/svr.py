"""Support vector regression with a Gaussian kernel."""

import numpy as np

from nlss_algo.method.terms.family import Family, StaticProblem, gaussians, kernel_sharpness, with_weights
from nlss_algo.model.system import Form, Term

_ROWS = 600  # the solver's time grows with their square
_PENALTY = 30.0


def fit(problem: StaticProblem, units: int, rng: np.random.Generator) -> Term:
    """ν-SVR on the target's strongest combination picks about `units` support vectors.

    All rows of the equation must share those units, so their amplitudes come from one ridge regression.
    """
    from sklearn.svm import NuSVR

    rows = rng.permutation(len(problem.z))[: max(_ROWS, 2 * units)]
    z, sharpness = problem.z[rows], kernel_sharpness(problem.z)
    strongest = np.linalg.svd(problem.beyond_linear(problem.target)[rows], full_matrices=False)[0][:, 0]
    machine = NuSVR(nu=min(units / len(z), 1.0), C=_PENALTY, gamma=sharpness**2, tol=1e-2)
    machine.fit(z, strongest * np.sqrt(len(z)))
    importance = np.zeros(len(z))
    importance[machine.support_] = np.abs(machine.dual_coef_[0])
    inner = gaussians(z[np.argsort(-importance, kind="stable")[:units]], sharpness)
    return with_weights(problem.term("svr", Form.GAUSSIAN, inner), problem)


FAMILY = Family(
    "svr",
    "Support vector regression",
    "Gaussian kernels centered on selected samples, the support vectors. Only their weights are fitted. "
    "The output is bounded.",
    30,
    fit,
)
