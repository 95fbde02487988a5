"""The one button finds the law of a simulated rig, and with it the rig's answer to a new input."""

import numpy as np
import pytest
from scipy.signal import StateSpace, lfilter, lsim

from nlss_algo import describe, identify, load_model, save_model, simulate
from nlss_algo.base.progress import Progress
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.search.contest import Contest
from nlss_algo.search.outcome import outcome
from nlss_algo.search.propose.linear import propose_linear
from nlss_algo.search.propose.small import propose_small
from nlss_algo.search.propose.template import propose_templates
from nlss_algo.workflow.compare import adopt
from nlss_algo.workflow.steps import load_data
from nlss_algo.workflow.work import Work

SAMPLES = 500


def stairs(seed, low, high, hold=36):
    return np.repeat(np.random.default_rng(seed).uniform(low, high, SAMPLES), hold)[:SAMPLES]


def lagged(u, lag, delay=0):
    pole = np.exp(-1 / lag)
    return u[0] + lfilter([0] * (delay + 1) + [1 - pole], [1, -pole], u - u[0])


def integrated(slope, rest, u):
    """The last state, by the midpoint rule."""
    x, course = np.array(rest, dtype=float), []
    for value in np.repeat(u, 4):
        course.append(x[-1])
        x = x + slope(x + slope(x, value) / 8, value) / 4
    return np.array(course[::4])


def geared(u):
    shaft = lagged(u, 5)
    for t in range(1, SAMPLES):
        shaft[t] = np.clip(shaft[t - 1], shaft[t] - 0.7, shaft[t] + 0.7)
    return lagged(shaft, 10)


def hardening(u):
    rest = max(np.roots([0.03, 0, 1, -u[0]]), key=lambda root: root.real * u[0]).real
    return integrated(
        lambda x, v: np.array([0.09 * (v - x[1] - 0.03 * x[1] ** 3) - 0.15 * x[0], x[0]]), [0, rest], u
    )


def swinging(force):
    """A mass that a `force` of its position and speed holds back."""
    return lambda u: integrated(lambda x, v: np.array([0.09 * (v - force(x[1], x[0])), x[0]]), [0, 0], u)


def cascade(u):
    def slope(h, q):
        return np.array([q - np.sqrt(h[0]), np.sqrt(h[0]) - np.sqrt(h[1])]) / [2.0, 1.2]

    return integrated(slope, [u[0] ** 2] * 2, u)


def spilling(u):
    """A tank that runs over at a level of 6."""
    level = [min(u[0] ** 2, 6)]
    for inflow in np.repeat(u, 8):
        level.append(min(level[-1] + (inflow - np.sqrt(level[-1])) / 16, 6))
    return np.array(level[:-1:8])


LAWS = {
    "depends on the level": (lambda u: integrated(lambda x, v: (v - x) / (2 + 2 * x), u[:1], u), 1, 9),
    "cubic term": (hardening, -9, 9),
    "outflows in a row": (cascade, 0.6, 3),
    "a power of the level and end stops": (spilling, 0.6, 3),
    "backlash between": (geared, -5, 5),
    "power law in the damping": (swinging(lambda x, v: x + 4 * v * abs(v)), -3, 3),
    "change of slope in the restoring force": (swinging(lambda x, v: x + 3 * max(x - 0.5, 0) + 2 * v), -3, 3),
    "dead zone at the input": (
        lambda u: lagged(np.clip(u - np.clip(u, -2, 2), -5, 5), 9),
        -10,
        10,
    ),
}


def found(u, y, tmp_path):
    noise = 0.005 * y.std()
    measured = y + noise * np.random.default_rng(0).standard_normal(SAMPLES)
    save_model(identify(u, measured, 1.0, effort="quick").model, tmp_path / "model.npz")
    return load_model(tmp_path / "model.npz"), noise


