"""The evidence under the answer, in plain words: what limits the model, and the next thing to try."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

from nlss_algo.base.quantities import format_quantity
from nlss_algo.data.holdout.fitness import BEYOND
from nlss_algo.diagnostics.causes import MEND_EQUATIONS
from nlss_algo.diagnostics.evidence import WHITE, Evidence
from nlss_algo.diagnostics.residuals import format_percent
from nlss_algo.model.trust import Answer

_NEAR_NOISE = 1.25  # times the measured noise level
# A correction is worth it if it removes this share of the mean square error, or 8 % of the RMSE.
_WORTH_FIXING = 0.15
_GAP = 1.5  # the error on new data over that on known data; up to here, two ranges just differ
_FEW_SAMPLES, _SOME_SAMPLES = 10, 50  # for each parameter
_FAR = 0.5  # leaving the fitted range by this share of it explains a larger error by itself
_WORTH_TERMS = 1.1  # nonlinear terms are worth having if they lower the linear model's error by this factor
_POOR_FIT, _WEAK_FIT, _GOOD_FIT, _ACCURATE_FIT = 50.0, 80.0, 90.0, 99.0  # percent
_QUIET = 0.25  # the output's spread in the validation data over that in the estimation data
_NAMED = 3  # outputs in one sentence


class Finding(Enum):
    """What was found, as its headline. The most urgent comes first."""

    DIVERGED = "The model blows up"
    POOR = "A poor fit"
    OVERFITTED = "Overfitted"
    HIGHER_AMPLITUDE = "Measure at a higher amplitude"
    DATA_DIFFER = "The validation data behave differently"
    TEST_WORSE = "Worse on the test data"
    QUIET = "The validation data are too quiet to judge by"
    NOT_ENOUGH = "A close fit is not enough"
    ACCURATE = "Very accurate"
    GOOD = "A good fit"
    DYNAMICS_MISSING = "Dynamics are missing"
    NONLINEARITY_MISSING = "Nonlinear behavior is missing"
    NOISE_FLOOR = "At the noise floor"
    LINEAR_ENOUGH = "A linear model is enough"
    NOISY = "Measure more, or at a higher amplitude"
    MEASURE_MORE = "Measure more"
    UNEXPLAINED = "No simple cause for the remaining error"

    @property
    def is_good(self) -> bool:
        return self in (Finding.ACCURATE, Finding.GOOD, Finding.NOISE_FLOOR, Finding.LINEAR_ENOUGH)


_ADVICE = {
    Finding.DIVERGED: "Optimize it, or use a bounded family, such as the tanh network (mlp).",
    Finding.OVERFITTED: "Measure for longer. If you chose the model's size yourself, try fewer neurons, a "
    "lower order or more regularization.",
    Finding.HIGHER_AMPLITUDE: "Identify the model from data that cover the whole range in which you will "
    "use it.",
    Finding.DATA_DIFFER: "Look for drift or a changed set-up, and identify the model from data of both "
    "conditions.",
    Finding.TEST_WORSE: "Expect the test error on new data, and identify the model from more varied data.",
    Finding.POOR: "Check that every signal that drives the output is marked as an input, and look for drift.",
    Finding.QUIET: "Choose a validation range in which the rig is driven as it will be in use.",
    Finding.NOT_ENOUGH: "To find out, identify the model from a new measurement.",
    Finding.GOOD: "Use the model if that error is small enough for you. The thorough search may lower it.",
    Finding.ACCURATE: "Use the model. If you need still more, try the thorough search.",
    Finding.DYNAMICS_MISSING: "Try a higher order (more states), and check the delay.",
    Finding.NONLINEARITY_MISSING: "Try more neurons, optimize for longer, or try another family.",
    Finding.NOISE_FLOOR: "A larger model will gain little on these data.",
    Finding.LINEAR_ENOUGH: "Prefer the linear model, unless the rig will see larger signals.",
    Finding.NOISY: "Drive the rig harder, record for longer, or average a periodic input.",
    Finding.MEASURE_MORE: "A longer record will make the model more dependable.",
    Finding.UNEXPLAINED: "Try the thorough search. If that does not help, look for a disturbance or an "
    "input that was not recorded; repeating a periodic input measures the noise.",
}
# A plain model has no neurons and no order to choose.
_PLAIN_ADVICE = {
    Finding.OVERFITTED: "Measure for longer.",
    Finding.DYNAMICS_MISSING: "The thorough search may find them.",
    Finding.NONLINEARITY_MISSING: "The thorough search may find it.",
}
_TYPED_ADVICE = {
    Finding.GOOD: "Use the model if that error is small enough for you.",
    Finding.ACCURATE: "Use the model.",
    **dict.fromkeys(
        (Finding.DIVERGED, Finding.DYNAMICS_MISSING, Finding.NONLINEARITY_MISSING, Finding.UNEXPLAINED),
        MEND_EQUATIONS,
    ),
}
# These findings are dropped under a yes, whose expected error already allows for them.
_ALARMS = (Finding.POOR, Finding.TEST_WORSE, Finding.QUIET, Finding.MEASURE_MORE, Finding.NOISY)


@dataclass(frozen=True)
class Verdict:
    """A finding, the `reason` for it in figures, and the `outputs` that it holds for."""

    finding: Finding
    reason: str
    outputs: tuple[str, ...]
    plain: bool = False  # it is about a plain model, or typed equations
    typed: bool = False

    @property
    def advice(self) -> str:
        return (_ADVICE | (_PLAIN_ADVICE if self.plain else {}) | (_TYPED_ADVICE if self.typed else {}))[
            self.finding
        ]

    def __str__(self) -> str:
        return f"{self.finding.value}. {self.reason} {self.advice}"


def judge(evidence: Sequence[Evidence], answer: Answer | None) -> tuple[Verdict, ...]:
    """One verdict a finding. If it holds for several outputs, its figures are those of the worst fit.

    None contradicts the `answer`; a model that is not finished has none.
    """
    found: dict[Finding, list[tuple[str, str]]] = {}
    for one in sorted(evidence, key=lambda one: one.fit):
        for finding, reason in _in_keeping(one, answer):
            found.setdefault(finding, []).append((one.output.name, reason))
    if len(found.get(Finding.LINEAR_ENOUGH, evidence)) < len(evidence):
        del found[Finding.LINEAR_ENOUGH]  # the outputs share one model
    verdicts = []
    for finding in (finding for finding in Finding if finding in found):
        names, reason = tuple(name for name, _ in found[finding]), found[finding][0][1]
        if len(evidence) > 1 and finding is not Finding.MEASURE_MORE:
            reason = f"For '{names[0]}', {reason[0].lower()}{reason[1:]}{_likewise(names[1:], len(evidence))}"
        verdicts.append(Verdict(finding, reason, names, evidence[0].is_plain, evidence[0].is_typed))
    return tuple(verdicts)


def _likewise(others: Sequence[str], outputs: int) -> str:
    if not others:
        return ""
    if len(others) == outputs - 1 > 1:
        return " Likewise for all other outputs."
    more = f" and {len(others) - _NAMED} more" if len(others) > _NAMED else ""
    names = ", ".join(f"'{name}'" for name in others[:_NAMED])
    return f" Likewise for {names}{more}."


def _in_keeping(e: Evidence, answer: Answer | None) -> Iterator[tuple[Finding, str]]:
    """The findings that agree with the answer: praise only under a yes, and no alarms under a yes."""
    if answer is Answer.YES:
        found = [pair for pair in _findings(e, {}) if pair[0] not in _ALARMS]
        yield from found or [(Finding.GOOD, f"The error on the validation data is {_text(e, e.validation)}.")]
        return
    found = list(_findings(e, dict(_gaps(e))))
    doubts = [pair for pair in found if answer is None or not pair[0].is_good]
    yield from doubts
    if not doubts and e.fit < _POOR_FIT:
        yield Finding.POOR, f"The error on the validation data is {_text(e, e.validation)}."
    elif not doubts:
        error = f"The error on the validation data is {_text(e, e.validation)}"
        yield (
            Finding.NOT_ENOUGH,
            (
                f"{error}. But those data resemble the estimation data, so the error on other inputs may be "
                "larger."
            ),
        )


def _findings(e: Evidence, gaps: dict[Finding, str]) -> Iterator[tuple[Finding, str]]:
    # Under overfitting or extrapolation, a correction's gain says nothing about the model's structure.
    faults = gaps or dict(_causes(e))
    floor = None if faults else _noise_floor(e)
    yield from faults.items()
    if floor:
        yield Finding.NOISE_FLOOR, floor
    elif not gaps and (e.fit >= _ACCURATE_FIT or not faults):
        yield _grade(e)
    if not faults and (linear := _linear_enough(e, bool(floor))):
        yield Finding.LINEAR_ENOUGH, linear
    if e.test is not None and e.test > _GAP * max(e.validation, e.estimation):
        test = f"the error is {_text(e, e.test)}" if math.isfinite(e.test) else "the simulation diverges"
        yield Finding.TEST_WORSE, f"On the test data {test}, against {_text(e, e.validation)} on validation."
    if floor and e.fit < _WEAK_FIT and e.liveliness >= _QUIET:
        yield Finding.NOISY, f"Noise limits the fit to {format_percent(e.fit)}."
    elif e.samples < _FEW_SAMPLES * e.parameters and Finding.OVERFITTED not in gaps:
        yield (
            Finding.MEASURE_MORE,
            (
                f"The model has {e.parameters:,} parameters, and only {e.samples:,} measured values to "
                "determine them."
            ),
        )
    if e.liveliness < _QUIET:
        share = f"{100 * e.liveliness:.0f} %"
        yield Finding.QUIET, f"The output varies only {share} as much there as in the estimation data."


def _grade(e: Evidence) -> tuple[Finding, str]:
    fit = f"The fit on the validation data is {format_percent(e.fit)}."
    if e.fit >= _ACCURATE_FIT:
        return Finding.ACCURATE, fit
    level = f"{e.validation / e.noise:.1f} times the noise level" if e.noise else "not white noise"
    finding = Finding.GOOD if e.fit >= _GOOD_FIT else Finding.UNEXPLAINED
    if e.fit < _POOR_FIT and e.liveliness >= _QUIET:
        finding = Finding.POOR
    fit = fit if math.isfinite(e.fit) else ""
    return finding, f"{fit} The error is {level}, yet no simple correction lowers it.".lstrip()


def _gaps(e: Evidence) -> Iterator[tuple[Finding, str]]:
    """Why the model does worse on the validation data than on the data that it was fitted to, if it does."""
    if e.validation <= _GAP * e.estimation or (e.noise and e.validation <= _NEAR_NOISE * e.noise):
        return
    errors = f"The error is {_text(e, e.estimation)} on the estimation data but {_text(e, e.validation)} on "
    errors += "the validation data"
    # Blame the nonlinear terms only if the linear model has a smaller gap between the two errors.
    own_gap = not e.is_linear and e.validation > _WORTH_TERMS * e.linear_gap * e.estimation
    overfitted = e.samples < (_SOME_SAMPLES if own_gap and e.reach <= _FAR else _FEW_SAMPLES) * e.parameters
    beyond = f"'{e.farthest}' goes outside the range of the estimation data."
    if overfitted:
        size = f"{e.parameters:,} parameters for {e.samples:,} values"
        comfort = " It still beats the linear model." if _WORTH_TERMS * e.validation < e.linear else ""
        yield Finding.OVERFITTED, f"{errors}, with {size}.{comfort}"
    if e.reach > BEYOND:
        yield (
            Finding.HIGHER_AMPLITUDE,
            f"{'In the validation data,' if overfitted else errors + ', where'} {beyond}",
        )
    elif not overfitted:
        yield Finding.DATA_DIFFER, f"{errors}, and the model's size does not explain that."


def _causes(e: Evidence) -> Iterator[tuple[Finding, str]]:
    for finding, share, kind in (
        (Finding.DYNAMICS_MISSING, e.dynamics, "a linear filter of the input"),
        (Finding.NONLINEARITY_MISSING, e.nonlinearity, "a nonlinear correction"),
    ):
        # Either correction picks up a little of the other's fault, so each needs a quarter of the total.
        if share >= max(_WORTH_FIXING, (e.dynamics + e.nonlinearity) / 4):
            lower = _text(e, e.validation * math.sqrt(1 - share))
            yield finding, f"Adding {kind} would lower the error from {_text(e, e.validation)} to {lower}."


def _noise_floor(e: Evidence) -> str | None:
    error = _text(e, e.validation)
    if e.noise and e.validation <= _NEAR_NOISE * e.noise:
        return f"The error is {error}, and the measured noise is {_text(e, e.noise)}."
    if not e.noise and e.white >= WHITE:
        return f"The error of {error} is mostly white noise, and is not correlated with the input."
    return None


def _linear_enough(e: Evidence, at_floor: bool) -> str | None:
    telling = e.liveliness >= _QUIET and (at_floor or (e.finished and e.fit >= _WEAK_FIT))
    if not telling or (e.is_plain and not e.is_linear) or e.linear >= _WORTH_TERMS * e.best:
        return None
    if e.is_linear:
        return "The error shows no sign of a nonlinearity."
    without, with_terms = _text(e, e.linear), _text(e, e.validation)
    return f"The error is {without} without nonlinear parts and {with_terms} with them."


def _text(e: Evidence, value: float) -> str:
    return format_quantity(value, e.output.unit)
