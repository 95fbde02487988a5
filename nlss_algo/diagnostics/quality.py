"""The evidence under the answer on trust: verdicts, and what the plots of the error show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from nlss_algo.base.arrays import Array
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Dataset
from nlss_algo.diagnostics.correlation import Correlation, autocorrelation, cross_correlation, spectrum
from nlss_algo.diagnostics.evidence import gather_evidence
from nlss_algo.diagnostics.residuals import Stretch, stretches
from nlss_algo.diagnostics.shape import Shapes, term_shapes
from nlss_algo.diagnostics.verdicts import Finding, Verdict, judge
from nlss_algo.model.model import Fit, Model, Stage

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


@dataclass(frozen=True, eq=False)
class Quality:
    """The verdicts on the model of `stage`. A model that diverges has no `details`."""

    stage: Stage
    verdicts: tuple[Verdict, ...]
    details: Details | None


@single_threaded_blas()
def assess(dataset: Dataset, fits: Mapping[Stage, Fit], progress: Progress | None = None) -> Quality:
    """Judge the last of the stages' fits. The first is the linear model's, to compare with."""
    progress = progress or Progress()
    stage, fit = list(fits.items())[-1]
    for role, score in (("estimation", fit.estimation), ("validation", fit.validation)):
        if score.diverged:
            names = tuple(signal.name for signal in dataset.outputs)
            reason = f"Its simulation of the {role} data grows without bound."
            return Quality(stage, (Verdict(Finding.DIVERGED, reason, names),), None)
    progress.report(0.0, "Judging the model")
    estimation, validation = (
        stretches(fit.model, role, progress) for role in (dataset.estimation, dataset.validation)
    )
    answer = fit.model.judgement.answer if fit.model.judgement else None
    verdicts = judge(gather_evidence(dataset, fits, estimation, validation, progress), answer)
    runs = {
        earlier: stretches(other.model, dataset.validation, progress)
        for earlier, other in fits.items()
        if earlier is Stage.LINEAR and earlier is not stage and not other.validation.diverged
    }
    return Quality(stage, verdicts, _details(dataset, fit.model, estimation, runs | {stage: validation}))


def verdict_sentences(
    dataset: Dataset, fits: Mapping[Stage, Fit], progress: Progress | None = None
) -> list[str]:
    """Each verdict as a headline, its reason and the next thing to try. The most urgent comes first."""
    return [str(verdict) for verdict in assess(dataset, fits, progress).verdicts]


def _details(
    dataset: Dataset, model: Model, estimation: Sequence[Stretch], runs: dict[Stage, list[Stretch]]
) -> Details:
    validation = list(runs.values())[-1]
    errors = [part.error for part in validation]
    longest = max(map(len, errors))
    lags = max(min(_LAGS + max(model.delays), longest // 4), 1)
    # The stages leave out windows of different lengths, so all take the segments that the shortest allows.
    span = min(max(len(part.error) for part in parts) for parts in runs.values())
    frequencies, output_power = spectrum([part.measured[part.lead :] for part in validation], span)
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
        cross_correlation(errors, [part.u[part.lead :] for part in validation], lags),
        term_shapes(model, estimation),
    )
