"""Random models of every form, built without an identification."""

from dataclasses import fields, is_dataclass, replace
from functools import cache

import numpy as np

from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.data.recording import Dataset, Recording, Signal
from nlss_algo.model.equations.scheme import Hold, Method, Scheme
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.model import Block, BlockKind, Fit, Model, Stage, StageErrors
from nlss_algo.model.physics import Constant, Physics
from nlss_algo.model.simulation import score, simulate
from nlss_algo.model.system import Form, System, Term
from nlss_algo.model.trust import Answer, Cause, Region, Trust
from nlss_algo.workflow.results import LinearResult, OptimizationResult, TermsResult
from nlss_algo.workflow.work import Work

AWKWARD_NAMES = (
    'it\'s "quoted" \'\'\'"""',
    "two\nlines\r%{ \\",
    "*/ end /* ??/",
    "<b>bold</b> $x",
    "=1+1",
    "Сила 力 😀 ",
)


AWKWARD_COMMENTS = "# */ /* ??/\n%{\n% coding: latin-1 \\\r\n#\t°C 力 😀 \u202e\x00 '''\x0c# *\\\n// ??/\n"
# Two dead times on one input, dry friction, backlash and a limit
DRIVE = """
w' = k*backlash(delay(u1, late), 0.1) + 0.5*delay(u1, 0.3) - d*w - friction(w, grip)
angle' = w - 2*angle + u2
y1 = angle + 0.1*w^3
y2 = w
-0.6 < angle < 0.5
"""
DRIVE_VALUES = (4.0, 0.125, 2.0, 0.7)


def random_term(rng, form, rows, variables, units):
    if form is None:
        return Term.empty(rows, variables)
    inner = rng.normal(size=(units, form.row_length(variables))) / np.sqrt(variables)
    if form is Form.MONOMIAL:
        inner = rng.multinomial(rng.integers(2, 4, units), np.ones(variables) / variables).astype(float)
    weights = rng.normal(size=(rows, units)) * (0.02 if form is Form.MONOMIAL else 0.3) / np.sqrt(units)
    smooth = units // 3 if form is Form.CLIP else 0
    return Term(form.name.lower(), form, inner, weights, form is not Form.MONOMIAL, smooth)


def random_model(f=Form.TANH, g=Form.TANH, order=3, delays=(0,), outputs=1, units=4, offset=0.0, seed=0):
    rng, n, m = np.random.default_rng(seed), order, len(delays)
    system = System(
        0.7 * np.linalg.qr(rng.normal(size=(n, n)))[0],
        0.4 * rng.normal(size=(n, m)),
        rng.normal(size=(outputs, n)),
        rng.normal(size=(outputs, m)),
        0.05 * rng.normal(size=n),
        offset + rng.normal(size=outputs),
        random_term(rng, f, n, n + m, units),
        random_term(rng, g, outputs, n + m, units),
    )
    input_offset = offset * rng.normal(size=m)
    return Model(
        dynamics=system,
        input_offset=input_offset,
        delays=delays,
        sample_rate=610.35,
        inputs=tuple(Signal(f"u{i + 1}", "V") for i in range(m)),
        outputs=tuple(Signal(f"y{i + 1}", "m") for i in range(outputs)),
        rest_state=0.1 * rng.normal(size=n),
        state_mean=0.1 * rng.normal(size=n),
        state_covariance=np.eye(n),
        residual_rms=np.full(outputs, 0.01),
        input_min=input_offset - 1,
        input_max=input_offset + 1,
    )


def physics_of(text, values):
    """The last constant is not determined."""
    constants = [
        Constant(name, value, (0.9 * value, 1.1 * value), True, "m/s²", "gain */ of\nthe rig")
        for name, value in values.items()
    ]
    constants[-1:] = [replace(one, interval=(0.0, np.inf), determined=False) for one in constants[-1:]]
    return Physics(text, tuple(constants), ("Only a product */ is determined.",))


