from datetime import datetime, timedelta

import openpyxl

from nlss_algo.readers import read_file
from tests.algo.readers.signals import U, Y, assert_signals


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
