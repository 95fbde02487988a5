"""Simulated rigs that a few numbers describe, with the disturbances and nonlinearities of a lab.

`KINDS[name](seed)` draws other constants, inputs and noise. Time counts samples. Nothing here uses the
program's own kernels.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from nlss_algo.base.arrays import Array
from nlss_algo.data.recording import Recording

_SAMPLES, _SUBSTEPS = 1000, 8


@dataclass(frozen=True, eq=False)
class Draw:
    """`noise` is the test error of the true model. The `gain` and main `lag` hold `at` these inputs."""

    train: Recording
    test: Recording
    noise: float
    at: list[float] = field(default_factory=lambda: [5.0])
    gain: float | None = None
    lag: float | None = None


def _between(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _stairs(rng: Generator, low: float, high: float, hold: float) -> Array:
    lengths = np.ceil(hold * rng.uniform(0.5, 1.5, _SAMPLES)).astype(int)
    return np.repeat(rng.uniform(low, high, _SAMPLES), lengths)[:_SAMPLES]


def _lagged(u: Array, lag: float, delay: int = 0) -> Array:
    pole = np.exp(-1 / lag)
    return u[0] + lfilter([0.0] * (delay + 1) + [1 - pole], [1, -pole], u - u[0])


def _lasting(rng: Generator, pole: float) -> Array:
    return lfilter([np.sqrt(1 - pole**2)], [1, -pole], rng.standard_normal(2 * _SAMPLES))[_SAMPLES:]


def _integrated(slope: Callable[[Array, Array], Array], start: list[float], u: Array) -> Array:
    """The last state, by the classic Runge-Kutta method, after a long rest at the first input."""
    x, h, course = np.array(start), 1 / _SUBSTEPS, []
    for row in np.concatenate([np.repeat(u[:1], 300, axis=0), u]):
        course.append(x[-1])
        for _ in range(_SUBSTEPS):
            k1 = slope(x, row)
            k2 = slope(x + h / 2 * k1, row)
            k3 = slope(x + h / 2 * k2, row)
            x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(x + h * k3, row))
    return np.array(course[300:])


def _draw(
    rng: Generator,
    inputs: Callable[[], Array],
    respond: Callable[[Array], Array],
    disturb: Callable[[int], Array] = lambda _: np.zeros(_SAMPLES),
    **truth: float | list[float],
) -> Draw:
    """`disturb` gives the disturbance of the first or second record, as a share of the output's spread."""
    u = [inputs(), inputs()]
    clean, white = [respond(one) for one in u], _between(rng, 0.007, 0.025)
    added = [clean[0].std() * (disturb(k) + white * rng.standard_normal(_SAMPLES)) for k in range(2)]
    train, test = (Recording(u[k].reshape(_SAMPLES, -1), (clean[k] + added[k])[:, None]) for k in range(2))
    return Draw(train, test, float(np.sqrt(np.mean((added[1] - added[0].mean())[50:] ** 2))), **truth)


def _disturbed(rng: Generator, disturb: Callable[[int], Array]) -> Draw:
    gain, lag, delay = _between(rng, 0.3, 5), _between(rng, 6, 20), int(rng.integers(0, 6))

    def respond(u: Array) -> Array:
        return 20 + gain * _lagged(u, lag, delay)

    return _draw(rng, lambda: _stairs(rng, 0, 10, 4 * lag), respond, disturb, gain=gain, lag=lag)


def _drift(rng: Generator) -> Draw:
    size = rng.choice([-1, 1]) * _between(rng, 0.15, 0.6)
    return _disturbed(rng, lambda k: size * (k + np.arange(_SAMPLES) / _SAMPLES))


def _hum(rng: Generator) -> Draw:
    size, period = _between(rng, 0.05, 0.2), _between(rng, 4, 40)
    return _disturbed(rng, lambda _: size * np.sin(2 * np.pi * (np.arange(_SAMPLES) / period + rng.random())))


def _coloured(rng: Generator) -> Draw:
    size, pole = _between(rng, 0.06, 0.15), rng.uniform(0.9, 0.98)
    return _disturbed(rng, lambda _: size * _lasting(rng, pole))


