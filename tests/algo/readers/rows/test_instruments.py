from datetime import datetime, timedelta

import numpy as np
import pytest

from nlss_algo.readers import read_file
from tests.algo.readers.rows.instruments import LAYOUTS
from tests.algo.readers.signals import SAMPLES, U, Y, assert_signals

START = datetime(2024, 3, 5, 23, 58, 2)


def rows(form):
    def fields(i):
        t, u, y = i / 100, float(U[i]), float(Y[i])
        commas = {key: str(value).replace(".", ",") for key, value in (("T", t), ("U", u), ("Y", y))}
        clocks = {"at": START + timedelta(seconds=i), "fast": START + timedelta(milliseconds=10 * i)}
        clocks |= {"ms": 10 * i, "milli": 10 * i % 1000, "whole": 1709633702 + i // 100}
        clocks |= {"nanos": 1709633702 * 10**9 + i * 10**7, "labview": 3792478502 + t}
        first = {"serial": "" if i else ",10023456", "lead": "" if i else "trace_values"}
        return {"i": i, "n": i + 1, "late": i + 5120, "t": t, "u": u, "y": y} | commas | clocks | first

    return [form.format(**fields(i)) + "\n" for i in range(SAMPLES)]


def read_text(folder, text):
    (folder / "run.txt").write_text(text, encoding="utf-8")
    return read_file(folder / "run.txt")


@pytest.mark.parametrize("name", LAYOUTS)
def test_an_instruments_layout_gives_its_signals(tmp_path, name):
    above, form, labels, rate, *below = LAYOUTS[name]
    (table,) = read_text(tmp_path, "".join([above, *rows(form), *below])).tables
    assert_signals(table, rate, labels)


def test_repeated_headings_are_no_samples(tmp_path):
    lines = rows("{t},{u},{y}")
    text = "".join("time,u,y\n" + "".join(lines[at : at + 50]) for at in range(0, SAMPLES, 50))
    assert_signals(read_text(tmp_path, text).tables[0], 100, "u|y")


def test_channels_listed_row_by_row_become_columns(tmp_path):
    text = "time,sensor,value\n" + "".join(rows("{t},drive,{u}\n{t},level,{y}"))
    assert_signals(read_text(tmp_path, text).tables[0], 100, "drive|level")


def test_channels_in_blocks_one_below_the_other_become_columns(tmp_path):
    text = "".join(["Time,Drive\n", *rows("{t},{u}"), "\nTime,Level\n", *rows("{t},{y}")])
    assert_signals(read_text(tmp_path, text).tables[0], 100, "Drive|Level")


def test_a_second_table_with_other_columns_is_kept_apart(tmp_path):
    text = "".join(
        ["time,u,y\n", *rows("{t},{u},{y}"), "\nFrequency,Gain,Phase\n", *rows("{ms},{y},{u}")[:30]]
    )
    assert_signals(read_text(tmp_path, text).tables[0], 100, "u|y")


def test_signals_along_the_rows_are_turned(tmp_path):
    named = (("time", np.arange(SAMPLES) / 100), ("u", U), ("y", Y))
    text = "".join(",".join([name, *map(str, values)]) + "\n" for name, values in named)
    assert_signals(read_text(tmp_path, text).tables[0], 100, "u|y")


def test_the_steps_of_a_spice_sweep_are_separate_recordings(tmp_path):
    steps = [f"Step Information: R={n}K  (Run: {n}/2)\n" + "".join(rows("{t}\t{u}\t{y}")) for n in (1, 2)]
    (table,) = read_text(tmp_path, "time\tV(in)\tV(out)\n" + "".join(steps)).tables
    assert (table.samples, table.breaks, table.sample_rate) == (2 * SAMPLES, (SAMPLES,), 100)


def test_raw_counts_under_a_scale_are_reported(tmp_path):
    above = "Source,CH1,\nVertical Scale,2.0,\nSampling Period,1.0e-02,\nMode,Fast,\nWaveform Data,\n"
    file = read_text(tmp_path, above + "".join(rows("{milli},")))
    assert (file.tables[0].channels[0].name, file.tables[0].sample_rate) == ("CH1", 100)
    assert "may be raw counts" in " ".join(file.notes)
