"""Gain, time constants, resonances, dead time and step figures at an operating point, in the user's units.

Times are in seconds, or in samples if the model has no sample rate.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.explain.estimate import Estimate, estimate, not_negative
from nlss_algo.explain.linear import INTEGRATING
from nlss_algo.explain.modes import Modes, modes_of
from nlss_algo.explain.operating_point import OperatingPoint, input_range, settle, typical_inputs
from nlss_algo.explain.transfer import Transfer, simple_transfer
from nlss_algo.model.model import Model

# An input has no effect if a step over its whole range moves the output by less than this share of the
# model's error.
_NO_RESPONSE = 1e-7
_SAME = 1e-5  # a figure this close to a constant of the equations is taken to be that constant


@dataclass(frozen=True)
class Resonance:
    """The undamped natural frequency, and the damping ratio."""

    frequency: Estimate
    damping: Estimate


@dataclass(frozen=True, eq=False)
class PathFacts:
    """What one output does when one input moves a little. What does not apply is None or empty.

    A path with `integrators` has no `gain`, but a `rate_gain`: the output's steady speed (or acceleration)
    for each unit of input. An `unstable` one has neither. Time constants come slowest first. The settling
    time counts from the step, and the overshoot is a share of the final change.
    """

    input: int
    output: int
    gain: Estimate | None
    rate_gain: Estimate | None
    integrators: int
    unstable: bool
    dead_time: Estimate
    time_constants: tuple[Estimate, ...]
    resonances: tuple[Resonance, ...]
    rise_time: Estimate | None
    settling_time: Estimate | None
    overshoot: Estimate | None
    transfer: Transfer

    @property
    def responds(self) -> bool:
        return bool(self.transfer.numerator.any())


@dataclass(frozen=True, eq=False)
class Facts:
    """`unstable_poles` are rates of growth, fastest first; an oscillation that grows has one entry."""

    model: Model
    point: OperatingPoint
    paths: tuple[PathFacts, ...]
    unstable_poles: tuple[Estimate, ...]


def sample_time(model: Model) -> float:
    return 1 / model.sample_rate if model.sample_rate else 1.0


@single_threaded_blas()
def facts_at(model: Model, u: Array | None = None, paths: Sequence[tuple[int, int]] | None = None) -> Facts:
    """The facts at the inputs `u`, or at typical ones, for the given (input, output) pairs or for all."""
    u = typical_inputs(model) if u is None else u
    if paths is None:
        paths = [(i, o) for o in range(len(model.outputs)) for i in range(len(model.inputs))]
    models = (model, *model.draws, *model.rivals)
    points = [settle(model, u)]
    for draw in models[1:]:  # each member of an averaged model has its own state basis
        points.append(
            settle(draw, u, points[0].approach if np.array_equal(draw.state_mean, model.state_mean) else None)
        )
    # An averaged model has each pole once for each member, which the rig has only once.
    order = max((draw.order for draw in model.draws), default=model.order)
    orders = [order] * (1 + len(model.draws)) + [rival.order for rival in model.rivals]
    low, high = input_range(model)
    least = _NO_RESPONSE * np.outer(model.residual_rms, 1 / (high - low))
    found = tuple(
        _path(
            i,
            o,
            [
                modes_of(p.linear.path(i, o).reduced(n), least[o, i])
                for p, n in zip(points, orders, strict=True)
            ],
            models,
        )
        for i, o in paths
    )
    own, *drawn = (_growth(point) / sample_time(model) for point in points)
    if model.observer is None and not points[0].steady:
        own = own[:0]  # away from a steady state, the poles say nothing about stability
    unstable = tuple(
        estimate(
            rate, [_nearest(rates, rate).real for rates in drawn], by_ratio=True, rivals=len(model.rivals)
        )
        for rate in own
    )
    return Facts(model, points[0], found, unstable)


@lru_cache(8)
def typical_facts(model: Model, output: int) -> Facts:
    """The facts from the first input to this output, at typical inputs. Several pages ask for the same."""
    return facts_at(model, None, [(0, output)])


def _growth(point: OperatingPoint) -> Array:
    poles = np.linalg.eigvals(point.linear.A)
    return -np.sort(-np.log(np.abs(poles[(np.abs(poles) > 1 + INTEGRATING) & (poles.imag >= 0)])))


def _nearest(rates: np.ndarray, rate: complex) -> complex:
    return rates[np.argmin(np.abs(rates - rate))] if len(rates) else np.complex128(np.nan)


def _path(i: int, o: int, all_modes: Sequence[Modes], models: Sequence[Model]) -> PathFacts:
    own, dt, rivals = all_modes[0], sample_time(models[0]), len(models[0].rivals)
    delays = np.array([model.delays[i] for model in models])

    def as_constant(found: Estimate) -> Estimate:
        """A figure that is a constant of the equations gets that one's interval, and not a second one."""
        constants = models[0].physics.constants if models[0].physics and not rivals else ()
        same = (
            one for one in constants if one.determined and math.isclose(one.value, found.value, rel_tol=_SAME)
        )
        intervals = (one.interval for one in same if one.interval[0] * one.interval[1] > 0)
        return Estimate(found.value, next(intervals, found.interval))

    def figure(of: Callable[[Modes], float], plus: Array | float = 0.0, least: float = 0.0) -> Estimate:
        values = np.array(
            [of(modes) if modes.integrators == own.integrators else np.nan for modes in all_modes]
        )
        values = values + plus
        return as_constant(estimate(values[0], list(values[1:]), least=least, rivals=rivals))

    def of_pole(rate: complex, of: Callable[[complex], float]) -> Estimate:
        drawn = [of(_nearest(modes.all_rates, rate)) for modes in all_modes[1:]]
        return as_constant(estimate(of(rate), drawn, by_ratio=True, rivals=rivals))

    def if_known(of: Callable[[Modes], float], plus: Array | float = 0.0) -> Estimate | None:
        return not_negative(figure(of, plus)) if np.isfinite(of(own)) else None

    gain = None if own.unstable else figure(lambda modes: modes.gain / dt**own.integrators)
    # A delay is fitted in whole samples, so it is not known better than to half a sample.
    dead_time = not_negative(figure(lambda modes: modes.dead_time * dt, delays * dt, dt / 2))
    stable = own.rates[own.rates.real < 0]
    return PathFacts(
        input=i,
        output=o,
        gain=None if own.integrators else gain,
        rate_gain=gain if own.integrators else None,
        integrators=own.integrators,
        unstable=own.unstable,
        dead_time=dead_time,
        time_constants=tuple(of_pole(rate, lambda r: -dt / r.real) for rate in stable[stable.imag == 0]),
        resonances=tuple(
            Resonance(
                of_pole(rate, lambda r: abs(r) / (2 * np.pi * dt)), of_pole(rate, lambda r: -r.real / abs(r))
            )
            for rate in sorted(stable[stable.imag > 0], key=abs)
        ),
        rise_time=if_known(lambda modes: modes.rise * dt),
        settling_time=if_known(lambda modes: modes.settling * dt, delays * dt),
        overshoot=if_known(lambda modes: modes.overshoot),
        transfer=simple_transfer(own, dt, dead_time.value),
    )
