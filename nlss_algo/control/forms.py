"""The settings as a given controller takes them: its names, its units, and what it can and cannot do."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum

from nlss_algo.base.errors import NlssError
from nlss_algo.control.pid import AntiWindup, Pid, checked

ANY_WEIGHT = tuple(k / 20 for k in range(21))
_SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0}


class Quantity(Enum):
    """What a setting means.

    Each value holds the power of time in its unit, and a name that makes it unique.
    """

    GAIN = (0, "kp")
    BAND = (0, "100 / kp")
    INTEGRAL_TIME = (1, "ti")
    INTEGRAL_GAIN = (-1, "kp / ti")
    DERIVATIVE_TIME = (1, "td")
    DERIVATIVE_GAIN = (1, "kp td")
    FILTER_TIME = (1, "filter")
    FILTER_RATIO = (0, "filter / td")
    FILTER_RATE = (-1, "1 / filter")
    WEIGHT = (0, "b")
    UNWEIGHTED = (0, "1 − b")


FILTERS = (Quantity.FILTER_TIME, Quantity.FILTER_RATIO, Quantity.FILTER_RATE)


@dataclass(frozen=True)
class Field:
    """One setting, with the unit of `time` that it counts in. A switch has `words` for 0 and 1."""

    name: str
    quantity: Quantity
    time: str = "s"
    words: tuple[str, str] | None = None

    @property
    def size(self) -> float:
        """The size of this field's unit, relative to the same unit in seconds."""
        return float(_SECONDS[self.time] ** self.quantity.value[0])


@dataclass(frozen=True)
class Spans:
    """What 100 % stands for in a controller that counts in percent, in the units of the rig's input and
    output.
    """

    actuator: float
    sensor: float


@dataclass(frozen=True)
class Form:
    """A way to write a PID controller, or a maker's block.

    With a `direction`, its gains are positive, and that switch has one of two values for a rig whose gain is
    positive or negative. `fixed` are further settings that the simulated `derivative_weight` depends on.
    `signals` are the formula's letters for the controller's output, the setpoint and the measured value.
    `source` is what the form was checked against, and `unconfirmed` what that left open.
    """

    title: str
    formula: str
    fields: tuple[Field, ...]
    direction: tuple[str, str, str] | None = None
    fixed: tuple[tuple[str, str], ...] = ()
    derivative_weight: float = 0.0
    anti_windup: AntiWindup = AntiWindup.STOP
    is_series: bool = False
    actuator_in_percent: bool = False
    sensor_in_percent: bool = False
    signals: tuple[str, str, str] = ("u", "r", "y")
    source: str = ""
    unconfirmed: str = ""

    @property
    def has_filter(self) -> bool:
        return any(field.quantity in FILTERS for field in self.fields)

    @property
    def weights(self) -> tuple[float, ...]:
        """The setpoint weights that it can take."""
        for field in self.fields:
            if field.quantity in (Quantity.WEIGHT, Quantity.UNWEIGHTED):
                return (0.0, 1.0) if field.words else ANY_WEIGHT
        return (1.0,)

    def values(self, pid: Pid, spans: Spans) -> list[float]:
        """A value for each field. A time that does not apply is 0, as controllers have it."""
        kp, ti, td = _in_series(pid) if self.is_series else (pid.kp, pid.ti, pid.td)
        kp = (abs(kp) if self.direction else kp) * self._scale(spans)
        known = {
            Quantity.GAIN: kp,
            Quantity.BAND: 100 / kp,
            Quantity.INTEGRAL_TIME: ti if math.isfinite(ti) else 0.0,
            Quantity.INTEGRAL_GAIN: kp / ti,
            Quantity.DERIVATIVE_TIME: td,
            Quantity.DERIVATIVE_GAIN: kp * td,
            Quantity.FILTER_TIME: pid.filter,
            Quantity.FILTER_RATIO: pid.filter / td if td else 0.0,
            Quantity.FILTER_RATE: 1 / pid.filter if pid.filter else 0.0,
            Quantity.WEIGHT: pid.setpoint_weight,
            Quantity.UNWEIGHTED: 1 - pid.setpoint_weight,
        }
        return [known[field.quantity] / field.size + 0.0 for field in self.fields]

    def read(self, values: Sequence[float | None], spans: Spans, like: Pid) -> Pid:
        """The inverse of `values`; None leaves a part out. The direction, cycle and limits are those of
        `like`.
        """
        pairs = zip(self.fields, values, strict=True)
        given = {field.quantity: value * field.size for field, value in pairs if value is not None}
        kp = given.get(Quantity.GAIN) or _ratio(100, given.get(Quantity.BAND, 0.0))
        if not kp:
            raise NlssError(
                f"'{self.fields[0].name}' needs a number other than 0. Type the one that is in use."
            )
        ti = (
            given.get(Quantity.INTEGRAL_TIME)
            or _ratio(kp, given.get(Quantity.INTEGRAL_GAIN, 0.0))
            or math.inf
        )
        td = given.get(Quantity.DERIVATIVE_TIME) or given.get(Quantity.DERIVATIVE_GAIN, 0.0) / kp
        lag = _filter_time(given, td)
        if self.is_series:
            kp, ti, td = _from_series(kp, ti, td, lag)
        kp = (math.copysign(kp, like.kp) if self.direction else kp) / self._scale(spans)
        b = given.get(Quantity.WEIGHT, 1 - given.get(Quantity.UNWEIGHTED, 0.0))
        return checked(self.running(replace(like, kp=kp, ti=ti, td=td, filter=lag, setpoint_weight=b)))

    def running(self, pid: Pid) -> Pid:
        """The settings with this form's own derivative and anti-windup."""
        return replace(pid, derivative_weight=self.derivative_weight, anti_windup=self.anti_windup)

    def _scale(self, spans: Spans) -> float:
        actuator = 100 / spans.actuator if self.actuator_in_percent else 1.0
        return actuator * (spans.sensor / 100 if self.sensor_in_percent else 1.0)


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom else 0.0


