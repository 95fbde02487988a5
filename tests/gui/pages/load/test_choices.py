import numpy as np
import pytest
from PySide6.QtCore import Qt

from nlss_gui.state.places import Place
from tests.algo.data.made_data import experiment, write_csv

U, Y = experiment(600)


@pytest.fixture
def page(window):
    window.session.go(Place.LOAD)
    return window.page(Place.LOAD)


def click_link(qtbot, notes, text):
    cursor = notes.document().find(text)
    assert not cursor.isNull(), notes.toPlainText()
    cursor.setPosition(cursor.selectionStart() + 2)
    notes.setTextCursor(cursor)
    qtbot.mouseClick(notes.viewport(), Qt.MouseButton.LeftButton, pos=notes.cursorRect(cursor).center())


def test_one_click_changes_a_guess_in_the_files_that_it_was_made_for(qtbot, page, settle, tmp_path):
    ticks = 10 * np.arange(600)
    names = {"a.csv": "time", "b.csv": "time", "c.csv": "time_us"}
    page.open_paths([write_csv(tmp_path / file, **{time: ticks}, u=U, y=Y) for file, time in names.items()])
    settle()
    assert "seconds were assumed" in page.notes.toPlainText()
    click_link(qtbot, page.notes, "Time is in µs")
    settle()
    files = page.session.work.plan.files
    assert [file.tables[0].sample_rate for file in files] == [1e5] * 3
    assert [file.options.time_unit for file in files] == ["us", "us", None]
    assert "assumed" not in page.notes.toPlainText()
    page.session.undo()
    assert page.session.work.plan.files[0].tables[0].sample_rate == 0.1