@pytest.mark.parametrize("named", LAWS)
def test_a_law_is_named_and_holds_on_a_new_input(named, tmp_path):
    rig, low, high = LAWS[named]
    u, fresh = stairs(1, low, high), stairs(2, low + (high - low) / 8, high - (high - low) / 8)
    model, noise = found(u, rig(u), tmp_path)
    assert named in describe(model)["notes"][0]
    assert simulate(model, fresh, rig(fresh)).rmse[0] < 1.5 * noise


def test_a_propeller_on_a_pendulum_keeps_its_lag_and_its_square_beside_the_sine():
    def slope(x, v):
        return np.array([(v - x[0]) / 4, 0.04 * (x[0] * abs(x[0]) - np.sin(x[2])) - 0.06 * x[1], x[1]])

    u = stairs(1, -0.8, 0.8)
    y = integrated(slope, [u[0], 0, np.arcsin(u[0] * abs(u[0]))], u)
    constants = identify(u, y + np.random.default_rng(0).normal(0, 0.002, SAMPLES), 1.0).model.constants
    values = [constants[name]["value"] for name in ("actuator_lag", "exponent_drive", "omega1")]
    assert values == pytest.approx([4, 2, 0.2], rel=0.05)
    assert "weight" in constants


def test_a_filter_behind_a_diode_gets_its_resonance_though_no_linear_model_shows_it():
    u, current = stairs(1, 0, 1), 0.0
    y = [u[0]]
    for value in np.repeat(u, 20):
        current = max(current + (0.04 * (value - y[-1]) - 0.08 * current) / 20, -0.015)
        y.append(y[-1] + current / 20)
    measured = y[:-1:20] + np.random.default_rng(0).normal(0, 0.001, SAMPLES)
    model = identify(u, measured, 1.0, family="plain").model
    assert model.structure == "plain, order 2, overflow"
    assert model.constants["omega1"]["value"] == pytest.approx(0.2, rel=0.15)


def under_control(step, kp):
    """A position loop. `step` gives the next position and speed."""
    setpoint, u, y, state = stairs(1, -1, 1, 50), np.zeros(SAMPLES), np.zeros(SAMPLES), (0.0, 0.0)
    for t in range(SAMPLES):
        y[t], u[t] = state[0], kp * (setpoint[t] - state[0])
        for _ in range(20):
            state = step(*state, u[t])
    return u, y


def test_a_cylinder_under_control_gets_its_dead_zone_and_its_slower_way_back(tmp_path):
    def step(position, speed, valve):
        flow = 0.01 * (max(valve - 0.6, 0) + 0.5 * min(valve + 0.6, 0))
        return position + speed / 20, speed + (flow - speed) / 60

    constants = found(*under_control(step, 8), tmp_path)[0].constants
    values = [constants[name]["value"] for name in ("dead_zone", "slope_ratio_drive")]
    assert values == pytest.approx([0.6, 2], rel=0.05)


def test_a_free_mass_halts_at_an_end_stop(tmp_path):
    u, x, speed, y = stairs(1, -1, 1, 20), 0.0, 0.0, []
    for force in np.repeat(u, 50):
        y.append(x)
        speed += (0.4 * force - speed) / (50 * 12)
        x += speed / 50
        x, speed = (np.sign(x), 0.0) if abs(x) > 1 else (x, speed)
    constants = found(u, np.array(y[::50]), tmp_path)[0].constants
    values = [constants[name]["value"] for name in ("gain", "lag1", "stops_to")]
    assert values == pytest.approx([0.4, 12, 1], rel=0.1)


def test_two_inputs_that_multiply_have_each_the_other_as_their_gain(tmp_path):
    u = np.column_stack([stairs(1, 1, 5), stairs(2, 1, 5, 47)])
    model, _ = found(u, lagged(u.prod(axis=1), 8), tmp_path)
    assert [path["gain"] for path in describe(model, [2.0, 4.0])["paths"]] == pytest.approx([4, 2], rel=0.02)


