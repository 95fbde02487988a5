"""Boolean masks over the samples of a signal."""

import numpy as np
from numpy.typing import NDArray

from nlss_algo.base.arrays import Array

Mask = NDArray[np.bool_]


def whole_rows(values: Array) -> Mask:
    """Which rows have no missing value."""
    return np.asarray(np.isfinite(values).all(axis=1))


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The half-open stretches in which `mask` holds."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))
