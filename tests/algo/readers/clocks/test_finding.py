import numpy as np
import pytest

from nlss_algo.data.table import ReadOptions
from nlss_algo.readers.choices import choices_in
from tests.algo.readers.signals import SAMPLES, U, Y, assert_signals, text_of, warnings_of

ROWS = np.arange(SAMPLES)
JITTER = np.random.default_rng(1).integers(0, 40, SAMPLES)
COLUMNS = {
    "us": 88_000_000 + 10_000 * ROWS + JITTER,
    "ticks": 5000 + ROWS * 32768 // 100,
    "batched": 1.7e9 + (ROWS // 4 * 4 + 4) / 100,
    "stamp": [f"10:20:{(i // 4 * 4 + 4) / 100:06.3f}" for i in ROWS],
    "whole": 1_709_633_702 + (ROWS + 31) // 100,
    "part": (ROWS + 31) % 100,
    "step": ROWS % 70 / 100,
    "wrapped": (2**32 - 900_000 + 10_000 * ROWS) % 2**32,
    "late": 104_300 + 10 * ROWS,
}
CLOCKS = {
    "a second clock first": ("Device clock (us),Time (s),u,y", "{us},{t},{u},{y}"),
    "a second clock between": ("Time (s),u,Device time (us),y", "{t},{u},{us},{y}"),
    "a second clock last": ("t,u,y,t_us", "{t},{u},{y},{us}"),
    "ticks of a crystal": ("time,ticks,u,y", "{t},{ticks},{u},{y}"),
    "a second clock under an unknown name": ("time,mcu,u,y", "{t},{us},{u},{y}"),
    "a second clock without names": ("", "{t},{us},{u},{y}"),
    "the computer's time in batches": ("pc_time,millis,u,y", "{batched},{ms},{u},{y}"),
    "a monitor's stamps tell the unit": ("", "{stamp} -> {late},{u},{y}"),
    "a monitor's stamps and a heading": ("10:20:00.000 -> t u y", "{stamp} -> {us} {u} {y}"),
    "the time of each step": ("Step Time (s),Test Time (s),u,y", "{step},{t},{u},{y}"),
    "fractions": ("u,y,Seconds,Fractional Seconds", "{u},{y},{whole},.{part:02}"),
    "microseconds apart": ("tv_sec,tv_usec,u,y", "{whole},{part}0000,{u},{y}"),
    "nanoseconds apart": ("header.stamp.sec,header.stamp.nanosec,u,y", "{whole},{part}0000000,{u},{y}"),
    "fractions without names": ("", "{whole},{part}0,{u},{y}"),
    "microseconds without a unit": ("timestamp,u,y", "{us},{u},{y}"),
    "milliseconds without a unit": ("time,u,y", "{late},{u},{y}"),
    "a counter that overflows": ("micros,u,y", "{wrapped},{u},{y}"),
}


@pytest.mark.parametrize("kind", CLOCKS)
def test_no_clock_is_offered_as_a_signal(read, kind):
    (table,) = read(text_of(*CLOCKS[kind], **COLUMNS)).tables
    assert_signals(table, 100)


RISING = {
    "q1": np.round(ROWS + 0.001 * ROWS**2, 3),
    "Kulma": np.round(ROWS + 8 * np.sin(ROWS / 40), 3),
    "": np.round(5 * (1 - np.exp(-ROWS / 150)), 6),
    "Pulse width (us)": 1000 + 100 * (ROWS // 30),
    "Setpoint": ROWS / 100,
    "x (mm)": ROWS / 10,
}


@pytest.mark.parametrize("name", RISING)
def test_a_signal_that_rises_is_no_clock(read, name):
    (table,) = read(text_of(name and f"{name},u,y", "{x},{u},{y}", x=RISING[name])).tables
    assert (len(table.channels), table.sample_rate, table.time) == (3, None, None)


@pytest.mark.parametrize("name", ["x", "T", "lift", "Delay (ms)", "Ramp", "t1"])
@pytest.mark.parametrize("form", ["{x},{y},{t}", "{t},{x},{y}"])
def test_beside_a_clock_a_ramp_stays_a_signal(read, name, form):
    ramp = RISING["q1"] if name == "t1" else 3 + 0.7 * ROWS
    (table,) = read(text_of(form.format(x=name, y="y", t="Time (s)"), form, x=ramp)).tables
    assert (len(table.channels), table.sample_rate) == (2, 100)


@pytest.mark.parametrize("row", [0, 1, 90, SAMPLES - 1])
@pytest.mark.parametrize("heading", ["time_ms,u,y", ""])
def test_a_stamp_that_lost_digits_is_mended_and_reported(read, row, heading):
    stamps = [str(stamp)[3 * (i == row) :] for i, stamp in enumerate(COLUMNS["late"])]
    file = read(text_of(heading, "{cut},{u},{y}", cut=stamps))
    assert_signals(file.tables[0], 100)
    assert f"first in row {row + 1}" in warnings_of(file)


def test_a_row_whose_date_was_cut_keeps_its_place(read):
    stamps = [f"2024-03-05 10:20:{row / 100:06.3f}"[9 * (row == 50) :] for row in ROWS]
    file = read(text_of("time,u,y", "{cut},{u},{y}", cut=stamps))
    assert_signals(file.tables[0], 100)
    assert "between their neighbors" in warnings_of(file)


def test_even_stretches_between_long_pauses_are_recordings(read):
    (table,) = read(text_of("time,u,y", "{t},{u},{y}", t=ROWS / 100 + 45 * (ROWS // 80))).tables
    assert (table.breaks, table.sample_rate, table.time) == ((80, 160), 100, None)
    np.testing.assert_array_equal([c.values for c in table.channels], [U, Y])


def test_a_guess_offers_the_other_readings(read):
    text = text_of("", "{ms},{u},{y}")
    choices = {choice.label: choice for note in read(text).notes for choice in choices_in(note)}
    assert list(choices) == ["There is no time column", "Time is in ms", "Time is in µs"]
    assert_signals(read(text, **vars(choices["Time is in ms"].applied(ReadOptions()))).tables[0], 100)
