"""The optimizer of wide networks, against a dense solve and a known system."""

from dataclasses import replace

import numpy as np
import pytest

from nlss_algo import simulate
from nlss_algo.data.build import build_dataset
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.method.optimize.soap import Soap
from nlss_algo.method.optimize.sweep import Sweep
from nlss_algo.model.scaling import Operation, ScaledData
from nlss_algo.model.system import Form, System, Term
from nlss_algo.model.trajectory import run

NOISE = 0.01


def test_soap_solves_a_regression_whose_columns_are_nearly_alike():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((500, 1)) + 0.01 * rng.standard_normal((500, 6))
    Y = X @ rng.standard_normal((6, 3))
    weights, soap = np.zeros((6, 3)), Soap((6, 3))
    for step in range(800):
        weights += 0.05 * (1 - step / 800) * soap.direction(X.T @ (Y - X @ weights))
    assert weights == pytest.approx(np.linalg.lstsq(X, Y)[0], abs=0.02)


def spring(stiffening):
    A = 0.9 * np.array([[np.cos(0.4), -np.sin(0.4)], [np.sin(0.4), np.cos(0.4)]])
    system = System.linear(A, np.array([[0.4], [0.0]]), np.array([[0.0, 1.0]]), np.zeros((1, 1)))
    f = Term("mlp", Form.TANH, np.array([[0.0, 2.0, 0.0, 1.0]]), np.array([[-stiffening], [0.0]]), True)
    return replace(system, f=f, g=Term("mlp", Form.TANH, f.inner, np.zeros((1, 1)), True))


def swept(steps, limit):
    """From a model with half the rig's curve. Gives the errors on new data, before and after, too."""
    rng = np.random.default_rng(0)
    u, new = rng.standard_normal((2, 6000, 1))
    x, y = run(spring(0.2), u, np.zeros(2))
    dataset = build_dataset(plan_from_arrays(u, y + NOISE * rng.standard_normal(y.shape)))
    data = ScaledData(dataset, (0,), *[np.zeros(1), np.ones(1)] * 2, u.min(axis=0), u.max(axis=0))
    start = data.to_model(spring(0.1), Operation(x.mean(axis=0), np.cov(x.T), np.full(1, 0.1)))
    sweep = Sweep(data, start, dataset.estimation, limit)
    for step in range(steps):
        sweep.step((step + 1) / (steps + 1))
    truth = run(spring(0.2), new, np.zeros(2))[1]
    return *(simulate(one, new, truth, 50).rmse[0] for one in (start, sweep.model())), sweep.model()


def test_a_sweep_finds_a_known_rig_and_reports_the_noise_as_its_error():
    before, after, model = swept(500, 0.999)
    assert before > 10 * NOISE > 10 * after
    assert model.residual_rms[0] == pytest.approx(NOISE, rel=0.4)


def test_a_sweep_keeps_the_poles_within_their_limit():
    assert swept(20, 0.85)[2].system.spectral_radius <= 0.85


def test_a_sweep_gives_the_same_model_on_any_number_of_cores(monkeypatch):
    def on(cores):
        monkeypatch.setenv("NLSS_THREADS", cores)
        return swept(15, 0.999)[2].system.A

    np.testing.assert_array_equal(on("1"), on("3"))
