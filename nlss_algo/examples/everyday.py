"""Simulated experiments as labs really run them: one step, a staircase, a few short runs, a bad logger.

`KINDS[name](seed)` draws a rig and its recordings. The seed changes the rig too: its gain, lags, dead zone
and delay, the lengths and the noise. Nothing here uses the program's own kernels.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import linalg, signal

from nlss_algo.base.arrays import Array
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.data.plan import DataPlan
from nlss_algo.data.recording import Recording, Signal

Response = Callable[[Array], Array]  # from an input to the clean output, both vectors, starting at rest

_HEATER = (Signal("Heater", "%"), Signal("Temperature", "degC"))
_SPRING = (Signal("Force", "N"), Signal("Position", "mm"))
_PUMP = (Signal("Drive", "V"), Signal("Pressure", "bar"))
_DROPOUT_CODES = (-999.0, 9999.0, -32768.0, 1e12)


@dataclass(frozen=True, eq=False)
class Rig:
    """A simulated rig with one input and one output, and what was recorded on it.

    `truth` holds the physical numbers that apply: gain (the slope outside any dead zone), time_constant_s
    (the slowest), frequency_hz, damping, dead_zone (the half width), dead_time_s, integrates and
    unstable_pole_per_s. `run(u, rng)` gives the input that reaches the rig and its output with noise.
    """

    train: tuple[Recording, ...]
    test: tuple[Recording, ...]
    sample_rate: float
    inputs: tuple[Signal, ...]
    outputs: tuple[Signal, ...]
    noise_rms: float
    truth: Mapping[str, float]
    run: Callable[[Array, Generator], tuple[Array, Array]]

    def play(self, u: ArrayLike, seed: int | Generator = 0) -> Recording:
        """Record the answer to `u`, from rest with the input off. A controlled rig takes it as a dither."""
        applied, y = self.run(np.ravel(np.asarray(u, dtype=float)), np.random.default_rng(seed))
        return Recording(applied[:, None], y[:, None])

    def plan(self, name: str = "Rig (simulated)", notes: Sequence[str] = ()) -> DataPlan:
        """The training recordings, as a user would load them."""
        u, y = [part.u for part in self.train], [part.y for part in self.train]
        return plan_from_arrays(
            u, y, self.sample_rate, inputs=self.inputs, outputs=self.outputs, name=name, notes=notes
        )


def _record(
    rng: Generator,
    respond: Response,
    rate: float,
    channels: tuple[Signal, Signal],
    train: Sequence[Array],
    test: Array,
    noise: float,
    **truth: float,
) -> Rig:
    """`noise` is a typical share of the output's span in training; a draw has half to twice that."""
    noise_rms = noise * _between(rng, 0.5, 2) * float(np.ptp(np.concatenate([respond(u) for u in train])))

    def run(u: Array, rng: Generator) -> tuple[Array, Array]:
        return u, respond(u) + rng.normal(0, noise_rms, len(u))

    rig = Rig((), (), rate, channels[:1], channels[1:], noise_rms, truth, run)
    return replace(rig, train=tuple(rig.play(u, rng) for u in train), test=(rig.play(test, rng),))


