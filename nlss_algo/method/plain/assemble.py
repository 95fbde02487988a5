"""The plain models of all outputs as one `Model`: its equations, its matrices and its blocks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.quantities import NINETY, listed
from nlss_algo.data.variety import is_one_step
from nlss_algo.method.physical.assemble import courses, model_of, residual_rms, state_statistics
from nlss_algo.method.physical.constants import SHARP
from nlss_algo.method.physical.separation import disturbance_note
from nlss_algo.method.physical.units import unit_of
from nlss_algo.method.plain.network import systems_of
from nlss_algo.method.plain.problem import PlainFit, input_names, observed, scheme_of
from nlss_algo.method.plain.structure import Delay, Law, Path, Shape, Structure
from nlss_algo.model.equations.equations import Equations
from nlss_algo.model.equations.graph import INPUT, Node, nodes_of, substitute
from nlss_algo.model.equations.memory import Delays
from nlss_algo.model.equations.parser import parse
from nlss_algo.model.equations.stepping import discretize
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.model import Block, BlockKind, Model
from nlss_algo.model.physics import Constant, Physics

DELAY_STATES = 4  # a longer dead time of one output alone is made of as many all-pass sections
_OFFSET = 0.2  # of the output's spread: about what a square law hides between two levels
_CURVE_POINTS = 101
_MARGIN = 0.15  # of the measured range, so that a corner at its end shows
_KINDS = {shape: BlockKind.__members__.get(shape.name, BlockKind.CURVE) for shape in Shape}


def assemble(fits: Sequence[PlainFit], draws: Sequence[Array] = ()) -> Model:
    """On the clock of their records, which differ in the output alone. `draws` are other rows of each θ."""
    first = min((fit.problem for fit in fits), key=lambda problem: problem.record.recordings)
    record = first.record
    data, dataset = record.data, record.data.dataset
    thetas = [np.vstack([fit.theta, *draws[k : k + 1]]) + _levelling(fit, True) for k, fit in enumerate(fits)]
    values = {
        n: v for fit, rows in zip(fits, thetas, strict=True) for n, v in fit.problem.constants(rows).items()
    }
    lines = [line for fit in fits for line in fit.problem.text.lines]
    equations = parse("\n".join(lines), input_names(record), [fit.problem.text.output_name for fit in fits])
    if first.structure.has_law:
        return replace(
            _as_equations(fits[0], _physics(fits, lines, values), values), offset_spread=_offset_spread(fits)
        )
    leaves = {unknown.name: unknown.leaf for unknown in equations.unknowns}
    whole = {
        leaves[f"dead_time{fit.problem.text.tag_of(path)}"]: path.delay
        for fit in fits
        for path in fit.problem.structure.paths
        if path.delay and path.delay != Delay()
    }
    times = {leaf: delay.samples * record.tick for leaf, delay in whole.items()}
    exact = equations.substituted({leaf: time for leaf, time in times.items() if not whole[leaf].fraction})
    measured = [Node("input", key=record.inputs + k, reads=INPUT) for k in range(len(fits))]
    delays = Delays.of(exact, times, record.tick * record.step, DELAY_STATES)
    both = replace(exact, inputs=(*exact.inputs, *measured))
    step = discretize(
        both, scheme_of(record, first.structure), replace(delays, shared=(*delays.shared, *[0] * len(fits)))
    )
    known = {leaf: values[name] for name, leaf in leaves.items()}

    gains = [_gains(fit) for fit in fits]
    corrected = step
    for gain, y, modelled in zip(gains, measured, step.outputs, strict=True):
        corrected = observed(corrected, gain, y - modelled)
    starts = {  # an output may have been fitted in more pieces than another
        name: start[np.searchsorted(fit.problem.record.edges, record.edges[:-1], "right") - 1]
        for fit in fits
        for name, start in fit.problem.starts(fit.theta).items()
    }
    rows, before = [fit.problem.signals.rows[-1] for fit in fits], first.signals.before
    signals = replace(
        record.signals,
        rows=np.vstack([record.signals.rows[:-1], *rows]),
        before=np.column_stack([before[:, :-1], *[before[:, -1]] * len(fits)]),
    )
    x = courses(corrected, {leaf: row[0] for leaf, row in known.items()}, starts, signals)
    scale, mean, covariance = state_statistics(x)
    systems = systems_of(step, exact.inputs, known, np.append(mean * scale, data.input_offset), scale)
    K = np.array([[gain.get(state.key, 0.0) for gain in gains] for state in step.next]) / scale[:, None]
    model = Model(
        systems[0],
        data.input_offset,
        delays.shared,
        dataset.sample_rate,
        dataset.inputs,
        tuple(dataset.outputs[fit.problem.record.outputs[0]] for fit in fits),
        0 * mean,
        0 * mean,
        covariance,
        np.concatenate([residual_rms(fit) for fit in fits]),
        data.input_min,
        data.input_max,
        observer=K if any(gains) else None,
        offset_spread=_offset_spread(fits),
    )

    def blocks(row: int) -> tuple[Block, ...]:
        own = {name: float(column[row]) for name, column in values.items()}
        return tuple(
            block for k, fit in enumerate(fits) for block in _blocks(fit, k, own, None if row else equations)
        )

    others = tuple(replace(model, dynamics=system, blocks=blocks(k)) for k, system in enumerate(systems) if k)
    return replace(model, blocks=blocks(0), draws=others, physics=_physics(fits, lines, values))


def centered(fit: PlainFit) -> PlainFit:
    """The free run, about the output's mean level."""
    return replace(fit.free_run, theta=fit.theta + _levelling(fit))