def typed_model(text, values=(), inputs=1, outputs=1, units=0, hold=Hold.HELD, stiff=False, substeps=1):
    """The text with these values of its constants, at 20 Hz. With `units`, it has a random correction."""
    rng, offset = np.random.default_rng(0), np.full(inputs, 0.25)
    signals = random_model(delays=(0,) * inputs, outputs=outputs)
    names = [tuple(signal.name for signal in side) for side in (signals.inputs, signals.outputs)]
    scheme = Scheme(1 / 20, hold, Method.STIFF if stiff else Method.EXPLICIT, substeps, 0.2)
    system = EquationSystem(text, *names, np.array(values, dtype=float), scheme, offset, np.zeros(0))
    equations = system.equations
    if units:
        rows, variables = (len(equations.slopes), outputs), len(equations.variables)
        f, g = (random_term(rng, Form.TANH, count, variables, units) for count in rows)
        system = replace(system, f=f, g=g)
    n = len(system.discrete.next)
    system = replace(system, state_scale=2.0 ** (np.arange(n) % 3 - 1))
    rest = system.run(np.zeros((200, inputs)), np.zeros(n))[0][-1]
    return replace(
        signals,
        dynamics=system,
        input_offset=offset,
        delays=system.delays.shared,
        sample_rate=20.0,
        rest_state=rest,
        state_mean=rest,
        state_covariance=np.eye(n),
        input_min=offset - 1,
        input_max=offset + 1,
        physics=physics_of(
            text, {one.name: value for one, value in zip(equations.unknowns, values, strict=True)}
        ),
    )


def stiff_model(hold):
    text = "a' = 900*(u1 - a - a^3) + b; b' = a - r*b; y1 = b + a"
    return typed_model(text, [3.0], hold=hold, stiff=True, substeps=2)


@cache
def finished_typed_model():
    """Corrected, with draws that share the correction, and a rival whose dead time gives it another order."""
    text = AWKWARD_COMMENTS + DRIVE
    model = typed_model(text, DRIVE_VALUES, 2, 2, units=2)
    draws = tuple(
        replace(model, dynamics=replace(model.dynamics, values=model.dynamics.values * share), physics=None)
        for share in (0.99, 1.01)
    )
    rival = replace(typed_model(text, (4.0, 0.21, 2.0, 0.7), 2, 2, hold=Hold.STRAIGHT), physics=None)
    linear = replace(random_model(None, None, delays=(2, 0), outputs=2), sample_rate=20.0)
    return replace(model, draws=draws, rivals=(rival,), linear=linear)


def finished_model():
    """Delayed, with several inputs and outputs, large offsets, awkward names and every optional field."""
    shape = {"delays": (0, 7, 2), "outputs": 3, "offset": 1e5}
    signals = tuple(map(Signal, AWKWARD_NAMES, ("", "µm", "*/", "Ω", "", "°C")))
    rmse = np.array([0.1, 0.2, 0.3])
    blocks = (
        Block(BlockKind.DEAD_ZONE, 0, 0, limits=(-1.5, 1.25), curve=np.arange(8.0).reshape(4, 2)),
        Block(BlockKind.LINEAR, 2, 1, order=2),
        Block(BlockKind.SATURATION, 1, None, limits=(-np.inf, 3.0), curve=np.eye(2)),
    )

    def variant(f=Form.CLIP, g=Form.GAUSSIAN, blocks=blocks, **changes):
        model = random_model(f, g, **shape | changes)
        return replace(model, inputs=signals[:3], outputs=signals[3:], blocks=blocks)

    observed = {"observer": np.arange(9.0).reshape(3, 3), "horizon": 12}
    return replace(
        variant(),
        **observed,
        offset_spread=rmse * [1, 0, 1],
        draws=(variant(seed=1), variant(seed=2, delays=(0, 8, 2))),
        rivals=(
            variant(None, None, (), order=1),
            replace(variant(Form.TANH, Form.CLIP, blocks[:1], units=1), **observed),
            variant(Form.MONOMIAL, None, order=5),
        ),
        linear=random_model(None, None, **shape),
        errors=(
            StageErrors(Stage.LINEAR, rmse, 2 * rmse),
            StageErrors(Stage.INITIALIZED, rmse, np.full(3, np.inf)),
            StageErrors(Stage.OPTIMIZED, rmse / 3, rmse / 2, rmse / 1.5),
        ),
        settings=(("λ", "0.5"), ("seed", "")),
        notes=("A note with */ and\na second line.",),
        physics=physics_of(AWKWARD_COMMENTS + "x' = (gain*u1 - x)/τ\n", {"gain": 2.5, "τ": 0.125}),
        judgement=Trust(
            Answer.CAUTION,
            2 * rmse,
            rmse,
            -rmse,
            3 * rmse,
            Cause.RIG_CHANGED,
            f"'{AWKWARD_NAMES[1]}' */ changed.",
            "Look.",
            500,
            region=Region(-rmse, 4 * rmse, 2.5, (True, False, False)),
        ),
    )


