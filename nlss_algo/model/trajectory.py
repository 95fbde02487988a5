"""The Python side of the kernels: run either kind of dynamics, evaluate a `Term`."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from numba.core import event

from nlss_algo.base.arrays import Array, dense
from nlss_algo.base.parallel import parallel_map
from nlss_algo.model.equations.scheme import Scheme
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.kernels import descent, feedback, loops
from nlss_algo.model.system import System, Term

Dynamics = System | EquationSystem
Wiring = tuple[int, int, int, int]  # a controller's input and output, the input's delay, and samples a cycle

_NO_PARAMETERS = np.zeros((0, 2), dtype=np.int64)
_SEAMLESS = 1e-11  # of the largest state


def run(system: Dynamics, u: Array, x0: Array) -> tuple[Array, Array]:
    """The states (one more than the outputs) and outputs. They end early if the simulation diverges."""
    if isinstance(system, EquationSystem):
        return system.run(u, x0)
    x, y = np.empty((len(u) + 1, system.order)), np.empty((len(u), len(system.C)))
    x[0] = x0
    done = loops.run(*system.packed, dense(u), x, y)
    return x[: done + 1], y[:done]


def run_in_pieces(system: System, u: Array, x0: Array, pieces: int, lead: int) -> tuple[Array, Array] | None:
    """`run` on several cores, or None if the system does not forget its state within `lead` samples.

    Each piece starts `lead` samples early. By its own start, it must agree with the end of the piece before
    it.
    """
    x, y = np.empty((len(u) + 1, system.order)), np.empty((len(u), len(system.C)))
    x[0] = x0
    cuts = np.linspace(0, len(u), pieces + 1).astype(int)

    def seam(span: tuple[int, int]) -> Array:
        start, stop = span
        early = u[max(start - lead, 0) : start + 1]
        states, outputs = run(system, early, x0)
        if len(outputs) == len(early):
            x[start + 1], y[start], rest = states[-1], outputs[-1], slice(start + 1, stop)
            if loops.run(*system.packed, u[rest], x[start + 1 : stop + 1], y[rest]) == len(u[rest]):
                return states[-2]
        return np.full(system.order, np.nan)

    seams = np.array(parallel_map(seam, pairwise(cuts)))
    return (x, y) if np.abs(seams - x[cuts[:-1]]).max() <= _SEAMLESS * np.abs(seams).max() else None


def run_loop(
    system: Dynamics,
    x0: Array,
    u: Array,
    offset: Array,
    wiring: Wiring,
    law: Array,
    memory: Array,
    signals: Array,
) -> int:
    """Fill `signals` under a PID controller, from x0 and the inputs u; see `kernels.feedback`."""
    rest = (dense(u), *map(int, wiring), law, memory, signals)
    if isinstance(system, EquationSystem):
        constants = np.concatenate([system.values, x0 * system.state_scale])
        return int(feedback.loop_of_tape(*system.tape.packed, constants, *rest))
    z = np.concatenate([x0, u - offset])
    return int(feedback.loop_of_network(*system.packed, z, float(offset[wiring[0]]), *rest))


def predict_ahead(system: System, K: Array, u: Array, y: Array, x0: Array, steps: int) -> tuple[Array, Array]:
    """The states and outputs as foretold `steps` samples earlier, by the observer with the gain K.

    The system must have no g_NL.
    """
    f, outputs = system.f, len(system.C)
    B = np.hstack([system.B - K @ system.D, K])
    observer = replace(
        System.linear(system.A - K @ system.C, B, system.C, np.zeros((outputs, B.shape[1]))),
        a=system.a - K @ system.c,
        f=replace(f, inner=np.insert(f.inner, [-1] * outputs, 0.0, axis=1)),
    )
    x = run(observer, np.hstack([u, y]), x0)[0][:-1]
    u = u[: len(x)]
    for _ in range(steps - 1):
        x[1:] = (x @ system.A.T + u @ system.B.T + system.a + term_values(f, np.hstack([x, u])))[:-1]
    return x, x @ system.C.T + u @ system.D.T + system.c


def initial_state_jacobian(system: Dynamics, u: Array, x: Array) -> Array:
    """∂y/∂x[0] along the trajectory x, as (samples, outputs, states)."""
    if isinstance(system, EquationSystem):
        return system.initial_state_jacobian(u, x[0])
    n = system.order
    J = np.empty((len(u) * len(system.C), n))
    none = (_NO_PARAMETERS, 0, _NO_PARAMETERS, 0)
    signals = (dense(u), x, np.ones(len(u)), np.zeros((len(u), len(system.C))))
    loops.sensitivities(*system.packed, *none, *signals, 1, np.eye(n), J, np.zeros(n))
    return J.reshape(len(u), -1, n)


def unit_values(term: Term, z: Array) -> Array:
    """The value of each unit at each row z = [x, u], as (rows, units)."""
    return loops.unit_values(term.code, dense(term.inner), dense(z))


def term_values(term: Term, z: Array) -> Array:
    """f_NL or g_NL at each row z = [x, u]."""
    return unit_values(term, z) @ term.weights.T


def compile_kernels(report: Callable[[int, int], object] = lambda number, count: None) -> None:
    """Compile every kernel now, or load it from the cache, so that the first real call is quick.

    They go in the order in which a first search needs them. `report` hears of those that the cache lacks.
    """
    one, x = np.ones((1, 1)), np.ones((2, 1))
    system = System.linear(one, one, one, one)
    lag = EquationSystem("x' = u1; y1 = x", ("u",), ("y",), one[0, :0], Scheme(1.0), one[0], one[0])
    loop = (one[0], one[0], one[0], (0, 0, 0, 1), np.zeros(9), np.zeros(3), np.zeros((1, 6)))
    whole, flag = np.zeros((1, 1), np.int64), np.zeros(1, np.uint8)
    tape = lag.tape.packed, (np.ones((1, 0)), one, np.zeros(2, np.int64), 0), (one[0], 0.0, one)
    fit = (one[0], one, whole, whole[0], np.ones((4, 1)), one, one, one[0], 0, 0.0, 0.0, flag)
    first_calls: list[Callable[[], object]] = [
        lambda: lag.step(one[0], one[0]),
        lambda: descent.whiten(one, whole[0], *tape[2]),
        lambda: descent.descend(*tape, *fit),
        lambda: run(system, one, np.zeros(1)),
        lambda: initial_state_jacobian(system, one, x),
        lambda: unit_values(system.f, np.ones((1, 2))),
        lambda: loops.adjoint(*system.packed, one, x, one),
        lambda: run_loop(lag, *loop),
        lambda: run_loop(system, *loop),
    ]
    for number, call in enumerate(first_calls, 1):
        with on_compiling(partial(report, number, len(first_calls))):
            call()


def on_compiling(action: Callable[[], object]) -> AbstractContextManager[object]:
    """A context in which `action` is called once if a kernel is not in the cache and has to be compiled."""
    return event.install_listener("numba:compile", _Once(action))


class _Once(event.Listener):
    """Acts when numba first compiles something."""

    def __init__(self, action: Callable[[], object]) -> None:
        self._actions = [action]

    def on_start(self, event: event.Event) -> None:
        if self._actions:
            self._actions.pop()()

    def on_end(self, event: event.Event) -> None:
        pass
