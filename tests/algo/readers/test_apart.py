import pytest

from nlss_algo.base.errors import Cancelled, NlssError
from nlss_algo.base.progress import Progress
from nlss_algo.data.table import ReadOptions
from nlss_algo.readers import apart
from nlss_algo.readers.reading import Reading

READER = """
import os, time
import numpy as np
from nlss_algo.base.errors import NlssError
from nlss_algo.data.table import Channel, Table

def read_here(reading):
    {}
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)

    def read(statement, progress=None):
        (path := tmp_path / "reader.py").write_text(READER.format(statement))
        reading = Reading(path, ReadOptions(time_unit="µs"), progress or Progress())
        return apart.read_apart("reader", reading), reading.notes

    return read


def test_tables_and_notes_come_back(run):
    table = "Table('t', (Channel('u', 'V', np.array([1, np.nan]), 3),), 2.0, np.array([0.0, 0.7]), 4.0, (1,))"
    (found,), notes = run(f"reading.note(reading.options.time_unit); return [{table}]")
    assert (found.sample_rate, found.time.tolist(), found.start_time, found.breaks) == (2, [0, 0.7], 4, (1,))
    assert (found.channels[0].unit, str(found.channels[0].values), notes) == ("V", "[ 1. nan]", ["µs"])


def test_a_refusal_keeps_its_words(run):
    with pytest.raises(NlssError, match="Too long"):
        run("raise NlssError('Too long')")


def test_a_library_that_dies_or_hangs_takes_only_its_own_process_with_it(run, monkeypatch):
    with pytest.raises(ChildProcessError):
        run("os._exit(139)")
    monkeypatch.setattr(apart, "PATIENCE", 0.05)
    with pytest.raises(ChildProcessError):
        run("time.sleep(600)")


def test_the_reading_can_be_cancelled(run):
    progress = Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        run("time.sleep(600)", progress)
