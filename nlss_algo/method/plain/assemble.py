"""The plain models of all outputs as one `Model`, with the blocks that it is made of."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from nlss_algo.base.arrays import Array
from nlss_algo.method.plain.fit import Fitted
from nlss_algo.method.plain.shapes import shaped
from nlss_algo.method.plain.sheet import Census, Sheet
from nlss_algo.method.plain.structure import Delay, Path, Shape
from nlss_algo.model.model import Block, BlockKind, Model
from nlss_algo.model.scaling import Operation, ScaledData
from nlss_algo.model.system import Form, System, Term
from nlss_algo.model.trajectory import run

_CURVE_POINTS = 101
_MARGIN = 0.15  # of the measured range, so that a corner at its end shows
_LEAST_VARIANCE = 1e-4  # of a state: one that never moved in training may still start elsewhere
_KINDS = {shape: BlockKind.__members__.get(shape.name, BlockKind.CURVE) for shape in Shape}


def assemble(data: ScaledData, outputs: Sequence[Fitted], like: Model | None = None) -> Model:
    """On their records' clock. Their paths must agree on the shared delays, which count measured samples.

    `like` is a model of the same structure, whose statistics of the states will do.
    """
    delays = [0] * len(data.input_scale)
    for path in (path for one in outputs for path in one.structure.paths):
        delays[path.input] = (path.delay or Delay()).shared
    data = data.delayed(delays)
    sheets = [one.problem.equations(one.theta[None], corrected=False) for one in outputs]
    system = _joined(sheets, len(delays))
    blocks = tuple(block for k, one in enumerate(outputs) for block in _blocks(data, one, k))
    if like is not None:
        bare = tuple(replace(block, curve=None) for block in blocks)
        return replace(data.to_model(system, data.from_model(like)[1]), blocks=bare, observer=like.observer)
    corrected = [one.problem.equations(one.theta[None]) for one in outputs]
    means, covariances = zip(*map(_statistics, outputs, corrected), strict=True)
    residual = np.sqrt([np.sum(one.error**2) / one.problem.record.weight.sum() for one in outputs])
    model = data.to_model(system, Operation(np.concatenate(means), block_diag(*covariances), residual))
    observer = None
    if any(one.structure.corrected for one in outputs):
        observer = block_diag(*(s.rows[0, :-1, s.affine - 2, None] for s in corrected)) / data.output_scale
    return replace(model, blocks=blocks, observer=observer)


def _joined(sheets: Sequence[Sheet], inputs: int) -> System:
    """The sheets' systems side by side, on their first `inputs` signals."""

    def affine(parts: Sequence[Array]) -> Array:
        pairs = list(zip(sheets, parts, strict=True))
        shared = [part[:, [*range(s.states, s.states + inputs), s.affine - 1]] for s, part in pairs]
        own = [part[:, : s.states] for s, part in pairs]
        return np.hstack([block_diag(*own).reshape(-1, sum(s.states for s in sheets)), np.vstack(shared)])

    def term(parts: Sequence[Array]) -> Term:
        weights = block_diag(*(part[:, s.affine : s.columns] for s, part in zip(sheets, parts, strict=True)))
        used = weights.any(axis=0)
        kept = np.concatenate([np.flatnonzero(used & ~smooth), np.flatnonzero(used & smooth)])
        if not (used & ~smooth).any():
            return Term("mlp" if used.any() else "linear", Form.TANH, inner[kept], weights[:, kept], True)
        return Term("clip", Form.CLIP, inner[kept], weights[:, kept], True, int(np.sum(used & smooth)))

    inner = affine([sheet.inner[0] for sheet in sheets])
    smooth = np.array([flag for sheet in sheets for flag in sheet.smooth], dtype=bool)
    states, outputs = [s.rows[0, :-1] for s in sheets], [s.rows[0, -1:] for s in sheets]
    F, G, n = affine(states), affine(outputs), sum(sheet.states for sheet in sheets)
    return System(F[:, :n], F[:, n:-1], G[:, :n], G[:, n:-1], F[:, -1], G[:, -1], term(states), term(outputs))


