"""The fields of a template: which channel takes each role, and the constants that the user knows."""

import math
import re
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QLabel, QLineEdit, QVBoxLayout, QWidget

from nlss_algo.base.errors import NlssError
from nlss_algo.data.recording import Dataset
from nlss_algo.method.physical.units import unit_of
from nlss_algo.model.equations.equations import Unknown
from nlss_gui.pages.physical.choice import Choice
from nlss_gui.widgets.controls import describe, label, shorten
from nlss_gui.widgets.fields import Field

_LONGEST_CHANNEL, _LONGEST_UNIT, _FIELD_LETTERS = 22, 20, 12


class TemplateFields(QWidget):
    """The fields for one template and one data set. `changed` is emitted for the user's changes only."""

    changed = Signal()

    def __init__(self, choice: Choice, dataset: Dataset) -> None:
        super().__init__()
        self._first, self._dataset = choice, dataset
        self._constants = choice.template.constants()
        self.inputs: list[Field] = []
        self.outputs: list[Field] = []
        self.known: dict[str, QLineEdit] = {}
        self._units: list[QLabel] = []
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(label("Match the channels", "heading"))
        layout.addLayout(self._roles())
        layout.addSpacing(4)
        layout.addWidget(label("Fill in what you know, and leave the rest to be fitted", "heading"))
        layout.addLayout(self._values())
        self._show_units()
        self.changed.connect(self._show_units)

    def choice(self) -> Choice:
        """What the fields say. Raises `NlssError` if one holds a value that its constant cannot have."""
        typed = ((one, self.known[one.name].text().strip()) for one in self._constants)
        known = {one.name: _number(one, text) for one, text in typed if text}
        inputs, outputs = (tuple(box.currentIndex() for box in side) for side in (self.inputs, self.outputs))
        return replace(self._first, inputs=inputs, outputs=outputs, known=known)

    def _roles(self) -> QGridLayout:
        grid, choice, data = QGridLayout(), self._first, self._dataset
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(1, 1)
        for side, boxes, roles, chosen, signals in (
            ("Input", self.inputs, choice.template.inputs, choice.inputs, data.inputs),
            ("Output", self.outputs, choice.template.outputs, choice.outputs, data.outputs),
        ):
            names = [(shorten(signal.name, _LONGEST_CHANNEL), k) for k, signal in enumerate(signals)]
            for role, channel in zip(roles, chosen, strict=True):
                box, row = Field(names, automatic=False), len(self.inputs) + len(self.outputs)
                describe(box, f"{side}: {role}", f"The {side.lower()} of your data that has this role.")
                box.show_value(channel)
                box.chosen.connect(self.changed)
                boxes.append(box)
                grid.addWidget(box, row, 0)
                grid.addWidget(label(box.accessibleName(), "muted"), row, 1)
        return grid

    def _values(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        grid.setHorizontalSpacing(10)
        grid.setColumnStretch(3, 1)
        for row, constant in enumerate(self._constants):
            value = self._first.known.get(constant.name)
            field = self.known[constant.name] = QLineEdit("" if value is None else f"{value:.15g}")
            describe(field, constant.name, "Type its value if you know it. If this is empty, it is fitted.")
            field.setPlaceholderText("to be fitted")
            field.setFixedWidth(_FIELD_LETTERS * self.fontMetrics().horizontalAdvance("0"))
            field.textEdited.connect(self.changed)
            self._units.append(label(wrap=False))
            cells = (
                label(constant.name, wrap=False),
                field,
                self._units[-1],
                label(constant.meaning, "muted"),
            )
            for column, cell in enumerate(cells):
                grid.addWidget(cell, row, column)
        return grid

    def _show_units(self) -> None:
        def matched(role: re.Match[str]) -> str:
            boxes = self.inputs if role[1] == "u" else self.outputs
            return f"{{{role[1]}{boxes[int(role[2]) - 1].currentIndex() + 1}}}"

        for constant, shown in zip(self._constants, self._units, strict=True):
            unit = unit_of(re.sub(r"\{([uy])([0-9]+)\}", matched, constant.unit), self._dataset)
            shown.setText(shorten(unit, _LONGEST_UNIT))


def _number(constant: Unknown, text: str) -> float:
    try:
        value = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if math.isfinite(value) and constant.low <= value <= constant.high:
        return value
    ends = (("at least", constant.low), ("at most", constant.high))
    limits = " and ".join(f"{words} {end:g}" for words, end in ends if math.isfinite(end))
    wanted = f"a number of {limits}" if limits else "a number"
    raise NlssError(
        f"'{constant.name}' takes {wanted}, not '{shorten(text)}'. Correct it, or leave it empty."
    )
