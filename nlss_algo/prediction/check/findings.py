"""What has changed, by how much, and the words for it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nlss_algo.base.quantities import NINETY, format_quantity, format_time, listed
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.model import Model
from nlss_algo.prediction.check.refit import Refit
from nlss_algo.prediction.check.variation import Baseline, Kind, Knob

CLEAR = 3.3  # standard errors; with four fitted numbers, chance gets this far in one log of 250
SLIGHT = 0.05  # a smaller relative change raises no alarm, since few rigs are steadier from day to day


@dataclass(frozen=True)
class Finding:
    """One fitted change and its standard error. It is `slight` if it may be too small for an alarm."""

    knob: Knob
    value: float
    deviation: float
    slight: bool = False

    @property
    def is_clear(self) -> bool:
        return not self.slight and abs(self.value) > CLEAR * self.deviation

    @property
    def interval(self) -> tuple[float, float]:
        """The 90 % interval."""
        return self.value - NINETY * self.deviation, self.value + NINETY * self.deviation

    def subject(self, model: Model) -> str:
        """The name of the output, input or constant that changed; "" where the whole rig did."""
        kind, index = self.knob.kind, self.knob.index
        if kind is Kind.CONSTANT and isinstance(model.dynamics, EquationSystem):
            return model.dynamics.equations.unknowns[index].name
        if kind in (Kind.LAG, Kind.DEAD_TIME):
            return ""
        return (model.inputs if kind is Kind.INPUT_GAIN else model.outputs)[index].name

    def in_words(self, model: Model) -> str:
        """For example "the gain is 15 % lower (13 to 17)"."""
        kind, name, up = self.knob.kind, self.subject(model), self.value > 0
        sizes = [abs(self.value), *sorted(end if up else -end for end in self.interval)]
        if kind is Kind.OFFSET:
            size, low, high = (format_quantity(one, model.outputs[self.knob.index].unit) for one in sizes)
            return f"'{name}' reads {size} {'higher' if up else 'lower'} ({low} to {high})"
        if kind is Kind.DEAD_TIME:
            rate = model.sample_rate
            size, low, high = (format_time(one / rate) if rate else f"{one:.1f} samples" for one in sizes)
            return f"the dead time is {size} {'longer' if up else 'shorter'} ({low} to {high})"
        what = {
            Kind.GAIN: f"the gain to '{name}' is" if len(model.outputs) > 1 else "the gain is",
            Kind.INPUT_GAIN: f"the gain from '{name}' is",
            Kind.LAG: "the time constants are",
            Kind.CONSTANT: f"the constant {name} is",
        }[kind]
        way = ("shorter", "longer")[up] if kind is Kind.LAG else ("lower", "higher")[up]
        ends = int(np.floor(100 * sizes[1])), int(np.ceil(100 * sizes[2]))
        return f"{what} {100 * sizes[0]:.0f} % {way} ({ends[0]} to {ends[1]})"

    def as_values(self, model: Model) -> dict[str, object]:
        """The finding for JSON: in percent, or an offset in the output's unit, or a dead time in seconds."""
        factor, unit = 100.0, "%"
        if self.knob.kind is Kind.OFFSET:
            factor, unit = 1.0, model.outputs[self.knob.index].unit
        elif self.knob.kind is Kind.DEAD_TIME:
            factor, unit = (1 / model.sample_rate, "s") if model.sample_rate else (1.0, "samples")
        return {
            "what": self.knob.kind.value,
            "of": self.subject(model) or None,
            "change": factor * self.value,
            "interval": [factor * end for end in self.interval],
            "unit": unit,
        }


def findings_of(base: Baseline, fit: Refit) -> tuple[Finding, ...]:
    """The changes that the data support, the one with the largest effect first."""
    fit = _about_the_likelier_level(base, fit).pruned()
    found, effects = [], np.abs(fit.values) * fit.effects
    usual = max(SLIGHT, float(np.min(base.expected / base.spread)))
    for j in np.argsort(-effects):
        knob, value = fit.knobs[j], float(fit.values[j])
        least = abs(value) - NINETY * fit.deviations[j]
        slight = least < SLIGHT
        if knob.kind in (Kind.OFFSET, Kind.DEAD_TIME):
            slight = least * fit.effects[j] < usual or (knob.kind is Kind.DEAD_TIME and least < 0.5)
        found.append(Finding(knob, value, float(fit.deviations[j]), bool(slight)))
    return tuple(found)


def sentence(findings: Sequence[Finding], model: Model) -> str:
    text = listed([one.in_words(model) for one in findings])
    return f"{text[0].upper()}{text[1:]}"


def _about_the_likelier_level(base: Baseline, fit: Refit) -> Refit:
    """Attribute a change to the gain alone where that explains the offset too.

    A rig's gain scales the output about its level at rest, and a sensor's gain scales it about 0.
    """
    T = np.eye(len(fit.knobs))
    for k, level in enumerate(base.at_rest):
        if {gain := Knob(Kind.GAIN, k), offset := Knob(Kind.OFFSET, k)} <= set(fit.knobs):
            i, j = fit.knobs.index(gain), fit.knobs.index(offset)
            if abs(fit.values[j] - level * fit.values[i]) < abs(fit.values[j]) / 2 and (
                abs(fit.values[i]) > SLIGHT
            ):
                T[j, i] = -level
    return replace(fit, values=T @ fit.values, covariance=T @ fit.covariance @ T.T)
