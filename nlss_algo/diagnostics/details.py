"""The evidence under the answer on trust: the spectrum and the correlations of the error."""

from collections.abc import Mapping
from dataclasses import dataclass

from nlss_algo.base.arrays import Array
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Dataset
from nlss_algo.diagnostics.correlation import Correlation, autocorrelation, cross_correlation, spectrum
from nlss_algo.diagnostics.residuals import stretches
from nlss_algo.diagnostics.shape import Shapes, term_shapes
from nlss_algo.model.model import Fit, Stage

_LAGS = 50
_NOISE_PERIODS = 4  # of one recording; enough for a smooth spectrum


@dataclass(frozen=True, eq=False)
class Details:
    """The last stage's error on the validation data, and its nonlinear terms.

    The powers are (frequencies, outputs), at `frequencies` in cycles per sample. `error_power` is there for
    the last stage and the linear model, and `noise_power` if the validation data average several periods.
    """

    frequencies: Array
    output_power: Array
    error_power: dict[Stage, Array]
    noise_power: Array | None
    autocorrelation: Correlation
    cross_correlation: Correlation
    shapes: Shapes


@single_threaded_blas()
def error_details(
    dataset: Dataset, fits: Mapping[Stage, Fit], progress: Progress | None = None
) -> Details | None:
    """The details of the last stage's fit, or None if that diverges."""
    progress, (last, fit) = progress or Progress(), list(fits.items())[-1]
    if fit.estimation.diverged or fit.validation.diverged:
        return None
    runs = {
        stage: stretches(one.model, dataset.validation, progress)
        for stage, one in fits.items()
        if stage in (Stage.LINEAR, last) and not one.validation.diverged
    }
    model, validation = fit.model, runs[last]
    errors = [part.error for part in validation]
    longest = max(map(len, errors))
    lags = max(min(_LAGS + max(model.delays), longest // 4), 1)
    # The stages leave out windows of different lengths, so all take the segments that the shortest allows.
    span = min(max(len(part.error) for part in parts) for parts in runs.values())
    frequencies, output_power = spectrum([part.measured for part in validation], span)
    # Scaled so, a period's deviation from the mean has the power of the noise that is left on the mean.
    noise = [
        deviation / (recording.periods - 1) ** 0.5
        for recording in dataset.validation
        if recording.deviations is not None and recording.periods > 1 and recording.samples >= span
        for deviation in recording.deviations[:_NOISE_PERIODS]
    ]
    return Details(
        frequencies,
        output_power,
        {stage: spectrum([part.error for part in parts], span)[1] for stage, parts in runs.items()},
        spectrum(noise, span)[1] if noise else None,
        autocorrelation(errors, min(lags, _LAGS)),
        cross_correlation(errors, [part.u for part in validation], lags),
        term_shapes(model, stretches(model, dataset.estimation, progress)),
    )