def test_a_sticking_valve_gets_its_band_behind_a_smooth_command_and_a_dead_time(tmp_path):
    u = lagged(stairs(3, 30, 70), 8)
    valve = u.copy()
    for t in range(1, SAMPLES):
        gap = u[t] - valve[t - 1]
        valve[t] = u[t] - 1.5 * np.sign(gap) if abs(gap) > 6.5 else valve[t - 1]
    constants = found(u, lagged(valve, 6, 2), tmp_path)[0].constants
    values = [constants[name]["value"] for name in ("play", "jump", "lag1", "dead_time")]
    assert values == pytest.approx([1.5, 5, 6, 2], rel=0.1)


def test_an_unstable_rig_is_recognized_though_setpoint_steps_drown_the_answer_to_noise():
    setpoint, noise = stairs(4, -1, 1), 0.01 * np.random.default_rng(5).standard_normal(SAMPLES)
    u, y, x = np.zeros(SAMPLES), np.zeros(SAMPLES), 0.0
    for t in range(SAMPLES):
        y[t] = x + noise[t]
        u[t] = 4 * (setpoint[t] - y[t])
        x = 1.04 * x + 0.05 * u[t]
    (pole,) = describe(identify(u, y, 1.0, effort="quick").model)["unstable_poles_per_s"]
    assert pole == pytest.approx(np.log(1.04), rel=0.05)


def test_two_coupled_bodies_get_their_shared_constants_though_the_inputs_cool():
    A = np.array([[-0.03, 0.01, 0, 0], [0.01, -0.03, 0, 0], [0.2, 0, -0.2, 0], [0, 0.2, 0, -0.2]])
    rig = StateSpace(A, np.eye(4, 2) * [-0.01, -0.005], np.eye(2, 4, 2), np.zeros((2, 2)))
    rng = np.random.default_rng(0)
    u = np.repeat(rng.uniform(0, 100, (5, 2)), 60, axis=0)
    y = 20 + lsim(rig, u, np.arange(300), interp=False)[1] + rng.normal(0, 0.05, (300, 2))
    contest = Contest(load_data(Work(plan_from_arrays(u, y, 1.0)), Progress()), Progress())
    (proposal,) = propose_templates(contest)
    found = [proposal.model.constants[name]["value"] for name in ("heating1", "heating2", "coupling")]
    assert found == pytest.approx([-0.01, -0.005, 0.01], rel=0.05)


def test_where_no_model_is_good_the_best_template_and_its_correction_compete():
    def swing(u):  # a hardening spring, behind an input curve that no template has
        return hardening(u + 0.04 * u**2)

    u, fresh = stairs(1, -9, 9), stairs(2, -8, 8)
    y = swing(u) + np.random.default_rng(0).normal(0, 0.003, SAMPLES)
    contest = Contest(load_data(Work(plan_from_arrays(u, y, 1.0)), Progress()), Progress())
    for propose in (propose_linear, propose_templates):
        for proposal in propose(contest):
            contest.enter(proposal)
    work = outcome(contest, "")
    _, bare, better = work.optimization.candidates
    assert work.optimization.fit is better
    assert "Mass and spring" in better.model.notes[0]
    errors = [simulate(fit.model, fresh, swing(fresh)).rmse[0] for fit in (bare, better)]
    assert errors[1] < 0.3 * errors[0]
    picked = adopt(work, bare, Progress())
    assert not picked.optimization.fit.corrections
    assert adopt(picked, better, Progress()).optimization.fit.corrections


@pytest.mark.parametrize(("hold", "takes_more"), [(15, True), (125, False)])
def test_more_constants_must_gain_more_after_few_moves(hold, takes_more):
    rng, u = np.random.default_rng(0), stairs(1, 0, 10, hold)
    y = lagged(u, 5) + rng.normal(0, 0.02, SAMPLES) + 0.3 * np.sin(np.arange(SAMPLES) / 40)
    contest = Contest(load_data(Work(plan_from_arrays(u, y, 1.0)), Progress()), Progress())
    contest.effort = 0.1
    contest.enter(next(propose_small(contest)))
    error, constants = contest.leader.evaluation.error, contest.leader.constants
    assert contest.may_lead(0.8 * error, constants + 3) == takes_more
    assert contest.may_lead(1.02 * error, constants - 1)
