import fastparquet
import numpy as np
import pandas as pd
import pytest

from nlss_algo.readers import read_file
from tests.algo.readers.signals import SAMPLES, U, Y, assert_signals

pytestmark = pytest.mark.usefixtures("in_process")
MOMENTS = pd.date_range("2024-03-05", periods=SAMPLES, freq="10ms")
FRAMES = {
    "zoned dates as the index": lambda frame: frame.set_index(MOMENTS.tz_localize("Europe/Berlin")),
    "durations": lambda frame: frame.assign(since=MOMENTS - MOMENTS[0]),
    "dates as text": lambda frame: frame.assign(at=MOMENTS.strftime("%Y-%m-%d %H:%M:%S.%f")),
    "nullable numbers and a mode": lambda frame: frame.assign(
        mode=pd.Categorical(["heat", "cool"] * 120), time_ms=pd.array(10 * np.arange(SAMPLES), "Int64")
    ),
}


@pytest.mark.filterwarnings("ignore:Series.values")  # in writing
@pytest.mark.parametrize("kind", FRAMES)
def test_a_parquet_table_gives_its_signals(tmp_path, kind):
    frame = FRAMES[kind](pd.DataFrame({"u (V)": U, "y": Y}))
    fastparquet.write(str(tmp_path / "run.parquet"), frame, row_group_offsets=100, compression="ZSTD")
    (table,) = read_file(tmp_path / "run.parquet").tables
    assert_signals(table, 100, "u [V]|y")
