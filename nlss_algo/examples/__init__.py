"""Simulated measurements to try the program on. Each is made, and scipy imported, only when asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.data.plan import DataPlan
from nlss_algo.data.recording import Signal

_SIMULATED = "These data are simulated, not measured."


@dataclass(frozen=True)
class Example:
    """`simulate` is given the `data_name`, which the table of the simulated data then has."""

    name: str
    title: str
    description: str
    data_name: str
    simulate: Callable[[str], DataPlan]

    def plan(self) -> DataPlan:
        """Simulate the data, the same ones every time, and mark their inputs and outputs."""
        return self.simulate(self.data_name)


def _everyday(kind: str, seed: int, name: str) -> DataPlan:
    from nlss_algo.examples.everyday import KINDS

    return KINDS[kind](seed).plan(name, [_SIMULATED])


def _circuit(name: str) -> DataPlan:
    from nlss_algo.examples import circuit

    return plan_from_arrays(
        *circuit.simulate_circuit(),
        circuit.SAMPLE_RATE,
        inputs=[Signal("Input voltage", "V")],
        outputs=[Signal("Output voltage", "V")],
        name=name,
        notes=[_SIMULATED],
    )


def _detector(name: str) -> DataPlan:
    from nlss_algo.examples import detector

    return plan_from_arrays(
        *detector.simulate_detector(detector.ESTIMATION_BANDWIDTH, seed=0),
        detector.SAMPLE_RATE,
        inputs=[Signal("Input voltage", "V")],
        outputs=[Signal("Detector voltage", "V")],
        validation=detector.simulate_detector(detector.VALIDATION_BANDWIDTH, seed=1),
        period=detector.PERIOD,
        transient_periods=0,
        name=name,
        notes=[_SIMULATED],
    )


def _masses(name: str) -> DataPlan:
    from nlss_algo.examples import masses

    return plan_from_arrays(
        *masses.simulate_masses(),
        masses.SAMPLE_RATE,
        inputs=[Signal("Force 1", "N"), Signal("Force 2", "N")],
        outputs=[Signal("Position 1", "mm"), Signal("Position 2", "mm")],
        name=name,
        notes=[_SIMULATED],
    )


EXAMPLES = {
    example.name: example
    for example in (
        Example(
            "heater",
            "A heater's step",
            "A heater is switched on once, and its temperature is logged until it settles. Simulated.",
            "Heater (simulated)",
            partial(_everyday, "one_step", 3),
        ),
        Example(
            "motor",
            "A motor with a dead zone",
            "The voltage goes up and down in steps; at small ones the motor stands still. Simulated.",
            "Motor (simulated)",
            partial(_everyday, "motor_speed", 2),
        ),
        Example(
            "circuit",
            "Electronic circuit",
            "Two filters with a diode between them (a Wiener-Hammerstein system). Simulated.",
            "Circuit (simulated)",
            _circuit,
        ),
        Example(
            "detector",
            "Diode detector",
            "Five periods of a signal that grows in amplitude, which reveal the noise level. Simulated.",
            "Detector (simulated)",
            _detector,
        ),
        Example(
            "mimo",
            "Two coupled masses",
            "Two forces in and two positions out, with a spring that stiffens as it stretches. Simulated.",
            "Coupled masses (simulated)",
            _masses,
        ),
    )
}
