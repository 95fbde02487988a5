"""Simulate given PID settings on a setpoint signal, and compare the result with a measured run."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_SAMPLES, refuse_above
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.base.quantities import format_quantity
from nlss_algo.control.loop import Loop, samples_per_cycle
from nlss_algo.control.pairing import best_input
from nlss_algo.control.pid import UNLIMITED, Pid, checked
from nlss_algo.control.wishes import Conditions, check_conditions
from nlss_algo.explain.facts import sample_time
from nlss_algo.model.model import Model
from nlss_algo.model.start import output_spread
from nlss_algo.prediction.new_data import new_data_warnings, rates_differ

_FARTHEST = 1e6  # standard deviations of the output; a start this far away is a typing error
_DIVERGED = 1e9  # spreads of the output


@dataclass(frozen=True, eq=False)
class LoopRun:
    """The rig's output `y` and the controller's `u` at each sample of the setpoint; they end if the loop
    `diverged`.

    `input` and `output` are the model's channels, from 0. With a measured output, `rmse` is the error of `y`,
    and `control_rmse` that of the measured output from its setpoint.
    """

    y: Array
    u: Array
    input: int
    output: int
    diverged: bool
    rmse: float | None
    control_rmse: float | None
    notes: tuple[str, ...]


@single_threaded_blas()
def follow(
    model: Model,
    pid: Pid,
    conditions: Conditions,
    setpoint: ArrayLike,
    measured: ArrayLike | None = None,
    start: float | None = None,
    bias: float | None = None,
    sample_rate: float | None = None,
) -> LoopRun:
    """Simulate the loop on a setpoint signal.

    It starts at rest at the output `start`, or else at the first measured output or setpoint. The
    `conditions` give the channels, the limits and the cycle. Setpoints at another `sample_rate` than the
    model's are held between their samples.
    """
    check_conditions(conditions)
    dt = sample_time(model)
    pid = checked(replace(pid, cycle=conditions.cycle or dt, limits=conditions.limits or UNLIMITED))
    r = _signal(setpoint, "setpoint")
    y = None if measured is None else _signal(measured, "measured output")
    if y is not None and len(y) != len(r):
        raise NlssError(
            f"The setpoint has {len(r):,} samples and the output {len(y):,}. Cut them to one length."
        )
    start = float(r[0] if y is None else y[0]) if start is None else start
    spread = output_spread(model)[conditions.output]
    if not abs(start) < _FARTHEST * spread or not math.isfinite(bias or 0.0):
        raise NlssError("The start is far beyond anything that the model has seen. Check it and its unit.")
    input = best_input(model, conditions.output) if conditions.input is None else conditions.input
    loop = Loop.at_rest(model, input, conditions.output, model.input_offset, start)

    ratio = 1 / (dt * sample_rate) if sample_rate and rates_differ(sample_rate, model.sample_rate) else 1.0
    places = np.arange(len(r)) * ratio  # of the setpoint's samples, on the model's clock
    refuse_above(int(places[-1]), MAX_SAMPLES, "samples of the model", "Choose a shorter range of the file.")
    refuse_above(int(min(pid.cycle / dt, 1e15)), MAX_SAMPLES, "samples in a cycle", "Give a shorter cycle.")
    ticks = np.arange(math.ceil(places[-1]) + 1)
    outputs, inputs = loop.run(pid, r[np.searchsorted(places, ticks + 1e-6) - 1], bias=bias)
    sound = int(np.logical_and.accumulate(np.abs(outputs - start) < _DIVERGED * spread).sum())
    places = places[places <= sound - 1]
    modelled = np.interp(places, ticks[:sound], outputs[:sound]) if sound else places
    diverged = len(modelled) < len(r)
    rmse = None if y is None else math.inf if diverged else _rms(modelled - y)
    notes = _notes(loop, pid, start, inputs[:sound], diverged)
    u = inputs[(places + 1e-6).astype(int)]
    return LoopRun(
        np.asarray(modelled), u, input, loop.output, diverged, rmse, None if y is None else _rms(r - y), notes
    )


def _signal(values: ArrayLike, name: str) -> Array:
    array = np.asarray(values, dtype=float)
    if not array.size or array.ndim not in (1, 2) or array.size != len(array):
        raise NlssError(f"The {name} has the shape {array.shape}. Give one channel, with one value a sample.")
    if not np.isfinite(array).all():
        raise NlssError(f"The {name} has a gap. Select a range without gaps.")
    return array.ravel()


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _notes(loop: Loop, pid: Pid, start: float, u: Array, diverged: bool) -> tuple[str, ...]:
    model, notes = loop.model, []
    if diverged:
        notes.append(
            "The loop is unstable: its output grew without bound. Check the sign of kp, or lower it."
        )
    if not loop.rests_at(start):
        nearest = format_quantity(loop.y, model.outputs[loop.output].unit)
        notes.append(f"The model cannot rest at {start:g}, so it started at {nearest}.")
    elif not pid.limits[0] <= loop.u[loop.input] <= pid.limits[1]:
        notes.append(
            f"To rest at {start:g}, the model needs an input of {loop.u[loop.input]:.3g}, beyond the limits."
        )
    period = samples_per_cycle(model, pid.cycle) * sample_time(model)
    if abs(period - pid.cycle) > 0.01 * pid.cycle:
        notes.append(f"The model runs only in whole samples, so the cycle time was taken as {period:.4g}.")
    if len(u):
        inputs = np.where(np.arange(len(loop.u)) == loop.input, u[:, None], loop.u)
        notes += new_data_warnings(model, inputs, model.sample_rate)
    return tuple(notes)
