"""Runs of equations against SciPy's integrators and against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg
from scipy.integrate import solve_ivp

from nlss_algo.model.equations.exponential import phi_functions
from nlss_algo.model.equations.parser import parse
from nlss_algo.model.equations.scheme import Hold, Method, Scheme
from nlss_algo.model.equations.stepping import discretize
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.equations.tape import Signals, Tape

STEPS = np.repeat([0.0, 1, -0.6, 0.3, 0.9, -1, 0], 12)


def run(text, u, scheme, constants=((),)):
    equations = parse(text, ["u"], ["y"])
    step = discretize(equations, scheme)
    tape = Tape(step, [unknown.leaf for unknown in equations.unknowns], step.outputs)
    signals = Signals(u[None], np.array([0, len(u)]), u[None, :1])
    return tape.run(np.array(constants, dtype=float)[:, None], signals)[:, 0].squeeze()


def solved(slopes, x, u, h):
    first = []
    for value in u:
        first.append(x[0])
        x = solve_ivp(slopes, (0, h), x, "LSODA", args=(value,), rtol=1e-10, atol=1e-12).y[:, -1]
    return np.array(first)


@pytest.mark.parametrize("A", [[[-1e7, -30.0], [2e3, -0.01]], [[0.0, 1], [-4, -0.1]], [[0.0, 1], [0, 0]]])
def test_the_exponential_and_its_integral_are_scipys_however_stiff(A):
    exact = linalg.expm(np.block([[np.array(A), np.eye(2)], [np.zeros((2, 4))]]))[:2]
    whole, _ = phi_functions(np.array(A, dtype=object), 2)
    np.testing.assert_allclose(np.hstack(whole).astype(float), exact, atol=3e-5)


@pytest.mark.parametrize("method", [Method.EXPLICIT, Method.STIFF])
def test_a_pendulum_converges_at_fourth_order(method):
    true = solved(lambda t, x, u: [x[1], 60 * u - 130 * np.sin(x[0]) - 1.5 * x[1]], [0, 0], STEPS, 0.04)
    text = "x'' = 60*u - 130*sin(x) - 1.5*x'; y = x"
    coarse, fine = (
        np.abs(run(text, STEPS, Scheme(0.04, method=method, substeps=n)) - true).max() for n in (1, 2)
    )
    assert fine < coarse / 10 < 1e-3


def test_a_stiff_nonlinear_slope_needs_the_stiff_method_and_gets_it_right():
    u, text = 1.5 + STEPS, "x' = 20*(u - x - x^3); y = x; x(0) = 0.86"
    true = solved(lambda t, x, u: 20 * (u - x - x**3), [0.86], u, 1.0)
    assert np.abs(run(text, u, Scheme(1.0, method=Method.STIFF, substeps=4)) - true).max() < 1e-3
    assert not np.abs(run(text, u, Scheme(1.0, substeps=4)) - true).max() < 0.1


def test_dry_friction_sticks_and_slides_as_a_mass_does():
    true = solved(lambda t, x, u: [x[1], u - 0.4 * np.tanh(x[1] / 1e-7)], [0, 0], STEPS, 0.1)
    y = run("x'' = u - friction(x', 0.4); y = x", np.r_[STEPS, np.full(200, 0.39)], Scheme(0.1))
    np.testing.assert_allclose(y[: len(STEPS)], true, atol=5e-3)
    assert np.ptp(y[-100:]) < 1e-12


def test_a_limit_holds_a_state_without_winding_up():
    level = [0.0]
    for value in STEPS[:-1]:
        level.append(np.clip(level[-1] + value, -2, 5))
    np.testing.assert_allclose(run("x' = u; y = x; -2 < x < 5", STEPS, Scheme(1.0)), level, atol=1e-12)


def test_a_mass_halts_at_its_stop_and_leaves_it_as_soon_as_it_is_pulled_back():
    u, time = np.repeat([1.0, -1.0], [60, 15]), 0.1 * np.arange(60)
    true = np.r_[np.minimum(time**2 / 2, 1), 1 - time[:15] ** 2 / 2]
    np.testing.assert_allclose(run("x'' = u; y = x; x < 1", u, Scheme(0.1)), true, atol=1e-9)


def test_a_full_tank_does_not_halt_the_flow_that_fills_it():
    assert run("h' = q; q' = u; y = q; h < 1", np.ones(61), Scheme(0.1))[-1] == pytest.approx(6)


@pytest.mark.parametrize(
    ("function", "step"),
    [
        ("backlash(u, 0.2)", lambda last, u: np.clip(last, u - 0.2, u + 0.2)),
        ("ratelimit(u, 0.5)", lambda last, u: last + np.clip(u - last, -0.25, 0.25)),
    ],
)
def test_backlash_and_a_rate_limit_remember(function, step):
    passed = [0.0]
    for value in STEPS:
        passed.append(step(passed[-1], value))
    np.testing.assert_allclose(
        run(f"x' = -x; y = x + {function}", STEPS, Scheme(0.5)), passed[1:], atol=1e-12
    )


@pytest.mark.parametrize("text", ["x' = delay(u, 1.625) - x; y = x", "x' = u - x; y = x(t - 1.625)"])
def test_a_dead_time_is_the_same_on_the_input_and_on_the_output(text):
    t = np.arange(len(STEPS))
    late = solved(lambda t, x, u: u - x, [0], np.interp(t - 3.25, t, STEPS), 0.5)
    np.testing.assert_allclose(run(text, STEPS, Scheme(0.5)), late, atol=1e-7)


def test_a_smooth_input_is_followed_between_its_samples():
    t, rate = np.arange(300), 2 * np.pi * 0.15
    true = ((1 - np.cos(rate * t)) / rate)[20:]
    errors = [
        np.std(run("x' = u; y = x", np.sin(rate * t), Scheme(1.0, hold, bandwidth=0.2))[20:] - true)
        for hold in Hold
    ]
    assert errors[0] > 5 * errors[1] > 100 * errors[2]


@pytest.mark.parametrize("variants", [1, 19])
@pytest.mark.parametrize("function", ["exp", "log", "sqrt", "sin", "cos", "arctan", "tanh", "abs", "sign"])
def test_the_kernels_functions_are_numpys(function, variants):
    u, factors = np.geomspace(1e-3, 300, 50), np.linspace(1, 2, variants)[:, None]
    u *= 1 if function in ("log", "sqrt") else np.resize([1, -1], 50)
    y = run(f"x' = -x; y = x + {function}(k*u)", u, Scheme(1.0), factors)
    np.testing.assert_allclose(y, getattr(np, function)(factors * u).squeeze(), rtol=1e-12, atol=1e-15)


def test_slopes_and_the_initial_states_effect_are_finite_differences():
    text = (
        "x'' = exp(u/3) - sin(x)*log(2 + x^2) - abs(x')^k/(1 + cos(x)^2); y = atan(x) + tanh(u)*sqrt(1 + x)"
    )
    system = EquationSystem(
        text, ("u",), ("y",), np.array([1.3]), Scheme(0.2), np.ones(1), np.array([2.0, 0.5])
    )
    z = np.array([0.2, 0.7, 0.4])

    def after(z):
        return np.concatenate(system.step(z[:2], z[2:]))

    differences = np.transpose([(after(z + d) - after(z - d)) / 2e-6 for d in 1e-6 * np.eye(3)])
    np.testing.assert_allclose(system.slopes(z[:2], z[2:]), differences, atol=1e-7)
    moved = (
        system.run(STEPS[:9, None], z[:2] + 1e-5 * np.eye(2)[0])[1] - system.run(STEPS[:9, None], z[:2])[1]
    ) / 1e-5
    np.testing.assert_allclose(
        system.initial_state_jacobian(STEPS[:9, None], z[:2])[:, :, 0], moved, atol=1e-3
    )


def test_a_run_ends_where_it_diverges():
    system = EquationSystem(
        "x' = x^2 + u; y = x", ("u",), ("y",), np.zeros(0), Scheme(0.1), np.ones(1), np.ones(1)
    )
    x, y = system.run(np.zeros((100, 1)), np.zeros(1))
    assert 14 <= len(y) == len(x) - 1 <= 18  # tan(t) ends at π/2
    assert not system.is_linear
    assert replace(system, text="x' = u - x; y = 2*x").is_linear


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_the_kernels_sine_is_numpys_and_stays_bounded(name):
    u = np.r_[np.linspace(-7, 7, 301), np.pi * np.arange(-4, 5) / 2, 1e-9, 1e6]
    text = f"x' = u; y = {name}(u) + a*x"
    y = run(text, np.r_[u, 1e17, 1e200], Scheme(1.0), [[0.0]] * 3)
    np.testing.assert_allclose(y[:, :-2], [getattr(np, name)(u)] * 3, rtol=1e-13, atol=1e-15)
    assert np.abs(y).max() < 1 + 1e-12


@pytest.mark.parametrize("count", [2, 9, 70, 150])
def test_variants_side_by_side_run_as_each_does_alone(count):
    text = "x'' = delay(u, late) - a*x*abs(x) - x'; y = x + x'*x'"
    rng = np.random.default_rng(count)
    constants = np.column_stack([rng.integers(0, 3, count) + rng.random(count), rng.random(count)])
    alone = [run(text, STEPS, Scheme(1.0), [row]) for row in constants[:: 1 + count // 12]]
    together = run(text, STEPS, Scheme(1.0), constants)[:: 1 + count // 12]
    np.testing.assert_allclose(together, alone, atol=1e-12)
