import numpy as np
import pytest

from nlss_algo.base.progress import Progress
from nlss_algo.data.prepare import prepare
from nlss_algo.data.suggest import suggest_plan
from tests.algo.readers.signals import SAMPLES, U, Y, assert_signals, contents, text_of

T = np.arange(SAMPLES) / 100
u, y = U.tolist(), Y.tolist()


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("Time,u,Time,y", "{t},{u},{slow},{y}"),
        ("t1,u,t2,y", "{t},{u},{slow},{y}"),
        ("u,Time u (s),y,Time y (s)", "{u},{t},{y},{slow}"),
        ("time fast,time slow,u,y", "{t},{slow},{u},{y}"),
    ],
)
def test_each_channel_keeps_its_own_clock(read, heading, form):
    file = read(text_of(heading, form, slow=T[::5], y=Y[:48]))
    assert contents(file) == [(100, {"u": u}), (20, {"y": y[:48]})]


def test_clocks_of_two_rates_may_be_equally_long(read):
    file = read(text_of("Time,u,Time,y", "{t},{u},{slow},{y}", slow=2 * T))
    assert contents(file) == [(100, {"u": u}), (50, {"y": y})]


def test_settings_over_each_pair_of_columns_mark_its_clock(read):
    above = "Name\tu\tName\ty\nSampleTime[ms]\t10\tSampleTime[ms]\t50\nUnit\tV\tUnit\tA\n"
    file = read(text_of(above, "{ms}\t{u}\t{slow}\t{y}", slow=50 * np.arange(SAMPLES)))
    assert contents(file) == [(100, {"u [V]": u}), (20, {"y [A]": y})]


def test_channels_that_are_scanned_in_turn_share_a_time(read):
    (table,) = read(text_of("Time 1,u,Time 2,y", "{t},{u},{own:.3f},{y}", own=T + 0.002)).tables
    assert_signals(table, 100, "u|y")


def test_channels_that_start_apart_are_lined_up(read):
    (table,) = read(text_of("Time,u,Time,y", "{t},{u},{own:.2f},{y}", own=T + 0.3)).tables
    np.testing.assert_array_equal([c.values for c in table.channels], [U[30:], Y[:-30]])


def test_a_channel_in_every_fifth_row_has_a_fifth_of_the_rate_and_is_joined_by_time(read):
    file = read(
        text_of("time,u,y", "{t},{u},{y}", y=["" if i % 5 != 2 else T[i] ** 2 for i in range(SAMPLES)])
    )
    assert [(table.sample_rate, table.samples) for table in file.tables] == [(100, 240), (20, 48)]
    joined = prepare(suggest_plan([file]), 0, Progress()).values
    np.testing.assert_allclose(joined, np.c_[U, T**2][2:238], atol=1e-3)


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("Time,u [V],y,Time,u [V],y", "{t},{u},{y},{t2},{u2},{y2}"),
        ("Run 1,,,,Run 2,,\nTime,u [V],y,,Time,u [V],y", "{t},{u},{y},,{t2},{u2},{y2}"),
        ("Time,u (V) Run #1,y Run #1,u (V) Run #2,y Run #2", "{t},{u},{y},{u2},{y2}"),
        (
            "Run 1: t (s),Run 1: u (V),Run 1: y,Run 2: t (s),Run 2: u (V),Run 2: y",
            "{t},{u},{y},{t2},{u2},{y2}",
        ),
        ("t cold,u [V] cold,y cold,t warm,u [V] warm,y warm", "{t},{u},{y},{t2},{u2},{y2}"),
        ("Time,u [V],y,,u [V],y", "{t},{u},{y},,{u2},{y2}"),
        ("u1 [V],y1,t1,u2 [V],y2,t2", "{u},{y},{t},{u2},{y2},{t2}"),
    ],
)
@pytest.mark.parametrize("length", [50, 200])
def test_runs_side_by_side_are_separate_recordings(read, heading, form, length):
    file = read(text_of(heading, form, t2=T[:length], u2=Y[:length], y2=U[:length]))
    assert contents(file) == [(100, {"u [V]": u, "y": y}), (100, {"u [V]": y[:length], "y": u[:length]})]
