"""The shape of a fitted nonlinear term, seen along the one direction in which it bends most."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.data.recording import Signal
from nlss_algo.diagnostics.residuals import Stretch
from nlss_algo.model.model import Model
from nlss_algo.model.system import Term
from nlss_algo.model.trajectory import initial_state_jacobian, term_values

_POINTS, _SLOPE_POINTS = 1500, 200
_PUSHES, _HORIZON = 5, 100  # where, and for how many samples, the state's effect on the outputs is followed
_STARTS, _TURNS, _WORTH_A_TURN = 2, 8, 0.002
_STEP = 0.1  # standard deviations, for the slopes
_NEGLIGIBLE = 1e-6  # of the largest singular value: a direction that the data never visit
_SAME_SIGNAL = 0.97  # a direction that correlates this well with a channel is shown as that channel
_KNOTS = 17


@dataclass(frozen=True, eq=False)
class Shape:
    """A term's `values`, less their best straight-line fit, at samples of the estimation data.

    `positions` place the samples along the channel `along`, or, if that is None, along a mix of states and
    inputs in standard deviations. The curve through `knots` and `curve` carries the share `explained` of the
    values' variance; the rest depends on other directions.
    """

    along: Signal | None
    positions: Array
    values: Array
    knots: Array
    curve: Array
    explained: float


Shapes = tuple[Shape | None, tuple[Shape | None, ...]]  # that of f_NL, and those of g_NL for each output


def term_shapes(model: Model, parts: Sequence[Stretch]) -> Shapes:
    """The shape of f_NL where it does most to the outputs, and that of g_NL for each output.

    f_NL is in standard deviations of the mix of states that it acts on, and g_NL in the output's unit. A term
    that is absent, or does not bend, gives None.
    """
    if model.is_typed:
        return None, (None,) * len(model.outputs)
    x, v, y = (np.concatenate([getattr(part, name) for part in parts]) for name in ("x", "v", "modelled"))
    rows = slice(None, None, math.ceil(len(x) / _POINTS))
    z, channels = np.hstack([x, v])[rows], np.hstack([v + model.input_offset, y])[rows]
    view = _View(z, channels, (*model.inputs, *model.outputs))
    f, g = model.system.f, model.system.g
    state_shape = None
    if f.units:
        seen = _observability(model, parts, y.std(axis=0))
        mix = seen @ np.linalg.svd(view.bend(term_values(f, z) @ seen), full_matrices=False)[2][0]
        mix *= np.sign(((x - x.mean(axis=0)) @ mix) @ y[:, 0]) / ((x @ mix).std() or 1.0)
        state_shape = view.shapes(f, mix[:, None])[0]
    outputs = len(model.outputs)
    return state_shape, view.shapes(g, np.eye(outputs)) if g.units else (None,) * outputs


def _observability(model: Model, parts: Sequence[Stretch], spread: Array) -> Array:
    """A matrix S, such that ‖dx S‖ is how much a push dx on the state moves the outputs that follow."""
    part = max(parts, key=lambda part: len(part.v))
    rows = []
    for start in np.linspace(0, max(len(part.v) - _HORIZON, 0), _PUSHES).astype(int):
        ahead = slice(start, start + _HORIZON)
        J = initial_state_jacobian(model.system, part.v[ahead], part.x[ahead])
        rows.append((J / np.where(spread > 0, spread, 1.0)[:, None]).reshape(-1, model.order))
    return np.transpose(np.linalg.qr(np.nan_to_num(np.vstack(rows)), mode="r"))


class _View:
    """Samples of z = [x; v], and coordinates for them that are uncorrelated and of unit variance."""

    def __init__(self, z: Array, channels: Array, signals: Sequence[Signal]) -> None:
        self._z, self._channels, self._signals = z, channels, signals
        spread = np.where(z.std(axis=0) > 0, z.std(axis=0), 1.0)
        left, sizes, right = np.linalg.svd((z - z.mean(axis=0)) / spread, full_matrices=False)
        kept = sizes > _NEGLIGIBLE * sizes[0]
        self._white = left[:, kept] * np.sqrt(len(z))
        self._axes = sizes[kept, None] * right[kept] * spread / np.sqrt(len(z))

    def bend(self, values: Array) -> Array:
        """What is left of the values after their best affine fit."""
        return values - values.mean(axis=0) - self._white @ (self._white.T @ values) / len(values)

    def shapes(self, term: Term, mixes: Array) -> tuple[Shape | None, ...]:
        """One shape for each column of `mixes`, which weights the term's rows."""
        values = term_values(term, self._z) @ mixes
        some = slice(None, None, math.ceil(len(values) / _SLOPE_POINTS))
        moved = [term_values(term, self._z[some] + _STEP * axis) @ mixes for axis in self._axes]
        slopes, bends = np.array(moved) - values[some], self.bend(values)
        bent = bends.std(axis=0) > _NEGLIGIBLE * np.abs(values).max(axis=0)
        return tuple(self._shape(bends[:, k], slopes[:, :, k]) if bent[k] else None for k in range(len(bent)))

    def _shape(self, values: Array, slopes: Array) -> Shape:
        """The search starts in the directions where the slope varies most."""
        starts = np.linalg.svd(slopes - slopes.mean(axis=1, keepdims=True), full_matrices=False)[0].T
        shape = max((self._pursue(values, start) for start in starts[:_STARTS]), key=lambda s: s.explained)
        centered = self._channels - self._channels.mean(axis=0)
        likeness = shape.positions @ centered / len(values) / np.maximum(centered.std(axis=0), 1e-300)
        nearest = int(np.abs(likeness).argmax())
        if abs(likeness[nearest]) > _SAME_SIGNAL:
            return _curve(self._signals[nearest], self._channels[:, nearest], values)
        return shape if likeness[nearest] >= 0 else _curve(None, -shape.positions, values)

    def _pursue(self, values: Array, direction: Array) -> Shape:
        """Turn the direction by Gauss-Newton steps, for as long as its curve explains more."""
        best = _curve(None, self._white @ direction, values)
        for _ in range(_TURNS):
            miss = values - np.interp(best.positions, best.knots, best.curve)
            slope = np.interp(best.positions, best.knots, np.gradient(best.curve, best.knots))
            direction = direction + np.linalg.lstsq(slope[:, None] * self._white, miss)[0]
            direction /= np.linalg.norm(direction)
            turned = _curve(None, self._white @ direction, values)
            if not turned.explained > best.explained + _WORTH_A_TURN:
                break
            best = turned
        return best


def _curve(along: Signal | None, positions: Array, values: Array) -> Shape:
    # Between even steps and even counts: detail where the samples are. Each knot sits on one.
    shares = np.linspace(0, 1, int(np.clip(len(values) // 30, 3, _KNOTS)))
    wanted = (np.quantile(positions, shares) + positions.min() + shares * np.ptp(positions)) / 2
    knots = np.unique(positions[np.abs(positions[:, None] - wanted).argmin(axis=0)])
    hats = np.column_stack([np.interp(positions, knots, unit) for unit in np.eye(len(knots))])
    curve = np.asarray(np.linalg.lstsq(hats, values)[0], dtype=float)
    return Shape(along, positions, values, knots, curve, 1 - (values - hats @ curve).var() / values.var())
