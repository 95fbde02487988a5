"""Whether a model can blow up: a proof where there is one, and a stress test where there is none."""

from collections.abc import Iterator

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData, excerpt
from nlss_algo.model.trajectory import run

AMPLITUDES = (1.0, 1.25, 1.5, 2.0)  # of the stress test, in multiples of the estimation input
_SLOWEST = 5  # a pole integrates if its time constant is this many times the longest record
_TRUSTED = 1.5
_SAMPLES = 6000
_STEPS = 24
_ROUNDING = 1e-6


def driven_radius(model: Model) -> float:
    """The largest pole of A, less those of constant states that only hold a recording's own level."""
    system = model.system
    others = system.A - np.diag(system.A.diagonal())
    driven = np.column_stack([others, system.B, system.a, system.f.weights]).any(axis=1)
    driven |= np.abs(system.A.diagonal()) > 1
    return float(np.abs(np.linalg.eigvals(system.A[np.ix_(driven, driven)])).max(initial=0.0))


def integrates(data: ScaledData, model: Model) -> bool:
    """Whether a pole is far slower than any record shows."""
    return 1 - driven_radius(model) < 1 / (_SLOWEST * max(r.samples for r in data.dataset.usable))


def is_provably_bounded(data: ScaledData, model: Model) -> bool:
    """A stable A, driven by a bounded input and a bounded f_NL, has bounded states; g_NL is continuous."""
    return not model.is_typed and model.system.f.bounded and not integrates(data, model)


def stands_stress(data: ScaledData, model: Model) -> bool:
    """Whether a model without a proof of bounded output passes the stress test."""
    return safe_amplitude(data, model) >= _TRUSTED


def safe_amplitude(data: ScaledData, model: Model) -> float:
    """The largest of `AMPLITUDES` up to which no stress input makes the model diverge; 0 if none."""
    data = data.delayed([0] * len(model.delays))
    rng, safe = np.random.default_rng(0), 0.0
    for amplitude in AMPLITUDES:
        for u in _stress_inputs(data, rng):
            x0 = rng.multivariate_normal(model.state_mean, model.state_covariance, check_valid="ignore")
            if len(run(model.dynamics, amplitude * u * data.input_scale, x0)[1]) < len(u):
                return safe
        safe = amplitude
    return safe


def stability_statement(data: ScaledData, model: Model) -> str:
    if model.is_typed:
        return _stress_test(data, model, "Check that no divisor in the equations can reach 0")
    radius = driven_radius(model)
    if radius > 1 + _ROUNDING:
        return "This model is unstable, as the rig is: without feedback its output grows without bound."
    if is_provably_bounded(data, model):
        terms = "its nonlinear part is bounded" if model.system.f.units else "its dynamics are linear"
        return (
            "This model cannot blow up: its output is provably bounded for every bounded input, because its "
            f"linear part is stable and {terms}."
        )
    cause = (
        "it integrates its input, so a steady input makes its output drift"
        if model.system.f.bounded
        else "a polynomial grows without limit outside the measured range"
    )
    outcome = _stress_test(data, model, "Use a bounded family, such as the tanh network (mlp)")
    return f"A bounded output cannot be proved for this model: {cause}. {outcome}"


def _stress_test(data: ScaledData, model: Model, remedy: str) -> str:
    safe = safe_amplitude(data, model)
    test = "In a stress test (reversed, inverted and step inputs, from random initial states) it"
    if safe == 0:
        outcome = f"diverged even within the measured input range. {remedy}"
    elif safe < AMPLITUDES[-1]:
        outcome = f"held up to {safe:g} times the measured input amplitude, and diverged beyond that"
    else:
        outcome = f"never diverged, up to {safe:g} times the measured input amplitude"
    return f"{test} {outcome}."


def _stress_inputs(data: ScaledData, rng: np.random.Generator) -> Iterator[Array]:
    u = np.concatenate([piece.u for piece in excerpt(data.estimation, _SAMPLES)])
    yield from (u, u[::-1], np.clip(-u, u.min(axis=0), u.max(axis=0)))
    yield np.repeat(u[rng.integers(len(u), size=_STEPS)], max(len(u) // _STEPS, 10), axis=0)
