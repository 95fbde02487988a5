"""One log against the model: is the rig the same, has it changed, or can this log not tell?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from nlss_algo.base.arrays import Array, or_null
from nlss_algo.base.errors import NlssError
from nlss_algo.base.quantities import NINETY, format_time
from nlss_algo.data.recording import Recording
from nlss_algo.model.model import Model
from nlss_algo.model.simulation import score
from nlss_algo.model.trust import PROMISE, Answer
from nlss_algo.prediction.check.findings import CLEAR, SLIGHT, Finding, findings_of, sentence
from nlss_algo.prediction.check.logs import Log, date_text
from nlss_algo.prediction.check.refit import Refit, refit
from nlss_algo.prediction.check.samples import inside, onset, refuse_unlike, run_of
from nlss_algo.prediction.check.variation import Baseline, Kind, Knob
from nlss_algo.prediction.predict import Prediction
from nlss_algo.prediction.run_answer import BROKEN, outside_reason

_FAR_OUT = 0.03  # a log is unknown if it leaves a range by this RMS share; a brief overshoot stays below it
_STILL = 0.1  # a log hardly moves below this share of the output's standard deviation in training
_DOUBTFUL = 3 * SLIGHT  # a change of this size rules out "same" even if it is not certain
BETTER = 0.8  # another explanation replaces the simplest one if it brings the error down to this share
_UNTRUSTED = "The model cannot be trusted, so it cannot tell whether the rig has changed."
_DIVERGES = "The model diverges on this input."


class Verdict(Enum):
    SAME = "same"
    CHANGED = "changed"
    UNKNOWN = "unknown"


@dataclass(frozen=True, eq=False)
class LogCheck:
    """`rmse` has one value an output, and `ratio` is the largest of them over the expected error.

    `findings` are the clear changes. `recordings` hold the samples that count, and `fit` the knobs on them.
    """

    log: Log
    verdict: Verdict
    reason: str
    rmse: Array | None = None
    ratio: float = np.nan
    findings: tuple[Finding, ...] = ()
    recordings: tuple[Recording, ...] = ()
    fit: Refit | None = None
    moment: str = ""  # of a change within the log, as in "20 min into"

    def as_values(self, model: Model) -> dict[str, object]:
        """The row for JSON, with null for an error that is infinite or unknown."""
        return {
            "file": self.log.name,
            "date": date_text(self.log.date) or None,
            "verdict": self.verdict.value,
            "reason": self.reason,
            "readable": self.log.excerpt is not None,
            "rmse": None if self.rmse is None else [or_null(e) for e in self.rmse],
            "ratio": or_null(self.ratio),
            "changes": [one.as_values(model) for one in self.findings],
        }


def check_log(base: Baseline, log: Log) -> LogCheck:
    model, data = base.model, log.excerpt
    if data is None:
        return LogCheck(log, Verdict.UNKNOWN, log.problem)
    try:
        refuse_unlike(model, data)
        run = None if model.horizon else run_of(model, data)
        rmse = score(model, data.recordings, base.spread).rmse if run is None else run.rmse
    except NlssError as error:
        return LogCheck(log, Verdict.UNKNOWN, str(error))
    if model.trust == Answer.NO.value:
        return LogCheck(log, Verdict.UNKNOWN, _UNTRUSTED, rmse)
    row = LogCheck(log, Verdict.UNKNOWN, _DIVERGES, rmse, _times_expected(base, rmse))
    if np.isinf(rmse).any():
        return row
    if run is None:  # an unstable rig has no free run to refit, so only its error of prediction tells
        verdict = Verdict.CHANGED if row.ratio > PROMISE else Verdict.SAME
        return replace(row, verdict=verdict, reason=f"The error is {row.ratio:.1f} times the expected one.")
    # The level of an output that integrates soon leaves any range, and the samples until then still tell.
    adds_up = model.judgement is not None and model.judgement.run_length > 0
    beyond, recordings = run.excess.inputs.max(axis=1) if adds_up else run.excess.largest, inside(data, run)
    if np.sqrt(np.mean(beyond**2)) > _FAR_OUT or (not recordings and run.excess.outside.any()):
        where = outside_reason(model, run.u, run.y, run.excess)
        return replace(row, reason=f"This log lies outside what the model has seen. {where}")
    if not recordings:
        return replace(row, reason="This log has too few usable samples to tell.")
    whole = _judged(base, replace(row, recordings=recordings), run)
    first = onset(run, base.expected)
    if not first or whole.fit is None or not (recordings := inside(data, run, first)):
        return whole
    # The error also jumps where a log starts to move, so require a better fit of the later part alone.
    late = _judged(base, replace(row, recordings=recordings), run, first)
    if late.verdict is not Verdict.CHANGED or late.fit is None or not _is_better(late.fit, whole.fit):
        return whole
    since = run.time[first] - run.time[0]
    moment = f"{format_time(since)} into" if run.sample_rate else f"sample {since:,.0f} of"
    return replace(late, moment=moment, reason=f"{late.reason} That begins at about {moment} this log.")


def usual_knobs(model: Model, gain: Kind = Kind.GAIN) -> list[Knob]:
    gains = [Knob(gain, k) for k in range(len(model.outputs if gain is Kind.GAIN else model.inputs))]
    offsets = [Knob(Kind.OFFSET, k) for k in range(len(model.outputs))]
    return [*gains, *offsets, Knob(Kind.LAG), Knob(Kind.DEAD_TIME)]


def _judged(base: Baseline, row: LogCheck, run: Prediction, first: int = 0) -> LogCheck:
    """Give the row its verdict. Its recordings are the run from the sample `first` on."""
    model, counted = base.model, run.scored & ~run.excess.outside & (np.arange(len(run.y)) >= first)
    counted = counted if counted.any() else run.scored
    rmse = np.sqrt(np.mean((run.measured - run.y)[counted] ** 2, axis=0))
    ratio = _times_expected(base, rmse)
    large = f"The error is {ratio:.1f} times the expected one"
    if (run.y[counted].std(axis=0) < np.maximum(_STILL * base.spread, model.residual_rms / 2)).all():
        if ratio > BROKEN and np.max(rmse / base.spread) > SLIGHT:
            return replace(
                row, verdict=Verdict.CHANGED, reason=f"{large}. The log moves too little to tell why."
            )
        return replace(row, reason="The rig hardly moves in this log, so a change would not show.")
    if (fit := refit(base, row.recordings, usual_knobs(model))) is None:
        return row
    found = findings_of(base, fit)
    if ratio > BROKEN or any(one.is_clear for one in found):
        fit = _best_explanation(base, row.recordings, fit)
        found = findings_of(base, fit)
    row = replace(row, verdict=Verdict.CHANGED, fit=fit, findings=tuple(one for one in found if one.is_clear))
    left = _times_expected(base, fit.rmse)
    unexplained = bool(left > BROKEN and np.max(fit.rmse / base.spread) > SLIGHT / 2)
    if unexplained and (left > ratio / 2 or not row.findings):
        reason = f"{large}, and no change of gain, speed, offset or dead time explains it."
        return replace(row, findings=(), reason=reason)
    if row.findings:
        more = f" That leaves {left:.1f} times the expected error, so more has changed." * unexplained
        return replace(row, reason=f"{sentence(row.findings, model)}.{more}")
    shares = [one for one in found if one.knob.kind not in (Kind.OFFSET, Kind.DEAD_TIME)]
    if doubtful := [one for one in shares if abs(one.value) > _DOUBTFUL]:
        reason = f"{sentence(doubtful, model)}, but noise or the model's own error could explain that."
        return replace(row, verdict=Verdict.UNKNOWN, reason=reason)
    shown = max(SLIGHT + NINETY * fit.deviations[0], CLEAR * fit.deviations[0])
    reason = (
        "No change was found."
        + f" A change of {100 * shown:.0f} % in gain would have been detected." * bool(shown < 1)
    )
    if ratio > PROMISE:
        reason = (
            f"{large}, from a slight change: {found[0].in_words(model)}." if found else f"{large}. {reason}"
        )
    return replace(row, verdict=Verdict.SAME, reason=reason)


def _best_explanation(base: Baseline, recordings: Sequence[Recording], fit: Refit) -> Refit:
    """Try a change of the inputs' gains too. Ahead of a curve or a limit, it differs from an output gain."""
    model = base.model
    if (model.dynamics.is_linear and len(model.inputs) == 1) or (
        BETTER * fit.rmse < model.residual_rms
    ).all():
        return fit
    other = refit(base, recordings, usual_knobs(model, Kind.INPUT_GAIN))
    return other if other is not None and _is_better(other, fit) else fit


def _is_better(fit: Refit, other: Refit) -> bool:
    return bool(np.prod(fit.rmse / (BETTER * other.rmse + 1e-300)) < 1)


def _times_expected(base: Baseline, rmse: Array) -> float:
    return float(np.max(rmse / base.expected))
