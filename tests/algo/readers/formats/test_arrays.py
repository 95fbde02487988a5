import h5py
import numpy as np

from nlss_algo.readers import read_file
from tests.algo.readers.signals import SAMPLES, U, Y, assert_signals

TIME = np.arange(SAMPLES) / 100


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
