"""Simulated experiments whose true system, and so whose model's fault, is known."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from nlss_algo.data.recording import Dataset, Recording, Signal
from nlss_algo.model.model import Fit, Model, Stage
from nlss_algo.model.simulation import score
from nlss_algo.model.system import Form, System, Term
from nlss_algo.model.trajectory import run

LINEAR = System.linear(
    np.array([[0.7, 0.4], [-0.4, 0.7]]), np.array([[0.0], [0.7]]), np.eye(1, 2), np.zeros((1, 1))
)
# The input saturates on its way into the second state.
SATURATING = replace(
    LINEAR,
    B=np.zeros((2, 1)),
    f=Term("mlp", Form.TANH, np.array([[0.0, 0.0, 1.5, 0.0]]), np.array([[0.0], [0.95]]), True),
)


def record(system, samples, rng, noise=0.01, amplitude=1.0, color=0.0, extra=lambda u: 0):
    """`color` is the pole of the noise, and `extra` a part of the output that `system` lacks."""
    u = amplitude * rng.normal(size=(samples + 100, system.B.shape[1]))
    y = run(system, u, np.zeros(system.order))[1] + extra(u)
    y += lfilter([noise * np.sqrt(1 - color**2)], [1, -color], rng.normal(size=y.shape), axis=0)
    return Recording(u[100:], y[100:])


def experiment(system, seed=0, samples=(3000, 1500), validation=None, **conditions):
    rng = np.random.default_rng(seed)
    return Dataset(
        (record(system, samples[0], rng, **conditions),),
        (record(system, samples[1], rng, **conditions | (validation or {})),),
        tuple(Signal(f"u{i + 1}", "V") for i in range(system.B.shape[1])),
        tuple(Signal(f"y{i + 1}", "V") for i in range(len(system.C))),
    )


def fit_of(system, data):
    u, y = data.estimation[0].u, data.estimation[0].y
    n, m = system.B.shape
    model = Model(
        *(system, np.zeros(m), (0,) * m, None, data.inputs, data.outputs),
        *(np.zeros(n), np.zeros(n), np.eye(n), np.full(y.shape[1], 0.05), u.min(axis=0), u.max(axis=0)),
    )
    roles = (data.estimation, data.validation, data.test)
    return Fit(model, *(score(model, role, y.std(axis=0)) for role in roles if role))


def fits_of(system, data):
    return {Stage.LINEAR: fit_of(LINEAR, data), Stage.OPTIMIZED: fit_of(system, data)}
