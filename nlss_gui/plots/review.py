"""All that is said about the finished stages of an identification. It is computed on a worker."""

from dataclasses import dataclass, replace

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_quantity
from nlss_algo.data.recording import Dataset
from nlss_algo.diagnostics import fit_percent, format_percent
from nlss_algo.diagnostics.answer import find_answer
from nlss_algo.diagnostics.causes import of_unfinished
from nlss_algo.diagnostics.details import Details, error_details
from nlss_algo.model.model import Fit, Model, Stage
from nlss_algo.workflow.work import Work
from nlss_gui.plots.wording import stage_name
from nlss_gui.widgets.controls import shorten

Rows = tuple[list[str], list[list[str]]]  # the headers, and the rows
FIT_MEANING = (
    "RMSE is the typical size of the error, in the output's unit. The fit, in brackets, is 100 % for a "
    "perfect model and 0 % for one that is no better than a constant."
)


@dataclass(frozen=True, eq=False)
class Review:
    """`percents` has each output's fit, by stage and by the data's role.

    `judged` is the last stage's model, with an answer even if it is unfinished or was saved with none.
    A model that diverges has no `details`.
    """

    dataset: Dataset
    fits: dict[Stage, Fit]
    details: Details | None
    percents: dict[Stage, dict[str, Array]]
    judged: Model

    @property
    def stage(self) -> Stage:
        return list(self.fits)[-1]

    @property
    def fit(self) -> Fit:
        return self.fits[self.stage]

    def stage_table(self, output: int) -> Rows:
        """A row for each stage."""
        rows = [
            [stage_name(stage, fit.model), f"{fit.model.parameters:,}", *self._cells(stage, output)]
            for stage, fit in self.fits.items()
        ]
        return ["Stage", "Parameters", *self._headers()], rows

    def output_table(self) -> Rows:
        """A row for each output of the last stage."""
        noise = self.dataset.noise_rms
        rows = [
            [shorten(signal.name), *self._cells(self.stage, k)]
            + ([] if noise is None else [format_quantity(noise[k], signal.unit)])
            for k, signal in enumerate(self.dataset.outputs)
        ]
        return ["Output", *self._headers(), *([] if noise is None else ["Noise level"])], rows

    @property
    def provenance(self) -> str:
        """How each column was simulated."""
        roles: dict[str, list[str]] = {}
        for role, score in self.fit.scores.items():
            roles.setdefault(score.start, []).append(role)
        run = "Free run, except for the last stage" if self.fit.model.horizon else "Free run"
        if len(roles) == 1:
            return f"{run}; {next(iter(roles))}."
        return f"{run}. " + " ".join(f"{' and '.join(r).capitalize()}: {how}." for how, r in roles.items())

    def _headers(self) -> list[str]:
        return [f"{role.capitalize()} RMSE (fit)" for role in self.fit.scores]

    def _cells(self, stage: Stage, output: int) -> list[str]:
        scores, unit, cells = self.fits[stage].scores, self.dataset.outputs[output].unit, []
        for role in self.fit.scores:
            score = scores.get(role)
            if score is None or score.diverged:
                cells.append("–" if score is None else "diverged")
            else:
                percent = format_percent(self.percents[stage][role][output])
                cells.append(f"{format_quantity(score.rmse[output], unit)} ({percent})")
        return cells


def make_review(work: Work, progress: Progress) -> Review:
    dataset, fits = work.dataset, work.fits
    assert dataset is not None
    percents = {
        stage: {
            role: fit_percent(score.rmse, [recording.y for recording in getattr(dataset, role)])
            for role, score in fit.scores.items()
        }
        for stage, fit in fits.items()
    }
    last = list(fits.values())[-1]
    progress.report(0.0, "Judging the model")
    trust = last.model.judgement or find_answer(dataset, last, progress)
    model = replace(last.model, judgement=trust if work.optimization else of_unfinished(trust))
    return Review(dataset, fits, error_details(dataset, fits, progress), percents, model)
