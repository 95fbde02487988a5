"""What the user types: where the loop works, and the settings that it has today."""

from collections.abc import Sequence

from PySide6.QtWidgets import QComboBox

from nlss_algo.control import forms
from nlss_algo.control.tuning import Tuning
from nlss_algo.control.wishes import Range, Wishes
from nlss_algo.control.wording import field_unit
from nlss_algo.model.model import Model
from nlss_gui.pages.use.form import Form, NumberEdit
from nlss_gui.widgets.controls import combo, label

_COMPARE = (
    "Optional: type the settings that your controller has now. The plot and the table then show them beside "
    "the new ones."
)


class RangeForm(Form):
    """An empty field is left to the model, and shows in grey what was taken for it."""

    def __init__(self, model: Model, input: int, wishes: Wishes) -> None:
        super().__init__()
        given = wishes.conditions
        actuator, sensor = model.inputs[input].unit, model.outputs[given.output].unit
        time = "s" if model.sample_rate else "samples"
        low, high = given.setpoints or (None, None)
        least, most = given.limits or (None, None)
        rows = (
            ("Setpoint from", "The lowest setpoint that the settings must hold for.", low, sensor),
            ("Setpoint to", "The highest setpoint that the settings must hold for.", high, sensor),
            ("Actuator from", "The lowest value that the controller may give to the rig.", least, actuator),
            ("Actuator to", "The highest value that the controller may give to the rig.", most, actuator),
            ("Cycle time", "The time between two runs of the controller.", given.cycle, time),
            ("Sensor noise", "The RMS of the noise in the measured value.", given.noise, sensor),
            (
                "100 % output",
                "The change of the rig's input from 0 to 100 % output.",
                wishes.actuator_span,
                actuator,
            ),
            (
                "Sensor span",
                "The width of the measuring range that is set in the controller.",
                wishes.sensor_span,
                sensor,
            ),
        )
        self.edits = [
            self.add_number(name, NumberEdit(name, tip, value), unit) for name, tip, value, unit in rows
        ]
        self._taken: list[float | None] = [None] * len(rows)

    def show_form(self, form: forms.Form) -> None:
        self.show_row(self.edits[6], form.actuator_in_percent)
        self.show_row(self.edits[7], form.sensor_in_percent)

    def show_taken(self, tuning: Tuning) -> None:
        plant, spans = tuning.plant, tuning.spans
        values = (*plant.setpoints, *plant.limits, plant.cycle, plant.noise, spans.actuator, spans.sensor)
        self._taken = list(values)
        for edit, value in zip(self.edits, values, strict=True):
            edit.setPlaceholderText(f"{value:.7g}")

    def ranges(self) -> tuple[Range | None, Range | None]:
        """The setpoints and the limits. If only one end is typed, the other keeps the value that it shows."""
        return self._range(0), self._range(2)

    def numbers(self) -> list[float | None]:
        """The cycle time, the noise and the two spans."""
        return [edit.optional() for edit in self.edits[4:]]

    def _range(self, first: int) -> Range | None:
        ends = self.edits[first : first + 2]
        if not any(edit.text().strip() for edit in ends):
            return None
        low, high = (
            edit.number() if edit.text().strip() or taken is None else taken
            for edit, taken in zip(ends, self._taken[first:], strict=False)
        )
        return low, high


class TodayForm(Form):
    """The fields of the chosen controller, in its own units."""

    def __init__(
        self, model: Model, input: int, output: int, form: forms.Form, values: Sequence[float | None]
    ) -> None:
        super().__init__()
        self.add_wide(label(_COMPARE, "muted"))
        self.controls: list[NumberEdit | QComboBox] = []
        for field, value in zip(form.fields, values or [None] * len(form.fields), strict=True):
            name, tip = f"Existing {field.name}", f"As it is set in the controller: {form.title}."
            if field.words:
                box = combo(name, tip, ((word, float(k)) for k, word in enumerate(field.words)))
                box.setCurrentIndex(int(field.quantity is forms.Quantity.WEIGHT if value is None else value))
                box.activated.connect(self.changed)
                self.add_row(field.name, box)
                self.controls.append(box)
            else:
                edit = NumberEdit(name, tip, value, "1" * (field.quantity is forms.Quantity.WEIGHT))
                self.controls.append(
                    self.add_number(field.name, edit, field_unit(model, input, output, form, field))
                )

    def values(self) -> tuple[float | None, ...]:
        """Nothing, until the first field has a value."""
        values = tuple(
            one.optional() if isinstance(one, NumberEdit) else one.currentData() for one in self.controls
        )
        return () if values[0] is None else values