def _between(rng: Generator, low: float, high: float) -> float:
    """Evenly on a logarithmic scale."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _count(rng: Generator, low: int, below: int) -> int:
    return int(rng.integers(low, below))


def _held(denominator: ArrayLike) -> Response:
    """1 / denominator(s), with time in samples, sampled exactly for an input that is held."""
    b, a, _ = signal.cont2discrete(([1.0], denominator), 1.0)
    return lambda u: signal.lfilter(b[0], a, u)


def _lags(rng: Generator, slowest: float) -> Response:
    """A lag of so many samples. Half of all draws have a faster one too, as that of a sensor."""
    faster = [slowest * _between(rng, 0.05, 0.3), 1.0] if rng.random() < 0.5 else [1.0]
    return _held(np.polymul([slowest, 1.0], faster))


def _resonance(period: float, damping: float) -> Response:
    slowness = period / (2 * np.pi)
    return _held([slowness**2, 2 * damping * slowness, 1.0])


def _stairs(rng: Generator, levels: ArrayLike, hold: float, lead: float | None = None) -> Array:
    """The input off for `lead` samples, then each level for about `hold`."""
    levels = np.append(0.0, levels)
    lengths = hold * rng.uniform(0.75, 1.25, len(levels))
    lengths[0] = max(lengths[0] / 2, 55) if lead is None else lead
    return np.repeat(levels, np.ceil(lengths).astype(int))


def _levels(rng: Generator, low: float, high: float, count: int) -> Array:
    """One level from each of `count` equal parts of the range, in any order."""
    return low + (high - low) * (rng.permutation(count) + rng.random(count)) / count


def _colored(rng: Generator, samples: int, memory: float) -> Array:
    u = signal.lfilter([1.0], [1.0, -np.exp(-1 / memory)], rng.standard_normal(samples))
    return u / u.std()


def _one_step(rng: Generator) -> Rig:
    rate, tau, gain = float(rng.choice([0.5, 1, 2, 10])), _between(rng, 30, 250), _between(rng, 0.2, 2)
    ambient, size, lag = rng.uniform(15, 28), 10.0 * _count(rng, 4, 11), _lags(rng, tau)
    step = _stairs(rng, [size], tau * rng.uniform(5, 8), _count(rng, 5, 45))
    test = _stairs(rng, _levels(rng, 0, size, 4), 3 * tau)
    truth = {"gain": gain, "time_constant_s": tau / rate}
    return _record(rng, lambda u: ambient + gain * lag(u), rate, _HEATER, [step], test, 0.003, **truth)


def _scope(rng: Generator) -> Rig:
    rate, period, damping = (
        float(rng.choice([1e5, 1e6, 5e6])),
        _between(rng, 200, 600),
        _between(rng, 0.1, 0.4),
    )
    high, half = float(_count(rng, 1, 11)), int(period * rng.uniform(5, 8))
    square = np.repeat([0.0, high, 0.0, high, 0.0], [half // 3, half, half, half, half])
    test = _stairs(rng, _levels(rng, 0, high, 5), 3.5 * period)
    channels = (Signal("Drive", "V"), Signal("Capacitor", "V"))
    truth = {"gain": 1.0, "frequency_hz": rate / period, "damping": damping}
    return _record(rng, _resonance(period, damping), rate, channels, [square], test, 0.005, **truth)


def _motor(rng: Generator, angle: bool) -> Rig:
    rate, tau, gain = float(rng.choice([50, 100, 500])), _between(rng, 7, 35), _between(rng, 4, 60)
    top = float(rng.choice([6, 12, 24]))
    zone, lag = top * rng.uniform(0.06, 0.2), _held([tau * rate, rate, 0.0] if angle else [tau, 1.0])
    truth = {"time_constant_s": tau / rate, "dead_zone": zone}
    if angle:
        levels, others = [4, -4, 0, 8, -6, 0, -3, 2.5, -7, 6, 0], rng.permutation([5, 7, 0, 3, -4, 6, 0])
        output, hold, noise, truth["integrates"] = Signal("Angle", "rad"), 3 * tau + 10, 0.0005, True
    else:
        levels, others = (
            [2, 4, 6, 9, 12, 5, 0.5, -3, -7, -12, -2, 0],
            rng.permutation([8, 0, -5, 1, 3, -10, 0]),
        )
        output, hold, noise, truth["gain"] = Signal("Speed", "rad/s"), tau * rng.uniform(5, 8), 0.0025, gain

    def respond(u: Array) -> Array:
        return gain * lag(u - np.clip(u, -zone, zone))

    train = _stairs(rng, top / 12 * np.array(levels), hold, _count(rng, 10, 50))
    test = _stairs(rng, top / 12 * others, 1.4 * hold)
    return _record(rng, respond, rate, (Signal("Voltage", "V"), output), [train], test, noise, **truth)


def _repeats(rng: Generator) -> Rig:
    rate, tau, gain = float(rng.choice([1, 5, 20])), _between(rng, 10, 50), _between(rng, 1, 10)
    lag, lead, hold = _lags(rng, tau), _count(rng, 5, 30), int(tau * rng.uniform(5, 9))
    sizes = np.linspace(rng.uniform(10, 20), 100, _count(rng, 4, 7)).round()
    steps = [np.repeat([0.0, size], [lead, hold]) for size in sizes]
    test = _stairs(rng, _levels(rng, sizes[0], 100, 4), 6 * tau)
    channels = (Signal("Valve", "%"), Signal("Flow", "l/min"))

    def respond(u: Array) -> Array:
        return gain * lag(np.sqrt(np.maximum(u, 0)))

    return _record(rng, respond, rate, channels, steps, test, 0.0025, time_constant_s=tau / rate)


def _pipe(rng: Generator) -> Rig:
    rate, tau, gain = float(rng.choice([2, 10, 20])), _between(rng, 20, 90), _between(rng, 0.15, 1)
    delay, ambient, lag = int(_between(rng, 260, 700)), rng.uniform(10, 25), _held([tau, 1.0])

    def respond(u: Array) -> Array:
        return ambient + gain * lag(np.append(np.zeros(delay), u)[: len(u)])

    hold = max(6 * tau, 0.8 * delay)
    train, test = (_stairs(rng, _levels(rng, 0, 100, count), hold) for count in (_count(rng, 10, 16), 8))
    truth = {"gain": gain, "time_constant_s": tau / rate, "dead_time_s": delay / rate}
    return _record(rng, respond, rate, (_HEATER[0], Signal("Outlet", "degC")), [train], test, 0.0025, **truth)


def _spikes(rng: Generator) -> Rig:
    rate, tau, gain = float(rng.choice([1, 20, 100])), _between(rng, 6, 30), _between(rng, 0.5, 6)
    ambient, lag = rng.uniform(15, 28), _held([tau, 1.0])
    train, test = (_stairs(rng, _levels(rng, 0, 10, n), 6 * tau) for n in (_count(rng, 14, 26), 9))
    channels = (Signal("Drive", "V"), Signal("Sensor", "degC"))
    truth = {"gain": gain, "time_constant_s": tau / rate}
    rig = _record(rng, lambda u: ambient + gain * lag(u), rate, channels, [train], test, 0.004, **truth)
    rig.train[0].y[rng.choice(len(train), _count(rng, 3, 11), replace=False)] = rng.choice(_DROPOUT_CODES)
    return rig


def _sensor_limit(rng: Generator) -> Rig:
    rate, period, damping = (
        float(rng.choice([50, 100, 1000])),
        _between(rng, 25, 80),
        _between(rng, 0.12, 0.35),
    )
    gain, ring, samples = (
        _between(rng, 0.4, 4),
        _resonance(period, damping),
        int(period * rng.uniform(16, 28)),
    )
    sweep = signal.chirp(np.arange(samples), 0.1 / period, samples, 3.5 / period, phi=-90)
    limit = gain * rng.uniform(0.6, 0.8) * np.abs(ring(sweep)).max()
    train, test = np.append(np.zeros(50), sweep), _stairs(rng, _levels(rng, -1, 1, 8), 2 * period)
    truth = {"frequency_hz": rate / period, "damping": damping}
    return _record(
        rng, lambda u: np.clip(gain * ring(u), -limit, limit), rate, _SPRING, [train], test, 0.006, **truth
    )


def _sine(rng: Generator) -> Rig:
    rate, period, gain = float(rng.choice([50, 100, 1000])), _between(rng, 25, 80), _between(rng, 0.4, 4)
    ring, run_in = _resonance(period, _between(rng, 0.15, 0.4)), int(30 * period)
    cycles = np.arange(run_in + _count(rng, 1000, 3000)) * _between(rng, 0.5, 2) / period
    train, test = np.sin(2 * np.pi * cycles), _stairs(rng, _levels(rng, -1, 1, 8), 2.5 * period)
    rig = _record(rng, lambda u: gain * ring(u), rate, _SPRING, [train], test, 0.003)
    return replace(rig, train=(rig.train[0].cut(run_in, len(train)),))


def _wrong_input(rng: Generator) -> Rig:
    memory, gain, ring = _between(rng, 3, 12), _between(rng, 0.3, 5), _resonance(_between(rng, 12, 40), 0.4)
    noise_rms = gain * _between(rng, 0.01, 0.04)

    def run(u: Array, rng: Generator) -> tuple[Array, Array]:
        return u, gain * ring(_colored(rng, len(u), memory)) + rng.normal(0, noise_rms, len(u))

    rig = Rig((), (), 100.0, _PUMP[:1], _PUMP[1:], noise_rms, {}, run)
    train, test = (rig.play(_colored(rng, _count(rng, 1200, 3000), memory), rng) for _ in range(2))
    return replace(rig, train=(train,), test=(test,))


def _changing(rng: Generator) -> Rig:
    """The gain rises over the last part of the training record. Whatever is played later finds it risen."""
    gain, rise, lag = _between(rng, 0.3, 5), rng.uniform(1.25, 1.5), _lags(rng, _between(rng, 4, 15))
    memory, samples = _between(rng, 3, 8), _count(rng, 2500, 5000)
    u, test = _colored(rng, samples, memory), _colored(rng, samples // 2, memory)
    rig = _record(rng, lambda u: rise * gain * lag(u), 100.0, _PUMP, [u], test, 0.002)
    growth = np.interp(np.arange(samples) / samples, [rng.uniform(0.7, 0.8), 1], [1, rise])
    y = growth * gain * lag(u) + rng.normal(0, rig.noise_rms, samples)
    return replace(rig, train=(Recording(u[:, None], y[:, None]),))


def _balance(rng: Generator) -> Rig:
    """θ'' = pole² θ + push u, held up by a PD controller that sees the noisy tilt."""
    rate, pole, push = 100.0, _between(rng, 3, 9), _between(rng, 2, 12)
    noise_rms, speed, damping = _between(rng, 2e-4, 1e-3), pole * rng.uniform(1, 1.6), rng.uniform(0.4, 0.8)
    step = linalg.expm(np.array([[0, 1, 0], [pole**2, 0, push], [0, 0, 0]]) / rate)[:2]
    proportional, derivative = (speed**2 + pole**2) / push, 2 * damping * speed / push

    def run(dither: Array, rng: Generator) -> tuple[Array, Array]:
        u, y = np.zeros(len(dither)), rng.normal(0, noise_rms, len(dither))
        state = np.zeros(2)
        for t in range(len(dither)):
            y[t] += state[0]
            u[t] = dither[t] - proportional * y[t] - derivative * rate * (y[t] - y[max(t - 1, 0)])
            state = step[:, :2] @ state + step[:, 2] * u[t]
        return u, y

    channels = (Signal("Motor", "V"),), (Signal("Tilt", "rad"),)
    rig = Rig((), (), rate, *channels, noise_rms, {"unstable_pole_per_s": pole}, run)
    size, samples = 0.04 * speed**2 / push, _count(rng, 2000, 4000)
    train, test = (rig.play(size * _colored(rng, n, 6), rng) for n in (samples, samples // 2))
    return replace(rig, train=(train,), test=(test,))


def _seeded(number: int, draw: Callable[[Generator], Rig]) -> Callable[[int], Rig]:
    return lambda seed: draw(np.random.default_rng([number, seed]))


_DRAWS: dict[str, Callable[[Generator], Rig]] = {
    "one_step": _one_step,
    "scope": _scope,
    "motor_speed": lambda rng: _motor(rng, angle=False),
    "motor_angle": lambda rng: _motor(rng, angle=True),
    "repeats": _repeats,
    "pipe": _pipe,
    "spikes": _spikes,
    "sensor_limit": _sensor_limit,
    "sine": _sine,
    "wrong_input": _wrong_input,
    "changing": _changing,
    "balance": _balance,
}
KINDS = {name: _seeded(number, draw) for number, (name, draw) in enumerate(_DRAWS.items())}
