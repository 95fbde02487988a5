"""From a structure and its numbers to the equations of the paper's model class.

The chain of each path is written in continuous time and held exactly over a step. A limit on a state acts
where that state is read, so that no unit ever has to read another.
"""

from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array, finite
from nlss_algo.method.optimize.levels import INTEGRATOR_RADIUS
from nlss_algo.method.plain.record import Record
from nlss_algo.method.plain.shapes import bend, corners, dead_zone, limited, shaped, size
from nlss_algo.method.plain.sheet import Census, Number, Sheet
from nlss_algo.method.plain.structure import Delay, Path, Start, Structure
from nlss_algo.model.kernels.variants import exponentials

_FASTEST = 0.05  # samples: a lag this short is gone within one
_SLOWEST = 4.0  # times the longest recording; anything slower is left to an integrator
_PACE = 0.1  # of the longest recording: over this time a slow section passes a signal at about its size
DELAY_STATES = 4  # a longer dead time of one output alone is made of as many all-pass sections
_FACTOR = Number(-3.0, 3.0, linear=True)
_LOCAL = Number(-3.0, 3.0, linear=True, local=True)


def write(structure: Structure, record: Record, census: Census, values: dict[str, Array] | None) -> Sheet:
    """The equations on this record. Their last row is the output."""
    before = record.first.copy()
    if structure.start is Start.SWITCHED_ON:
        before[:, :-1] = record.off
    sheet = Sheet(census, values, before, record.step)
    y = 0.0 * sheet.one if structure.integrates else sheet.number("offset", _FACTOR) * sheet.one
    chains = []
    for path in structure.paths:
        y = _through(sheet, record, path, structure.start, y)
        chains.append(slice(sheet.states - path.order, sheet.states))
    y = shaped(sheet, "output", structure.sensor, y, record.ranges[-1], np.zeros((1, 1)))
    if structure.levels:
        row, level = sheet.state(sheet.number("level", _LOCAL))
        sheet.rows[:, row], y = INTEGRATOR_RADIUS * level, y + level
    sheet.rows[:, -1] = y
    if structure.corrected:
        gain = _observer(sheet, sheet.rows[:, chains[0], chains[0]], y[:, chains[0]])
        sheet.rows[:, chains[0]] += gain * (sheet.signal(len(record.off)) - y)[:, None]
    return sheet


@dataclass(frozen=True, eq=False)
class _Chain:
    """dx/dt = M [x; w], with a last row of zeros. It rests at `rest` times w, and `time` is typical of it."""

    M: Array
    rest: Array
    time: Array


def _through(sheet: Sheet, record: Record, path: Path, start: Start, y: Array) -> Array:
    """`y` plus what the path adds to it."""
    name, n, span = f"input {path.input}", path.order, record.ranges[path.input]
    w = _drive(sheet, record, path, name)
    chain, gain = _chain(sheet, record, path, name), sheet.number(f"{name} gain", _FACTOR)
    divisor = np.where(np.abs(gain) < 1e-6, 1e-6, gain)
    held = exponentials(chain.M * record.step)
    A, B = held[:, :n, :n], held[:, :n, n:]
    C = _readout(sheet, path, name, chain, gain)
    friction = size(sheet, f"{name} friction", span[1] - span[0]) if path.friction else 0.0
    steady = sheet.start_of(w) - np.clip(sheet.start_of(w), -friction, friction)
    if start is Start.STILL and chain.rest.any():
        steady = steady + sheet.number(f"{name} start", _LOCAL)
    x0 = chain.rest[:, :, None] * steady[:, None]
    for k in range(n):
        if k == n - 1 and path.integrators:
            x0[:, k] += sheet.number(f"{name} level", _LOCAL) / divisor
        elif start is Start.FREE or (path.unstable and k == 0):
            x0[:, k] += sheet.number(f"{name} start {k}", _LOCAL)
    if path.friction:
        # In this basis the drive moves the first state alone, so all stands still when that one sticks.
        shear = np.zeros(A.shape)
        shear[:, 1:, :1] = B[:, 1:] / B[:, :1]
        back, forth = np.eye(n) - shear, np.eye(n) + shear
        A, B, x0, C = back @ A @ forth, back @ B, back @ x0, C if path.stops else C @ forth
    if path.integrators:
        A[:, -1, -1] = INTEGRATOR_RADIUS
    first = sheet.states
    x = np.stack([sheet.state(x0[:, k])[1] for k in range(n)], axis=1)
    if path.bends:
        slope, center, amplitude = bend(sheet, f"{name} feedback", record.ranges[-1])
        seen = gain * x[:, -1] + (y if path.stops else 0.0) - center * sheet.one
        w = w - amplitude / divisor * sheet.tanh(slope * seen)
    if path.friction:
        x[:, 0] = dead_zone(sheet, x[:, 0], friction * np.abs(B[:, 0]) + 1e-12)
    if path.overflow:
        around = (0.0, span[1] - span[0]) if path.has_neutral else span
        reach = (-around[1], around[1]) if path.has_neutral or path.resonances else around
        x[:, 0] = limited(sheet, x[:, 0], *corners(sheet, f"{name} overflow", reach, 0.45))
    if path.stops:
        ends = corners(sheet, f"{name} stops", record.ranges[-1], 0.02)
        x[:, -1] = (limited(sheet, y + gain * x[:, -1], *ends) - y) / divisor
    sheet.rows[:, first : first + n] = A @ x + B * w[:, None]
    y = y + (C @ x)[:, 0]
    return y + sheet.number(f"{name} direct", _FACTOR) * w if path.direct else y