def _statistics(fitted: Fitted, sheet: Sheet) -> tuple[Array, Array]:
    record, courses = fitted.problem.record, []
    system = _joined([sheet], len(record.signals))
    for r, span in enumerate(record.spans):
        shifts = zip(record.signals[:, span], sheet.before[r], sheet.delays[0].astype(int), strict=True)
        u = np.column_stack([np.r_[np.full(delay, first), row][: len(row)] for row, first, delay in shifts])
        courses.append(run(system, u, sheet.starts[0, :, r])[0])
    x = np.concatenate(courses)
    return x.mean(axis=0), np.atleast_2d(np.cov(x.T)) + _LEAST_VARIANCE * np.diag(x.var(axis=0) + 1e-2)


def _blocks(data: ScaledData, fitted: Fitted, output: int) -> Iterator[Block]:
    record, numbers = fitted.problem.record, fitted.numbers
    y_offset, y_scale = data.output_offset[output], data.output_scale[output]
    for path in fitted.structure.paths:
        i, name = path.input, f"input {path.input}"
        offset, scale, neutral = data.input_offset[i], data.input_scale[i], _neutral(fitted, path)
        if path.shape is not Shape.STRAIGHT:
            block = _shape_block(fitted, name, path.shape, record.ranges[i], neutral, offset, scale)
            yield replace(block, output=output, input=i)
        yield Block(BlockKind.LINEAR, output, i, path.order)
        if path.friction:
            force = np.exp(numbers[f"{name} friction"][0])
            limits = _pair(offset + scale * (neutral + force * np.array([-1, 1])))
            yield Block(BlockKind.DRY_FRICTION, output, i, limits=limits)
        if path.overflow:
            yield Block(BlockKind.OVERFLOW, output, i)
        if path.bends:
            yield Block(BlockKind.FEEDBACK_CURVE, output, i)
        if path.stops:
            ends = np.concatenate([numbers[f"{name} stops from"], numbers[f"{name} stops to"]])
            yield Block(BlockKind.END_STOPS, output, i, limits=_pair(y_offset + y_scale * ends))
    if (sensor := fitted.structure.sensor) is not Shape.STRAIGHT:
        yield replace(
            _shape_block(fitted, "output", sensor, record.ranges[-1], 0.0, y_offset, y_scale), output=output
        )


def _neutral(fitted: Fitted, path: Path) -> float:
    if path.biased:
        return float(fitted.numbers[f"input {path.input} neutral"][0])
    return float(fitted.problem.record.off[path.input]) if path.has_neutral else 0.0


def _shape_block(
    fitted: Fitted,
    name: str,
    shape: Shape,
    span: tuple[float, float],
    neutral: float,
    offset: float,
    scale: float,
) -> Block:
    numbers, limits, curve = fitted.numbers, None, None
    if shape is Shape.SATURATION:
        limits = offset + scale * np.concatenate(
            [numbers[f"{name} saturation {end}"] for end in ("from", "to")]
        )
    elif (size := numbers.get(f"{name} {shape.value}")) is not None:
        center = offset + scale * neutral if shape is Shape.DEAD_ZONE else 0.0
        limits = center + scale * np.exp(size) * np.array([-1, 1])
    if shape not in (Shape.RATE_LIMIT, Shape.BACKLASH):
        margin = 0.0 if limits is None else _MARGIN * (span[1] - span[0])
        grid = np.linspace(span[0] - margin, span[1] + margin, _CURVE_POINTS)
        sheet = Sheet(Census(), fitted.problem.named(fitted.theta[None]), grid[:, None], 1)
        behind = sheet.start_of(shaped(sheet, name, shape, sheet.signal(0), span, np.full((1, 1), neutral)))[
            0
        ]
        curve = offset + scale * np.column_stack([grid, behind + neutral])
    return Block(_KINDS[shape], 0, None, limits=None if limits is None else _pair(limits), curve=curve)


def _pair(values: Array) -> tuple[float, float]:
    return float(values[0]), float(values[1])
