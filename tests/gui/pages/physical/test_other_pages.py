"""A physical model is a model like any other."""

from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QApplication

from nlss_algo.data.plan import Label
from nlss_algo.data.recording import Signal
from nlss_algo.export import load_model
from nlss_algo.model.simulation import simulate
from nlss_algo.workflow.work import Step
from nlss_gui.state.places import Place
from nlss_gui.state.remedies import named_in
from nlss_gui.widgets.sidebar import Status

SKIPPED = (Place.TRADE_OFF, Place.TERMS, Place.SIMULATE)


def test_every_page_shows_it_and_fits_the_window(window, session, show, settle, corrected_work):
    """`test_result` takes a model without a correction through every page."""
    show(corrected_work, Place.START)
    for place in Place:
        session.go(place)
        settle()
        QApplication.processEvents()
        page = window.page(place)
        assert page.is_empty == (place in (*SKIPPED, Place.CHECK)), place  # no log has been chosen to check
        assert page.size().boundedTo(page.parentWidget().size()) == page.size(), place
    assert not window.banner.isVisible()
    assert {window.sidebar.status(place.step) for place in SKIPPED} == {Status.NOT_NEEDED}
    views = window.page(Place.RIG).views
    assert views.equations.toPlainText() == corrected_work.equations
    for view in (views.constants, window.page(Place.EXPORT).constants):
        assert [row[0] for row in view.table.texts()] == ["c", "a", "b"]
    assert window.page(Place.COMPARE).table.texts()[0][-1] == "Corrected physical model"
    assert "3 constants" in window.page(Place.COMPARE).structure.text()


def test_next_leads_to_its_export_and_builds_no_network(window, session, show, click, settle, physical_work):
    assert not show(physical_work, Place.OPTIMIZE).go_on.isEnabled()
    click(window.footer.next)
    settle()
    assert (session.place, session.work) == (Place.EXPORT, physical_work)


def test_no_remedy_offers_a_setting_of_networks(session, show, physical_work):
    show(physical_work, Place.START)
    advice = "Try a higher order, more units or fewer units. Optimize for longer, or record for longer."
    assert [remedy.text for remedy in named_in(advice, session)] == [Place.EXCITE.value]


def test_restoring_a_model_keeps_text_that_was_never_fitted(
    session, show, click, physical_work, corrected_work
):
    page = show(physical_work, Place.COMPARE)
    session.set_work(corrected_work)
    session.set_equations("# a new idea")
    page.table.selectRow(0)
    click(page.restore)
    assert session.work.optimization is physical_work.optimization
    assert session.work.equations == "# a new idea"


def test_it_stays_when_a_channel_is_renamed(window, session, show, settle, physical_work):
    page, plan = show(physical_work, Place.PHYSICAL), physical_work.plan
    labels = (*plan.labels, Label(plan.measurements[0].outputs[0], Signal("Height", "m")))
    session.set_project(session.project.with_plan(replace(plan, labels=labels)))
    settle()
    assert session.work.is_done(Step.EXPORT)
    assert page.result.simulation.output.figure.y.quantity == "Height"
    assert "y1 is the output Height (m)" in page.editor.channels.text()


def test_it_is_saved_from_the_export_page(show, click, settle, choose_file, corrected_work, tmp_path):
    choose_file(tmp_path / "tank.npz")
    click(show(corrected_work, Place.EXPORT).save_button)
    settle()
    u, model = corrected_work.dataset.usable[0].u, corrected_work.optimization.fit.model
    np.testing.assert_allclose(simulate(load_model(tmp_path / "tank.npz"), u).y, simulate(model, u).y)
