from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from nlss_algo.base.errors import NlssError
from nlss_algo.readers.vocabulary import parse_rate
from tests.algo.readers.signals import SAMPLES, U, Y, assert_signals, warnings_of

NAMES = ["Force", "Drehzahl", "Température", "CH1", "valve_2", "u", "y", "Level A"]
TITLES = ["Rig 4, run 17", "# exported 2024-03-05", "Operator: Jörg", "Range;10;V", "Gain = 2.5", ""]


def table_text(times, heading="time,u,y"):
    return heading + "\n" + "".join(f"{t},{u},{y}\n" for t, u, y in zip(times, U, Y, strict=True))


@settings(max_examples=50)
@given(data=st.data())
def test_a_table_in_any_dialect_reads_back(read, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    separator, decimal = pick(",", ", ", ";", "\t", " ", "   ", "|"), pick(".", ",")
    quote = pick("", '"')
    assume(quote or decimal not in separator)
    names = data.draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True))
    assume(quote or separator != " " or "Level A" not in names)
    count, form = pick(15, 40, 130), pick("{:.4f}", "{:.6e}", "{:+.5E}", "{:.9g}")
    values = np.random.default_rng(count).normal(size=(len(names), count)) * pick(0.01, 1.0, 3000.0)
    written = np.array([[float(form.format(value)) for value in column] for column in values])
    headed, timed, units, end = pick(True, False), pick(True, False), pick(True, False), pick("", separator)
    rows = [["time"] * timed + names] * headed + [["s"] * timed + ["mV"] * len(names)] * (headed and units)
    for row in range(count):
        cells = [f"{row / 50:.2f}"] * timed + [form.format(value) for value in values[:, row]]
        rows.append([cell.replace(".", decimal) for cell in cells])
    lines = [separator.join(quote + cell + quote for cell in row) + end for row in rows]
    if pick(True, False):
        lines.insert(len(lines) - 7, "Button pressed twice by the operator")
    titles = data.draw(st.lists(st.sampled_from(TITLES), max_size=3)) if headed else []
    text = pick("\n", "\r\n", "\r").join([*titles, *lines, ""])
    (table,) = read(text.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"))).tables
    np.testing.assert_array_equal([channel.values for channel in table.channels], written)
    assert table.sample_rate == (50 if timed else None)
    if headed:
        assert [(c.name, c.unit) for c in table.channels] == [(name, "mV" * units) for name in names]


PIECES = [
    "1",
    "0",
    "2.5",
    "-3,5",
    ",",
    ";",
    "\t",
    " ",
    "\n",
    "\n",
    "\n",
    '"',
    "time",
    "nan",
    "10:15",
    "#",
    "=",
]
PIECES += ["2024-03-05", "Ts", "1e999", "(V)", "\n1,2\n2,3\n3,4\n", "x:1", "True"]


@settings(max_examples=100)
@given(st.binary(max_size=300) | st.lists(st.sampled_from(PIECES), max_size=80).map("".join))
def test_arbitrary_content_ends_in_a_table_or_a_clear_refusal(read, content):
    try:
        tables = read(content).tables
    except NlssError as error:
        refusal = str(error)
    else:
        assert all(len(c.values) == table.samples > 1 for table in tables for c in table.channels)
        return
    assert refusal.startswith("'run.dat' cannot be opened. ")
    assert "text file is damaged" not in refusal  # which is how a fault of the reader itself would show


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d-%b-%Y %H:%M:%S", "%H:%M:%S"],
)
def test_clock_stamps_give_the_rate_across_midnight(read, form):
    times = [f"{datetime(2024, 1, 31, 23, 50) + timedelta(seconds=5 * i):{form}}" for i in range(SAMPLES)]
    assert_signals(read(table_text(times)).tables[0], 0.2)


