"""The operating point: a slider over an input's measured range, and a field for any value."""

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QSlider, QWidget

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.explain.operating_point import checked_inputs, input_range, rounded
from nlss_algo.model.model import Model
from nlss_gui.pages.use.form import NumberEdit, narrow
from nlss_gui.widgets.channels import ChannelPicker
from nlss_gui.widgets.controls import describe, label, shorten

_POSITIONS = 100
_FIELD_LETTERS = 10


class PointControl(QWidget):
    """`u` holds a value for each input. `moved` and `refused` are emitted for the user's changes only."""

    moved = Signal()
    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.u: Array = np.zeros(0)
        self._model: Model | None = None
        self.which = ChannelPicker("of")
        describe(narrow(self.which.box), "Input to move", "The others stay where they are.")
        self.which.box.setMinimumContentsLength(_FIELD_LETTERS)
        self.which.changed.connect(self._show)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(_POSITIONS)
        describe(
            self.slider, "Operating point", "The level at which the input is held, over its measured range."
        )
        self.slider.valueChanged.connect(self._slide)
        self.value = NumberEdit("Operating point", "The level at which the input is held.")
        self.value.setFixedWidth(_FIELD_LETTERS * self.fontMetrics().horizontalAdvance("0"))
        self.value.changed.connect(self._type)
        caption, self._unit = label("Operating &point", wrap=False), label(role="muted", wrap=False)
        caption.setBuddy(self.slider)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (caption, self.which, self.slider, self.value, self._unit):
            layout.addWidget(widget, int(widget is self.slider))
        self.setEnabled(False)

    def set_point(self, model: Model | None, u: Array) -> None:
        self._model, self.u = model, u
        self.setEnabled(model is not None)
        if model is not None:
            self.which.set_signals(model.inputs)
            self._show()

    def _show(self) -> None:
        assert self._model is not None
        i = self.which.index
        low, high = (end[i] for end in input_range(self._model))
        self.value.set_number(float(self.u[i]))
        self._unit.setText(shorten(self._model.inputs[i].unit, _FIELD_LETTERS))
        self.slider.blockSignals(True)
        self.slider.setValue(round(_POSITIONS * np.clip((self.u[i] - low) / (high - low), 0, 1)))
        self.slider.blockSignals(False)

    def _slide(self, position: int) -> None:
        assert self._model is not None
        low, high = (end[self.which.index] for end in input_range(self._model))
        self.u = self._with(rounded(low + (high - low) * position / _POSITIONS, high - low))
        self.value.set_number(float(self.u[self.which.index]))
        self.moved.emit()

    def _type(self) -> None:
        if self._model is None:
            return
        try:
            self.u = checked_inputs(self._model, self._with(self.value.number()).tolist())
        except NlssError as error:
            self.refused.emit(str(error))
        else:
            self.moved.emit()
        self._show()

    def _with(self, value: float) -> Array:
        return np.where(np.arange(len(self.u)) == self.which.index, value, self.u)
