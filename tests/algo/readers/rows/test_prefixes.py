import numpy as np
import pytest

from tests.algo.readers.signals import SAMPLES, U, Y, assert_signals, contents, text_of

PREFIXES = {
    "ESP-IDF": "I ({ms}) wheel: ",
    "ESP-IDF with the time of day": "I (10:20:{t:06.3f}) wheel: ",
    "Arduino on an ESP32": "[{ms:6}][I][main.cpp:42] loop(): ",
    "Zephyr": "[00:00:{t:06.3f},000] <inf> main: ",
    "ROS": "[INFO] [170963370{t:.9f}] [rig_node]: ",
    "the kernel": "[{t:12.6f}] adc0: ",
    "Python": "2024-03-05 10:20:{t:06.3f} - rig - INFO - ",
    "loguru": "2024-03-05 10:20:{t:06.3f} | INFO     | __main__:loop:12 - ",
    "syslog": "Mar  5 10:20:{t:06.3f} bench logger[312]: ",
    "PlatformIO": "10:20:{t:06.3f} > ",
    "Arduino": "10:20:{t:06.3f} -> ",
}


@pytest.mark.parametrize("kind", PREFIXES)
@pytest.mark.parametrize("values", ["{u},{y}", "u={u} y={y}", "u: {u}, y: {y}"])
def test_a_log_prefix_gives_the_time_and_nothing_else(read, kind, values):
    prefix = PREFIXES[kind]
    above = text_of("", prefix + "booting, 2 cores", [0]) + text_of("", prefix + "u,y", [0]) * (
        values[0] == "{"
    )
    lines = text_of("", prefix + values).splitlines(keepends=True)
    lines.insert(100, text_of("", prefix + "supply at 3.1 V, too low", [100]))
    (table,) = read(above + "".join(lines)).tables
    assert_signals(table, 100, "u|y")


@pytest.mark.parametrize(
    ("form", "labels"),
    [
        ("INFO:root:{u},{y}", None),
        ("data: {u}, {y}", None),
        ("u: {u}\ny: {y}", "u|y"),
        (">u:{u}\n>y:{y}", "u|y"),
        ("mode={mode} u={u} y={y}", "u|y"),
        ("[left] speed={u}\n[right] speed={y}", "left speed|right speed"),
        ("u = {comma} V; y = {y} m", "u [V]|y [m]"),
    ],
)
def test_lines_without_stamps_give_their_values(read, form, labels):
    columns = {"mode": np.where(Y > 0, "up", "down"), "comma": [str(u).replace(".", ",") for u in U]}
    (table,) = read(text_of("", form, **columns)).tables
    assert_signals(table, None, labels)


def test_a_label_before_several_values_names_each(read):
    (table,) = read(text_of("", "Accel: {u}, {y} Gyro: {y}, {u}")).tables
    assert [channel.name for channel in table.channels] == ["Accel 1", "Accel 2", "Gyro 1", "Gyro 2"]
    np.testing.assert_array_equal([channel.values for channel in table.channels], [U, Y, Y, U])


@pytest.mark.parametrize("form", ["I ({ms}) app: u {u} V, y {y} A", "{t}: u={u}V y={y}A"])
def test_values_may_stand_in_a_sentence_or_behind_a_bare_time(read, form):
    assert_signals(read(text_of("", form)).tables[0], 100, "u [V]|y [A]")


def test_a_word_for_a_named_value_keeps_the_row(read):
    (table,) = read(text_of("", "u={u} y={y}", y=["busy", *Y[1:]])).tables
    np.testing.assert_array_equal([c.values for c in table.channels], [U, [np.nan, *Y[1:]]])


def test_two_tasks_that_log_at_their_own_rates_are_two_tables(read):
    rows = [
        f"I ({10 * i}) imu: u={U[i]}\n" + f"I ({10 * i}) air: y={Y[i]}\n" * (i % 5 == 0)
        for i in range(SAMPLES)
    ]
    assert contents(read("".join(rows))) == [(100, {"u": U.tolist()}), (20, {"y": Y[::5].tolist()})]
