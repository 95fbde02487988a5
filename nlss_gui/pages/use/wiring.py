"""The choice of a channel for each of a model's signals, and of the samples to use."""

from collections.abc import Sequence

from PySide6.QtWidgets import QCheckBox, QComboBox, QSpinBox

from nlss_algo.data.plan import DataPlan, Source
from nlss_algo.data.table import DataFile
from nlss_algo.model.model import Model
from nlss_algo.prediction.matching import Wiring, all_sources
from nlss_algo.prediction.new_data import rates_differ
from nlss_gui.pages.use.form import Form, narrow
from nlss_gui.widgets.controls import combo, describe, label, shorten


class WiringForm(Form):
    """The choice of channels, rebuilt whenever the model or the files change."""

    def __init__(self, model: Model, files: Sequence[DataFile], wiring: Wiring) -> None:
        super().__init__()
        plan = DataPlan(tuple(files), ())
        self._sources: list[Source | None] = [None, *all_sources(files)]
        names = [_name(plan, source) for source in all_sources(files)]
        self.inputs = self._channels(
            "Input", [s.name for s in model.inputs], ["Choose…", *names], wiring.inputs
        )
        self.outputs = self._channels(
            "Output", [s.name for s in model.outputs], ["Not measured", *names], wiring.outputs
        )
        tables = [table for file in files for table in file.tables]
        longest = max(table.samples for table in tables)
        self.add_wide(label("Samples", "muted"))
        self.start = self._number(
            "From", "The first sample to use, counting from 0.", longest - 1, wiring.start
        )
        self.stop = self._number(
            "Up to", "The sample to stop before; 0 is the end.", longest, wiring.stop or 0
        )
        self.stop.setSpecialValueText("the end")
        self.resample = QCheckBox("Resample to the model's rate")
        describe(self.resample, self.resample.text(), "A model holds only at the rate of its own data.")
        self.resample.setChecked(wiring.resample)
        self.resample.clicked.connect(self.changed)
        self.add_wide(self.resample)
        self.resample.setVisible(any(rates_differ(model.sample_rate, table.sample_rate) for table in tables))

    @property
    def wiring(self) -> Wiring:
        inputs, outputs = (
            tuple(self._sources[box.currentIndex()] for box in side) for side in (self.inputs, self.outputs)
        )
        return Wiring(
            inputs, outputs, self.start.value(), self.stop.value() or None, self.resample.isChecked()
        )

    def _channels(
        self, role: str, signals: Sequence[str], choices: Sequence[str], chosen: Sequence[Source | None]
    ) -> list[QComboBox]:
        heading = label(f"The model's {role.lower()}{'s' * (len(signals) > 1)}", "muted")
        self.add_wide(heading)
        boxes = []
        for name, source in zip(signals, chosen, strict=True):
            box = combo(f"{role} {name}", f"The channel of the new data that is the model's '{name}'.")
            narrow(box).addItems(list(choices))
            box.setCurrentIndex(self._sources.index(source))
            box.activated.connect(self.changed)
            self.add_row(name, box)
            boxes.append(box)
        return boxes

    def _number(self, name: str, tip: str, most: int, value: int) -> QSpinBox:
        box = QSpinBox(maximum=most, value=value)
        box.setKeyboardTracking(False)
        describe(box, f"{name} sample", tip)
        box.valueChanged.connect(self.changed)
        self.add_row(name, box)
        return box


def _name(plan: DataPlan, source: Source) -> str:
    channel = plan.channel(source)
    name = f"{channel.name} ({channel.unit})" if channel.unit else channel.name
    several = len(plan.files) > 1 or len(plan.files[0].tables) > 1
    return shorten(name) + (f" – {shorten(plan.origin(source))}" if several else "")
