import numpy as np
import pytest
from scipy.signal import lfilter

from nlss_algo.base.memory import memory


@pytest.mark.parametrize("pole", [0.0, 0.8, 0.95])
def test_a_lag_remembers_as_long_as_bartletts_formula_says(pole):
    """The estimate's own scatter, summed over a quarter of all lags, adds 7/16."""
    signal = lfilter([1], [1, -pole], np.random.default_rng(0).normal(size=200_000))
    assert memory(signal) == pytest.approx((1 + 7 / 16) * (1 + pole**2) / (1 - pole**2), rel=0.05)
