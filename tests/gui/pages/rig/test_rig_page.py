from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from nlss_algo import save_model
from nlss_algo.data.recording import Signal
from nlss_algo.workflow.work import Work
from nlss_gui.pages.rig.summary import RigSummary
from nlss_gui.state.places import Place
from tests.algo.explain.known_rigs import uncertain_motor
from tests.algo.export.made_models import random_model


@pytest.fixture
def page_with(show, click, settle, choose_file, tmp_path):
    def open_model(model):
        save_model(model, tmp_path / "model.npz")
        page = show(Work(), Place.RIG)
        assert page.is_empty
        choose_file(tmp_path / "model.npz")
        click(page.empty_button)
        settle()
        return page

    return open_model


def figures(summary):
    return {row[0]: row[1:] for row in summary.table.texts()}


def type_point(page, text):
    page.point.value.selectAll()
    QTest.keyClicks(page.point.value, text)
    QTest.keyClick(page.point.value, Qt.Key.Key_Return)


def test_the_figures_follow_the_operating_point(page_with, settle, window):
    page = page_with(uncertain_motor())
    assert figures(page.summary)["Gain"] == ["15.0 rad/s per V", "14.5 to 15.5"]
    assert [box.text for box in page.summary.diagram.boxes] == [
        "dead zone of ±1.40 V",
        "time constant of 140 ms",
    ]
    type_point(page, "0,5")
    settle()
    assert "does not respond" in page.sentence.text()
    for _ in range(30):  # faster than the page can follow; the last position counts
        QTest.keyClick(page.point.slider, Qt.Key.Key_Left)
    settle()
    assert page.summary.notes.text() == "With Drive at −5.6 V."
    assert page.views.steps.figure.series[0].y[0] == pytest.approx(15 * (-5.6 + 1.4))
    type_point(page, "fast")
    assert window.banner.isVisible()
    assert page.point.value.text() == "-5.6"


def test_every_tab_shows_the_rig_and_the_linear_model_is_saved(
    page_with, settle, click, choose_file, tmp_path
):
    page = page_with(uncertain_motor())
    type_point(page, "4")
    for tab in range(1, page.views.count()):
        bar = page.views.tabBar()
        QTest.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(tab).center())
        settle()
    _, measured, here = page.views.steady.figure.series
    assert (measured.x[0], measured.x[-1], here.y[0]) == pytest.approx((-10, 10, 15 * 2.6))
    assert page.views.magnitude.figure.series[0].y[0] == pytest.approx(15, rel=0.01)
    (gain, _), (lag, *_) = page.views.gain.figure.series, page.views.lag.figure.series
    moves = np.abs(gain.x) > 1.4
    assert gain.y == pytest.approx(15 * moves)
    assert lag.y == pytest.approx(np.where(moves, 0.14, np.nan), nan_ok=True)
    assert page.views.curves[0].title.text() == "Dead zone of ±1.40 V"
    assert page.views.continuous.text() == "G(s) = 15 / (0.14 s + 1)"
    assert page.views.sampled.text() == "G(z) = 1.03406 / (z − 0.93106278)"
    choose_file(tmp_path / "linear.npz")
    click(page.save_button)
    settle()
    with np.load(tmp_path / "linear.npz") as saved:
        assert (*saved["u0"], *saved["numc"].ravel()) == pytest.approx((4, 15))


def test_each_path_and_each_input_can_be_chosen(page_with, settle):
    model = random_model(delays=(0, 6), outputs=2)
    page = page_with(replace(model, outputs=(Signal("Level"), Signal("<b>Flow</b>"))))
    for picker in (page.input, page.output, page.point.which):
        picker.box.setFocus()
        QTest.keyClick(picker.box, Qt.Key.Key_Down)
    type_point(page, "0.25")
    settle()
    assert page.sentence.text().startswith("<b>Flow</b> follows u2")
    assert page.point.u[1] == 0.25
    assert "u2 at 0.25 V" in page.summary.notes.text()


def test_the_projects_model_is_described_here_and_in_an_embedded_summary(
    show, settle, session, finished_work
):
    page = show(finished_work, Place.RIG)
    assert float(figures(page.summary)["Gain"][0].split()[0]) == pytest.approx(1, rel=0.15)
    summary = RigSummary(session, None)
    summary.set_model(finished_work.optimization.fit.model)
    settle()
    assert figures(summary) == figures(page.summary)
    assert summary.structure.text() == page.summary.structure.text() != ""
    summary.deleteLater()
    assert show(Work(), Place.RIG).is_empty
