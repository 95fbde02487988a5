"""Plain models against rigs that are simulated here, without the package's kernels."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import optimize, signal

from nlss_algo import identify
from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Dataset, Recording, Signal
from nlss_algo.method.physical.dead_time import likely_dead_times
from nlss_algo.method.physical.disturbance import Disturbance
from nlss_algo.method.physical.problem import Fitted
from nlss_algo.method.physical.record import Record, coarsest_step
from nlss_algo.method.physical.separation import is_explained, separated
from nlss_algo.method.plain.assemble import assemble
from nlss_algo.method.plain.network import Nested, systems_of
from nlss_algo.method.plain.problem import PlainProblem, scheme_of
from nlss_algo.method.plain.structure import Delay, Law, Path, Shape, Site, Start, Structure
from nlss_algo.model.equations.parser import parse
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.model import BlockKind
from nlss_algo.model.scaling import ScaledData
from nlss_algo.model.simulation import simulate
from nlss_algo.search.propose.moves import neighbours
from tests.algo.systems import plain_run

RNG = np.random.default_rng(0)
STAIRS = np.repeat([0.0, 4, -3, 0.5, 8, -7, 2, -1, 6, 0], 60)


def lagged(u, *lags, zero=0.0):
    denominator = np.poly([-1 / lag for lag in lags]) * np.prod(lags)
    b, a, _ = signal.cont2discrete(([zero, 1.0] if zero else [1.0], denominator), 1.0)
    return signal.lfilter(b[0], a, u)


def problem_of(structure, *pairs):
    recordings = tuple(Recording(u.reshape(len(u), -1), y[:, None]) for u, y in pairs)
    inputs = tuple(Signal(f"u{i}") for i in range(recordings[0].u.shape[1]))
    data = ScaledData.of(Dataset(recordings, recordings, inputs, (Signal("y"),)))
    return data, PlainProblem(structure, Record.of(data, recordings, [0]), Progress())


def fit(structure, *pairs):
    _, problem = problem_of(structure, *pairs)
    starts = problem.low + np.random.default_rng(1).random((16, problem.size)) * problem.width
    thetas, squares = problem.descend(problem.projected(starts)[0], 60, 1e-8)
    fitted = Fitted(problem, thetas[np.argmin(squares)])
    return fitted, assemble([fitted])


def stepped(step, u, state=0.0):
    out = []
    for value in u:
        out.append(state := step(state, value))
    return np.array(out)


def test_two_lags_and_a_zero_are_found_exactly():
    _, model = fit(Structure((Path(0, lags=2, zeros=1),)), (STAIRS, 20 + 3 * lagged(STAIRS, 25, 4, zero=-6)))
    assert np.sort(-1 / np.log(model.system.poles.real)) == pytest.approx([4, 25], rel=1e-4)
    assert model.system.frequency_response(np.zeros(1)).real.item() == pytest.approx(3, rel=1e-4)


@pytest.mark.parametrize(
    ("shape", "behind", "kind", "limits"),
    [
        (Shape.DEAD_ZONE, STAIRS - np.clip(STAIRS, -1.5, 1.5), BlockKind.DEAD_ZONE, (-1.5, 1.5)),
        (Shape.SATURATION, np.clip(STAIRS, -5, 7), BlockKind.SATURATION, (-5, 7)),
        (
            Shape.RATE_LIMIT,
            stepped(lambda x, u: x + np.clip(u - x, -0.4, 0.4), STAIRS),
            BlockKind.RATE_LIMIT,
            (-0.4, 0.4),
        ),
        (Shape.BACKLASH, stepped(lambda x, u: np.clip(x, u - 1, u + 1), STAIRS), BlockKind.BACKLASH, (-1, 1)),
    ],
)
def test_a_clip_unit_finds_its_corners_in_the_inputs_unit(shape, behind, kind, limits):
    fitted, model = fit(Structure((Path(0, lags=1, shape=shape),)), (STAIRS, 2 * lagged(behind, 9)))
    assert np.abs(fitted.error).max() < 1e-4
    assert [block.kind for block in model.blocks] == [kind, BlockKind.LINEAR]
    assert model.blocks[0].limits == pytest.approx(limits, rel=1e-3)


def test_a_square_root_is_followed_between_the_measured_levels():
    u, new = np.repeat([0.0, 20, 100, 60, 0], 80), np.repeat([0.0, 10, 40, 80], 80)
    _, model = fit(Structure((Path(0, lags=1, shape=Shape.POWER),)), (u, lagged(np.sqrt(u), 9)))
    np.testing.assert_allclose(
        simulate(model, new, start="settled").y[:, 0], lagged(np.sqrt(new), 9), atol=0.02
    )


def test_dry_friction_stands_truly_still_and_the_integrator_holds_its_level():
    speed = stepped(lambda v, u: (p := 0.9 * v + 0.1 * u) - np.clip(p, -0.15, 0.15), STAIRS)
    angle = np.r_[0, np.cumsum(speed)[:-1]]
    _, model = fit(Structure((Path(0, lags=1, integrators=1, friction=True),)), (STAIRS, angle))
    assert model.blocks[-1].limits == pytest.approx((-1.5, 1.5), rel=0.05)
    y = simulate(model, np.r_[np.full(50, 8.0), np.full(20_000, 1.2)], start=[0.0]).y[200:]
    assert y[0] > 100
    assert np.ptp(y) < 1e-3 * y[0]


def test_end_stops_do_not_wind_up():
    level = np.r_[0, stepped(lambda x, u: np.clip(x + 0.05 * u, -6, 9), STAIRS)[:-1]]
    fitted, model = fit(Structure((Path(0, integrators=1, stops=True),)), (STAIRS, level))
    assert np.abs(fitted.error).max() < 1e-4
    assert model.blocks[-1].limits == pytest.approx((-6, 9), rel=1e-3)


def test_a_step_at_the_first_sample_counts_when_the_input_was_off_before():
    pairs = [(np.full(100, level), 5 + 2 * lagged(np.full(100, level), 12)) for level in (1.0, 3.0)]
    on, resting = (
        fit(Structure((Path(0, lags=1),), start=start), *pairs)[0]
        for start in (Start.SWITCHED_ON, Start.AT_REST)
    )
    assert np.abs(on.error).max() < 1e-4 < 0.1 < np.abs(resting.error).max()


def test_each_recording_may_have_a_level_of_its_own_which_new_data_set_anew():
    pairs = [(STAIRS, ambient + lagged(STAIRS, 12)) for ambient in (18.0, 23.0)]
    _, model = fit(Structure((Path(0, lags=1),), levels=True), *pairs)
    u = STAIRS[::-1]
    assert simulate(model, u, 26 + lagged(u, 12)).rmse[0] < 1e-2


@pytest.mark.parametrize("integrates", [False, True])
def test_a_dead_time_near_the_limit_is_among_the_likely_ones(integrates):
    u = np.repeat(RNG.uniform(-1, 1, 120), 50)
    y = lagged(np.r_[np.full(930, u[0]), u[:-930]], 15)
    _, problem = problem_of(Structure((Path(0, lags=1),)), (u, np.cumsum(y) if integrates else y))
    assert np.abs(likely_dead_times(problem.record, 0) - 930).min() < 15


def test_a_smooth_record_is_coarsened_and_a_lively_one_is_not():
    u = np.repeat(RNG.uniform(-1, 1, 20), 1000)
    steps = [
        coarsest_step([Recording(u[:, None], (y + RNG.normal(0, 0.01, len(u)))[:, None])], 0, 25)
        for y in (lagged(u, 200), lagged(RNG.normal(size=len(u)), 2))
    ]
    assert steps == [25, 1]


def test_held_out_errors_are_those_of_a_fit_without_the_fold():
    y = lagged(STAIRS, 9) + RNG.normal(0, 0.1, len(STAIRS))
    fitted, _ = fit(Structure((Path(0, lags=1),)), (STAIRS, y))
    folds = np.arange(len(y)) * 4 // len(y)
    data, problem = problem_of(fitted.problem.structure, (STAIRS, y))
    without = Recording(STAIRS[:, None], y[:, None], left_out=folds == 2)
    theta = PlainProblem(fitted.problem.structure, Record.of(data, [without], [0]), Progress()).descend(
        fitted.theta[None], 30, 1e-10
    )[0]
    true = Fitted(problem, theta[0]).error[folds == 2]
    change = np.abs(true - fitted.error[folds == 2]).max()
    np.testing.assert_allclose(fitted.held_out(folds)[folds == 2], true, atol=0.05 * change)


def test_a_unit_that_would_read_another_is_refused():
    with pytest.raises(Nested):
        problem_of(Structure((Path(0, lags=1, stops=True),), Shape.CURVE), (STAIRS, lagged(STAIRS, 9)))


PATHS = st.builds(
    Path,
    st.just(0),
    lags=st.integers(1, 2),
    resonances=st.integers(0, 1),
    integrators=st.integers(0, 1),
    zeros=st.integers(0, 1),
    delay=st.builds(Delay, st.integers(0, 9), st.booleans()),
    shape=st.sampled_from([shape for shape in Shape if shape is not Shape.POWER]),
    friction=st.booleans(),
    bends=st.booleans(),
)


@given(PATHS, st.integers(0, 99))
def test_the_matrices_of_a_plain_model_run_as_its_equations_do(path, seed):
    u, rng = np.column_stack([STAIRS, STAIRS[::-1]])[50:200], np.random.default_rng(seed)
    structure = Structure((path, Path(1, lags=1, direct=True)), start=Start.FREE)
    assume(structure.is_sound and not structure.has_law)
    _, problem = problem_of(structure, (u, u[:, 0]))
    theta = problem.low + rng.uniform(0.3, 0.7, problem.size) * problem.width
    constants, text = problem.constants(theta[None]), "\n".join(problem.text.lines)
    values = np.concatenate([constants[one.name] for one in parse(text, ["u1", "u2"], ["y1"]).unknowns])
    tape = EquationSystem(
        text, ("u1", "u2"), ("y1",), values, scheme_of(problem.record, structure), np.ones(2), np.ones(0)
    )
    n = len(tape.discrete.next)
    tape, center = replace(tape, state_scale=rng.uniform(0.5, 2, n)), rng.normal(size=n)
    known = {leaf: np.array([value]) for leaf, value in tape.known.items()}
    (system,) = systems_of(tape.discrete, tape.equations.inputs, known, np.r_[center, 1, 1], tape.state_scale)
    y = tape.run(u, center / tape.state_scale)[1]
    np.testing.assert_allclose(plain_run(system, u, np.zeros(n)), y, atol=1e-5 * np.ptp(y))


def test_a_plain_model_has_named_constants_and_a_text_that_can_be_fitted_again():
    noise = np.random.default_rng(0).normal(0, 0.05, len(STAIRS))
    y = 20 + 2 * lagged(STAIRS - np.clip(STAIRS, -1.5, 1.5), 9) + noise
    plain = identify(STAIRS, y, 10.0, family="plain", effort="quick").model
    truth = {"offset": 20, "dead_zone": 1.5, "lag1": 0.9, "gain": 2}
    typed = identify(STAIRS, y, 10.0, equations=plain.physics.text).model
    for model in (plain, typed):
        assert {name: one["value"] for name, one in model.constants.items()} == pytest.approx(truth, rel=0.01)
        assert all(one["determined"] for one in model.constants.values())
        assert model.parameters == 4


def test_a_descent_beside_a_disturbance_ends_where_scipy_does():
    rng = np.random.default_rng(3)
    pairs = [
        (u, 2 * lagged(u, 20, 4) + level + signal.lfilter([0.1], [1, -0.8], rng.normal(size=len(u))))
        for u, level in ((STAIRS, 1), (STAIRS[::-1][:400], 3), (-STAIRS[50:], -2))
    ]
    structure = Structure((Path(0, lags=2, shape=Shape.CURVE),), start=Start.FREE, levels=True)
    fitted = fit(structure, *pairs)[0]
    record = fitted.problem.record
    problem = fitted.problem.beside(Disturbance(record, (0.1,), True, np.array([0.9, -0.1]), 0.4))
    thetas, squares = problem.descend(fitted.theta[None], 200, 1e-12)
    ours = Fitted(problem, thetas[0])
    assert squares[0] == pytest.approx(ours.squares)

    def residuals(theta):
        prior = np.sqrt(problem.prior * ours.squares / record.samples)
        return np.r_[Fitted(problem, theta).error, prior * (theta - problem.center)]

    best = optimize.least_squares(residuals, ours.theta, bounds=(problem.least, problem.most))
    assert (
        np.sum(residuals(ours.theta) ** 2) < 2 * best.cost * (1 + 1e-6) < np.sum(residuals(fitted.theta) ** 2)
    )


def test_whitening_is_the_inverse_of_the_noise_filter():
    white = np.random.default_rng(0).normal(size=(3, len(STAIRS)))
    record = problem_of(Structure((Path(0, lags=1),)), (STAIRS, lagged(STAIRS, 9)))[1].record
    coloured = signal.lfilter([1, -0.4], [1, -0.9, 0.1], white)
    found = Disturbance(record, poles=np.array([0.9, -0.1]), zero=0.4).whitened(coloured)
    np.testing.assert_allclose(found[:, 40:], white[:, 40:], atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_every_sound_structure_on_a_random_walk_has_equations(seed):
    rng, built = np.random.default_rng(seed), 0
    u = np.column_stack([STAIRS, STAIRS[::-1]])[:, : 1 + seed % 2]
    structure = Structure(
        tuple(Path(k, lags=1, resonances=seed // 2) for k in range(u.shape[1])), start=Start.FREE
    )
    record = problem_of(structure, (u, lagged(STAIRS, 9)))[1].record
    for _ in range(60):
        sound = [one for one in neighbours(structure) if one.is_sound and one.poles_and_zeros < 7]
        structure = sound[rng.integers(len(sound))]
        with suppress(Nested):
            problem = PlainProblem(structure, record, Progress())
            assert len(problem.places) == len(problem.text.numbers), structure  # no two share a name
            built += 1
    assert built > 30


@pytest.mark.parametrize("chain", [{"lags": 1, "integrators": 1}, {"resonances": 1}])
def test_every_sound_neighbour_of_a_mass_has_equations(chain):
    mass = Structure((Path(0, friction=True, stops=True, law=Law.MASS, **chain),), start=Start.STILL)
    record = problem_of(mass, (STAIRS, lagged(STAIRS, 9)))[1].record
    sound = {one for one in neighbours(mass) if one.is_sound and one.has_law}
    assert min(PlainProblem(one, record, Progress()).order for one in sound) >= 2


@pytest.mark.parametrize("drag", [0.0, 0.02])
def test_a_noise_filter_hides_no_missing_force(drag):
    rng = np.random.default_rng(2)
    u, x, speed, y = np.repeat(rng.uniform(-2, 2, 60), 17), 0.0, 0.0, []
    for force in np.repeat(u, 20):
        y.append(x)
        speed += (0.09 * (force - x) - 0.03 * speed - drag * speed * abs(speed)) / 20
        x += speed / 20
    noise = 0.02 * rng.normal(size=len(u)) + signal.lfilter([0.01], [1, -0.95], rng.normal(size=len(u)))
    linear = fit(Structure((Path(0, resonances=1, direct=True),), start=Start.FREE), (u, y[::20] + noise))[0]
    assert is_explained(separated(linear, may_drift=False)) == (not drag)


def test_a_curve_behind_an_integrator_keeps_its_last_slope_beyond_the_measured_range():
    u = np.repeat([1.0, 0.5, 1, 0.2, 0.8], 60)
    level = np.cumsum(u) - u
    _, model = fit(Structure((Path(0, integrators=1),), Shape.CURVE), (u, level + level**2 / 400))
    longer = np.append(u, np.ones(600))
    slopes = np.diff(simulate(model, longer, np.append(level, np.zeros(600))).y[:, 0])
    assert slopes[-1] == pytest.approx(1 + level[-1] / 200, rel=0.2)


def test_an_actuators_lag_acts_ahead_of_the_shape_behind_it():
    u = np.abs(STAIRS)
    fine = signal.lfilter([0, 1 - np.exp(-1 / 200)], [1, -np.exp(-1 / 200)], np.repeat(u, 20))
    y = lagged(fine**2, 80)[::20]
    path = Path(0, lags=1, shape=Shape.LAG, inner=Shape.POWER, site=Site.DRIVE)
    constants = fit(Structure((path,)), (u, y))[1].constants
    values = [constants[name]["value"] for name in ("actuator_lag", "exponent_drive", "lag1")]
    assert values == pytest.approx([10, 2, 4], rel=0.02)


def test_an_output_that_follows_a_fast_input_at_once_is_not_taken_for_noise_and_averaged():
    fast, other = np.random.default_rng(0).normal(size=(2, 6000, 1))
    y = fast + 5 * np.sin(np.arange(6000) / 300)[:, None]
    assert coarsest_step([Recording(fast, y)], 0, 3) == 1
    assert coarsest_step([Recording(other, y)], 0, 3) == 3
