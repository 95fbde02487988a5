"""A prediction as plots, an error table and one sentence."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_quantity, format_range
from nlss_algo.data.table import DataFile
from nlss_algo.diagnostics import fit_percent, format_percent
from nlss_algo.model.model import Model
from nlss_algo.model.start import Start
from nlss_algo.prediction.matching import Wiring, predict_files
from nlss_algo.prediction.new_data import model_warnings
from nlss_algo.prediction.predict import Prediction, predict
from nlss_algo.prediction.typed import TypedInput, typed_excerpt
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.series import Axis, Figure, Level, Series, Style, dashed_outside, input_figures
from nlss_gui.widgets.channels import ChannelPicker
from nlss_gui.widgets.controls import describe, row, shorten
from nlss_gui.widgets.theme import Ink


@dataclass(frozen=True, eq=False)
class Outcome:
    """`time` always rises, even where the recordings' clocks restart. `errors` is NaN where not scored."""

    model: Model
    prediction: Prediction
    notes: tuple[str, ...]
    time: Array
    errors: Array
    percents: Array
    shares: Array


def file_outcome(
    model: Model, files: tuple[DataFile, ...], wiring: Wiring, start: Start, progress: Progress
) -> Outcome:
    return outcome_of(model, *predict_files(model, files, wiring, progress, start))


def typed_outcome(model: Model, typed: TypedInput, start: Start, progress: Progress) -> Outcome:
    result = predict(model, typed_excerpt(model, typed), progress=progress, start=start, band=True)
    return outcome_of(model, result)


def outcome_of(model: Model, result: Prediction, notes: tuple[str, ...] = ()) -> Outcome:
    time = result.time
    if (np.diff(time) <= 0).any():
        time = time[0] + np.arange(len(time)) / (result.sample_rate or 1)
    errors = np.where(result.scored[:, None], result.measured - result.y, np.nan)
    measured = result.measured[result.scored]
    percents = fit_percent(result.rmse, [measured]) if len(measured) else result.rmse * np.nan
    notes = (*model_warnings(model), *notes)
    return Outcome(model, result, notes, time, errors, percents, result.share_in_band)


def output_figure(outcome: Outcome, k: int, band: bool) -> Figure:
    result, time, signal = outcome.prediction, outcome.time, outcome.model.outputs[k]
    series = [] if np.isnan(result.rmse[k]) else [Series("Measured", time, result.measured[:, k])]
    series += dashed_outside("Predicted", time, result.y[:, k], Ink.OPTIMIZED, result.excess.outside)
    if band and result.band is not None:
        name = "Band" if result.excess.outside.any() else "90 % band"  # nothing is promised out there
        series.append(Series(name, time, result.y[:, k], Ink.OPTIMIZED, Style.BAND, reach=result.band[:, k]))
    axis = Axis("Time", "s") if result.sample_rate else Axis("Sample", whole=True)
    inputs = input_figures(axis, time, outcome.model.inputs, result.u)
    return Figure(axis, Axis(signal.name, signal.unit), series, inputs=inputs)


class PredictionView(QWidget):
    """Under the output are the input and the error. With no measured output, the input has a full plot."""

    def __init__(self) -> None:
        super().__init__()
        self.outcome: Outcome | None = None
        self.output, self.input = ChannelPicker(), ChannelPicker("Input")
        self._input_holder = row(self.input)
        self.pickers = row(self._input_holder, self.output)
        self.band = QCheckBox("90 % &band")
        describe(
            self.band, "90 % band", "Show and save the range that should hold nine measured samples of ten."
        )
        self.band.setChecked(True)
        self.band.clicked.connect(self._draw)
        self.top, self.bottom = Plot("Predicted output"), Plot()
        self.bottom.canvas.setXLink(self.top.canvas)
        for picker in (self.output, self.input):
            picker.changed.connect(self._draw)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.top, 4)
        layout.addWidget(self.bottom, 3)

    def show_outcome(self, outcome: Outcome | None) -> None:
        self.outcome = outcome
        if outcome is not None:
            self.output.set_signals(outcome.model.outputs)
            self.input.set_signals(outcome.model.inputs)
        self._draw()

    @property
    def sentence(self) -> str:
        if self.outcome is None:
            return ""
        model, result, k = self.outcome.model, self.outcome.prediction, self.output.index
        name, unit, rmse = shorten(model.outputs[k].name), model.outputs[k].unit, result.rmse[k]
        if model.horizon:
            return "This rig is unstable, so a free run of its model means nothing."
        if np.isinf(rmse):
            return "The simulation diverged."
        if np.isnan(rmse):
            span = (
                format_range(result.y[:, k].min(), result.y[:, k].max(), unit) if len(result.y) else "nothing"
            )
            return f"The prediction of '{name}' spans {span}, with no measurement to compare."
        error, percent = format_quantity(rmse, unit), format_percent(self.outcome.percents[k])
        text = f"On these data the error (RMSE) in '{name}' is {error}, a fit of {percent}."
        if model.errors and model.judgement is None:
            text += f" On the validation data it was {format_quantity(model.errors[-1].validation[k], unit)}."
        return text

    def _draw(self) -> None:
        if self.outcome is None:
            self.top.clear()
            self.bottom.clear()
            return
        model, result, time, k = (
            self.outcome.model,
            self.outcome.prediction,
            self.outcome.time,
            self.output.index,
        )
        signal, measured = model.outputs[k], not np.isnan(result.rmse[k])
        figure = output_figure(self.outcome, k, self.band.isChecked())
        axis = figure.x
        self._input_holder.setVisible(not measured)
        if measured:
            self.bottom.set_title("Error: measured minus predicted")
            error = Series("", time, self.outcome.errors[:, k], Ink.OPTIMIZED)
            self.bottom.draw(axis, Axis("Error", signal.unit), [error])
        else:
            i = self.input.index
            seen = model.judgement or model
            ends = [Level("Range seen in training", end[i]) for end in (seen.input_min, seen.input_max)]
            self.bottom.set_title("Input")
            quantity = Axis(model.inputs[i].name, model.inputs[i].unit)
            self.bottom.draw(axis, quantity, [Series("Input", time, result.u[:, i])], ends)
        caption = f"Free run; {result.start}."
        if result.band is not None and self.band.isChecked() and measured:
            caption += f" The band holds {100 * self.outcome.shares[k]:.0f} % of these samples."
        self.top.draw(
            axis, figure.y, figure.series, caption=caption, inputs=figure.inputs if measured else ()
        )