def _drive(sheet: Sheet, record: Record, path: Path, name: str) -> Array:
    """The input behind its dead time and its shape."""
    u, span = sheet.signal(path.input), record.ranges[path.input]
    if path.delay is None:
        usual = min(record.longest_delay, 10 * record.step)
        delay = sheet.number(f"{name} dead time", Number(0.0, usual, (0.0, record.longest_delay)))
        sheet.delays[:, path.input] = delay[:, 0] / record.step
    fixed = path.delay or Delay()
    sheet.delays[:, path.input] += fixed.shared / record.step
    if fixed.fraction:
        row, last = sheet.state(sheet.start_of(u))
        sheet.rows[:, row] = u
        u = u + sheet.number(f"{name} fraction", Number(0.0, 1.0, (0.0, 1.0))) * (last - u)
    neutral = np.full((1, 1), record.off[path.input] if path.has_neutral else 0.0)
    if path.biased:
        neutral = sheet.number(f"{name} neutral", Number(span[0] / 2, span[1] / 2))
    w = shaped(sheet, name, path.shape, u, span, neutral)
    sections = min(fixed.own, DELAY_STATES)
    for _ in range(sections):
        pole = (fixed.own - sections) / (fixed.own + sections)
        row, x = sheet.state(sheet.start_of(w))
        sheet.rows[:, row], w = pole * x + (1 - pole) * w, (1 + pole) * x - pole * w
    return w


def _chain(sheet: Sheet, record: Record, path: Path, name: str) -> _Chain:
    n, pace = path.order, 1 / (_PACE * record.duration)
    M, rest = np.zeros((sheet.variants, n + 1, n + 1)), np.zeros((sheet.variants, n))
    usual, slowest = np.log([0.5 * record.step, 0.3 * record.duration]), np.log(_SLOWEST * record.duration)
    times = []

    def rate(what: str, fastest: float) -> Array:
        times.append(sheet.number(f"{name} {what}", Number(usual[0], usual[1], (np.log(fastest), slowest))))
        return np.exp(-times[-1][:, 0])

    k, source, level = 0, n, np.ones(sheet.variants)
    if path.unstable:
        growth = rate("growth", 1.0)
        M[:, 0, 0], M[:, 0, source], k, source, level = growth, growth + pace, 1, 0, 0.0 * level
    for number in range(path.resonances):
        frequency = rate(f"resonance {number}", 1 / 3)
        loss = 2 * np.exp(sheet.number(f"{name} damping {number}", Number(-3.0, 1.0, (-7.0, 5.0)))[:, 0])
        passed = 1 + pace / frequency * (loss + pace / frequency)
        speed = frequency * np.sqrt(passed) / np.sqrt(1 + loss**2)
        M[:, k, k], M[:, k + 1, k], M[:, k, k + 1] = -loss * frequency, speed, -(frequency**2) / speed
        M[:, k, source], level = frequency**2 * passed / speed, level * passed
        rest[:, k + 1], k, source = level, k + 2, k + 1
    for number in range(path.lags):
        decay = rate(f"lag {number}", _FASTEST)
        M[:, k, k], M[:, k, source], level = -decay, decay + pace, level * (1 + pace / decay)
        rest[:, k], k, source = level, k + 1, k
    for _ in range(path.integrators):
        M[:, k, source], k, source = pace, k + 1, k
    typical = (sum(times) - (n - len(times) - path.resonances) * np.log(pace)) / (n - path.resonances)
    return _Chain(M, rest, np.exp(typical) * np.ones((sheet.variants, 1)))


def _readout(sheet: Sheet, path: Path, name: str, chain: _Chain, gain: Array) -> Array:
    """C: the last state, and for each zero one more of its derivatives."""
    n = path.order
    derivative = np.zeros((sheet.variants, 1, n))
    derivative[:, 0, -1] = 1.0
    C = gain[:, None] * derivative
    for number in range(path.zeros):
        derivative = chain.time[:, None] * derivative @ chain.M[:, :n, :n]
        C = C + sheet.number(f"{name} zero {number}", _FACTOR)[:, None] * derivative
    return C


def _observer(sheet: Sheet, A: Array, C: Array) -> Array:
    """K by Ackermann's formula, for poles that lie inside the unit circle whatever their numbers."""
    n = A.shape[1]
    powers, polynomial = [C[:, None]], np.eye(n)
    for _ in range(n - 1):
        powers.append(powers[-1] @ (A - np.eye(n)))
    turns = [np.tanh(sheet.number(f"observer {k}", Number(0.0, 2.0, (-3.0, 6.0))))[:, None] for k in range(n)]
    for outer, inner in zip(turns[1::2], turns[::2], strict=False):
        polynomial = polynomial @ (A @ A - inner * (1 + outer) * A + outer * np.eye(n))
    if n % 2:
        polynomial = polynomial @ (A - turns[-1] * np.eye(n))
    return polynomial @ np.linalg.pinv(finite(np.concatenate(powers, axis=1)))[:, :, -1:]
