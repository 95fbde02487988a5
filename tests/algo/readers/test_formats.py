import pickle
import struct
import wave
import zipfile
import zlib
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matio import save_to_mat
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from nlss_algo.base.errors import NlssError
from nlss_algo.readers import read_file
from nlss_algo.readers.opening import FORMATS
from nlss_algo.readers.samples import write_samples
from tests.algo.readers.signals import SAMPLES, U, Y, assert_signals

TIME = np.arange(SAMPLES) / 100


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    return write_samples(tmp_path_factory.mktemp("samples"), U, Y, 100.0)


def records(*items):
    return np.array([tuple(item.values()) for item in items], dtype=[(key, "O") for key in items[0]])


def test_each_format_has_a_sample_that_reads_back(samples):
    assert all(any(path.suffix in known.extensions for path in samples) for known in FORMATS)
    for path in samples:
        assert_signals(read_file(path).tables[0], 100)


MATLAB = {
    "vectors and Ts": ({"u": U, "y": Y[:, None], "Ts": 0.01}, "u|y"),
    "a matrix along the rows": ({"M": np.array([TIME, U, Y])}, "M2|M3"),
    "nested structs": ({"run": {"meas": {"u": U, "y": Y}, "config": {"fs": 100}}}, "u|y"),
    "labels beside a matrix": (
        {"data": np.c_[U, Y], "labels": ["Force", "Speed"], "units": ["N", "rpm"], "f_sample": 100},
        "Force [N]|Speed [rpm]",
    ),
    "Simulink": (
        {"s": {"time": TIME, "signals": records({"values": U, "label": "u"}, {"values": Y, "label": "y"})}},
        "u|y",
    ),
    "dSPACE": (
        {"e": {"X": {"Data": TIME}, "Y": records({"Name": "u", "Data": U}, {"Name": "y", "Data": Y})}},
        "u|y",
    ),
    "iddata": (
        {
            "z": {
                "InputData": U[:, None],
                "OutputData": Y[:, None],
                "Ts": 10,
                "TimeUnit": "ms",
                "InputUnit": "V",
            }
        },
        "u [V]|y",
    ),
    "a struct a channel": (
        {name: {"Data": values, "XInc": 0.01, "YUnits": "Volt"} for name, values in (("A", U), ("B", Y))},
        "A.Data [V]|B.Data [V]",
    ),
}


@pytest.mark.parametrize("kind", MATLAB)
def test_matlab_variables_become_channels(tmp_path, kind):
    savemat(tmp_path / "run.mat", MATLAB[kind][0])
    (table,) = read_file(tmp_path / "run.mat").tables
    assert_signals(table, 100, MATLAB[kind][1])


def test_matlab_version_4_is_read(tmp_path):
    savemat(tmp_path / "run.mat", {"u": U, "y": Y, "fs": 100.0}, format="4")
    assert_signals(read_file(tmp_path / "run.mat").tables[0], 100, "u|y")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_a_timetable_gives_its_rate(tmp_path, version):
    frame = pd.DataFrame({"u": U, "y": Y}, index=pd.to_timedelta(TIME, unit="s").rename("Time"))
    save_to_mat(str(tmp_path / "run.mat"), {"TT": frame}, version=version)
    assert_signals(read_file(tmp_path / "run.mat").tables[0], 100, "u|y")


def test_what_cannot_be_read_in_a_mat_file_is_named(tmp_path):
    savemat(tmp_path / "run.mat", {"u": U, "y": Y, "spectrum": np.fft.fft(U)})
    assert "'spectrum' is complex" in " ".join(read_file(tmp_path / "run.mat").notes)


def test_octave_text_gives_structs_and_ranges(tmp_path):
    def matrix(name, values):
        row = " ".join(map(str, values))
        return f"# name: {name}\n# type: matrix\n# rows: 1\n# columns: {SAMPLES}\n {row}\n"

    text = "# Created by Octave 9.4.0\n# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 3\n"
    text += "# name: t\n# type: double_range\n# base, limit, increment\n0 2.39 0.01\n"
    (tmp_path / "run.mat").write_text(text + matrix("u", U) + matrix("y", Y))
    assert_signals(read_file(tmp_path / "run.mat").tables[0], 100, "u|y")


def test_an_array_of_realizations_and_periods_is_laid_end_to_end(tmp_path):
    array = np.random.default_rng(0).normal(size=(50, 2, 3, 4))
    np.save(tmp_path / "u_train.npy", array)
    (table,) = read_file(tmp_path / "u_train.npy").tables
    assert (table.samples, table.period, table.breaks) == (600, 50, (200, 400))
    np.testing.assert_array_equal(table.channels[1].values[250:300], array[:, 1, 1, 1])


def test_hdf5_counts_are_scaled_and_columns_named(tmp_path):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file["rig/data"] = np.round((np.c_[U, Y] - 1) * 1e4).astype(np.int32)
        file["rig/data"].attrs.update(
            scale_factor=1e-4, add_offset=1.0, columns=["u", "y"], units="V", dt=0.01
        )
    assert_signals(read_file(tmp_path / "run.h5").tables[0], 100, "u [V]|y [V]")


