"""The limits and times that a test signal must keep."""

import math

from PySide6.QtWidgets import QCheckBox

from nlss_algo.data.recording import Signal
from nlss_algo.model.model import Model
from nlss_algo.prediction.excitation import InputLimits, Request, measured_limits, measured_outputs
from nlss_algo.prediction.shapes import Shape
from nlss_gui.pages.use.form import Form, NumberEdit
from nlss_gui.widgets.controls import describe, label, shorten

_AUTOMATIC = "automatic"


class LimitsForm(Form):
    """The form for a signal's limits.

    It is rebuilt for each model; without one, the user gives the numbers.
    """

    def __init__(self, model: Model | None, inputs: int) -> None:
        super().__init__()
        names = ["Input"] if inputs == 1 else [f"Input {k + 1}" for k in range(inputs)]
        self._signals = model.inputs if model else tuple(map(Signal, names))
        ends = [(one.low, one.high) for one in measured_limits(model)] if model else [(None, None)] * inputs
        clock = "samples" if model and not model.sample_rate else "s"
        self._switched = [one.on_off for one in measured_limits(model)] if model else [False] * inputs
        self.on_off: list[QCheckBox] = []
        self.limits = [self._limits(one, *end, clock) for one, end in zip(self._signals, ends, strict=True)]
        outputs = (
            zip(model.outputs, measured_outputs(model), strict=True) if model and not model.horizon else ()
        )
        self.output_limits = [self._output_limits(signal, *ends) for signal, ends in outputs]
        self.add_wide(label("Times", "heading"))
        tip = "Roughly how long the rig takes to come to rest after a step."
        settling = NumberEdit("Settling time", tip, None, _AUTOMATIC if model else "")
        self.settling = self.add_number("Settling time", settling, clock)
        rate = NumberEdit("Sample rate", "How often your logger takes a sample.", None, _AUTOMATIC)
        self.rate = self.add_number("Sample rate", rate, "Hz")
        self.show_row(rate, clock == "s")
        duration = NumberEdit("Duration", "How long you can let the rig run.", None, _AUTOMATIC)
        self.duration = self.add_number("Duration", duration, clock)

    @property
    def is_blank(self) -> bool:
        """Whether something that only the user can know is still missing."""
        needed = [edit for edit in self.findChildren(NumberEdit) if not edit.placeholderText()]
        return not all(edit.text().strip() for edit in needed)

    def read(self, shape: Shape, seed: int) -> Request:
        limits = tuple(
            InputLimits(signal, low.number(), high.number(), rate.optional(), on_off.isChecked())
            for signal, (low, high, rate), on_off in zip(self._signals, self.limits, self.on_off, strict=True)
        )
        outputs = tuple((_or(low, -math.inf), _or(high, math.inf)) for low, high in self.output_limits)
        times = self.settling.optional(), self.rate.optional(), self.duration.optional()
        return Request(limits, shape, *times, seed, outputs or None)

    def _output_limits(self, signal: Signal, *ends: float) -> tuple[NumberEdit, ...]:
        name = shorten(signal.name, 20)
        self.add_wide(label(f"Limits of {name}", "heading"))
        tip = (
            "The signal is scaled so that the predicted output stays within these limits. They start as "
            "the measured range."
        )
        return tuple(
            self.add_number(
                side,
                NumberEdit(f"{side} {name}", tip, end if math.isfinite(end) else None, "no limit"),
                signal.unit,
            )
            for side, end in zip(("Lowest", "Highest"), ends, strict=True)
        )

    def _limits(
        self, signal: Signal, low: float | None, high: float | None, clock: str
    ) -> tuple[NumberEdit, ...]:
        name, unit = shorten(signal.name, 20), signal.unit
        self.add_wide(label(f"Limits of {name}", "heading"))
        tip = "Cover the whole range in which you will use the model."
        rate = NumberEdit(
            f"Fastest change of {name}", "The most that the input may change in a second.", None, "no limit"
        )
        edits = (
            self.add_number("Lowest", NumberEdit(f"Lowest {name}", tip, low), unit),
            self.add_number("Highest", NumberEdit(f"Highest {name}", tip, high), unit),
            self.add_number("Fastest", rate, f"{unit}/{clock[:6]}"),
        )
        box = QCheckBox("Only on and off")
        box.setChecked(self._switched[len(self.on_off)])
        describe(box, f"{name} is only on and off", "A level in between is then made of pulses.")
        box.clicked.connect(self.changed)
        self.add_wide(box)
        self.on_off.append(box)
        return edits


def _or(edit: NumberEdit, empty: float) -> float:
    return empty if (value := edit.optional()) is None else value
