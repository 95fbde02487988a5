"""Many logs against one model: what has changed, and from which log on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_quantity, listed
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.model import Model
from nlss_algo.prediction.check.findings import CLEAR, SLIGHT, Finding, sentence
from nlss_algo.prediction.check.logs import Log, date_text
from nlss_algo.prediction.check.refit import refit
from nlss_algo.prediction.check.variation import Baseline, Kind, Knob
from nlss_algo.prediction.check.verdict import BETTER, LogCheck, Verdict, check_log

HEADINGS = ("Log", "Date", "Error", "× expected", "Verdict", "Why")
_NAMED = 3  # logs or constants in one sentence


@dataclass(frozen=True, eq=False)
class History:
    """The `rows` are in the order in which the logs were given, and `in_time` in that of their dates.

    The `verdict` is that of the latest log which could tell. If the rig has changed, `since` is the first log
    of the unbroken series of changed ones at the end, `present` holds those of them that agree with the
    latest, and `findings` is what they show together. Otherwise `present` holds the logs in which the rig is
    the same.
    """

    model: Model
    rows: tuple[LogCheck, ...]
    in_time: tuple[LogCheck, ...]
    verdict: Verdict
    present: tuple[LogCheck, ...]
    since: LogCheck | None = None
    findings: tuple[Finding, ...] = ()
    sentences: tuple[str, ...] = ()

    def table(self, rows: Sequence[LogCheck]) -> list[list[str]]:
        """The cells under `HEADINGS`."""
        return [
            [
                row.log.name,
                date_text(row.log.date)
                if row.log.is_dated or not row.log.date
                else f"saved {row.log.date:%Y-%m-%d}",
                "" if row.rmse is None else errors_text(self.model, row.rmse),
                f"{row.ratio:.1f}" if np.isfinite(row.ratio) else "",
                row.verdict.value.capitalize(),
                row.reason,
            ]
            for row in rows
        ]

    def as_values(self) -> dict[str, object]:
        expected = self.model.answer_values()["expected_rmse"]
        return {
            "verdict": self.verdict.value,
            "summary": list(self.sentences),
            "since": self.since.log.name if self.since else None,
            "changes": [one.as_values(self.model) for one in self.findings],
            "model_trust": self.model.trust,
            "outputs": [signal.name for signal in self.model.outputs],
            "units": [signal.unit for signal in self.model.outputs],
            "expected_rmse": expected,
            "logs": [row.as_values(self.model) for row in self.rows],
        }


@single_threaded_blas()
def check_logs(
    model: Model, readers: Sequence[Callable[[], Log]], progress: Progress | None = None
) -> History:
    """Each of the `readers` gives one log."""
    if not readers:
        raise NlssError("There is no log to check. Give one or more.")
    progress, base, rows = progress or Progress(), Baseline(model), []
    for number, read in enumerate(readers):
        progress.report(number / len(readers), "Checking the logs")
        rows.append(check_log(base, read()))
    # The time at which a file was saved may be that of a copy, so it orders nothing.
    dated = all(row.log.is_dated for row in rows if row.log.excerpt is not None)
    in_time = sorted(rows, key=lambda row: (row.log.date is None, row.log.date)) if dated else rows
    told = [row for row in in_time if row.verdict is not Verdict.UNKNOWN]
    same = tuple(row for row in told if row.verdict is Verdict.SAME)
    history = History(model, tuple(rows), tuple(in_time), told[-1].verdict if told else Verdict.UNKNOWN, same)
    if history.verdict is Verdict.CHANGED:
        history = _with_change(base, history, told[told.index(same[-1]) + 1 :] if same else told)
    else:
        history = replace(history, sentences=_without_change(told, in_time))
    return replace(history, sentences=(*history.sentences, *_on_the_rest(history)))


def errors_text(model: Model, values: Array) -> str:
    return listed(
        [format_quantity(value, one.unit) for value, one in zip(values, model.outputs, strict=True)]
    )


def _with_change(base: Baseline, history: History, series: Sequence[LogCheck]) -> History:
    model, latest = history.model, series[-1]
    present = tuple(row for row in series if _agree(row, latest))
    findings = tuple(
        _pooled([one for row in present for one in row.findings if one.knob == found.knob])
        for found in latest.findings
    )
    when = f", from {_named(present[0])} on" if len(history.rows) > 1 else ""
    if present[0].moment:
        when = f", from about {present[0].moment} {_named(present[0])} on"
    if findings:
        text = sentence(findings, model)
        sentences = [f"The rig has changed: {text[0].lower()}{text[1:]}{when}."]
    else:
        sentences = [f"The rig has changed{when}.", latest.reason]
    if series[0] is not present[0]:
        sentences.append(f"It began to change in {_named(series[0])}. {series[0].reason}")
    sentences += _on_constants(base, latest)
    return replace(history, present=present, since=series[0], findings=findings, sentences=tuple(sentences))


def _agree(row: LogCheck, latest: LogCheck) -> bool:
    """Whether a log shows the largest change of the latest one, at about the same size."""
    if not latest.findings:
        return not row.findings
    main = latest.findings[0]
    return any(
        abs(one.value - main.value)
        <= max(CLEAR * np.hypot(one.deviation, main.deviation), 2 * SLIGHT * abs(main.value))
        for one in row.findings
        if one.knob == main.knob
    )


def _pooled(findings: Sequence[Finding]) -> Finding:
    """Combine the findings of several logs.

    They share the model's errors, so the result is no more certain than the best one.
    """
    values, deviations = np.array([(one.value, one.deviation) for one in findings]).T
    mean = float(np.average(values, weights=(deviations.min() / deviations) ** 2))
    return Finding(findings[0].knob, mean, float(max(deviations.min(), values.std())))


def _on_constants(base: Baseline, row: LogCheck) -> list[str]:
    """The constants of a physical model, each of which explains the log by itself."""
    model, system = base.model, base.model.dynamics
    if not isinstance(system, EquationSystem) or row.fit is None:
        return []
    knobs = [Knob(Kind.CONSTANT, index) for index in range(len(system.values))]
    fits = [fit for knob in knobs if (fit := refit(base, row.recordings, [knob])) is not None]
    good = sorted(
        (fit for fit in fits if (BETTER * fit.rmse <= row.fit.rmse).all()), key=lambda fit: fit.rmse.prod()
    )
    found = [Finding(fit.knobs[0], float(fit.values[0]), float(fit.deviations[0])) for fit in good[:_NAMED]]
    words = [one.in_words(model) for one in found if one.is_clear]
    return [f"In the equations, one change explains this: {', or '.join(words)}."] if words else []


def _without_change(told: Sequence[LogCheck], rows: Sequence[LogCheck]) -> tuple[str, ...]:
    if not told:
        return "It is not known whether the rig has changed.", rows[-1].reason
    odd = [row for row in told if row.verdict is Verdict.CHANGED]
    if not odd:
        return (f"The rig is the same in {f'all {len(told)} logs' if len(told) > 1 else _named(told[0])}.",)
    return (f"The rig is the same in the latest log, but it differed in {_some(odd)}.",)


def _on_the_rest(history: History) -> list[str]:
    rows, sentences = history.in_time, []
    before = rows[: rows.index(history.since)] if history.since else ()
    if odd := [row for row in before if row.verdict is Verdict.CHANGED]:
        sentences.append(f"Before that, it differed in {_some(odd)}.")
    unknown = [row for row in rows if row.verdict is Verdict.UNKNOWN]
    if unread := [row for row in unknown if row.log.excerpt is None]:
        sentences += [f"{_some(unread)} could not be read."] * (len(rows) > 1)
    if history.verdict is not Verdict.UNKNOWN and (silent := [row for row in unknown if row not in unread]):
        sentences.append(f"No verdict is possible for {_some(silent)}.")
    return sentences


def _named(row: LogCheck) -> str:
    name, date = row.log.name, date_text(row.log.date)
    return f"'{name}'" + f" ({date})" * (row.log.is_dated and date not in name)


def _some(rows: Sequence[LogCheck]) -> str:
    names = [f"'{row.log.name}'" for row in rows]
    return listed(
        names if len(names) <= _NAMED else [*names[: _NAMED - 1], f"{len(names) - _NAMED + 1} more logs"]
    )