def _controlled(rng: Generator, setpoint_moves: bool) -> Draw:
    """Logged under PI control, and tested in open loop."""
    gain, lag, delay = _between(rng, 0.5, 4), _between(rng, 10, 30), int(rng.integers(1, 5))
    pole, kp = np.exp(-1 / lag), lag / gain / (delay + 1) * rng.uniform(0.2, 0.4)
    setpoint = gain * _stairs(rng, -5, 5, 5 * lag) * setpoint_moves
    added = [gain * (0.15 * _lasting(rng, 0.97) + 0.03 * rng.standard_normal(_SAMPLES)) for _ in range(2)]
    u, y, x, total = np.zeros(delay + _SAMPLES), np.zeros(_SAMPLES), 0.0, 0.0
    for t in range(_SAMPLES):
        y[t] = x + added[0][t]
        total += (miss := setpoint[t] * (t > 20) - y[t]) / lag
        u[delay + t] = kp * (miss + total)
        x = pole * x + (1 - pole) * gain * u[t]
    steps = _stairs(rng, -5, 5, 4 * lag)
    test = Recording(50 + steps[:, None], (70 + gain * _lagged(steps, lag, delay) + added[1])[:, None])
    noise = float(np.sqrt(np.mean((added[1] - added[0].mean())[50:] ** 2)))
    return Draw(Recording(50 + u[delay:, None], 70 + y[:, None]), test, noise, [50.0], gain, lag)


def _gear_play(rng: Generator) -> Draw:
    gain, lag, play = _between(rng, 0.5, 4), _between(rng, 5, 20), rng.uniform(0.3, 1.0)

    def respond(u: Array) -> Array:
        y = _lagged(u, lag)
        for t in range(1, _SAMPLES):
            y[t] = np.clip(y[t - 1], y[t] - play, y[t] + play)
        return gain * y

    return _draw(rng, lambda: _stairs(rng, -5, 5, 4 * lag), respond, at=[0.0], gain=gain, lag=lag)


def _stiction(rng: Generator) -> Draw:
    gain, lag, band = _between(rng, 0.3, 3), _between(rng, 5, 15), rng.uniform(4, 12)
    short, delay = band * rng.uniform(0.1, 0.5), int(rng.integers(0, 4))

    def inputs() -> Array:
        return _stairs(rng, 35, 65, 2 * lag) + 8 * _lasting(rng, 0.995)

    def respond(u: Array) -> Array:
        valve = u.copy()
        for t in range(1, _SAMPLES):
            gap = u[t] - valve[t - 1]
            valve[t] = u[t] - short * np.sign(gap) if abs(gap) > band else valve[t - 1]
        return gain * _lagged(valve, lag, delay)

    return _draw(rng, inputs, respond, at=[50.0], gain=gain, lag=lag)


def _piezo(rng: Generator) -> Draw:
    """Bouc and Wen's hysteresis, whose way back is not that of the program's own."""
    gain, lag, slope = _between(rng, 0.3, 3), _between(rng, 2, 6), rng.uniform(0.2, 0.5)
    beta, gamma = _between(rng, 0.03, 0.08), rng.uniform(0, 0.02)

    def respond(u: Array) -> Array:
        h = np.zeros(_SAMPLES)
        for t in range(1, _SAMPLES):
            h[t], step = h[t - 1], (u[t] - u[t - 1]) / 50
            for _ in range(50 * bool(step)):
                h[t] += slope * step - beta * abs(step) * h[t] - gamma * step * abs(h[t])
        return gain * _lagged(u - h, lag)

    return _draw(rng, lambda: _stairs(rng, 0, 100, 5 * lag), respond, at=[50.0], gain=gain, lag=lag)


def _exchanger(rng: Generator) -> Draw:
    """A flow cools a heated volume, which a sensor follows."""
    flushed, heated, sensor = _between(rng, 12, 30), _between(rng, 25, 60), _between(rng, 2, 4)
    rate = 1 / flushed + 1 / heated

    def slope(x: Array, q: Array) -> Array:
        return np.array([q * (20 - x[0]) / flushed + (90 - x[0]) / heated, (x[0] - x[1]) / sensor])

    return _draw(
        rng,
        lambda: _stairs(rng, 0.2, 2, 3 / rate),
        lambda u: _integrated(slope, [40.0, 40.0], u),
        at=[1.0],
        gain=-70 / (flushed * heated * rate**2),
        lag=1 / rate,
    )


