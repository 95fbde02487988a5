"""Constants from simulated rigs whose truth is known, with no start values."""

import json
import re

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import signal
from scipy.integrate import odeint

import nlss_algo as nlss
from nlss_algo.base.progress import Progress
from nlss_algo.cli import main
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.examples.templates import templates
from nlss_algo.model.equations.parser import parse
from nlss_algo.workflow.equations import correct_equations, fit_equations
from nlss_algo.workflow.work import Work

CONE = "h' = (a*u1 - b*sqrt(h)) / h^2\ny1 = h\na > 0\n0 < b < 1"


def stairs(low, high, seed=0, samples=400, hold=25):
    return np.repeat(np.random.default_rng(seed).uniform(low, high, samples // hold), hold)


def held(slopes, start, u, h):
    x = [np.array(start, dtype=float)]
    for value in u[:-1]:
        x.append(odeint(slopes, x[-1], [0, h], args=(value,), rtol=1e-9, atol=1e-13)[-1])
    return np.array(x)


def noisy(y, seed=0, share=0.01):
    return y + share * y.std(axis=0) * np.random.default_rng(seed).standard_normal(y.shape)


def lagged(u, *lags):
    b, a, _ = signal.cont2discrete(([1.0], np.poly([-1 / lag for lag in lags]) * np.prod(lags)), 1.0)
    return signal.lfilter(b[0], a, u)


def values(result):
    return {name: one["value"] for name, one in result.constants.items() if one["determined"]}


@pytest.fixture(scope="module")
def cone():
    u = stairs(40, 90)
    return u, held(lambda h, t, u: (2e-5 * u - 2e-3 * np.sqrt(h)) / h**2, [0.3], u, 4.0)


def test_a_tank_in_si_units_needs_no_start_values(cone):
    u, y = cone
    result = nlss.identify(u, noisy(y), 0.25, equations=CONE)
    assert values(result) == pytest.approx({"a": 2e-5, "b": 2e-3}, rel=0.01)
    assert (result.model.parameters, result.trust) == (2, "yes")
    assert nlss.simulate(result.model, u[200:], y[200:]).rmse < 0.005 * y.std()
    # At rest h = (a u / b)², so the gain is 2 (a / b)² u, and the lag is 2 h^2.5 / b.
    told = nlss.describe(result.model, 60)["paths"][0]
    assert told["gain"] == pytest.approx(2e-4 * 60, rel=0.01)
    assert told["time_constants_s"] == pytest.approx([1e3 * 0.36**2.5], rel=0.02)
    assert told["gain_interval"][0] < told["gain"] < told["gain_interval"][1]


def test_a_stiff_motor_is_found_from_two_outputs_of_recordings_that_start_anywhere():
    def motor(x, t, u):
        return [(u - 2 * x[0] - 0.05 * x[1]) / 1e-6, (0.05 * x[0] - 1e-4 * x[1]) / 1e-5]

    inputs = [stairs(-12, 12, seed, 200, 20) for seed in (1, 2)]
    outputs = [noisy(held(motor, [0, speed], u, 1e-3)) for u, speed in zip(inputs, (150, -80), strict=True)]
    text = "1e-6*i' = u1 - R*i - K*w\nJ*w' = K*i - b*w\ny1 = i\ny2 = w"
    result = nlss.identify(inputs, outputs, 1e3, equations=text)
    assert values(result) == pytest.approx({"R": 2, "K": 0.05, "J": 1e-5, "b": 1e-4}, rel=0.02)


def test_a_stiff_nonlinear_reaction_with_a_hidden_state_is_found():
    def reactor(x, t, u):
        return [0.1 * (u - x[0]) - 30 * x[0] * x[1], 0.1 * (1 - x[1]) - 30 * x[0] * x[1] - 0.2 * x[1]]

    u = stairs(0.2, 0.9)
    text = "a' = 0.1*(u1 - a) - 30*a*b\nb' = flow*(1 - b) - 30*a*b - decay*b\ny1 = b\nflow, decay > 0"
    result = nlss.identify(u, noisy(held(reactor, [0.01, 0.2], u, 1.0)[:, 1]), 1.0, equations=text)
    assert values(result) == pytest.approx({"flow": 0.1, "decay": 0.2}, rel=0.03)


@pytest.mark.parametrize(
    ("text", "open_names", "words"),
    [
        ("C*T' = P*u1 - T/5\ny1 = T\nC, P > 0", set(), None),
        (
            "C*T' = P*u1 - h*T\ny1 = T\nC, P, h > 0",
            {"C", "P", "h"},
            "C/h = (9.9|10.0).*P/h = (2.99|3.00).*Give one",
        ),
        ("T' = (3*u1 - T)/(R1 + R2)\ny1 = T\nR1, R2 > 0", {"R1", "R2"}, r"only R1 \+ R2 = (9.9|10.0)"),
        ("T' = (3*u1 - T)/lag\ny1 = min(T, top)\ntop > 50", {"top"}, "do not determine top"),
        ("T' = (k*u1 - T)/lag\ny1 = T\n0 < k < 2.9", {"k"}, "k ended at its bound"),
    ],
)
def test_what_the_data_cannot_tell_is_named(text, open_names, words):
    result = nlss.identify(u := stairs(0, 5), noisy(3 * lagged(u, 10)), 1.0, equations=text, effort="quick")
    assert result.constants.keys() - values(result).keys() == open_names
    if words:
        assert any(re.search(words, note) for note in result.notes), result.notes


def test_two_lags_that_can_swap_are_not_determined_until_a_bound_decides():
    u, text = stairs(0, 5), "a' = (u1 - a)/first\nb' = (a - b)/second\ny1 = k*b\nfirst, second > 0\n"
    y = noisy(2 * lagged(u, 12, 3))
    result = nlss.identify(u, y, 1.0, equations=text)
    assert set(values(result)) == {"k"}
    assert result.constants["first"]["interval"][0] < 3 < 12 < result.constants["first"]["interval"][1]
    decided = nlss.identify(u, y, 1.0, equations=text + "first > 7\nsecond < 7")
    assert values(decided) == pytest.approx({"first": 12, "second": 3, "k": 2}, rel=0.03)


@pytest.mark.parametrize("pole", [0.0, 0.8])
def test_intervals_are_as_wide_as_the_noise_calls_for_also_if_it_is_coloured(pole):
    """The yardstick is the Cramér-Rao bound, with the initial state as a fourth unknown."""
    u, size = stairs(0, 5), 0.1
    noise = signal.lfilter([1], [1, -pole], np.random.default_rng(0).normal(0, size, len(u)))
    text = "x' = (k*u1 - x)/lag\ny1 = x + zero\nlag > 0"
    found = nlss.identify(u, 3 * lagged(u, 10) + 1 + noise, 1.0, equations=text, effort="quick").constants
    by_lag = 3 * (lagged(u, 10.01) - lagged(u, 9.99)) / 0.02
    slopes = [lagged(u, 10), by_lag, np.ones(len(u)), np.exp(-np.arange(len(u)) / 10)]
    whitened = signal.lfilter([1, -pole], [1], slopes) / size
    deviations = np.sqrt(np.diag(np.linalg.inv(whitened @ whitened.T)))
    for (name, truth), deviation in zip({"k": 3, "lag": 10, "zero": 1}.items(), deviations, strict=False):
        low, high = found[name]["interval"]
        assert 0.8 < (high - low) / (2 * 1.645 * deviation) < 1.5, name
        assert abs(found[name]["value"] - truth) < 3 * deviation, name


def test_the_input_is_found_to_be_smooth_or_held():
    rng, text = np.random.default_rng(0), "x'' = k*u1 - w^2*x - d*x'\ny1 = x\nw, d > 0"
    rates, t = rng.uniform(0.05, 1.4, 25), np.arange(500)
    waves = np.exp(1j * (np.outer(t, rates) + rng.uniform(0, 7, 25)))
    u = waves.sum(axis=1).real
    sampled = signal.cont2discrete(([1.0], [1, 0.2, 0.49]), 1.0)
    outputs = {"smooth": (waves @ (1 / (0.49 - rates**2 + 0.2j * rates))).real}
    outputs["held"] = signal.lfilter(sampled[0][0], sampled[1], u)
    for hold, y in outputs.items():
        result = nlss.identify(u, noisy(y, share=0.003), 1.0, equations=text)
        assert dict(result.model.settings)["input between samples"] == hold
        assert values(result) == pytest.approx({"k": 1, "w": 0.7, "d": 0.2}, rel=0.01)


def test_a_long_dead_time_is_found_when_the_input_before_the_record_is_unknown():
    u = stairs(0, 5, samples=600, hold=15)
    y = noisy(2 * lagged(np.r_[np.zeros(47), u[:-47]], 6))
    result = nlss.identify(u[100:], y[100:], 2.0, equations=templates()["lag"].source)
    assert values(result) == pytest.approx({"gain": 2, "lag": 3, "dead_time": 23.5, "offset": 0}, abs=0.05)
    assert result.model.residual_rms < 0.011 * y.std()


def test_equations_that_cannot_follow_the_data_give_a_no_and_no_constants():
    u = stairs(0, 5)
    result = nlss.identify(u, noisy(-lagged(u, 5)), 1.0, equations="x' = (k*u1 - x)/lag\ny1 = x\nk, lag > 0")
    assert (result.trust, values(result)) == ("no", {})
    assert any("mean nothing" in note for note in result.notes)


def test_equations_without_constants_are_only_scored():
    result = nlss.identify(u := stairs(0, 5), noisy(lagged(u, 5)), 1.0, equations="5*y1' = u1 - y1")
    assert (result.constants, result.trust) == ({}, "yes")


def test_a_correction_shows_where_the_physics_is_wrong_and_is_left_out_where_it_is_right(cone):
    u = stairs(0, 2, samples=600)
    y = held(lambda x, t, u: (u - x - 0.5 * x**3) / 8, [0.5], u, 1.0)
    work = fit_equations(
        Work(plan_from_arrays(u, noisy(y), 1.0), equations="x' = k*u1 - x/lag; y1 = x"), Progress()
    )
    corrected = correct_equations(work, Progress()).optimization
    before, after = work.optimization.fit.model, corrected.fit.model
    assert after.constants == before.constants
    assert nlss.simulate(after, u, y).rmse < 0.2 * nlss.simulate(before, u, y).rmse
    assert corrected.fit.corrections[0].name == "x'"
    right = nlss.identify(cone[0], noisy(cone[1]), 0.25, equations=CONE).corrected()
    assert right.model.parameters == 2
    assert any("left out" in note for note in right.notes)


@pytest.mark.parametrize("name", templates())
def test_a_template_describes_all_its_constants_and_takes_other_channels(name):
    template = templates()[name]
    constants = template.constants()
    assert template.picture.is_file()
    assert all(one.meaning for one in constants)
    channels = {
        "u": ["Spare", *(f"In {k}" for k, _ in enumerate(template.inputs))],
        "y": list(template.outputs),
    }
    chosen = {"u": range(len(template.inputs), 0, -1), "y": range(len(template.outputs))}
    equations = parse(template.text(channels, chosen, {constants[0].name: 0.5}), channels["u"], channels["y"])
    assert {one.name for one in equations.unknowns} == {one.name for one in constants[1:]}
    assert equations.inputs[0] not in equations.variables


def test_the_command_prints_constants_with_units_and_refuses_what_it_would_ignore(tmp_path):
    u, data, text = stairs(0, 5), tmp_path / "rig.csv", tmp_path / "rig.txt"
    table = np.column_stack([np.arange(len(u)), u, noisy(3 * lagged(u, 10))])
    np.savetxt(data, table, delimiter=",", header="Time (s),Heater (W),Rise (K)", comments="")
    text.write_text("Rise' = (k*Heater − Rise)/τ\nk > 0  # gain [{y1}/{u1}]\n", encoding="utf-16")

    def command(*more):
        return CliRunner().invoke(
            main, ["identify", str(data), "-u", "Heater", "-y", "Rise", *map(str, more)]
        )

    report = json.loads(command("--equations", text, "--json", "--compare", "--effort", "quick").stdout)
    assert report["constants"]["k"] == {
        "value": pytest.approx(3, rel=0.01),
        "interval": pytest.approx([3, 3], rel=0.01),
        "determined": True,
        "unit": "K/W",
    }
    assert any("about equally good" in note for note in report["notes"])
    assert "time constant" in command("--equations", "lag").stdout
    for more, words in {
        ("--equations", text, "--order", 3): "only the seed and the effort",
        ("--equations", "nothing"): "one of the templates",
        ("--correct",): "Give its --equations",
    }.items():
        assert words in command(*more).stderr
