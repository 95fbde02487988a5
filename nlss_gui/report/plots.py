"""Which charts the report shows."""

from dataclasses import replace

import numpy as np

from nlss_algo.model.model import Stage
from nlss_algo.model.simulation import simulate_recording
from nlss_algo.workflow.work import Work
from nlss_gui.plots import charts
from nlss_gui.plots.charts import Chart
from nlss_gui.plots.review import Review
from nlss_gui.plots.series import Axis, Figure, Series, Style, time_axis
from nlss_gui.plots.wording import STAGE_NAMES, Errors
from nlss_gui.widgets.controls import shorten
from nlss_gui.widgets.theme import STAGE_INK, Ink

_CLOSE_UP = 250  # samples


def search_charts(work: Work) -> list[Chart]:
    """How the order was chosen, and how the optimization went."""
    assert work.dataset is not None
    errors, found = Errors(work.dataset), []
    trials = sorted(work.linear.trials, key=lambda trial: trial.order) if work.linear else []
    result = work.optimization
    history = [point for point in result.history if point.candidate == result.winner] if result else []
    for title, name, steps, points, ink in (
        (
            "Linear model: error against memory",
            "Memory (order)",
            [t.order for t in trials],
            trials,
            Ink.LINEAR,
        ),
        (
            "Optimization of the chosen model",
            "Iteration",
            [p.number for p in history],
            history,
            Ink.OPTIMIZED,
        ),
    ):
        if len(steps) > 1:
            series = [
                Series("Estimation", steps, [errors.value(p.estimation) for p in points], ink, Style.DASHED),
                Series("Validation", steps, [errors.value(p.validation) for p in points], ink),
            ]
            if errors.floor:
                series.append(Series("Noise floor", [min(steps), max(steps)], [errors.floor] * 2, Ink.NOISE))
            found.append(Chart(title, Figure(Axis(name, whole=True), errors.axis(), series)))
    return found


def output_charts(review: Review) -> list[list[Chart]]:
    """For each output, its signals in time and the tests of its error."""
    dataset, details = review.dataset, review.quality.details
    per_output = _time_charts(review)
    if details is None:
        return per_output
    ink, cross = STAGE_INK[review.quality.stage], details.cross_correlation
    for k, found in enumerate(per_output):
        source = int((np.abs(cross.values[:, k]).max(axis=0) / cross.band[k]).argmax())
        against = charts.cross_correlation_chart(
            details, k, source, shorten(dataset.inputs[source].name, 20), ink
        )
        if len(dataset.inputs) > 1:
            against = replace(against, caption=f"This input correlates most. {against.caption}")
        found += [
            charts.spectrum_chart(dataset, details, k),
            charts.autocorrelation_chart(details, k, ink),
            against,
        ]
        found += filter(None, charts.shape_charts(review, details, k)[1:])
    return per_output


def _time_charts(review: Review) -> list[list[Chart]]:
    dataset, last = review.dataset, review.quality.stage
    recording = max(dataset.validation, key=lambda recording: recording.samples)
    axis, time = time_axis(recording.samples, dataset.sample_rate)
    errors, how = {}, ""
    for stage in (stage for stage in (Stage.LINEAR, last) if not review.fits[stage].validation.diverged):
        run = simulate_recording(review.fits[stage].model, recording)
        errors[stage], how = recording.y - run.y, f"Free run on the validation data; {run.start}."
        errors[stage][: run.init_window] = np.nan
    found = []
    for k, signal in enumerate(dataset.outputs):
        measured, quantity = recording.y[:, k], Axis(signal.name, signal.unit)
        worst = int(np.nanargmax(np.abs(errors[last][:, k]))) if last in errors else 0
        start = max(min(worst - _CLOSE_UP // 2, recording.samples - _CLOSE_UP), 0)
        near = slice(start, start + _CLOSE_UP)
        outputs = [Series("Measured", time[near], measured[near])] + [
            Series(STAGE_NAMES[s], time[near], (measured - error[:, k])[near], STAGE_INK[s], Style.DASHED)
            for s, error in errors.items()
        ]
        close_up = "The stretch around the largest error." if recording.samples > _CLOSE_UP else ""
        found.append([Chart("Measured and modelled output", Figure(axis, quantity, outputs), close_up)])
        if last in errors:
            miss = Series(STAGE_NAMES[last], time, errors[last][:, k], STAGE_INK[last])
            figure = Figure(axis, Axis("Error", signal.unit), [miss])
            found[-1].append(Chart("Error: measured minus modelled", figure, how))
    return found
