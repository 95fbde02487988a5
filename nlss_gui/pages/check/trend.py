"""A check of logs as a chart over time, and as a section of the report."""

import numpy as np

from nlss_algo.prediction.check.history import HEADINGS, History
from nlss_algo.prediction.check.variation import Kind, Knob
from nlss_algo.prediction.check.verdict import LogCheck, Verdict
from nlss_gui.plots.charts import Chart
from nlss_gui.plots.series import Axis, Figure, Series, Style
from nlss_gui.report.section import Section
from nlss_gui.widgets.theme import Ink

# What the trend can show: the error, or the knob of this kind.
TRENDS = {"Error": None, "Gain": Kind.GAIN, "Time constants": Kind.LAG}
_MARKS = {
    Verdict.SAME: (Ink.INITIALIZED, Style.POINTS),
    Verdict.CHANGED: (Ink.WARNING, Style.CROSSES),
    Verdict.UNKNOWN: (Ink.MEASURED, Style.DOTS),
}
_DAY = 86400.0


def positions(history: History) -> tuple[Axis, np.ndarray]:
    """The logs' places on the time axis: days if their dates differ, or else their numbers."""
    logs = [row.log for row in history.in_time]
    dates = [log.date for log in logs if log.is_dated and log.date and log.excerpt]
    if len(set(dates)) < max(sum(log.excerpt is not None for log in logs), 2):
        return Axis("Log", whole=True), np.arange(1.0, len(logs) + 1)
    days = np.full(len(logs), np.nan)  # a file that could not be read has no place
    days[[log.excerpt is not None for log in logs]] = [
        (date - dates[0]).total_seconds() / _DAY for date in dates
    ]
    return Axis(f"Days since {dates[0]:%Y-%m-%d}"), days


def trend_chart(history: History, kind: Kind | None, output: int = 0) -> Chart:
    rows, (axis, x) = history.in_time, positions(history)
    y = np.array([_value(row, kind, output) for row in rows])
    series = [
        Series(
            "As the model expects",
            [np.nanmin(x), np.nanmax(x)],
            [float(kind is None)] * 2,
            Ink.NOISE,
            Style.DASHED,
        )
    ]
    for verdict, mark in _MARKS.items():
        if (own := np.array([row.verdict is verdict for row in rows]) & np.isfinite(y)).any():
            series.append(Series(verdict.value.capitalize(), x[own], y[own], *mark))
    name = next(name for name, one in TRENDS.items() if one is kind)
    if kind is None:
        return Chart("Error of each log", Figure(axis, Axis("× expected"), series))
    return Chart(f"{name} in each log", Figure(axis, Axis("Change", "%"), series))


def check_section(history: History) -> Section:
    kinds = [
        None,
        *(one.knob.kind for one in history.findings if one.knob in (Knob(Kind.GAIN), Knob(Kind.LAG))),
    ]
    charts = [trend_chart(history, kind) for kind in kinds] * (len(history.rows) > 1)
    rows = [HEADINGS, *history.table(history.in_time)]
    return Section("Has the rig changed?", [history.model], history.sentences, rows, charts)


def _value(row: LogCheck, kind: Kind | None, output: int) -> float:
    if kind is None:
        return row.ratio
    values = row.fit.by_knob if row.fit else {}
    if kind is Kind.GAIN and Knob(Kind.INPUT_GAIN) in values:
        return 100 * max((value for knob, value in values.items() if knob.kind is Kind.INPUT_GAIN), key=abs)
    return 100 * values.get(Knob(kind, output if kind is Kind.GAIN else 0), np.nan)
