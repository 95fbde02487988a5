"""Simulated measurements to try the program on. Each is made, and scipy imported, only when asked for."""

from collections.abc import Callable
from dataclasses import dataclass

from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.data.plan import DataPlan
from nlss_algo.data.recording import Signal

_SIMULATED = "These data are simulated, not measured."


@dataclass(frozen=True)
class Example:
    """`plan()` simulates the data, the same ones every time, and marks their inputs and outputs."""

    name: str
    title: str
    description: str
    plan: Callable[[], DataPlan]


def _everyday(kind: str, seed: int, name: str) -> DataPlan:
    from nlss_algo.examples.everyday import KINDS

    return KINDS[kind](seed).plan(name, [_SIMULATED])


def _circuit() -> DataPlan:
    from nlss_algo.examples import circuit

    return plan_from_arrays(
        *circuit.simulate_circuit(),
        circuit.SAMPLE_RATE,
        inputs=[Signal("Input voltage", "V")],
        outputs=[Signal("Output voltage", "V")],
        name="Circuit (simulated)",
        notes=[_SIMULATED],
    )


def _detector() -> DataPlan:
    from nlss_algo.examples import detector

    return plan_from_arrays(
        *detector.simulate_detector(detector.ESTIMATION_BANDWIDTH, seed=0),
        detector.SAMPLE_RATE,
        inputs=[Signal("Input voltage", "V")],
        outputs=[Signal("Detector voltage", "V")],
        validation=detector.simulate_detector(detector.VALIDATION_BANDWIDTH, seed=1),
        period=detector.PERIOD,
        transient_periods=0,
        name="Detector (simulated)",
        notes=[_SIMULATED],
    )


def _masses() -> DataPlan:
    from nlss_algo.examples import masses

    return plan_from_arrays(
        *masses.simulate_masses(),
        masses.SAMPLE_RATE,
        inputs=[Signal("Force 1", "N"), Signal("Force 2", "N")],
        outputs=[Signal("Position 1", "mm"), Signal("Position 2", "mm")],
        name="Coupled masses (simulated)",
        notes=[_SIMULATED],
    )


EXAMPLES = {
    example.name: example
    for example in (
        Example(
            "heater",
            "A heater's step",
            "A heater is switched on once, and its temperature is logged until it settles. Simulated.",
            lambda: _everyday("one_step", 3, "Heater (simulated)"),
        ),
        Example(
            "motor",
            "A motor with a dead zone",
            "The voltage goes up and down in steps; at small ones the motor stands still. Simulated.",
            lambda: _everyday("motor_speed", 2, "Motor (simulated)"),
        ),
        Example(
            "circuit",
            "Electronic circuit",
            "Two filters with a diode between them (a Wiener-Hammerstein system). Simulated.",
            _circuit,
        ),
        Example(
            "detector",
            "Diode detector",
            "Five periods of a signal that grows in amplitude, which reveal the noise level. Simulated.",
            _detector,
        ),
        Example(
            "mimo",
            "Two coupled masses",
            "Two forces in and two positions out, with a spring that stiffens as it stretches. Simulated.",
            _masses,
        ),
    )
}