def test_tdms_scaling_is_applied(tmp_path):
    scale = {"NI_Scaling_Status": "unscaled", "NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Linear"}
    scale |= {"NI_Scale[0]_Linear_Slope": 0.5, "NI_Scale[0]_Linear_Y_Intercept": 1.0, "wf_increment": 0.01}
    with TdmsWriter(str(tmp_path / "run.tdms")) as writer:
        writer.write_segment([ChannelObject("g", n, 2 * (v - 1), scale) for n, v in (("u", U), ("y", Y))])
    assert_signals(read_file(tmp_path / "run.tdms").tables[0], 100, "u|y")


@pytest.mark.parametrize("size", [1, 2, 3])
def test_wav_counts_are_centered_and_unpadded(tmp_path, size):
    with wave.open(str(tmp_path / "run.wav"), "wb") as sound:
        sound.setparams((1, size, 8000, 0, "NONE", ""))
        counts = [count + 128 * (size == 1) for count in (-100, 0, 27)]
        sound.writeframes(b"".join(count.to_bytes(size, "little", signed=size > 1) for count in counts))
    assert read_file(tmp_path / "run.wav").tables[0].channels[0].values.tolist() == [-100, 0, 27]


def test_each_sheet_of_a_workbook_is_a_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Only a note"])
    settings, daily = book.create_sheet("With settings"), book.create_sheet("Daily")
    for row in (["Rig 4"], ["Sample rate (Hz)", 100], [], [None, "u [V]", "y"]):
        settings.append(row)
    daily.append(["Date", "Time", "u", "y"])
    for row, values in enumerate(zip(U, Y, strict=True)):
        moment = datetime(2024, 1, 1) + timedelta(hours=10 * row)
        settings.append([None, *values])
        daily.append([moment.date(), moment.time(), *values])
    book.save(tmp_path / "run.xlsx")
    file = read_file(tmp_path / "run.xlsx")
    assert_signals(file.tables[0], 100, "u [V]|y")
    assert_signals(file.tables[1], 1 / 36000, "u|y")
    assert "'Sheet' holds no table" in " ".join(file.notes)


def test_empty_truncated_and_mislabelled_files_are_refused(samples, tmp_path):
    for sample in samples:
        path, content = tmp_path / sample.name, sample.read_bytes()
        cases = {b"": "empty"}
        if sample.suffix not in (".csv", ".txt"):
            cases |= {content[: len(content) * 2 // 3]: "cut short", b"t,u\n1,2\n2,3\n": "mislabelled"}
        for damaged, cause in cases.items():
            path.write_bytes(damaged)
            with pytest.raises(NlssError, match=cause):
                read_file(path)
    (tmp_path / "sound.csv").write_bytes(next(s for s in samples if s.suffix == ".wav").read_bytes())
    with pytest.raises(NlssError, match=r"is a WAV file\. Rename it"):
        read_file(tmp_path / "sound.csv")


@given(data=st.data())
def test_a_binary_file_cut_anywhere_is_refused_or_read_right(samples, data):
    sample = data.draw(st.sampled_from(samples[2:]))
    path = sample.with_stem("cut")
    path.write_bytes(sample.read_bytes()[: data.draw(st.integers(1, sample.stat().st_size - 1))])
    try:
        channel = read_file(path).tables[0].channels[0]
    except NlssError:
        return
    np.testing.assert_allclose(channel.values, U, atol=1e-6)


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{"u": 1}]), allow_pickle=True)
    np.savez(tmp_path / "b.npz", u=U, extra=np.array([{"u": 1}]))
    (tmp_path / "c.dat").write_bytes(pickle.dumps([1.0, 2.0]))
    for name in ("a.npy", "b.npz", "c.dat"):
        with pytest.raises(NlssError, match="pickle"):
            read_file(tmp_path / name)


def test_files_that_would_unpack_past_the_limit_are_refused_unread(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("u.npy", "w") as member:
        np.lib.format.write_array_header_1_0(
            member, {"descr": "<f8", "fortran_order": False, "shape": (10**9,)}
        )
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file.create_dataset("u", (10**10,), "f8", chunks=True)
    savemat(tmp_path / "c.mat", {})
    packed = zlib.compress(struct.pack("<II", 14, 3 * 10**9))
    with (tmp_path / "c.mat").open("ab") as stream:
        stream.write(struct.pack("<II", 15, len(packed)) + packed)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "d.xlsx")
    for name in ("a.npz", "b.h5", "c.mat", "d.xlsx"):
        with pytest.raises(NlssError, match="size limit is 1,000 MB"):
            read_file(tmp_path / name)


@pytest.mark.parametrize(("offset", "byte"), [(176, 0), (176, 14), (176, 200), (145, 8)])
def test_a_mat_file_with_a_damaged_type_is_refused_before_it_crashes_the_library(tmp_path, offset, byte):
    savemat(tmp_path / "run.mat", {"u": U, "y": Y})
    content = bytearray((tmp_path / "run.mat").read_bytes())
    content[offset] = byte  # the type of the values, or the flag for complex ones
    (tmp_path / "run.mat").write_bytes(content)
    with pytest.raises(NlssError, match="damaged"):
        read_file(tmp_path / "run.mat")
