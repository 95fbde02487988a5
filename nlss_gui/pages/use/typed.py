"""The numbers of a typed step, ramp or sine, and the choice of how the model starts."""

import math

from nlss_algo.base.errors import NlssError
from nlss_algo.model.model import Model
from nlss_algo.model.start import SETTLED, Start
from nlss_algo.prediction.typed import TypedInput, Waveform, far_end
from nlss_gui.pages.use.form import Form, NumberEdit, narrow
from nlss_gui.widgets.controls import combo, label, shorten

_MEASURED, _GIVEN = "measured", "given"


class TypedForm(Form):
    """The form for a typed input, rebuilt for each model. One input moves, and any others are held."""

    def __init__(self, model: Model, first: TypedInput) -> None:
        super().__init__()
        self._model, self._waveform, self._first = model, first.waveform, first
        names, clock = [signal.name for signal in model.inputs], "s" if model.sample_rate else "samples"
        self.moving = narrow(
            combo("Input that moves", "The others are held.", ((shorten(n), n) for n in names))
        )
        self.moving.activated.connect(self._move_another)
        self.add_row("Move", self.moving)
        self.show_row(self.moving, len(names) > 1)
        self.levels = [
            self.add_number(
                "From" if len(names) == 1 else signal.name,
                NumberEdit(f"{signal.name} at first", "The input's value before it moves.", level),
                signal.unit,
            )
            for signal, level in zip(model.inputs, first.levels, strict=True)
        ]
        to = NumberEdit("To", "Where the input goes. A sine swings between the two values.", first.to)
        self.to = self.add_number("To", to, model.inputs[0].unit if len(names) == 1 else "")
        self.ramp = self.add_number(
            "Within", NumberEdit("Ramp time", "How long it takes.", first.time), clock
        )
        self.period = self.add_number(
            "Period", NumberEdit("Period", "The duration of one cycle of the sine.", first.time), clock
        )
        duration = NumberEdit("Duration", "How long to predict.", first.duration)
        self.duration = self.add_number("Duration", duration, clock)

    def set_waveform(self, waveform: Waveform) -> None:
        self._waveform = waveform
        self.show_row(self.ramp, waveform is Waveform.RAMP)
        self.show_row(self.period, waveform is Waveform.SINE)

    def read(self) -> TypedInput:
        field = {Waveform.RAMP: self.ramp, Waveform.SINE: self.period}.get(self._waveform)
        levels, time = tuple(edit.number() for edit in self.levels), field.number() if field else 0.0
        moving = self.moving.currentIndex()
        return TypedInput(self._waveform, levels, self.to.number(), self.duration.number(), time, moving)

    def _move_another(self, index: int) -> None:
        self.to.set_number(far_end(self._model, index, self._first.levels[index]))
        self.changed.emit()


class StartForm(Form):
    """The choice of start, rebuilt for each model. A measured output sets the start by default."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self._chosen = _MEASURED
        self.way = narrow(combo("Start", "What the rig was doing before the first sample."))
        self.way.activated.connect(self._choose)
        self.add_wide(label("Start", "heading"))
        self.add_wide(self.way)
        empty = "any" if len(model.outputs) > 1 else ""
        self.values = [
            self.add_number(
                signal.name,
                NumberEdit(f"{signal.name} at the start", "The output's first value.", None, empty),
                signal.unit,
            )
            for signal in model.outputs
        ]
        self.offer(measured=False)

    def offer(self, measured: bool) -> None:
        ways = {_MEASURED: "From the measured output"} if measured else {}
        ways |= {SETTLED: "Settled at the first input", _GIVEN: "Settled at a given output"}
        if self.way.count() != len(ways):
            self.way.clear()
            for way, text in ways.items():
                self.way.addItem(text, way)
        self.way.setCurrentIndex(max(self.way.findData(self._chosen), 0))
        for edit in self.values:
            self.show_row(edit, self.way.currentData() == _GIVEN)

    def read(self) -> Start:
        way = self.way.currentData()
        if way != _GIVEN:
            return SETTLED if way == SETTLED else None
        values = [edit.optional() for edit in self.values]
        if all(value is None for value in values):
            raise NlssError("Under Start, type the value that the output has at the start.")
        return [math.nan if value is None else value for value in values]

    def _choose(self) -> None:
        self._chosen = self.way.currentData()
        self.changed.emit()
