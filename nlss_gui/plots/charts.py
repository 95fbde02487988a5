"""The plots of a review as plain records, which the page and the report both draw."""

from dataclasses import dataclass

import numpy as np

from nlss_algo.base.quantities import format_quantity
from nlss_algo.data.recording import Dataset
from nlss_algo.diagnostics.correlation import CONFIDENCE, Correlation
from nlss_algo.diagnostics.details import Details
from nlss_algo.diagnostics.shape import Shape, Shapes
from nlss_algo.model.model import Model
from nlss_algo.model.physics import CorrectionCurve
from nlss_algo.workflow.ranking import why_it_won
from nlss_algo.workflow.results import OptimizationResult
from nlss_gui.plots.review import Review
from nlss_gui.plots.series import Axis, Figure, Series, Style, frequency_axis
from nlss_gui.plots.wording import stage_name
from nlss_gui.widgets.theme import STAGE_INK, Ink


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    figure: Figure
    caption: str = ""


def spectrum_chart(review: Review, details: Details, output: int) -> Chart:
    rate, signal = review.dataset.sample_rate, review.dataset.outputs[output]
    frequencies = details.frequencies * (rate or 1)
    powers = [("Measured output", Ink.MEASURED, details.output_power)]
    powers += [
        (f"{stage_name(s, review.fits[s].model)}: error", STAGE_INK[s], p)
        for s, p in details.error_power.items()
    ]
    series = [Series(name, frequencies, np.sqrt(power[:, output]), ink) for name, ink, power in powers]
    if details.noise_power is not None:
        series.append(
            Series("Measured noise", frequencies, np.sqrt(details.noise_power[:, output]), Ink.NOISE)
        )
    axes = frequency_axis(rate, log=False), Axis("RMS level", signal.unit, log=True)
    caption = "Validation data. White noise is flat, at its RMS value. A peak marks where the model misses."
    return Chart("Spectrum of the error", Figure(*axes, series), caption)


def autocorrelation_chart(details: Details, output: int, ink: Ink) -> Chart:
    figure = _correlation(details.autocorrelation, output, 0, ink)
    caption = (
        "White noise stays inside the band. If many points leave it, the noise is slow (colored) or "
        "the model misses something."
    )
    return Chart("Autocorrelation of the error", figure, caption)


def cross_correlation_chart(details: Details, output: int, source: int, name: str, ink: Ink) -> Chart:
    figure = _correlation(details.cross_correlation, output, source, ink)
    caption = (
        "Many points outside the band mean that the model misses part of the response; at negative lags, "
        "they suggest feedback. On a long recording, even harmless traces show."
    )
    return Chart(f"Correlation of the error with '{name}'", figure, caption)


def shape_charts(
    shapes: Shapes, dataset: Dataset, output: int, ink: Ink
) -> tuple[Chart | None, Chart | None]:
    """The charts of f_NL and of g_NL, or None for a term that the model lacks."""
    signal = dataset.outputs[output]
    return (
        _shape("Nonlinearity in the dynamics (f_NL)", shapes[0], Axis("Effect on the state", "σ"), ink),
        _shape(
            "Nonlinearity at the output (g_NL)",
            shapes[1][output],
            Axis("Effect on the output", signal.unit),
            ink,
        ),
    )


def correction_chart(curve: CorrectionCurve, model: Model) -> Chart:
    series = [
        Series("At the measured samples", curve.positions, curve.values, Ink.FAINT, Style.DOTS),
        Series("Trend", curve.knots, curve.curve, Ink.INITIALIZED, bold=True),
    ]
    along = Axis(curve.along, _unit(curve.along, model))
    added = Axis(f"Added to {curve.name}", _unit(curve.name, model))
    caption = "The equations are right where this is near 0. Scatter comes from the other signals."
    return Chart(f"Correction of {corrected_part(curve, model)}", Figure(along, added, series), caption)


def corrected_part(curve: CorrectionCurve, model: Model) -> str:
    if any(curve.name == signal.name for signal in model.outputs):
        return f"the output '{curve.name}'"
    return f"the derivative of {curve.name[:-1]}"


def correction_text(result: OptimizationResult) -> str:
    """What the correction gains, and where it is largest, which tells where the equations lack a term."""
    model, curve = result.fit.model, max(result.fit.corrections, key=lambda one: one.share)
    gain = why_it_won(result) if result.automatic else result.reason
    peak = format_quantity(float(curve.knots[np.argmax(np.abs(curve.curve))]), _unit(curve.along, model))
    return (
        f"{gain} The largest correction is to {corrected_part(curve, model)}: {100 * curve.share:.0f} % of "
        f"its usual variation. It depends most on '{curve.along}', and is greatest where that is {peak}."
    ).lstrip()


def _unit(name: str, model: Model) -> str:
    """The unit of the channel with this name. A state has no known unit."""
    return next((signal.unit for signal in (*model.inputs, *model.outputs) if signal.name == name), "")


def _correlation(result: Correlation, output: int, other: int, ink: Ink) -> Figure:
    band, ends = result.band[output, other], result.lags[[0, -1]]
    name = f"{CONFIDENCE} % confidence band"
    series = [Series("Correlation", result.lags, result.values[:, output, other], ink)]
    series += [Series(name, ends, [side * band] * 2, Ink.NOISE, Style.DASHED) for side in (1, -1)]
    return Figure(Axis("Lag", "samples", whole=True), Axis("Correlation"), series)


def _shape(title: str, shape: Shape | None, effect: Axis, ink: Ink) -> Chart | None:
    if shape is None:
        return None
    along = (
        Axis(shape.along.name, shape.along.unit)
        if shape.along
        else Axis("Combination of states and inputs", "σ")
    )
    series = [
        Series("At the estimation samples", shape.positions, shape.values, Ink.FAINT, Style.DOTS),
        Series("Average", shape.knots, shape.curve, ink),
    ]
    caption = (
        "What this part adds to the linear model, against the combination of signals that matters most. "
        f"The curve explains {100 * shape.explained:.0f} % of it."
    )
    return Chart(
        title,
        Figure(along, effect, series),
        caption + " σ is a standard deviation." * (shape.along is None or effect.unit == "σ"),
    )
