"""Asking how the input stepped, for a file that holds only the response."""

import math

from PySide6.QtWidgets import QDialogButtonBox, QLineEdit, QWidget

from nlss_algo.data import editing
from nlss_algo.data.input_step import start_of_clock, with_input_step
from nlss_algo.data.plan import DataPlan
from nlss_gui.pages.load.dialog import FormDialog
from nlss_gui.pages.load.editor import Editor
from nlss_gui.widgets.controls import combo, describe

_TEXT = (
    "If the file does not show how the input changed, say it here. The rig must have been at rest before. "
    "Afterwards you can name the input and give its unit in the channel table."
)


class StepDialog(FormDialog):
    """It opens on the first recording that lacks an input or an output, or else on recording `shown`."""

    def __init__(self, page: QWidget, editor: Editor, shown: int) -> None:
        self._editor, self._old = editor, editor.plan
        self._plan = plan = editing.as_responses(editor.plan)
        lacking = [n for n, m in enumerate(plan.measurements) if not (m.inputs and m.outputs)]
        first = plan.measurements[0].sources[0]
        unit = "s" if plan.sample_rate or plan.table(first).instants() is not None else "samples"
        self._which = combo("Recording", "Each recording can have a step of its own.")
        self._which.addItems([plan.origin(m.sources[0]) for m in plan.measurements] + ["All recordings"])
        self._boxes = (
            _box("The input went from", "Its value before the step, such as 0 for off."),
            _box("to", "Its value after the step."),
            _box(f"at time ({unit})", "As on the plot.", "the first sample"),
        )
        fields = [self._which, *self._boxes] if len(plan.measurements) > 1 else self._boxes
        super().__init__(page, "Step response", _TEXT, fields, self._apply)
        self._which.setCurrentIndex(lacking[0] if lacking else min(shown, len(plan.measurements) - 1))
        self._which.activated.connect(self._fill)
        for box in self._boxes:
            box.textChanged.connect(self._check)
        self._boxes[0].setText("0")
        self._fill()
        self._boxes[1].setFocus()

    def _fill(self) -> None:
        number = self._which.currentIndex()
        for measurement in self._plan.measurements[number : number + 1]:
            if step := measurement.input_step:
                time = None if step.time is None else step.time - start_of_clock(self._plan, step.source)
                for box, value in zip(self._boxes, (step.before, step.after, time), strict=True):
                    box.setText("" if value is None else f"{value:.10g}")

    def _typed(self) -> tuple[float, float, float | None] | None:
        before, after, time = (box.text().strip().replace(",", ".") for box in self._boxes)
        try:
            step = float(before), float(after), float(time) if time else None
        except ValueError:
            return None
        return step if step[0] != step[1] and all(math.isfinite(value or 0) for value in step) else None

    def _check(self) -> None:
        ok, usable = self.buttons.button(QDialogButtonBox.StandardButton.Ok), self._typed() is not None
        ok.setEnabled(usable)
        ok.setToolTip("" if usable else "Type two different numbers, and a number or nothing for the time.")

    def _apply(self) -> None:
        typed, chosen = self._typed(), self._which.currentIndex()
        if typed is None or self._old is not self._editor.session.work.plan:
            return
        plan: DataPlan = self._plan
        before, after, time = typed
        for number in [chosen] if chosen < len(plan.measurements) else range(len(plan.measurements)):
            start = start_of_clock(plan, plan.measurements[number].sources[0])
            plan = with_input_step(plan, number, before, after, None if time is None else start + time)
        self._editor.apply(plan)


def _box(name: str, tip: str, placeholder: str = "") -> QLineEdit:
    box = QLineEdit(placeholderText=placeholder)
    describe(box, name, tip)
    return box