def plain_model(pole, delay=0, level=0.0):
    """A dead zone, a shift state, a state with this `pole`, and a constant state that holds a `level`."""
    dead_zone = Term(
        "clip", Form.CLIP, np.array([[0, 0, 0, 1 / 0.3, 0.1]]), np.array([[-0.3], [0], [0]]), True
    )
    A = np.array([[0, 0, 0], [0.01, pole, 0], [0, 0, 1 - 1e-8]])
    system = System.linear(A, np.array([[1.0], [0], [0]]), np.array([[0, 3.0, 1]]), np.zeros((1, 1)))
    rest = np.array([0, 0.7, level])
    system = replace(system, f=dead_zone, a=np.array([0.03, (1 - pole) * 0.7, 0]))
    unstable = {"observer": np.array([[0], [0.2], [0]]), "horizon": 10} if pole > 1 else {}
    return replace(
        random_model(delays=(delay,)), dynamics=system, rest_state=rest, state_mean=rest, **unstable
    )


def assert_same(first, second):
    if is_dataclass(first):
        for field in fields(first):
            assert_same(getattr(first, field.name), getattr(second, field.name))
    elif isinstance(first, tuple):
        for pair in zip(first, second, strict=True):
            assert_same(*pair)
    elif isinstance(first, np.ndarray):
        np.testing.assert_array_equal(first, second, strict=True)
    else:
        assert first == second


@cache
@single_threaded_blas()
def large_work(order=3, units=2):
    """A finished identification with 8 × 8 awkwardly named channels."""
    model = random_model(order=order, delays=(0, 30) * 4, outputs=8, units=units)
    names = [*AWKWARD_NAMES, "A very long name of a channel, " * 5, "Plain"]
    model = replace(
        model,
        inputs=tuple(Signal(f"{name} in", "<i>") for name in names),
        outputs=tuple(Signal(name, "m") for name in names),
        notes=("A note with <b>markup</b>.",),
    )
    rng, roles = np.random.default_rng(0), []
    for samples in (400, 300, 250):
        u = rng.uniform(-1, 1, (samples, 8))
        roles.append(
            (Recording(u, simulate(model, u).y + rng.normal(0, np.roll(np.logspace(-3, 0, 8), 4), u.shape)),)
        )
    dataset = Dataset(roles[0], roles[1], model.inputs, model.outputs, model.sample_rate, roles[2])
    bare = replace(model.system, f=Term.empty(order, order + 8), g=Term.empty(8, order + 8))
    linear, fit = (
        Fit(each, *(score(each, role, np.ones(8)) for role in roles))
        for each in (replace(model, dynamics=bare), model)
    )
    return Work(
        dataset=dataset,
        linear=LinearResult((), order, linear, None, bare.poles),
        terms=TermsResult((), fit, None, None, ()),
        optimization=OptimizationResult((), 0, fit, "It converged.", "It is bounded."),
    )


def largest_work():
    """As large as the search can return."""
    return large_work(48, 100)