def _filter_time(given: Mapping[Quantity, float], td: float) -> float:
    time, ratio, rate = (given.get(quantity, 0.0) for quantity in FILTERS)
    return time or ratio * td or _ratio(1, rate)


def _in_series(pid: Pid) -> tuple[float, float, float]:
    """K, Ti and Td of K (1 + 1 / (Ti s)) (1 + Td s) / (1 + filter s). They exist if ti ≥ 4 (td + filter)."""
    level, slope = 1 + pid.filter / pid.ti, pid.td + pid.filter
    share = (level + math.sqrt(max(level**2 - 4 * slope / pid.ti, 0.0))) / 2
    return pid.kp * share, pid.ti * share, slope / share


def _from_series(gain: float, ti: float, td: float, lag: float) -> tuple[float, float, float]:
    share = 1 + (td - lag) / ti
    if td < lag or share <= 0:
        raise NlssError(
            "The filter time is longer than the derivative time. Check both, or leave the filter out."
        )
    return gain * share, ti * share, td / share - lag


def _standard(kp: str, ti: str, td: str, time: str = "s") -> tuple[Field, ...]:
    return (
        Field(kp, Quantity.GAIN),
        Field(ti, Quantity.INTEGRAL_TIME, time),
        Field(td, Quantity.DERIVATIVE_TIME, time),
    )


def _parallel(kp: str, ki: str, kd: str, time: str = "s") -> tuple[Field, ...]:
    return (
        Field(kp, Quantity.GAIN),
        Field(ki, Quantity.INTEGRAL_GAIN, time),
        Field(kd, Quantity.DERIVATIVE_GAIN, time),
    )


_FILTER, _WEIGHT = Field("Filter", Quantity.FILTER_TIME), Field("Weight b", Quantity.WEIGHT)
_BAND = Form(
    "Proportional band, in the sensor's unit",
    "u = 100 % / Band · [e + ∫e dt / Ti − Td dy/dt]",
    (Field("Band", Quantity.BAND), *_standard("", "Ti", "Td")[1:]),
    direction=("Action", "reverse (heating)", "direct (cooling)"),
    actuator_in_percent=True,
)
_PIDE = Form(
    "Rockwell PIDE, independent gains",
    "ΔCV = PGain Δe + IGain e Δt − DGain Δ²y / Δt, in percent of span and minutes",
    (
        *_parallel("PGain", "IGain", "DGain", "min"),
        Field("PVEProportional", Quantity.UNWEIGHTED, words=("0", "1")),
    ),
    direction=("ControlAction", "0 (E = SP − PV)", "1 (E = PV − SP)"),
    fixed=(("DependIndepend", "0"), ("PVEDerivative", "1"), ("DSmoothing", "0")),
    anti_windup=AntiWindup.TRACK,
    actuator_in_percent=True,
    sensor_in_percent=True,
    signals=("CV", "r", "y"),
    source="Rockwell Automation publication 1756-RM006K-EN-P (2018), pages 80 and 81",
    unconfirmed="the values of its switches, and the names of its gains",
)