def _mixer(rng: Generator) -> Draw:
    """A heater and a flow, which multiply."""
    lag, gain = _between(rng, 6, 20), _between(rng, 0.5, 3)

    def inputs() -> Array:
        return np.column_stack([_stairs(rng, 0, 40, 4 * lag), _stairs(rng, 0.5, 2, 5 * lag)])

    def respond(u: Array) -> Array:
        return _integrated(lambda x, row: (gain * row[0] - row[1] * (x - 15)) / lag, [30.0], u)

    return _draw(rng, inputs, respond, at=[20.0, 1.0], gain=gain, lag=lag)


def _asymmetric(rng: Generator) -> Draw:
    gain, rising = _between(rng, 0.3, 3), _between(rng, 5, 12)
    falling = rising * _between(rng, 2, 6)

    def slope(x: Array, u: Array) -> Array:
        return (20 + gain * u - x) / (rising if 20 + gain * u > x[0] else falling)

    return _draw(
        rng,
        lambda: _stairs(rng, 0, 100, 1.5 * falling),
        lambda u: _integrated(slope, [20.0], u),
        at=[50.0],
        gain=gain,
    )


def _tank(rng: Generator) -> Draw:
    """Torricelli's outflow: the level settles at (inflow times `size`) squared."""
    size, lag = _between(rng, 0.5, 2), _between(rng, 8, 25)

    def respond(u: Array) -> Array:
        return _integrated(lambda h, q: (size * q - np.sqrt(h)) * 10 * size / lag, [25 * size**2], u)

    return _draw(rng, lambda: _stairs(rng, 2, 8, 3 * lag), respond, gain=10 * size**2, lag=lag)


def _pendulum(rng: Generator) -> Draw:
    omega, damping, gain = 2 * np.pi / _between(rng, 15, 40), rng.uniform(0.15, 0.4), _between(rng, 0.1, 0.13)

    def slope(x: Array, u: Array) -> Array:
        return np.array([omega**2 * (gain * u - np.sin(x[1])) - 2 * damping * omega * x[0], x[0]])

    return _draw(
        rng,
        lambda: _stairs(rng, -5, 5, 8 / omega),
        lambda u: _integrated(slope, [0.0, 0.0], u),
        at=[0.0],
        gain=gain,
    )


def _flap(rng: Generator) -> Draw:
    """A mass on a spring, with dry friction, that does not bounce off its stops at ±1."""
    omega, damping = _between(rng, 0.1, 0.4), _between(rng, 0.2, 2)
    grip, gain, substeps = rng.uniform(0.05, 0.25), rng.uniform(1.3, 2.5), 50

    def respond(u: Array) -> Array:
        x, speed, course = 0.0, 0.0, []
        for force in np.repeat(gain * u, substeps):
            course.append(x)
            push = force - x - 2 * damping * speed / omega
            if speed or abs(push) > grip:
                later = speed + omega**2 * (push - grip * np.sign(speed or push)) / substeps
                speed = 0.0 if later * speed < 0 else later
                x += speed / substeps
                x, speed = (np.sign(x), 0.0) if abs(x) > 1 else (x, speed)
        return np.array(course[::substeps])

    return _draw(rng, lambda: _stairs(rng, -1, 1, 4 / omega), respond, at=[0.3], gain=gain)


def _mass(rng: Generator, force: Callable[[float, float], float]) -> Draw:
    """The `force` depends on the position, and on the speed over the natural frequency."""
    omega, gain = _between(rng, 0.15, 0.35), _between(rng, 0.5, 3)

    def slope(x: Array, u: Array) -> Array:
        return np.array([omega**2 * (u - force(x[1], x[0] / omega)), x[0]])

    def respond(u: Array) -> Array:
        return gain * _integrated(slope, [0.0, 0.0], u)

    return _draw(rng, lambda: _stairs(rng, -2, 2, 8 / omega), respond, at=[-0.5], gain=gain)


