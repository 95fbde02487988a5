"""The array convention: signals are float64 arrays of shape (samples, channels)."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
