import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from nlss_algo.readers import read_file
from tests.algo.readers.signals import SAMPLES, U, Y, assert_signals, warnings_of


def test_tdms_scaling_is_applied(tmp_path):
    scale = {"NI_Scaling_Status": "unscaled", "NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Linear"}
    scale |= {"NI_Scale[0]_Linear_Slope": 0.5, "NI_Scale[0]_Linear_Y_Intercept": 1.0, "wf_increment": 0.01}
    with TdmsWriter(str(tmp_path / "run.tdms")) as writer:
        writer.write_segment([ChannelObject("g", n, 2 * (v - 1), scale) for n, v in (("u", U), ("y", Y))])
    assert_signals(read_file(tmp_path / "run.tdms").tables[0], 100, "u|y")


def write(path, *segments):
    with TdmsWriter(str(path)) as writer:
        for segment in segments:
            writer.write_segment(segment)
    return path


def test_a_logger_that_crashed_gives_the_samples_that_all_channels_have(tmp_path):
    def segment(rows):
        return [ChannelObject("g", n, v[rows], {"wf_increment": 0.01}) for n, v in (("u", U), ("y", Y))]

    path = write(tmp_path / "run.tdms", segment(slice(140)), segment(slice(140, None)))
    path.write_bytes(path.read_bytes()[: -8 * 30 - 3])
    file = read_file(path)
    np.testing.assert_array_equal([c.values for c in file.tables[0].channels], [U[:209], Y[:209]])
    assert "crash" in warnings_of(file)


@pytest.mark.parametrize("tail", [bytes(500), b"TDSm\x0e"], ids=["zeros", "a begun segment"])
def test_what_a_loss_of_power_left_behind_the_segments_is_passed_over(tmp_path, tail):
    path = write(tmp_path / "run.tdms", [ChannelObject("g", "u", U), ChannelObject("g", "y", Y)])
    path.write_bytes(path.read_bytes() + tail)
    file = read_file(path)
    assert_signals(file.tables[0], None, "u|y")
    assert "crash" in warnings_of(file)


@pytest.mark.parametrize(
    "late", [{"wf_start_offset": 0.5}, {"wf_start_time": np.datetime64("2024-03-05T10:00:00.500")}]
)
def test_channels_that_start_apart_are_lined_up(tmp_path, late):
    timing = {"wf_increment": 0.01, "wf_start_time": np.datetime64("2024-03-05T10:00:00")}
    channels = [ChannelObject("g", "u", U, timing), ChannelObject("g", "y", Y, timing | late)]
    (table,) = read_file(write(tmp_path / "run.tdms", channels)).tables
    np.testing.assert_array_equal([c.values for c in table.channels], [U[50:], Y[:-50]])
    assert [c.column for c in table.channels] == [1, 2]


def test_groups_of_the_same_channels_in_any_order_are_recordings(tmp_path):
    signals = {"q1": np.arange(SAMPLES) ** 1.1, "u": U, "y": Y}
    orders = (["q1", "u", "y"], ["y", "q1", "u"], ["u", "y", "q1"])
    groups = [[ChannelObject(f"run {n}", name, signals[name]) for name in o] for n, o in enumerate(orders)]
    tables = read_file(write(tmp_path / "run.tdms", *groups)).tables
    assert [([c.name for c in t.channels], t.sample_rate) for t in tables] == [(orders[0], None)] * 3
