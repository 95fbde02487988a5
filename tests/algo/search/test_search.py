from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Dataset, Recording, Signal
from nlss_algo.examples.catalog import CATALOG
from nlss_algo.method.growth.mutations import with_another_state, with_more_units
from nlss_algo.model.scaling import ScaledData
from nlss_algo.model.simulation import simulate
from nlss_algo.model.system import Form, Term
from nlss_algo.search.automatic import identify_automatically
from nlss_algo.workflow.results import Iteration
from nlss_algo.workflow.settings import Effort, Settings
from nlss_algo.workflow.stability import stability_statement, stands_stress
from nlss_algo.workflow.work import Step, Work
from tests.algo.export.made_models import assert_same


def search(dataset, progress=None, **settings):
    work = Work(settings=Settings(effort=Effort.QUICK, **settings), dataset=dataset)
    return identify_automatically(work, progress or Progress())


def brief(name, seed=0, samples=700):
    return replace(CATALOG[name], lengths=(samples,), validation_length=400, test_length=600)(seed)


@pytest.fixture(scope="module")
def found():
    return search(brief("dead-zone"))


def test_it_finds_a_far_better_model_than_the_linear_one_and_fills_in_every_step(found):
    assert found.optimization.fit.test.relative < 0.25 * found.linear.fit.test.relative
    assert all(found.is_done(step) for step in Step)
    assert found.settings == Settings(effort=Effort.QUICK)


def test_a_seed_repeats_its_model_on_more_cores_and_whatever_the_test_data(found, monkeypatch):
    monkeypatch.setenv("NLSS_THREADS", "3")
    again = search(replace(found.dataset, test=()))
    assert_same(again.optimization.fit.model.dynamics, found.optimization.fit.model.dynamics)


def test_a_linear_system_gets_the_linear_model_and_is_told_so():
    model = search(brief("linear")).optimization.fit.model
    assert model.system.is_linear
    assert "this is a linear model" in model.notes[0]


def test_an_integrator_is_modelled_as_well_far_from_the_measured_level():
    dataset = brief("integrator", 4, 1500)
    work = search(dataset)
    model, test = work.optimization.fit.model, dataset.test[0]
    assert work.optimization.fit.test.relative < 0.2 * work.linear.fit.test.relative
    assert any("it integrates its input" in note for note in model.notes)
    pushed = np.vstack([np.ones((3000, 1)), np.zeros((200, 1)), test.u])
    y, far = simulate(model, pushed[3000:]).y[200:], simulate(model, pushed).y[3200:]
    assert np.min(far - y) > 10 * np.ptp(dataset.estimation[0].y)
    assert np.ptp(far - y) < 0.01 * np.ptp(y)


def test_terms_may_see_an_integrator_whose_sensor_is_nonlinear():
    rng = np.random.default_rng(0)

    def measure(samples):
        level = 2 * np.sin(np.arange(samples + 1) / 60) + 0.1 * rng.normal(size=samples + 1)
        return Recording(
            np.diff(level)[:, None], np.tanh(level[:-1, None]) + rng.normal(0, 0.002, (samples, 1))
        )

    work = search(Dataset((measure(3000),), (measure(1000),), (Signal("u"),), (Signal("y"),)))
    assert work.optimization.fit.validation.relative < 0.2 * work.linear.fit.validation.relative


def test_what_the_user_fixed_is_obeyed():
    sizes = {"order": 3, "delay": 0, "family_f": "rbf", "units_f": 4, "units_g": 2}
    model = search(brief("short", samples=200), starts=1, iterations=3, **sizes).optimization.fit.model
    assert model.structure == "order 3, f_NL 4 rbf units, g_NL 2 mlp units"


def test_stop_keeps_the_best_so_far_and_checkpoints_are_whole(found, monkeypatch):
    monkeypatch.setattr("time.perf_counter", count(step=4.0).__next__)  # a slow machine, which saves often
    saved = []

    def watch(result):
        if isinstance(result, Work):
            saved.append(result)
        elif isinstance(result, Iteration) and result.number >= 5:
            progress.stop()

    progress = Progress(on_result=watch)
    work = search(found.dataset, progress, family_f="mlp", order=2)
    assert "stopped on request" in work.optimization.reason
    assert work.optimization.fit.validation.relative < work.linear.fit.validation.relative
    assert all(saved[-1].is_done(step) for step in Step)


def test_growing_a_model_leaves_its_output_as_it_was(found):
    model, rng, u = found.terms.fit.model, np.random.default_rng(0), found.dataset.test[0].u
    data = ScaledData.of(found.dataset, model.delays)
    grown = with_more_units(data, with_another_state(data, model, rng), (2, 1), rng, Progress())
    assert (grown.order, grown.system.units) == (model.order + 1, model.system.units + 3)
    np.testing.assert_allclose(simulate(data.fit(grown).model, u).y, simulate(model, u).y, atol=1e-8)


def test_the_stress_test_catches_a_polynomial_that_blows_up(found):
    model, data = found.linear.fit.model, ScaledData.of(found.dataset)
    cube = 3.0 * np.eye(1, model.order + 1)

    def with_cube(weight):
        term = Term("polynomial", Form.MONOMIAL, cube, weight * np.eye(model.order, 1), False)
        return replace(model, dynamics=replace(model.system, f=term))

    assert stands_stress(data, with_cube(1e-7))
    assert not stands_stress(data, with_cube(0.3))
    assert "diverged even within the measured input range" in stability_statement(data, with_cube(0.3))


def test_a_smooth_system_is_followed_beyond_the_measured_range_by_a_bounded_network():
    rng = np.random.default_rng(0)

    def measure(amplitude, samples):
        u = amplitude * rng.uniform(-1, 1, (samples, 1))
        x = np.zeros((samples + 1, 1))
        for t in range(samples):
            x[t + 1] = 0.5 * (x[t] + u[t]) - 0.1 * x[t] ** 3
        return Recording(u, x[:-1] + 0.002 * rng.normal(size=u.shape))

    signals = (Signal("u"),), (Signal("y"),)
    fit = search(
        Dataset((measure(1, 8500),), (measure(1, 1000),), *signals, test=(measure(1.5, 1000),)),
        order=1,
        delay=0,
    ).optimization.fit
    assert fit.model.system.f.bounded
    assert fit.test.rmse[0] < 0.004


def test_a_polynomial_that_is_asked_for_stays_plain_where_more_terms_gain_little():
    model = search(
        brief("hardening-spring", samples=1500), order=2, family_f="polynomial", family_g="polynomial"
    ).optimization.fit.model
    assert model.system.f.inner.sum(axis=1).max() == 3
    assert model.system.g.units == 0
