import csv
from dataclasses import replace

import matio
import numpy as np
import pytest

from nlss_algo.base.errors import NlssError
from nlss_algo.data.recording import Signal
from nlss_algo.export import save_signals
from nlss_algo.prediction.new_data import new_data_warnings
from tests.algo.export.made_models import AWKWARD_NAMES, random_model

SIGNALS = [Signal(name) for name in AWKWARD_NAMES]
VALUES = np.random.default_rng(0).normal(size=(7000, len(SIGNALS)))
INSIDE = np.linspace(-1, 1, 50)[:, None]


def test_csv_has_one_header_row_of_plain_text_and_full_precision(tmp_path):
    save_signals(tmp_path / "y.csv", SIGNALS, VALUES, 100.0, np.arange(50, 7050) / 100)
    rows = np.loadtxt(tmp_path / "y.csv", delimiter=",", skiprows=1, encoding="utf-8")
    np.testing.assert_array_equal(rows, np.column_stack([np.arange(50, 7050) / 100, VALUES]))
    with (tmp_path / "y.csv").open(encoding="utf-8-sig", newline="") as stream:
        header = next(csv.reader(stream))
    assert [header[i] for i in (0, 1, 5, 6)] == ["time (s)", AWKWARD_NAMES[0], "'=1+1", "Сила 力 😀"]


def test_mat_holds_the_signals_and_their_names(tmp_path):
    save_signals(tmp_path / "y.mat", SIGNALS, VALUES, None)
    content = matio.load_from_mat(tmp_path / "y.mat")
    np.testing.assert_array_equal(content["y"], VALUES)
    np.testing.assert_array_equal(content["sample"].ravel(), np.arange(7000))
    assert tuple(name.item() for name in content["names"].ravel()) == AWKWARD_NAMES


def test_another_extension_is_refused(tmp_path):
    with pytest.raises(NlssError, match=r"\.csv or \.mat"):
        save_signals(tmp_path / "y.wav", SIGNALS, VALUES, None)


def test_data_like_the_training_data_raise_no_warning():
    assert new_data_warnings(random_model(), 1.01 * INSIDE, 610.3516, [Signal("a", "V")], [Signal("b")]) == ()
    assert new_data_warnings(replace(random_model(), sample_rate=None), INSIDE, 5.0) == ()


@pytest.mark.parametrize(
    ("u", "rate", "unit", "words"),
    [
        (INSIDE, 1000.0, "V", "1 kHz, but the model holds only at 610.35 Hz"),
        (INSIDE, None, "V", "no sample rate"),
        (INSIDE, 610.35, "mV", "is in mV"),
        (INSIDE - 0.5, 610.35, "V", "13 of 50 samples: it spans −1.50 V to 0.500 V"),
    ],
)
def test_each_difference_gets_its_warning(u, rate, unit, words):
    (warning,) = new_data_warnings(random_model(), u, rate, [Signal("drive", unit)])
    assert words in warning
