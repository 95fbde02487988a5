"""The kernel that runs a model of either kind under a PID controller; see `control.pid` for the law."""

import numpy as np

from nlss_algo.base.arrays import Array, Indices
from nlss_algo.model.kernels import inner_kernel, kernel
from nlss_algo.model.kernels.interpreter import execute_one
from nlss_algo.model.kernels.loops import _combine, _fill_units, _padded

CLAMP, STOP, TRACK = range(3)
_HUGE = 1e100  # an output beyond it has diverged, and squares of it still do not overflow


@inner_kernel
def _control(law: Array, memory: Array, r: float, y: float) -> float:
    """One cycle. `memory` holds the integral, the derivative, and the last input of the derivative."""
    kp, ki, kd, fading, b, c, low, high, anti_windup = (
        law[0], law[1], law[2], law[3], law[4], law[5], law[6], law[7], law[8],
    )  # fmt: skip
    memory[1] = fading * memory[1] + kd * (c * r - y - memory[2])
    memory[2] = c * r - y
    direct = kp * (b * r - y) + memory[1]
    taken = kp * (b - 1.0) * y if anti_windup == CLAMP else direct
    least, most = low - taken, high - taken
    if anti_windup == STOP:
        least, most = min(least, memory[0]), max(most, memory[0])
    memory[0] = min(max(memory[0] + ki * (r - y), least), most)
    return min(max(direct + memory[0], low), high)


@inner_kernel
def _arriving(signals: Array, t: int, delay: int, before: float) -> float:
    """The input that reaches the equations at t. With no delay, it is the last one until a new one is set."""
    return signals[t - delay, 4] if t >= delay else before


@inner_kernel
def _act(law: Array, memory: Array, signals: Array, t: int, every: int, y: float) -> None:
    """A row of `signals` has the setpoint, the load and the noise, and gets u, u plus the load, and y."""
    u = _control(law, memory, signals[t, 0], y + signals[t, 2]) if t % every == 0 else signals[t - 1, 3]
    signals[t, 3], signals[t, 4], signals[t, 5] = u, u + signals[t, 1], y


@kernel
def loop_of_tape(
    code: np.ndarray,
    once: int,
    preset: Array,
    results: Indices,
    following: Indices,
    starts: Indices,
    delays: Indices,
    tapped: Indices,
    constants: Array,
    held: Array,
    input: int,
    output: int,
    delay: int,
    every: int,
    law: Array,
    memory: Array,
    signals: Array,
) -> int:
    """As `interpreter.run_tape`, with all inputs but one `held`. Returns the samples before divergence."""
    order, first = len(following), len(constants) + len(held)
    registers, waiting, place = preset.copy(), np.empty(order), -1
    for k in range(len(constants)):
        registers[k] = constants[k]
    execute_one(code, 0, once, registers, 1)
    for k in range(order):
        registers[first + k] = registers[starts[k]]
    for k in range(len(tapped)):
        registers[first + order + k] = held[tapped[k]]
        place = first + order + k if tapped[k] == input else place
    for t in range(len(signals)):
        for is_set in range(1 if delay else 2):
            if place >= 0:
                registers[place] = _arriving(signals, t, max(delay, 1 - is_set), held[input])
            execute_one(code, once, len(code), registers, 1)
            if not is_set:
                y = registers[results[order + output]]
                if not abs(y) < _HUGE:
                    return t
                _act(law, memory, signals, t, every, y)
        for k in range(order):
            waiting[k] = registers[following[k]]
        for k in range(order):
            registers[first + k] = waiting[k] if abs(waiting[k]) > 1 / _HUGE else 0.0 * waiting[k]
    return len(signals)


@kernel
def loop_of_network(
    F: Array,
    f_form: int,
    f_inner: Array,
    G: Array,
    g_form: int,
    g_inner: Array,
    start: Array,
    offset: float,
    held: Array,
    input: int,
    output: int,
    delay: int,
    every: int,
    law: Array,
    memory: Array,
    signals: Array,
) -> int:
    """As `loops.run`, from `start`: the state, and the inputs less their `offset`."""
    order, variables = len(F), len(start)
    f_regressors, g_regressors = np.ones(F.shape[1]), np.ones(G.shape[1])
    f_columns, g_columns = _padded(f_inner, True), _padded(g_inner, True)
    F_columns, G_columns = _padded(F, True), _padded(G, True)
    slopes = np.empty(max(f_columns.shape[1], g_columns.shape[1]))
    sums = np.empty(max(F_columns.shape[1], G_columns.shape[1]))
    for k in range(variables):
        f_regressors[k] = g_regressors[k] = start[k]
    for t in range(len(signals)):
        g_regressors[order + input] = _arriving(signals, t, max(delay, 1), held[input]) - offset
        _fill_units(g_form, g_inner, g_columns, variables, g_regressors, slopes)
        _combine(G_columns, g_regressors, sums)
        if not abs(sums[output]) < _HUGE:
            return t
        _act(law, memory, signals, t, every, sums[output])
        f_regressors[order + input] = _arriving(signals, t, delay, held[input]) - offset
        _fill_units(f_form, f_inner, f_columns, variables, f_regressors, slopes)
        _combine(F_columns, f_regressors, sums)
        for k in range(order):
            f_regressors[k] = g_regressors[k] = sums[k] if abs(sums[k]) > 1 / _HUGE else 0.0 * sums[k]
    return len(signals)
