"""The scorer and the rule."""

from collections import namedtuple

import numpy as np
import pytest
from scipy.signal import lfilter

from nlss_algo.method.scoring import Evaluation, as_good

Entry = namedtuple("Entry", "evaluation size")


def slow_noise(rng, pole, *shape):
    return lfilter([1], [1, -pole], rng.normal(size=(*shape, 2000, 1)), axis=-2)


@pytest.mark.parametrize("pole", [0.0, 0.95])
def test_the_standard_error_is_the_scatter_between_records(pole):
    rng = np.random.default_rng(0)
    fault = 0.3 * slow_noise(rng, pole)
    found = np.array([Evaluation(e + fault).excess(Evaluation(e)) for e in slow_noise(rng, pole, 300)])
    assert found[:, 1].mean() == pytest.approx(found[:, 0].std(), rel=0.15)


@pytest.mark.parametrize(("pole", "taken"), [(0.0, "large"), (0.995, "small")])
def test_the_same_gain_counts_on_white_errors_and_not_on_a_few_slow_ones(pole, taken):
    rng = np.random.default_rng(1)
    error, fault = slow_noise(rng, pole, 2)
    fault -= error * np.vdot(error, fault) / np.vdot(error, error)
    entries = {
        "small": Entry(Evaluation(error + 0.3 * fault * error.std() / fault.std()), 1),
        "large": Entry(Evaluation(error), 2),
    }
    assert as_good(list(entries.values()))[0] is entries[taken]


def test_a_clearly_worse_model_is_never_taken_however_few_the_errors():
    ramp = np.linspace(-1, 1, 500)[:, None]
    small, large = Entry(Evaluation(1.7 * ramp[::-1]), 1), Entry(Evaluation(ramp), 2)
    assert as_good([small, large], most=2) == [large]


def test_outputs_count_by_ratio_and_a_risk_counts_as_error():
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (100, 1))
    uneven, risky = Evaluation(signs * [0.1, 10.0]), Evaluation(signs * [1.0, 1.0], risk=1.5)
    assert (uneven.error, risky.error) == pytest.approx((1.0, 1.5), rel=1e-5)
    assert risky.excess(uneven)[0] == pytest.approx(np.log(1.5))