def _drag(rng: Generator) -> Draw:
    size = _between(rng, 0.2, 1)
    return _mass(rng, lambda x, speed: x + (0.05 + size * abs(speed)) * speed)


def _rubber_stop(rng: Generator) -> Draw:
    at, stiffness, damping = rng.uniform(0.2, 0.9), _between(rng, 1.5, 5), _between(rng, 0.3, 1)
    return _mass(rng, lambda x, speed: x + stiffness * max(x - at, 0) + damping * speed)


def _limited_valve(rng: Generator) -> Draw:
    gain, lag, closed, full = (
        _between(rng, 0.3, 3),
        _between(rng, 6, 20),
        rng.uniform(1, 2),
        rng.uniform(5, 7),
    )

    def respond(u: Array) -> Array:
        return gain * _lagged(np.clip(u - np.clip(u, -closed, closed), -full, full), lag)

    return _draw(rng, lambda: _stairs(rng, -10, 10, 2 * lag), respond, at=[4.0], gain=gain, lag=lag)


def _propeller(rng: Generator) -> Draw:
    """A motor's lag, a thrust that is the square of its speed, and an arm that swings."""
    omega, damping, lag = _between(rng, 0.08, 0.2), _between(rng, 0.1, 0.3), _between(rng, 3, 10)

    def slope(x: Array, u: Array) -> Array:
        push = omega**2 * (x[0] ** 2 - np.sin(x[2])) - 2 * damping * omega * x[1]
        return np.array([(u - x[0]) / lag, push, x[1]])

    def respond(u: Array) -> Array:
        return _integrated(slope, [u[0], 0.0, np.arcsin(u[0] ** 2)], u)

    return _draw(rng, lambda: _stairs(rng, 0.2, 0.8, 70), respond, at=[0.5], gain=1 / np.sqrt(1 - 0.5**4))


def _cylinder(rng: Generator) -> Draw:
    """Its valve has a dead zone, and it retracts more slowly than it extends. Logged under P control."""
    lag, closed, back = _between(rng, 2, 6), rng.uniform(0.3, 1), rng.uniform(0.5, 0.8)
    pole, noise = np.exp(-1 / lag), _between(rng, 0.002, 0.006)

    def logged() -> Recording:
        setpoint, position, speed = _stairs(rng, -1, 1, 120), 0.0, 0.0
        u, y = np.zeros((2, _SAMPLES, 1))
        for t in range(_SAMPLES):
            y[t] = position + noise * rng.standard_normal()
            u[t] = valve = np.clip(8 * (setpoint[t] * (t > 20) - y[t, 0]), -10, 10)
            flow = 0.004 * (max(valve - closed, 0) + back * min(valve + closed, 0))
            position += flow + (speed - flow) * lag * (1 - pole)
            speed = flow + (speed - flow) * pole
        return Recording(u, y)

    return Draw(logged(), logged(), noise, [3.0], lag=lag)


_DRAWS: dict[str, Callable[[Generator], Draw]] = {
    "drift": _drift,
    "hum": _hum,
    "coloured noise": _coloured,
    "control, with setpoint steps": lambda rng: _controlled(rng, True),
    "control, at one setpoint": lambda rng: _controlled(rng, False),
    "gear play": _gear_play,
    "heat exchanger": _exchanger,
    "mixer": _mixer,
    "heats faster than it cools": _asymmetric,
    "tank": _tank,
    "pendulum": _pendulum,
    "stiction": _stiction,
    "piezo": _piezo,
    "flap with friction and end stops": _flap,
    "quadratic drag": _drag,
    "rubber stop": _rubber_stop,
    "dead zone and saturation": _limited_valve,
    "propeller on an arm": _propeller,
    "cylinder under control": _cylinder,
}
KINDS: dict[str, Callable[[int], Draw]] = {
    name: lambda seed, number=number, draw=draw: draw(np.random.default_rng([number, seed]))
    for number, (name, draw) in enumerate(_DRAWS.items())
}