FORMS = {
    "standard": Form(
        "Standard (ideal, ISA)",
        "u = Kp [(b r − y) + ∫e dt / Ti − Td s / (1 + Filter s) y]",
        (*_standard("Kp", "Ti", "Td"), _FILTER, _WEIGHT),
    ),
    "parallel": Form(
        "Parallel",
        "u = Kp (b r − y) + Ki ∫e dt − Kd s / (1 + Filter s) y",
        (*_parallel("Kp", "Ki", "Kd"), _FILTER, _WEIGHT),
    ),
    "series": Form(
        "Series (interacting)",
        "u = K (1 + 1 / (Ti s)) (1 + Td s) / (1 + Filter s) e",
        (*_standard("K", "Ti", "Td"), _FILTER),
        derivative_weight=1.0,
        is_series=True,
    ),
    "band": _BAND,
    "band-percent": replace(_BAND, title="Proportional band, in % of span", sensor_in_percent=True),
    "siemens": Form(
        "Siemens PID_Compact",
        "y = Gain [(b w − x) + (w − x) / (Ti s) + Td s / (a Td s + 1) (c w − x)], where a, b and c are "
        "TdFiltRatio, PWeighting and DWeighting",
        (
            *_standard("Gain", "Ti", "Td"),
            Field("TdFiltRatio", Quantity.FILTER_RATIO),
            Field("PWeighting", Quantity.WEIGHT),
        ),
        direction=("InvertControl", "FALSE", "TRUE"),
        fixed=(("DWeighting", "0.0"),),
        actuator_in_percent=True,
        signals=("y", "w", "x"),
        source="Siemens, PID control Function Manual A5E35300227-AC (2017), pages 261 and 284, and S7-1200 "
        "System Manual A5E02486680-06 (2012), page 350",
        unconfirmed="that Ti and Td are in seconds and the output in percent, and the kind of anti-windup",
    ),
    "rockwell": _PIDE,
    "rockwell-dependent": replace(
        _PIDE,
        title="Rockwell PIDE, dependent gains",
        formula="ΔCV = PGain [Δe + e Δt / IGain − DGain Δ²y / Δt], in percent of span and minutes",
        fields=(*_standard("PGain", "IGain", "DGain", "min"), _PIDE.fields[-1]),
        fixed=(("DependIndepend", "1"), *_PIDE.fixed[1:]),
    ),
    "codesys": Form(
        "CODESYS Util PID",
        "Y = KP [e + ∫e dt / TN + TV de/dt]",
        _standard("KP", "TN", "TV"),
        derivative_weight=1.0,
        signals=("Y", "r", "y"),
        unconfirmed="all of it, as the maker's manual was not at hand; check above all that TN and TV are in "
        "seconds",
    ),
    "beckhoff": Form(
        "Beckhoff FB_CTRL_PID",
        "u = fKp [1 + 1 / (tTn s) + tTv s / (1 + tTd s)] e, where a TIME holds whole milliseconds",
        (
            *_standard("fKp", "tTn", "tTv", "ms"),
            Field("tTd", Quantity.FILTER_TIME, "ms"),
            Field("bPInTheFeedbackPath", Quantity.UNWEIGHTED, words=("FALSE", "TRUE")),
        ),
        fixed=(("bDInTheFeedbackPath", "TRUE"),),
        source="Beckhoff Information System: TF4100 FB_CTRL_PID, and TF8400 PIDLogic",
        unconfirmed="the formula, that tTd is the filter's time, and the kind of anti-windup",
    ),
    "labview": Form(
        "LabVIEW PID.vi",
        "u = Kc [e + ∫e dt / Ti − Td dy/dt], in minutes",
        _standard("Kc", "Ti", "Td", "min"),
        anti_windup=AntiWindup.TRACK,
        source="NI, How To Convert PID Parameters From Gain to Time (2023)",
        unconfirmed="that Ti and Td are in minutes, as the VI's labels tell, and the kind of anti-windup",
    ),
    "simulink": Form(
        "Simulink PID Controller (2DOF)",
        "u = P (b r − y) + I / s (r − y) + D N s / (s + N) (c r − y)",
        (*_parallel("P", "I", "D"), Field("N", Quantity.FILTER_RATE), Field("b", Quantity.WEIGHT)),
        fixed=(("c", "0"), ("Form", "Parallel"), ("Methods", "Backward Euler"), ("Anti-windup", "clamping")),
        source="MathWorks, the reference page of PID Controller (2DOF)",
        unconfirmed="that N is in rad/s, and the names of its options",
    ),
    "arduino": Form(
        "Arduino PID_v1",
        "u = Kp e + Ki ∫e dt − Kd dy/dt, which is also the law of simple-pid",
        (*_parallel("Kp", "Ki", "Kd"), Field("POn", Quantity.WEIGHT, words=("P_ON_M", "P_ON_E"))),
        direction=("Direction", "DIRECT", "REVERSE"),
        anti_windup=AntiWindup.CLAMP,
        source="the source of Brett Beauregard's Arduino PID Library 1.2.1",
    ),
}
