import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from scipy.io import wavfile

from nlss_algo.workflow.work import Work
from nlss_gui.state.places import Place
from tests.gui.pages.typing_in import type_into


def test_a_range_and_a_settling_time_give_a_signal_to_save(show, settle, click, choose_file, tmp_path):
    page = show(Work(), Place.EXCITE)
    assert not page.save_button.isEnabled()
    QTest.keyClick(page.count, Qt.Key.Key_Up)
    settle()
    QApplication.processEvents()
    for fields, texts in zip(page.form.limits, (("0", "80", "2"), ("-1", "1")), strict=True):
        for field, text in zip(fields, texts, strict=False):
            type_into(field, text)
    assert "how long it takes to settle" in page.hint.text()
    type_into(page.form.settling, "100")
    settle()
    assert "record at 1 Hz" in page.sentence.text()
    choose_file(tmp_path / "signal")
    click(page.save_button)
    settle()
    saved = np.loadtxt(tmp_path / "signal.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose([saved[:, 1:].min(axis=0), saved[:, 1:].max(axis=0)], [[0, -1], [80, 1]])
    assert np.abs(np.diff(saved[:, 1])).max() < 2.0001
    type_into(page.form.limits[0][1], "-5")
    settle()
    assert "no room to move" in page.hint.text()
    assert not page.save_button.isEnabled()


def test_the_projects_model_fills_everything_in(
    window, show, finished_work, settle, click, choose_file, tmp_path
):
    page = show(finished_work, Place.EXCITE)
    first, model = page.excitation, finished_work.optimization.fit.model
    np.testing.assert_allclose(page.form.limits[0][1].number(), model.input_max[0], rtol=1e-6)
    assert 0.8 < first.expected.max() / model.judgement.region.output_max[0] < 1.001
    assert page.expected.isVisible()
    click(page.another)
    settle()
    assert not np.array_equal(page.excitation.u, first.u)
    QTest.keyClick(page.shape, Qt.Key.Key_End)
    settle()
    choose_file(tmp_path / "signal.wav")
    click(page.save_button)
    settle()
    assert "multisine" in page.sentence.text()
    assert wavfile.read(tmp_path / "signal.wav")[0] == 1000
    assert "V of 'Drive'" in window.banner.message.text()
    assert not window.session.modified
