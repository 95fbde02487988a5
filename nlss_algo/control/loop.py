"""The nonlinear model under a controller, sample by sample."""

import math
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.control.pid import AntiWindup, Pid
from nlss_algo.explain.facts import sample_time
from nlss_algo.model.kernels import feedback
from nlss_algo.model.model import Model
from nlss_algo.model.start import one_step, output_spread, rest_at_output
from nlss_algo.model.trajectory import run_loop

_ANTI_WINDUP = {
    AntiWindup.CLAMP: feedback.CLAMP,
    AntiWindup.STOP: feedback.STOP,
    AntiWindup.TRACK: feedback.TRACK,
}
_SAME_CYCLE = 0.01  # of a sample; clocks differ by this much
_MET = 0.01  # of the output's spread


@dataclass(frozen=True, eq=False)
class Loop:
    """A model at rest in the state `x`, under the inputs `u`. A controller takes over one `input`."""

    model: Model
    input: int
    output: int
    x: Array
    u: Array

    @staticmethod
    def at_rest(
        model: Model, input: int, output: int, u: Array, y: float, near: Array | None = None
    ) -> "Loop":
        """The loop at rest at the output y, or as near as it can be. The other inputs are held at `u`."""
        wanted = np.where(np.arange(len(model.outputs)) == output, y, np.nan)
        return Loop(model, input, output, *rest_at_output(model, u, wanted, input, near))

    @property
    def y(self) -> float:
        return float(one_step(self.model, self.x, self.u - self.model.input_offset)[1][self.output])

    def rests_at(self, y: float) -> bool:
        return bool(abs(self.y - y) <= _MET * output_spread(self.model)[self.output])

    def run(
        self,
        pid: Pid,
        setpoint: Array,
        load: Array | float = 0.0,
        noise: Array | float = 0.0,
        bias: float | None = None,
    ) -> tuple[Array, Array]:
        """The rig's output and the controller's, which end early if the loop diverges.

        The controller reads the output, with its `noise`, and then sets the input, to which the `load` is
        added. Until the start the setpoint was the resting output, and the controller gave `bias`, or the
        resting input.
        """
        model, y = self.model, self.y
        every = samples_per_cycle(model, pid.cycle)
        h = every * sample_time(model)
        b, c, kd = pid.setpoint_weight, pid.derivative_weight, pid.kp * pid.td / (pid.filter + h)
        fading = pid.filter / (pid.filter + h)
        law = np.array([pid.kp, pid.ki * h, kd, fading, b, c, *pid.limits, _ANTI_WINDUP[pid.anti_windup]])
        start = self.u[self.input] if bias is None else bias
        memory = np.array([start + pid.kp * (1 - b) * y, 0.0, (c - 1) * y])
        signals = np.zeros((len(setpoint), 6))
        signals[:, 0], signals[:, 1], signals[:, 2] = setpoint, load, noise
        wiring = self.input, self.output, model.delays[self.input], every
        done = run_loop(model.dynamics, self.x, self.u, model.input_offset, wiring, law, memory, signals)
        return signals[:done, 5], signals[:done, 3]


def samples_per_cycle(model: Model, cycle: float) -> int:
    """The model holds only at its own samples, so a cycle is rounded up, which errs on the safe side."""
    return max(math.ceil(cycle / sample_time(model) - _SAME_CYCLE), 1)
