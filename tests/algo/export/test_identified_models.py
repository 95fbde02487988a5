"""The exports of models that were really identified, from simulated data."""

import re
from dataclasses import replace
from itertools import cycle
from zipfile import ZipFile

import numpy as np
import pytest

from nlss_algo import identify
from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Recording
from nlss_algo.examples.catalog import CATALOG
from nlss_algo.export import FORMATS, load_model, save_model
from nlss_algo.method.terms import FAMILIES
from nlss_algo.search.wizard import run_wizard
from nlss_algo.workflow.settings import Settings
from nlss_algo.workflow.steps import choose_trade_off, estimate_linear, fit_terms
from nlss_algo.workflow.work import Work
from tests.algo.export.made_models import assert_same
from tests.algo.export.outside import assert_same_outside

DELAY = 5
SMALL = {"units_f": 4, "units_g": 4, "starts": 1, "iterations": 2}


@pytest.fixture(scope="module")
def start():
    """Two inputs and two outputs, 10⁹ apart in scale, delayed, with offsets of 1000 times their spread."""
    data = CATALOG["scales"](0)

    def moved(recording):
        u, y = recording.u[DELAY : 500 + DELAY], recording.y[:500]
        return (Recording(u + np.array([1e-3, 1e6]), y + np.array([-1e7, 1e-2])),)

    data = replace(data, estimation=moved(*data.estimation), validation=moved(*data.validation), test=())
    work = Work(dataset=data, settings=Settings(order=3, delay=DELAY, **SMALL))
    return choose_trade_off(estimate_linear(work, Progress(), survey=False), Progress(), survey=False)


@pytest.mark.parametrize(("family", "language"), list(zip(FAMILIES, cycle([".py", ".c", ".m"]))))
def test_every_family_gives_the_same_numbers_outside(tmp_path, start, family, language):
    """The languages take turns, since `test_generated_code` runs every form of unit in each."""
    settings = replace(start.settings, family_f=family, family_g=family)
    work = fit_terms(start.with_settings(settings), Progress())
    model = work.terms.fit.model
    assert {model.system.f.family, model.system.g.family} == {family}
    assert model.system.is_linear == (family == "linear")
    for suffix in (".npz", ".mat"):
        assert_same(model, load_model(*save_model(model, tmp_path / f"model{suffix}")))
    assert_same_outside(tmp_path, model, language, work.dataset.validation[0].u[:40])


@pytest.mark.parametrize(("kind", "language"), [("plain", ".m"), ("corrected", ".c")])
def test_models_of_equations_come_back_whole_and_give_the_same_numbers_outside(tmp_path, kind, language):
    data = CATALOG["short"](0).estimation[0].cut(0, 250)
    if kind == "plain":
        model = identify(data.u, data.y, 100.0, family="plain", effort="quick").model
    else:
        text = "y1'' = gain*u1 - stiffness*y1 - damping*y1'"
        model = identify(data.u, data.y, 100.0, equations=text, effort="quick").corrected().model
        assert model.dynamics.f.units
        assert [one["value"] for one in model.constants.values()] == pytest.approx(model.dynamics.values)
    assert model.draws
    assert model.constants
    for suffix in (".npz", ".mat"):
        assert_same(model, load_model(*save_model(model, tmp_path / f"model{suffix}")))
    assert_same_outside(tmp_path, model, language, data.u[:40])


def test_every_export_carries_the_warnings_of_the_data_and_the_answer(tmp_path, start):
    notes = ("Warning: The output is clipped.", "The first row was skipped.")
    noise = np.random.default_rng(0).normal(size=(500, 2)) * start.dataset.validation[0].y.std(axis=0)
    spoilt = replace(start.dataset.validation[0], y=start.dataset.validation[0].y + 3 * noise.cumsum(axis=0))
    dataset = replace(start.dataset, notes=notes, validation=(spoilt,))
    work = run_wizard(replace(start, dataset=dataset), Progress())
    _, *doubts = work.optimization.fit.model.answer_sentences
    assert work.optimization.fit.model.trust != "yes"
    for suffix in FORMATS:
        for file in save_model(work.optimization.fit.model, tmp_path / f"rig{suffix}"):
            if is_data := file.suffix in (".npz", ".mat"):
                assert_same(work.optimization.fit.model.system, load_model(file).system)
            if file.suffix == ".fmu":
                with ZipFile(file) as archive:
                    text = "".join(
                        archive.read(name).decode() for name in archive.namelist() if name.endswith(".c")
                    )
            elif is_data:
                text = " ".join([*load_model(file).notes, *load_model(file).answer_sentences])
            else:
                text = file.read_text(encoding="utf-8")
            letters = re.sub(r"\W", "", text)
            assert all(re.sub(r"\W", "", doubt) in letters for doubt in (notes[0], *doubts)), file.name
            assert "skipped" not in text