def _levelling(fit: PlainFit, for_next_run: bool = False) -> Array:
    """The change of θ that settles the offset, which a slow disturbance leaves open, at the mean level.

    After a drift, the record's second half is the better guess for the next run.
    """
    problem, change = fit.problem, np.zeros(fit.problem.size)
    if problem.disturbance and "offset" in problem.places:
        last = problem.record.spans[-1]
        is_late = for_next_run and problem.disturbance.wanders and not problem.structure.levels
        part = slice((last.start + last.stop) // 2 * is_late, None)
        change[problem.places["offset"]] = fit.free_run.error[part].sum() / (
            problem.weight[part].sum() or 1.0
        )
    return change


def _as_equations(fit: PlainFit, physics: Physics, values: dict[str, Array]) -> Model:
    """A nonlinear law has no matrices, so the model runs its text, as a typed one does."""
    record = fit.problem.record
    names = tuple(input_names(record)), (fit.problem.text.output_name,)
    scheme = scheme_of(record, fit.problem.structure)
    first, *others = (
        EquationSystem(physics.text, *names, row, scheme, record.data.input_offset, np.zeros(0))
        for row in np.column_stack([values[unknown.name] for unknown in parse(physics.text, *names).unknowns])
    )
    model = model_of(first, fit)
    return replace(model, draws=tuple(model_of(other, fit, model) for other in others), physics=physics)


def _offset_spread(fits: Sequence[PlainFit]) -> Array | None:
    """An offset is open if it drifts or differs between recordings, and between a step's two levels."""
    data = fits[0].problem.record.data
    problems, one_step = [fit.problem for fit in fits], is_one_step(data.dataset.usable)
    is_open = [
        not (one.structure.integrates or one.structure.corrected)
        and (one_step or one.structure.levels or bool(one.disturbance and one.disturbance.wanders))
        for one in problems
    ]
    return _OFFSET * np.array([one.record.scale[-1] for one in problems]) * is_open if any(is_open) else None


def _gains(fit: PlainFit) -> dict[str, float]:
    observer = fit.problem.observer
    return dict(
        zip(
            observer,
            fit.problem.evaluate(list(observer.values()), fit.theta[None])[0, 0].tolist(),
            strict=True,
        )
    )


def _physics(fits: Sequence[PlainFit], lines: list[str], values: dict[str, Array]) -> Physics:
    """The text ends with each value as a guess, so that it can be edited and fitted again."""
    constants, guesses, dataset = [], [""], fits[0].problem.record.data.dataset
    for name, quantity in (item for fit in fits for item in fit.problem.text.constants.items()):
        value, *drawn = values[name].tolist()
        spread = float(np.sqrt(np.mean(np.subtract(drawn, value) ** 2))) if drawn else np.inf
        if isinstance(quantity.value, float):  # a dead time of whole samples is known to half of one
            spread = quantity.size / 12**0.5
        interval = value - NINETY * spread, value + NINETY * spread
        determined = spread <= SHARP * max(abs(value), quantity.size)
        constants.append(
            Constant(name, value, interval, determined, unit_of(quantity.unit, dataset), quantity.meaning)
        )
        guesses.append(
            f"{name} ~ {value:.6g}  # {quantity.meaning}" + f" [{quantity.unit}]" * bool(quantity.unit)
        )
    notes = (
        note for fit in fits for note in (_law_note(fit.problem.structure), disturbance_note(fit)) if note
    )
    return Physics("\n".join([*lines, *guesses]) + "\n", tuple(constants), tuple(notes))


def _law_note(structure: Structure) -> str | None:
    """A model that runs equations has no blocks, so its parts are named here."""
    shapes = (structure.sensor, *(path.shape for path in structure.paths))
    parts = [path.law.value for path in structure.paths if path.law is not Law.LINEAR]
    parts += [
        f"{shape.value} at the {'input' if k else 'output'}"
        for k, shape in enumerate(shapes)
        if shape is not Shape.STRAIGHT
    ]
    parts += [f"{path.inner.value} {path.site.value}" for path in structure.paths if path.site]
    parts += ["dry friction"] * any(path.friction for path in structure.paths)
    parts += ["end stops"] * any(path.stops for path in structure.paths)
    return f"The search found {listed(parts)}." if structure.has_law else None


def _blocks(
    fit: PlainFit, output: int, values: dict[str, float], equations: Equations | None
) -> Iterator[Block]:
    """Static blocks get their curves if the `equations` are given."""
    text, structure = fit.problem.text, fit.problem.structure
    for path in structure.paths:
        i, tag = path.input, text.tag_of(path)
        neutral = values.get(f"neutral{tag}", 0.0 if path.has_neutral else fit.problem.record.offset[i])
        if path.shape is not Shape.STRAIGHT:
            yield replace(_shape_block(fit, path, tag, values, neutral, equations), output=output, input=i)
        yield Block(BlockKind.LINEAR, output, i, path.order)
        if path.friction:
            force = values[f"dry_friction{tag}"]
            yield Block(BlockKind.DRY_FRICTION, output, i, limits=(neutral - force, neutral + force))
        if path.overflow:
            yield Block(BlockKind.OVERFLOW, output, i)
        if path.bends:
            yield Block(BlockKind.FEEDBACK_CURVE, output, i)
        if path.stops:
            yield Block(BlockKind.END_STOPS, output, i, limits=_ends(values, "stops", tag))
    if structure.sensor is not Shape.STRAIGHT:
        yield replace(_shape_block(fit, None, f"_sensor{text.tag}", values, 0.0, equations), output=output)


def _ends(values: dict[str, float], name: str, tag: str) -> tuple[float, float]:
    return values.get(f"{name}_from{tag}", -np.inf), values.get(f"{name}_to{tag}", np.inf)


def _shape_block(
    fit: PlainFit,
    path: Path | None,
    tag: str,
    values: dict[str, float],
    neutral: float,
    equations: Equations | None,
) -> Block:
    """That of a path's input, or without a path that of the sensor."""
    record, text = fit.problem.record, fit.problem.text
    shape, row = (path.shape, path.input) if path else (fit.problem.structure.sensor, -1)
    limits, curve = None, None
    if shape is Shape.SATURATION:
        limits = _ends(values, "saturation", tag)
    elif name := {Shape.DEAD_ZONE: "dead_zone", Shape.BACKLASH: "play", Shape.RATE_LIMIT: "fastest"}.get(
        shape
    ):
        size = values[name + tag] * (record.tick if shape is Shape.RATE_LIMIT else 1.0)
        center = neutral if shape is Shape.DEAD_ZONE else 0.0
        limits = center - size, center + size
    if equations is not None and shape not in (Shape.RATE_LIMIT, Shape.BACKLASH):
        low, high = record.offset[row] + record.scale[row] * record.ranges[row]
        margin = 0.0 if limits is None else _MARGIN * (high - low)
        grid = np.linspace(low - margin, high + margin, _CURVE_POINTS)
        ahead = equations.inputs[row] if path else equations.helpers[f"sensed{text.tag}"]
        behind = equations.helpers[f"drive{tag}" if path else text.output_name]
        given = {node: values.get(node.key, 0.0) for node in nodes_of([behind]) if not node.arguments}
        curve = np.column_stack([grid, substitute([behind], given | {ahead: grid})[0] + neutral])
    return Block(_KINDS[shape], 0, None, limits=limits, curve=curve)
