from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from nlss_algo.model.model import Score
from nlss_algo.workflow.work import Step, Work
from nlss_gui.state.places import Place
from tests.algo.export.made_models import large_work


def open_tab(page, name):
    bar = page.tabs.tabBar()
    index = [bar.tabText(i) for i in range(bar.count())].index(name)
    QTest.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(index).center())


def test_without_a_model_it_says_what_to_do(show, session, click):
    page = show(Work(), Place.QUALITY)
    click(page.empty_button)
    assert session.place is Place.LOAD


def test_the_export_page_leads_to_the_answer_and_every_plot(window, show, click, settle, finished_work):
    click(show(finished_work, Place.EXPORT).links[Place.QUALITY])
    settle()
    page = window.page(Place.QUALITY)
    assert page.answer.headline.text() == finished_work.optimization.fit.model.headline
    fit = (
        100
        - 100
        * finished_work.optimization.fit.validation.rmse[0]
        / finished_work.dataset.validation[0].y.std()
    )
    assert float(page.table.texts()[0][2].split("(")[1].rstrip(" %)")) == pytest.approx(fit, abs=0.05)
    plots = {"Fit": page.simulation.output, "Spectrum": page.spectrum, "Correlation": page.cross}
    for name, plot in (plots | {"Nonlinearity": page.shape_g}).items():
        open_tab(page, name)
        assert plot.isVisible()
        assert len(plot.figure.series) >= 2


def test_going_back_judges_the_stage_that_is_left(show, session, settle, finished_work):
    page = show(finished_work, Place.QUALITY)
    session.set_work(finished_work.without(Step.TRADE_OFF))
    assert not page.table.texts()
    settle()
    assert "linear model's" in page.sentence.text()
    assert "a better model exists" in page.answer.reason.text()
    open_tab(page, "Nonlinearity")
    assert page.no_shape.isVisible()


def test_a_model_that_diverges_gets_words_and_no_plots_of_its_error(show, finished_work):
    fit = replace(finished_work.terms.fit, validation=Score(np.array([np.inf]), np.inf, "started at rest"))
    work = replace(finished_work.without(Step.OPTIMIZE), terms=replace(finished_work.terms, fit=fit))
    page = show(work, Place.QUALITY)
    assert "grows without bound" in page.answer.reason.text()
    assert page.table.texts()[0][2] == "diverged"
    assert not page.tabs.isTabEnabled(1)


def test_eight_channels_fit_the_window_and_their_names_stay_text(window, show, settle):
    page = show(large_work(), Place.QUALITY)
    assert page.size() == page.parentWidget().size()
    assert [row[0] for row in page.table.texts()][3:5] == ["<b>bold</b> $x", "=1+1"]
    spot = page.table.visualItemRect(page.table.item(2, 0)).center()
    QTest.mouseClick(page.table.viewport(), Qt.MouseButton.LeftButton, pos=spot)
    open_tab(page, "Correlation")
    QTest.keyClick(page.input.box, Qt.Key.Key_Down)
    expected = page.review.details.cross_correlation.values[:, 2, 1]
    np.testing.assert_array_equal(page.cross.figure.series[0].y, expected)