@pytest.mark.parametrize(
    ("heading", "start", "step", "rate"),
    [
        ("t (µs)", 0, 20, 50e3),
        ("timestamp", 1.7e9, 0.5, 2),
        ("timestamp", 1.7e12, 250, 4),
        ("Timestamp", 45352, 1 / 24, 1 / 3600),
        ("time", 45352, 0.01, 100),
        ("Vrijeme", 3.5, 0.25, 4),
    ],
)
def test_the_unit_of_time_is_recognized(read, heading, start, step, rate):
    text = table_text(start + step * np.arange(SAMPLES), f"{heading},u,y")
    assert_signals(read(text).tables[0], rate)


def test_a_ramp_that_is_named_as_a_signal_stays_one(read):
    table = read(table_text(np.arange(SAMPLES) / 10, "Setpoint,u,y")).tables[0]
    assert ([c.name for c in table.channels], table.sample_rate) == (["Setpoint", "u", "y"], None)


def test_lost_rows_make_the_time_uneven(read):
    file = read(table_text(np.delete(np.arange(SAMPLES + 20), range(100, 120)) / 10))
    assert (file.tables[0].time is not None, file.tables[0].sample_rate) == (True, 10)
    assert "uneven" in warnings_of(file)


def test_a_header_rate_that_contradicts_the_time_column_is_reported(read):
    file = read("Sample rate: 200 Hz\n" + table_text(np.arange(SAMPLES) / 10))
    assert "gives 200 Hz" in warnings_of(file)


@pytest.mark.parametrize(
    ("damage", "said"), [("1.0,2.5", "too few or too many"), ("1.0,2..5,3", "not numbers")]
)
def test_a_damaged_row_keeps_its_place_and_is_reported(read, damage, said):
    lines = table_text(np.arange(SAMPLES), "a,u,y").split("\n")
    lines[51] = damage
    file = read("\n".join(lines), time_column=0)
    np.testing.assert_array_equal(
        file.tables[0].channels[1].values, np.where(np.arange(SAMPLES) == 50, np.nan, U)
    )
    assert said in warnings_of(file)


def test_a_last_line_that_was_cut_off_is_left_out(read):
    file = read("u,y\n" + "\n".join(f"{u:.4f},{y:.4f}" for u, y in zip(U, Y, strict=True))[:-3])
    assert file.tables[0].samples == SAMPLES - 1
    assert "middle of a number" in warnings_of(file)


def test_an_ambiguous_comma_is_named_and_can_be_corrected(read):
    text = "u;y\n" + "".join(f"{1 + i % 7},{100 + 3 * i};{i % 5}\n" for i in range(50))
    assert "ambiguous" in warnings_of(read(text))
    assert [read(text, decimal=mark).tables[0].channels[0].values[0] for mark in ",."] == [1.1, 1100]


def test_true_and_false_are_one_and_zero(read):
    text = "y,pump\n" + "".join(f"{y},{y > 0}\n" for y in Y)
    np.testing.assert_array_equal(read(text).tables[0].channels[1].values, Y > 0)


def test_full_width_digits_and_brackets_are_read(read):
    text = table_text(np.arange(SAMPLES) / 10, "time,u （V）,y").replace("0", "０")
    assert_signals(read(text).tables[0], 10, "u [V]|y")


def test_the_separator_header_row_and_time_unit_can_be_given(read):
    text = table_text(np.arange(SAMPLES), "time,u,y\ncount,left,right").replace(",", "~")
    assert_signals(read(text, separator="~", header_row=1, time_unit="ms").tables[0], 1000, "u|y")


def test_a_typed_rate_may_have_a_prefix_or_be_a_step():
    assert [parse_rate(text) for text in ("500", "2,5 kHz", "4 s", "1e3", "10ms")] == [
        500,
        2500,
        0.25,
        1000,
        100,
    ]
    for text in ("fast", "0", "-5", "3 V"):
        with pytest.raises(NlssError, match="no sample rate"):
            parse_rate(text)
