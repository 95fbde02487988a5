"""What the comparison shows of each model. All of it is worked out on a worker."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_quantity
from nlss_algo.data.recording import Dataset
from nlss_algo.explain.facts import Facts, facts_at
from nlss_algo.explain.wording import frequency_unit, gain_unit, time_unit
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import excerpt
from nlss_algo.model.simulation import score
from nlss_algo.model.start import SETTLED
from nlss_algo.prediction.check.history import errors_text
from nlss_algo.prediction.new_data import rates_differ
from nlss_algo.prediction.predict import predict
from nlss_algo.prediction.run_answer import RunAnswer, answer_for_error
from nlss_algo.prediction.typed import suggest_typed, typed_excerpt
from nlss_gui.plots.charts import Chart
from nlss_gui.plots.runs import Entry
from nlss_gui.plots.series import Axis, Figure, dashed_outside, input_figures

_SAMPLES = 50_000  # of a score; more would change no digit that is shown
_LAGS_SHOWN = 2
_STEP = 0.25  # of the input's range


@dataclass(frozen=True)
class Standing:
    """How a model does on the data that all are compared on: its `answer`, and its cells in the table."""

    answer: RunAnswer
    error: str = "…"
    gain: str = "…"
    lags: str = "…"


def can_run(model: Model, data: Dataset) -> bool:
    """Whether the data have the model's channels and rate. Units that are not known match any."""
    sizes = len(model.inputs) == len(data.inputs) and len(model.outputs) == len(data.outputs)
    pairs = zip((*model.inputs, *model.outputs), (*data.inputs, *data.outputs), strict=False)
    alike = all(a.unit == b.unit if a.unit and b.unit else a.name == b.name for a, b in pairs)
    return sizes and alike and not rates_differ(model.sample_rate, data.sample_rate)


@single_threaded_blas()
def standing_of(model: Model, data: Dataset | None) -> Standing:
    """The gain and the lags are those from the first input to the first output, at a typical input."""
    answer, error = RunAnswer.of_model(model), "" if data is None else "other signals"
    if data is not None and can_run(model, data):
        rmse = score(model, excerpt(data.test or data.usable, _SAMPLES), np.ones(len(model.outputs))).rmse
        answer, error = answer_for_error(model, rmse), errors_text(model, rmse)
    facts = _facts(model)
    path = facts.paths[0]
    if not facts.point.steady and not path.unstable:
        return Standing(answer, error, "no steady state", "")
    times = [one.value for one in path.time_constants[:_LAGS_SHOWN]]
    lags = [format_quantity(time, time_unit(model), times) for time in times]
    lags = [
        f"resonance at {format_quantity(one.frequency.value, frequency_unit(model))}"
        for one in path.resonances
    ] + lags
    gain = path.gain or path.rate_gain
    gain_text = f"{format_quantity(gain.value)} {gain_unit(model, path)}".rstrip() if gain else "unstable"
    return Standing(answer, error, gain_text, ", ".join(lags[:_LAGS_SHOWN]))


@single_threaded_blas()
def step_chart(entries: Sequence[Entry], first: Model, output: int, progress: Progress) -> Chart:
    """The same step of the first input on each model, from where the `first` model usually runs."""
    levels, cause, effect = _facts(first).point.u, first.inputs[0], first.outputs[output]
    size = float(f"{_STEP * (first.input_max[0] - first.input_min[0]):.2g}")
    size = size if levels[0] + size <= first.input_max[0] else -size
    typed, series = replace(suggest_typed(first), levels=tuple(levels), to=levels[0] + size), []
    time, inputs = Axis("Time", "s") if first.sample_rate else Axis("Sample", whole=True), []
    for entry in (entry for entry in entries if not entry.model.horizon):
        run = predict(entry.model, typed_excerpt(entry.model, typed), progress=progress, start=SETTLED)
        series += dashed_outside(
            entry.name,
            run.time,
            run.y[:, output] - run.y[:1, output],
            entry.ink,
            run.excess.outside,
            bold=True,
        )
        inputs = input_figures(time, run.time, [cause], run.u)
    ends = (format_quantity(value, cause.unit) for value in (levels[0], typed.to))
    caption = (
        f"'{cause.name}' steps from {' to '.join(ends)}. A curve is dashed where its model was not measured."
    )
    figure = Figure(time, Axis(f"Change of {effect.name}", effect.unit), series, inputs=inputs)
    return Chart("Step responses", figure, caption)


@lru_cache(8)
def _facts(model: Model) -> Facts:
    """The model's facts without their intervals, which would take most of the time."""
    return facts_at(replace(model, draws=model.draws[:1]), None, [(0, 0)])
