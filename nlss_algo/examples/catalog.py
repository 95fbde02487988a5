"""Simulated systems, each with one property that makes identification hard. For tests and benchmarks.

`CATALOG[name](seed)` gives estimation, validation and test recordings. The seed changes the inputs and the
noise, never the system. `noise_rms` is the true level of the noise that was added.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import signal

from nlss_algo.base.arrays import Array
from nlss_algo.data.recording import Dataset, Recording, Signal

_RUN_IN = 100  # samples dropped, so that no recording starts at rest
_DELAY = 40
_INPUT_POLE = 0.6  # colors the input mildly: every frequency is still excited


def _resonate(u: Array, radius: float = 0.85, angle: float = 0.4) -> Array:
    """A second-order resonance with unit gain at zero frequency."""
    denominator = np.array([1, -2 * radius * np.cos(angle), radius**2])
    return signal.lfilter(denominator.sum() * np.array([0, 0.6, 0.4]), denominator, u, axis=0)


def _lag(u: Array, pole: float = 0.7) -> Array:
    return signal.lfilter([0, 1 - pole], [1, -pole], u, axis=0)


def _saturation(u: Array) -> Array:
    return _resonate(np.clip(u, -0.8, 0.8))


def _dead_zone(u: Array) -> Array:
    return _resonate(u - np.clip(u, -0.5, 0.5))


def _rectified(u: Array) -> Array:
    return np.abs(_resonate(u))


def _soft_limit(u: Array) -> Array:
    return np.tanh(0.8 * _resonate(u))


def _delayed(u: Array) -> Array:
    return _soft_limit(np.concatenate([np.zeros((_DELAY, 1)), u[:-_DELAY]]))


def _integrator(u: Array) -> Array:
    """The position of a motor whose drive saturates softly."""
    return 0.1 * np.cumsum(_lag(np.tanh(u)), axis=0)


def _hysteresis(u: Array) -> Array:
    """Backlash: the load moves only once the gap is taken up."""
    half_gap, load, path = 0.35, 0.0, []
    for drive in _lag(2 * u)[:, 0].tolist():
        load = min(max(load, drive - half_gap), drive + half_gap)
        path.append([load])
    return _lag(np.array(path), 0.5)


def _oscillate(u: Array, friction: float, hardening: float) -> Array:
    """The position of a unit mass on a unit spring, with Coulomb friction that sticks and a cubic spring."""
    substeps, step, damping = 5, 0.07, 0.3
    position, speed, path = 0.0, 0.0, []
    for force in u[:, 0].tolist():
        path.append([position])
        for _ in range(substeps):
            speed += step * (force - position - hardening * position**3 - damping * speed)
            speed -= min(max(speed, -step * friction), step * friction)
            position += step * speed
    return np.array(path)


def _cross_coupled(u: Array) -> Array:
    first, second = u[:, :1], u[:, 1:]
    return np.hstack([_soft_limit(first + 0.4 * second), _lag(np.tanh(second) - 0.5 * first)])


@dataclass(frozen=True)
class _Experiment:
    """A system and how it is measured. `noise` is relative to each output's standard deviation.

    `lengths` and `amplitudes` describe the estimation recordings. Each channel is multiplied by its scale
    and then shifted by the offset.
    """

    respond: Callable[[Array], Array]
    lengths: tuple[int, ...] = (3000,)
    amplitudes: tuple[float, ...] = (1.0,)
    validation_length: int = 1000
    test_length: int = 2000
    noise: float = 0.01
    input_scales: tuple[float, ...] = (1.0,)
    output_scales: tuple[float, ...] = (1.0,)
    input_offset: float = 0.0
    output_offset: float = 0.0

    def __call__(self, seed: int) -> Dataset:
        rng = np.random.default_rng(seed)
        lengths = (*self.lengths, self.validation_length, self.test_length)
        runs = [self._run(n, a, rng) for n, a in zip(lengths, (*self.amplitudes, 1.0, 1.0), strict=True)]
        noise_rms = self.noise * np.concatenate([y for _, y in runs]).std(axis=0)
        *estimation, validation, test = (
            Recording(u + self.input_offset, y + self.output_offset + rng.normal(0, noise_rms, y.shape))
            for u, y in runs
        )
        return Dataset(
            estimation=tuple(estimation),
            validation=(validation,),
            test=(test,),
            inputs=tuple(Signal(f"u{k + 1}") for k in range(len(self.input_scales))),
            outputs=tuple(Signal(f"y{k + 1}") for k in range(len(self.output_scales))),
            noise_rms=noise_rms,
            notes=("These data are simulated.",),
        )

    def _run(self, samples: int, amplitude: float, rng: np.random.Generator) -> tuple[Array, Array]:
        white = rng.standard_normal((_RUN_IN + samples, len(self.input_scales)))
        u = amplitude * signal.lfilter([np.sqrt(1 - _INPUT_POLE**2)], [1, -_INPUT_POLE], white, axis=0)
        return u[_RUN_IN:] * self.input_scales, self.respond(u)[_RUN_IN:] * self.output_scales


CATALOG: dict[str, Callable[[int], Dataset]] = {
    "linear": _Experiment(_resonate),
    "saturation": _Experiment(_saturation),
    "dead-zone": _Experiment(_dead_zone),
    "friction": _Experiment(lambda u: _oscillate(u, friction=0.3, hardening=0.0)),
    "hardening-spring": _Experiment(lambda u: _oscillate(u, friction=0.0, hardening=0.15)),
    "hysteresis": _Experiment(_hysteresis),
    "rectified": _Experiment(_rectified),
    "integrator": _Experiment(_integrator, noise=0.002),
    "delay": _Experiment(_delayed),
    "offset": _Experiment(_soft_limit, input_offset=1e3, output_offset=-1e5),
    "scales": _Experiment(_cross_coupled, input_scales=(1e-6, 1e3), output_scales=(1e4, 1e-5)),
    "heavy-noise": _Experiment(_soft_limit, noise=0.5),
    "short": _Experiment(_soft_limit, lengths=(300,), validation_length=100, noise=0.03),
    "several-recordings": _Experiment(
        _saturation, lengths=(900, 500, 1200, 400), amplitudes=(0.4, 0.8, 1.0, 1.4)
    ),
}
