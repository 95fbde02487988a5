"""The array convention: signals are float64 arrays of shape (samples, channels)."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]


def finite(values: np.ndarray, otherwise: float = 0.0) -> Array:
    """With `otherwise` for every value that is not finite. `np.nan_to_num` takes ten times as long."""
    return np.where(np.isfinite(values), values, otherwise)
