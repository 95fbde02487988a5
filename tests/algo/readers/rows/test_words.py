import numpy as np
import pytest

from tests.algo.readers.signals import SAMPLES, U, Y, assert_signals, contents, text_of

ROWS = np.arange(SAMPLES)
PLACES = {
    "the first rows": ROWS < 3,
    "the first hundred": ROWS < 100,
    "most rows": ROWS % 60 > 15,
    "one": ROWS == 77,
    "all but ten": ROWS < 230,
}


@pytest.mark.parametrize("where", PLACES)
@pytest.mark.parametrize("form", ["{t},{u},{y}", "{y},{u},{t}", "{y},{u}", "{u} {y}"])
def test_a_word_among_numbers_drops_neither_its_row_nor_its_column(read, where, form):
    worded = np.where(PLACES[where], "BURNOUT", Y.astype(str))
    (table,) = read(text_of(form.format(t="time", u="u", y="y"), form, y=worded)).tables
    found = {channel.name: channel.values for channel in table.channels}
    np.testing.assert_equal(found, {"u": U, "y": np.where(PLACES[where], np.nan, Y)})


@pytest.mark.parametrize("form", ["{t},{u},{y}", "{u},{y}", "{y}"])
def test_a_row_of_nothing_but_such_words_keeps_its_place(read, form):
    u, y = (np.where(ROWS == 77, "timeout", values.astype(str)) for values in (U, Y))
    (table,) = read(text_of(form.format(t="time", u="u", y="y"), form, u=u, y=y)).tables
    np.testing.assert_array_equal(table.channels[-1].values, np.where(ROWS == 77, np.nan, Y))


@pytest.mark.parametrize(
    "mode",
    [
        np.array(["off", "heat", "cool"])[ROWS // 30 % 3],
        np.where(Y > 0, "up", "down"),
        np.where(ROWS < 9, "a", "b"),
    ],
    ids=["slow", "restless", "once"],
)
@pytest.mark.parametrize("form", ["{t},{mode},{u},{y}", "{mode},{u},{y}"])
def test_a_column_for_the_mode_splits_nothing(read, mode, form):
    (table,) = read(text_of(form.format(t="time", mode="Mode", u="u", y="y"), form, mode=mode)).tables
    assert_signals(table, 100 if "{t}" in form else None, "u|y")


def test_sensors_that_take_turns_at_different_rates_are_read_apart(read):
    rows = [f"{i / 100},fast,{U[i]}\n" + f"{i / 100},slow,{Y[i]}\n" * (i % 4 == 0) for i in range(SAMPLES)]
    found = contents(read("time,sensor,value\n" + "".join(rows)))
    assert found == [(100, {"fast": U.tolist()}), (25, {"slow": Y[::4].tolist()})]


def test_sensors_listed_one_after_the_other_become_columns(read):
    text = text_of("time,sensor,value", "{t},drive,{u}") + text_of("", "{t},level,{y}")
    assert_signals(read(text).tables[0], 100, "drive|level")


NOTES = {"note": ["Gain", 2.1, "Lag", 9.5], "key": ["Gain", "Lag"], "value": [2.1, 9.5], "list": U[:20]}
NOTES["late"] = [""] * 100 + ["valve opened"]


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("time,u,y,", "{t},{u},{y},{note}"),
        ("time,u,,y", "{t},{u},{note},{y}"),
        (",time,u,y", "{note},{t},{u},{y}"),
        (",time,u,y", "{late},{t},{u},{y}"),
        ("time,u,y,,Gain", "{t},{u},{y},,{value}"),
        ("time,u,y,,Peaks", "{t},{u},{y},,{list}"),
        ("u,,,y,time", "{u},{key},{value},{y},{t}"),
        ("time,u,Remark,y", "{t},{u},{late},{y}"),
    ],
)
def test_notes_typed_beside_the_data_are_no_signals(read, heading, form):
    (table,) = read(text_of(heading, form, **NOTES)).tables
    assert_signals(table, 100, "u|y")


@pytest.mark.parametrize("lengths", [(240, 70), (50, 240), (60, 90)])
def test_columns_may_differ_in_length_with_notes_between_and_time_last(read, lengths):
    u, y = U[: lengths[0]], Y[: lengths[1]]
    file = read(text_of("u (V),,y,Time (s)", "{u},{note},{y},{t}", u=u, y=y, **NOTES))
    assert contents(file) == [(100, {"u [V]": u.tolist(), "y": y.tolist()})]


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("time,u,Unit,y,Unit", "{t},{u},Volt DC,{y},Amp DC"),
        ("time,u,,y,", "{t},{ranged},{unit},{y},A"),
        ("time u y", "{t} {u} V {y} A"),
        ("time,u,y", "{t},s,{u},V,{y},A"),
        ("time,s,u,V,y,A", "{t},{u},{y}"),
        ("time,u,[V],y,[A]", "{t},{u},,{y},"),
        ("time,u,y", "{t},{u} V DC,{y} A DC"),
    ],
)
def test_units_may_have_cells_of_their_own(read, heading, form):
    small = abs(U) < 1
    ranged = {"ranged": np.where(small, 1000 * U, U).round(4), "unit": np.where(small, "mV", "V")}
    assert_signals(read(text_of(heading, form, **ranged)).tables[0], 100, "u [V]|y [A]")


@pytest.mark.parametrize(
    "line", ["Sensor ready", "Heater controller", "MPU6050 Found!", "Hello, world", "init ok", "=== go ==="]
)
@pytest.mark.parametrize("form", ["{u} {y}", "{u},{y}"])
def test_a_banner_gives_no_names_unless_it_is_said_to(read, line, form):
    assert_signals(read(text_of(line, form)).tables[0], None, "Column 1|Column 2")


@pytest.mark.parametrize("line", ["pwm speed", "Drive Level", "Drive,ready", "Soll, ist", "Setpoint y"])
def test_names_are_no_banner(read, line):
    table = read(text_of(line, "{u},{y}" if "," in line else "{u} {y}")).tables[0]
    assert [channel.name for channel in table.channels] == line.replace(",", " ").split()


def test_the_names_may_stand_above_a_banner(read):
    assert_signals(read(text_of("pwm speed\nSensor ready", "{u} {y}")).tables[0], None, "pwm|speed")


def test_a_banner_can_be_made_the_names(read):
    text = text_of("Druck weg", "{u} {y}")
    assert "--header-row 1" in " ".join(read(text).notes)
    assert_signals(read(text, header_row=1).tables[0], None, "Druck|weg")


@pytest.mark.parametrize("cut", ["þÿ7,512,33", "x,512,33", "12,33", "V,1.5"])
def test_a_first_row_that_lost_its_beginning_is_no_heading(read, cut):
    table = read(text_of(cut, "{a},{b},{c}", a=ROWS * 7 % 50, b=ROWS * 3 % 41, c=ROWS % 9)).tables[0]
    assert [channel.name for channel in table.channels] == ["Column 1", "Column 2", "Column 3"]
    assert table.channels[2].values[-SAMPLES:].tolist() == (ROWS % 9).tolist()
