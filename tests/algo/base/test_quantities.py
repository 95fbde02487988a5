"""Numbers as people read them."""

import pytest

from nlss_algo.base.quantities import format_exact, format_quantity, format_range, format_rate, interval_texts
from nlss_algo.readers.vocabulary import parse_rate


def test_rounding_noise_is_shown_as_zero():
    assert format_quantity(-4.94e-324, "V") == "0 V"
    assert format_exact(-4.94e-324) == format_exact(-0.0) == "0"
    assert format_range(-2.2e-16, 3.0, "bar") == "0 bar to 3.00 bar"
    assert format_range(20.100000381, 20.399999619, "°C") == "20.1 to 20.4 °C"
    assert interval_texts(3.16e-19, -0.5, 0.5) == ("0", "−0.500 to 0.500")


def test_a_small_value_that_is_real_is_kept():
    assert format_quantity(4.7e-12, "F") == "4.70 pF"
    assert interval_texts(3.16e-19, 3.0e-19, 3.3e-19) == ("3.16e-19", "3.00e-19 to 3.30e-19")
    assert format_range(101325.1, 101325.9, "Pa") == "101325.1 to 101325.9 Pa"


def test_values_that_are_shown_together_share_their_unit():
    times = [0.25, 16.8, 3090.0]
    assert [format_quantity(time, "s", times) for time in times] == ["0.250 s", "16.8 s", "3090 s"]
    assert format_quantity(13.0, "s", [0.08, 0.9, 13.0]) == "13.0 s"
    assert format_quantity(3.0, "s", [3.0, 9e3, 2e4, 4e4]) == "3.00 s"
    assert format_quantity(9e3, "s", [9e3, 2e4]) == "2.50 h"


@pytest.mark.parametrize(
    ("rate", "text"), [(1 / 3, "every 3 s"), (1 / 1800, "every 1800 s"), (1, "1 Hz"), (51200, "51.2 kHz")]
)
def test_a_rate_is_written_as_people_say_it_and_can_be_typed_that_way(rate, text):
    assert format_rate(rate, noun="") == text
    assert parse_rate(text) == pytest.approx(rate)
