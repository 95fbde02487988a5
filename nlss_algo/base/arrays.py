"""The array convention: signals are float64 arrays of shape (samples, channels)."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]


def dense(values: Array) -> Array:
    """The one array type that the kernels are compiled for; any other would compile them again."""
    values = np.asarray(values, np.float64)
    return values if values.flags.carray else values.copy()


def or_null(value: float | None) -> float | None:
    """A figure for JSON, which has neither infinity nor NaN."""
    return float(value) if value is not None and np.isfinite(value) else None


def finite(values: np.ndarray, otherwise: float = 0.0) -> Array:
    """Replace every value that is not finite with `otherwise`. `np.nan_to_num` takes ten times as long."""
    return np.where(np.isfinite(values), values, otherwise)


def mean_ratio(values: Array) -> float:
    """The geometric mean. It makes one figure of the errors of several outputs, whatever their units."""
    return float(np.exp(np.mean(np.log(values + 1e-300))))
