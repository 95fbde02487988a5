import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from nlss_algo.base.quantities import format_quantity
from nlss_algo.export import save_model
from nlss_algo.model.simulation import simulate
from nlss_algo.project.file import save_project
from nlss_algo.workflow.work import Project, Work
from nlss_gui.state.places import Place
from tests.algo.export.made_models import random_model
from tests.algo.model.made_rigs import heater
from tests.gui.pages.typing_in import type_into

pytestmark = pytest.mark.usefixtures("painted_at_the_end")


@pytest.fixture
def model(finished_work):
    return finished_work.optimization.fit.model


@pytest.fixture
def recording(finished_work):
    return finished_work.dataset.validation[0]


@pytest.fixture
def open_data(window, click, settle, choose_file, tmp_path):
    def open_columns(rate=1000.0, **columns):
        table = np.column_stack([np.arange(300) / rate, *columns.values()])
        np.savetxt(
            tmp_path / "new.csv", table, delimiter=",", header=",".join(["time", *columns]), comments=""
        )
        choose_file(tmp_path / "new.csv")
        click(window.page(Place.USE).data_button)
        settle()

    return open_columns


def test_a_saved_model_predicts_new_data_and_the_signals_are_saved(
    window, session, model, recording, open_data, click, settle, choose_file, tmp_path
):
    window.open_path(*save_model(model, tmp_path / "rig.mat"))
    settle()
    page = window.page(Place.USE)
    assert not page.save_button.isEnabled()
    open_data(Sensor=recording.y, Drive=recording.u)
    expected = simulate(model, recording.u, recording.y)
    assert format_quantity(expected.rmse[0], "V") in page.sentence.text()
    choose_file(tmp_path / "out")
    click(page.save_button)
    settle()
    saved = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(saved[:, :2], np.column_stack([np.arange(300) / 1000, expected.y]), atol=1e-12)
    assert np.mean((saved[:, 2:3] < recording.y) & (recording.y < saved[:, 3:])) > 0.8
    assert not session.modified


def test_the_projects_model_is_offered_and_the_output_may_be_left_out(
    show, finished_work, model, recording, open_data, settle
):
    page = show(finished_work, Place.USE)
    open_data(a=recording.u, b=recording.y)
    assert "Error" in page.view.bottom.title.text()
    QTest.keyClick(page.form.outputs[0], Qt.Key.Key_Home)
    settle()
    assert "no measurement to compare" in page.sentence.text()
    expected = simulate(model, recording.u, start="settled")
    np.testing.assert_allclose(page.view.top.figure.series[0].y, expected.y[:, 0])


def test_another_rate_and_a_larger_input_are_warned_of(
    show, finished_work, recording, open_data, click, settle
):
    page = show(finished_work, Place.USE)
    open_data(Drive=recording.u / 2)
    assert not page.warnings.isVisible()
    assert not page.form.resample.isVisible()
    open_data(2000.0, Drive=3 * recording.u)
    assert "2 kHz" in page.warnings.text()
    assert "leaves the measured range" in page.warnings.text()
    QTest.keyClick(page.form.resample, Qt.Key.Key_Space)
    settle()
    assert "2 kHz" not in page.warnings.text()


def test_a_wrong_choice_withdraws_the_prediction(show, finished_work, recording, open_data, settle):
    page = show(finished_work, Place.USE)
    open_data(Drive=recording.u)
    QTest.keyClick(page.form.inputs[0], Qt.Key.Key_Home)
    settle()
    assert "Choose the channel" in page.hint.text()
    assert not page.view.isVisible()
    assert not page.save_button.isEnabled()


def test_another_project_lends_its_model_and_the_open_one_stays(
    show, session, finished_work, small_work, click, settle, choose_file, tmp_path
):
    save_project(Project().with_work(finished_work), tmp_path / "old.nlss")
    page = show(small_work, Place.USE)
    choose_file(tmp_path / "old.nlss")
    click(page.empty_button)
    settle()
    assert page.chooser.box.currentText() == "old.nlss: Model 1"
    assert session.work is small_work


def test_a_damaged_model_is_refused_and_the_prediction_stays(
    window, show, finished_work, model, recording, open_data, click, settle, choose_file, tmp_path
):
    page = show(finished_work, Place.USE)
    open_data(Drive=recording.u)
    (path,) = save_model(model, tmp_path / "rig.npz")
    path.write_bytes(path.read_bytes()[:2000])
    choose_file(path)
    click(page.chooser.button)
    settle()
    assert "damaged" in window.banner.message.text()
    assert page.view.outcome.model is model


def test_choosing_another_model_predicts_again(
    show, finished_work, model, recording, open_data, settle, tmp_path
):
    page = show(finished_work, Place.USE)
    open_data(Drive=recording.u)
    page.open_paths(save_model(random_model(order=7), tmp_path / "other.npz"))
    settle()
    assert page.view.outcome.model.order == 7
    QTest.keyClick(page.chooser.box, Qt.Key.Key_Down)
    settle()
    assert page.view.outcome.model is model


def test_a_model_of_a_closed_project_is_no_longer_shown(show, finished_work, recording, open_data):
    page = show(finished_work, Place.USE)
    open_data(Drive=recording.u)
    show(Work(), Place.USE)
    assert page.is_empty
    assert page.view.outcome is None


def test_a_cancelled_simulation_says_so(window, show, finished_work, recording, open_data, click, settle):
    page = show(finished_work, Place.USE)
    open_data(Drive=recording.u)
    QTest.keyClick(page.form.start, Qt.Key.Key_Up)
    click(window.footer.cancel)
    settle()
    assert "cancelled" in page.hint.text()
    assert not page.save_button.isEnabled()


def test_a_typed_step_starts_settled_or_at_a_given_output(window, click, settle, choose_file, tmp_path):
    window.open_path(*save_model(heater(), tmp_path / "heater.npz"))
    settle()
    page = window.page(Place.USE)
    QTest.keyClick(page.source, Qt.Key.Key_Down)
    settle()
    type_into(page.typed.levels[0], "0")
    type_into(page.typed.to, "50,0")
    settle()
    predicted, dashed, band = page.view.top.figure.series
    np.testing.assert_allclose([dashed.y[0], predicted.y[-1]], [20, 55], atol=0.05)
    assert band.reach[0] > 100 * band.reach[-1]  # 0 % is far outside the measured range
    QTest.keyClick(page.start.way, Qt.Key.Key_Down)
    type_into(page.start.values[0], "warm")
    assert "needs a number, not 'warm'" in page.hint.text()
    type_into(page.start.values[0], "35")
    settle()
    QTest.keyClick(page.view.band, Qt.Key.Key_Space)
    choose_file(tmp_path / "step.csv")
    click(page.save_button)
    settle()
    np.testing.assert_allclose(np.loadtxt(tmp_path / "step.csv", delimiter=",", skiprows=1)[0], [0, 35])
    QTest.keyClick(page.source, Qt.Key.Key_End)
    type_into(page.typed.period, "40")
    settle()
    np.testing.assert_allclose(page.view.outcome.prediction.u[[0, 10, 30], 0], [25, 50, 0], atol=1e-9)


def test_the_prediction_is_not_saved_over_the_data(
    window, show, finished_work, recording, open_data, click, settle, tmp_path
):
    page = show(finished_work, Place.USE)
    open_data(Drive=recording.u)
    before = (tmp_path / "new.csv").read_bytes()
    click(page.save_button)  # the dialog still answers with the data's name
    settle()
    assert "would overwrite the measurements" in window.banner.message.text()
    assert (tmp_path / "new.csv").read_bytes() == before
