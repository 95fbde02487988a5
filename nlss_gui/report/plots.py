"""Which charts the report shows."""

from dataclasses import replace
from functools import cache

import numpy as np

from nlss_algo.base.progress import Progress
from nlss_algo.model.model import Stage
from nlss_algo.model.simulation import simulate_recording
from nlss_algo.workflow.work import Work
from nlss_gui.plots import charts
from nlss_gui.plots.charts import Chart
from nlss_gui.plots.review import Review
from nlss_gui.plots.runs import Curves, run_models, stage_entries, with_band
from nlss_gui.plots.series import Axis, Figure, Series, Style
from nlss_gui.plots.wording import Errors
from nlss_gui.state.best import physical_model
from nlss_gui.widgets.controls import shorten
from nlss_gui.widgets.theme import STAGE_INK, Ink


def search_charts(work: Work) -> list[Chart]:
    """How the order was chosen, and how the optimization went."""
    assert work.dataset is not None
    errors, found = Errors(work.dataset), []
    trials = sorted(work.linear.trials, key=lambda trial: trial.order) if work.linear else []
    result = None if physical_model(work) else work.optimization  # whose rounds have no validation error
    history = [point for point in result.history if point.candidate == result.winner] if result else []
    for title, name, steps, points, ink in (
        (
            "Linear model: error against the number of states",
            "Number of states (order)",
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


def output_charts(work: Work, review: Review, progress: Progress) -> list[list[Chart]]:
    """For each output, its signals in time and the tests of its error."""
    dataset, details = review.dataset, review.details
    per_output = _time_charts(work, progress)
    if details is None:
        return per_output
    ink, cross = STAGE_INK[review.stage], details.cross_correlation
    for k, found in enumerate(per_output):
        source = int((np.abs(cross.values[:, k]).max(axis=0) / cross.band[k]).argmax())
        against = charts.cross_correlation_chart(
            details, k, source, shorten(dataset.inputs[source].name, 20), ink
        )
        if len(dataset.inputs) > 1:
            against = replace(
                against, caption=f"The error correlates most with this input. {against.caption}"
            )
        found += [
            charts.spectrum_chart(review, details, k),
            charts.autocorrelation_chart(details, k, ink),
            against,
        ]
        found += filter(None, charts.shape_charts(details.shapes, dataset, k, ink)[1:])
    return per_output


def fit_chart(work: Work, output: int, progress: Progress) -> Chart:
    """The finished model with its band, against the measurement."""
    assert work.dataset is not None
    choice = work.dataset, stage_entries(work, Stage.OPTIMIZED), 0, output
    return _output_chart(work, with_band(run_models(*choice, progress), *choice, progress), output)


def _time_charts(work: Work, progress: Progress) -> list[list[Chart]]:
    assert work.dataset is not None
    stages = [Stage.LINEAR] * (not work.fits[Stage.LINEAR].validation.diverged) + [Stage.OPTIMIZED]
    entries, once, found = stage_entries(work, *stages), cache(simulate_recording), []
    for k, signal in enumerate(work.dataset.outputs):
        curves = run_models(work.dataset, entries, 0, k, progress, once)
        figure = Figure(curves.time, Axis("Error", signal.unit), curves.errors[-1:])
        found.append([_output_chart(work, curves, k), Chart("Error: measured minus modelled", figure)])
    return found


def _output_chart(work: Work, curves: Curves, output: int) -> Chart:
    assert work.dataset is not None
    signal, near = work.dataset.outputs[output], curves.detail or slice(None)

    def cut(series: Series) -> Series:
        x, y, reach = (
            np.broadcast_to(v, np.shape(series.x))[near] for v in (series.x, series.y, series.reach)
        )
        return replace(series, x=x, y=y, reach=reach)

    inputs = [replace(part, series=list(map(cut, part.series))) for part in curves.inputs]
    figure = Figure(
        curves.time, Axis(signal.name, signal.unit), list(map(cut, curves.outputs)), inputs=inputs
    )
    close_up = " This is the stretch around the largest error." * (curves.detail is not None)
    return Chart("Measured and modelled output", figure, curves.caption + close_up)
