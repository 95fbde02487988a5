"""A plain structure as a text of equations, with the numbers by which its constants are fitted.

The text is in the channels' units. The numbers are scaled so that each has a usual range on any record, and
so that they keep their meaning when a part is added or a slow lag becomes an integrator.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.method.physical.problem import Number, Numbers
from nlss_algo.method.physical.record import Record
from nlss_algo.method.plain.structure import Delay, Law, Path, Shape, Structure
from nlss_algo.model.equations.graph import Value, apply

FACTOR = Number(-3.0, 3.0, linear=True)
_FASTEST = 0.05  # samples: a lag this short is gone within one
_FASTEST_LAW = 0.5  # steps: a nonlinear law is integrated by an explicit method, which a faster one upsets
_SLOWEST = 4.0  # times the longest recording; anything slower is left to an integrator
_PACE = 0.1  # of the longest recording: over this time a slow section passes a signal at about its size
_CHORD = 1.5  # a curve keeps the slope 1 between ± this many standard deviations, so it leaves the gain alone
_FAR = 100.0  # times the measured range
_NO_GAIN = 1e-6  # stands in for a scaled gain of 0 where that would divide


@dataclass(frozen=True, eq=False)
class Quantity:
    """A constant as a graph of the numbers.

    A level or an offset, which may be 0, has the `size` of its signal.
    """

    value: Value
    unit: str
    meaning: str
    size: float = 0.0


@dataclass(eq=False)
class Chain:
    """One path's states, each with its usual size, and whether it rests at the `drive` or at 0."""

    path: Path
    drive: str
    states: list[tuple[str, Value, bool]] = field(default_factory=list)
    gain: Value = 1.0  # scaled, and never 0
    friction: Value = 0.0


@dataclass(frozen=True)
class _Channel:
    """`label` begins the names of its numbers, and `tag` ends those of its constants and helpers."""

    label: str
    tag: str
    unit: str
    offset: float
    scale: float
    low: float
    high: float

    def level(self, number: Value) -> Value:
        return self.offset + self.scale * number


def _exp(x: Value) -> Value:
    return apply("exp", x)


def _literal(value: float, scale: float) -> str:
    """Rounded to a hundredth or so of the scale; a number that is fitted takes up the difference."""
    return repr(round(value, 2 - int(np.floor(np.log10(scale)))) + 0.0)


def _minus(signal: str, level: str) -> str:
    return (
        signal if level == "0.0" else f"{signal} + {level[1:]}" if level[0] == "-" else f"{signal} - {level}"
    )


def folds_back(numbers: Mapping[str, Array], record: Record) -> int:
    """How many of a fit's curves are not monotone within the measured range."""
    count = 0
    for label, (low, high) in zip(
        [*(f"input {i}" for i in range(record.inputs)), "output"], record.ranges, strict=True
    ):
        curve = grid = np.linspace(low, high, 50)
        for name in (f"{label} curve {k}" for k in range(2) if f"{label} curve {k} center" in numbers):
            steepness, center, amplitude = (
                numbers[f"{name} {part}"][0] for part in ("steepness", "center", "amplitude")
            )
            bend = np.tanh(
                (np.append(grid, [_CHORD, -_CHORD]) - center) * np.exp(steepness) / (high - low or 1.0)
            )
            curve = curve + amplitude * (bend[:-2] - (bend[-2] - bend[-1]) / (2 * _CHORD) * grid)
        count += bool(np.abs(np.diff(curve)).sum() > 1.02 * abs(curve[-1] - curve[0]))
    return count


class Text:
    """The `lines` of one output's structure, its `constants`, and the `numbers` that those are made of."""

    def __init__(self, structure: Structure, record: Record) -> None:
        dataset, self._record = record.data.dataset, record
        self.lines: list[str] = []
        self.constants: dict[str, Quantity] = {}
        self.numbers = Numbers()
        self.chains: list[Chain] = []
        k = record.outputs[0]
        self.output_name, self.tag = f"y{k + 1}", f"_y{k + 1}" * (len(dataset.outputs) > 1)
        self._output = y = self._channel(record.inputs, "output", self.tag, f"{{{self.output_name}}}")
        level = middle = _literal(y.offset, y.scale)
        if not structure.integrates:
            value = y.level(self.numbers.new("offset", replace(FACTOR, local=structure.levels)))
            level = self._constant("offset", y, value, y.unit, "output offset", y.scale)
        terms = [term for path in structure.paths for term in self._path(path, level)]
        total = " + ".join([level] * (level != "0.0") + terms)
        if structure.sensor is not Shape.STRAIGHT:
            sensor = _Channel(y.label, f"_sensor{y.tag}", y.unit, y.offset, y.scale, y.low, y.high)
            total = self._shaped(structure, self._helper("sensed", y, total), sensor, middle)
        self.lines.append(f"{self.output_name} = {total}")

    def tag_of(self, path: Path) -> str:
        return f"_u{path.input + 1}" * (self._record.inputs > 1) + self.tag

    def _channel(self, row: int, label: str, tag: str, unit: str) -> _Channel:
        record = self._record
        return _Channel(
            label, tag, unit, *map(float, (record.offset[row], record.scale[row], *record.ranges[row]))
        )

    def _number(self, of: _Channel, name: str, kind: Number) -> Value:
        return self.numbers.new(f"{of.label} {name}", kind)

    def _constant(
        self, name: str, of: _Channel, value: Value, unit: str, meaning: str, size: float = 0.0
    ) -> str:
        self.constants[name + of.tag] = Quantity(value, unit, meaning, size)
        return name + of.tag

    def _helper(self, name: str, of: _Channel, expression: str) -> str:
        self.lines.append(f"{name}{of.tag} = {expression}")
        return name + of.tag

    def _ratio(self, u: _Channel, seconds: int = 0) -> str:
        """The unit of the output for each of the input, times this power of time."""
        time = "s" + f"^{abs(seconds)}" * (abs(seconds) > 1)
        return self._output.unit + f" {time}" * (seconds > 0) + f"/{u.unit}" + f"/{time}" * (seconds < 0)

    def _path(self, path: Path, level: str) -> list[str]:
        """Write the path's lines, and return the terms that it adds to the output."""
        y = self._output
        u = self._channel(path.input, f"input {path.input}", self.tag_of(path), f"{{u{path.input + 1}}}")
        self.chains.append(chain := Chain(path, self._drive(path, u)))
        number = self._number(u, "gain", FACTOR)
        chain.gain = apply("where", apply("abs", number) - _NO_GAIN, number, _NO_GAIN)
        gain, last, force = f"gain{u.tag}", f"x{path.order - path.resonances}{u.tag}", chain.drive
        if path.bends:
            seen = _Channel(
                f"{u.label} feedback", f"_back{u.tag}", y.unit, y.offset * path.stops, y.scale, y.low, y.high
            )
            height, width, center = self._bend(seen, "", u.scale / chain.gain, u.unit)
            force += f" - {height}*tanh(({f'{level} + ' * path.stops}{gain}*{last} - {center})/{width})"
        if path.friction:
            chain.friction = self._size(u, "friction")
            first = f"x1{u.tag}" + "'" * bool(path.resonances)
            grip = self._constant("dry_friction", u, chain.friction, u.unit, "dry friction")
            force += f" - friction({first}, {grip})"
        size, time = self._sections(chain, u, force)
        self._constant("gain", u, number * (y.scale / size), self._ratio(u, -path.integrators), "gain")
        if path.overflow:
            around = (0.0, u.high - u.low) if path.has_neutral else (u.low, u.high)
            reach = (-around[1], around[1]) if path.has_neutral or path.resonances else around
            state, usual, _ = chain.states[0]
            low, high = self._corners(u, "overflow", reach, 0.45, 0.0, usual, "")
            self.lines.append(f"{low} < {state} < {high}")
        if path.stops:
            stops = self._corners(u, "stops", (y.low, y.high), 0.02, y.offset, y.scale, y.unit, path.open_end)
            ends = ", ".join(f"({_minus(end, level)})/{gain}" for end in stops)
            self.lines.append(f"min({ends}) < {last} < max({ends})")
        terms = [f"{gain}*{last}"]
        for k in range(1, path.zeros + 1):
            value = self._number(u, f"zero {k - 1}", FACTOR) * (y.scale / size)
            for _ in range(k):
                value = value * time
            name = self._constant(
                f"lead{k}",
                u,
                value,
                self._ratio(u, k - path.integrators),
                "numerator coefficient of the transfer function",
            )
            terms.append(f"{name}*{last}" + "'" * k)
        if path.direct:
            value = self._number(u, "direct", FACTOR) * (y.scale / u.scale)
            terms.append(
                f"{self._constant('direct', u, value, self._ratio(u), 'direct feedthrough')}*{chain.drive}"
            )
        return terms

    def _drive(self, path: Path, u: _Channel) -> str:
        """The input behind its dead time and its shape, and 0 where it is neutral."""
        record, signal = self._record, f"u{path.input + 1}"
        if path.delay != Delay():
            if path.delay is None:
                usual = min(record.longest_delay, 10 * record.step)
                # A fraction of a sample would split each step in two, and change where a valve sticks.
                kind = Number(0.0, usual, (0.0, record.longest_delay), whole=path.shape is Shape.STICTION)
                samples = self._number(u, "dead time", kind)
            else:
                part = (
                    self._number(u, "fraction", Number(0.0, 1.0, (0.0, 1.0))) if path.delay.fraction else 0.0
                )
                samples = float(path.delay.samples) + part
            time = self._constant("dead_time", u, samples * record.tick, "s", "dead time", record.tick)
            signal = self._helper("late", u, f"delay({signal}, {time})")
        neutral = "0.0" if path.has_neutral else _literal(u.offset, u.scale)
        if path.biased:
            value = u.level(self._number(u, "neutral", Number(u.low / 2, u.high / 2)))
            neutral = self._constant(
                "neutral", u, value, u.unit, "input offset, at which the input has no effect", u.scale
            )
        if path.shape is Shape.DEAD_ZONE:
            width = self._constant(
                "dead_zone", u, self._size(u, "dead zone"), u.unit, "dead zone, to either side"
            )
            return self._helper("drive", u, f"deadzone({_minus(signal, neutral)}, {width})")
        if path.shape is Shape.POWER:
            number = self._number(u, "exponent", Number(-1.0, 1.0, (-1.3, 1.3)))
            exponent = self._constant("exponent", u, _exp(number), "", "exponent of the input's curve")
            ends = (f"abs({_minus(_literal(u.level(end), u.scale), neutral)})" for end in (u.low, u.high))
            reach = self._helper("reach", u, f"max({', '.join(ends)})")
            return self._helper(
                "drive", u, f"{reach}*signed_power(({_minus(signal, neutral)})/{reach}, {exponent})"
            )
        return self._helper("drive", u, _minus(self._shaped(path, signal, u, neutral), neutral))

    def _shaped(self, part: Path | Structure, signal: str, of: _Channel, neutral: str) -> str:
        """The signal behind a path's shape or the sensor, which leave the value `neutral` where it is."""
        shape = part.shape if isinstance(part, Path) else part.sensor
        match shape:
            case Shape.SATURATION:
                ends = self._corners(
                    of, "saturation", (of.low, of.high), 0.3, of.offset, of.scale, of.unit, part.open_end
                )
                return f"saturation({signal}, {', '.join(ends)})"
            case Shape.BACKLASH:
                play = self._constant(
                    "play", of, self._size(of, "backlash"), of.unit, "backlash, to either side"
                )
                return f"backlash({signal}, {play})"
            case Shape.STICTION:
                short, least = (self._size(of, name, threshold=True) for name in ("short", "jump"))
                play = self._constant("play", of, short, of.unit, "stiction: the gap that is left after a slip")
                jump = self._constant("jump", of, least, of.unit, "stiction: the smallest slip")
                return f"stiction(backlash({signal}, {play}), {jump})"
            case Shape.HYSTERESIS:
                value = self._number(of, "share", Number(0.0, 1.0, linear=True))
                share = self._constant(
                    "share", of, value, "", "hysteresis: the share of the input that it affects"
                )
                width = self._constant(
                    "trail", of, self._size(of, "trail"), of.unit, "hysteresis: its width, to either side"
                )
                return f"{signal} + {share}*(hysteresis({signal}, {width}) - {signal})"
            case Shape.RATE_LIMIT:
                rate, unit = (
                    self._size(of, "rate limit") / self._record.tick,
                    f"{of.unit}/s",
                )
                return f"ratelimit({signal}, {self._constant('fastest', of, rate, unit, 'rate limit')})"
        bent = signal
        for k in range((shape is Shape.CURVE) + 2 * (shape is Shape.FINE_CURVE)):
            curve = _Channel(f"{of.label} curve {k}", of.tag, of.unit, of.offset, of.scale, of.low, of.high)
            height, width, center = self._bend(curve, str(k + 1), of.scale, of.unit)
            ends = [_literal(of.level(end), of.scale) for end in (_CHORD, -_CHORD)]
            here, zero, upper, lower = (f"tanh(({at} - {center})/{width})" for at in (signal, neutral, *ends))
            chord = self._helper(f"chord{k + 1}", of, f"({upper} - {lower})/({_minus(*ends)})")
            bent += f" + {height}*({here} - {zero} - {chord}*({_minus(signal, neutral)}))"
        return bent

    def _size(self, of: _Channel, name: str, threshold: bool = False) -> Value:
        """A positive size that is some share of the signal's range."""
        usual, bounds = np.log((of.high - of.low or 1.0) * np.array([[0.01, 0.4], [1e-5, 10.0]]))
        return of.scale * _exp(
            self._number(of, name, Number(usual[0], usual[1], (bounds[0], bounds[1]), threshold=threshold))
        )

    def _corners(
        self,
        of: _Channel,
        name: str,
        span: tuple[float, float],
        share: float,
        offset: float,
        scale: Value,
        unit: str,
        open_end: int = 0,
    ) -> list[str]:
        """A lower and an upper limit, usually within a `share` of the scaled `span` from its ends.

        One that the data do not reach is no constant, but a number far out.
        """
        low, high = span
        width, middle = high - low or 1.0, (low + high) / 2
        kinds = {
            "from": Number(low, low + share * width, (low - 10 * width, middle)),
            "to": Number(high - share * width, high, (middle + 1e-3, high + 10 * width)),
        }
        size = scale if isinstance(scale, float) else 0.0
        far = (
            {"from": low - _FAR * width} if open_end < 0 else {"to": high + _FAR * width} if open_end else {}
        )
        return [
            _literal(offset + size * far[end], size)
            if end in far
            else self._constant(
                f"{name}_{end}",
                of,
                offset + scale * self._number(of, f"{name} {end}", kind),
                unit,
                f"{side} limit",
                size,
            )
            for (end, kind), side in zip(kinds.items(), ("lower", "upper"), strict=True)
        ]

    def _bend(self, of: _Channel, number: str, height: Value, unit: str) -> tuple[str, str, str]:
        """The height, width and center of a tanh curve."""
        span = of.high - of.low or 1.0
        steepness = self._number(of, "steepness", Number(0.3, 2.3, (-0.7, 4.0)))
        center = self._number(
            of, "center", Number(of.low, of.low + span, (of.low - span / 2, of.high + span / 2))
        )
        amplitude = self._number(of, "amplitude", Number(-1.0, 1.0, linear=True))
        return (
            self._constant(
                f"height{number}", of, height * amplitude, unit, "height of a tanh term of the curve"
            ),
            self._constant(
                f"width{number}",
                of,
                of.scale * span * _exp(-steepness),
                of.unit,
                "width of a tanh term of the curve",
            ),
            self._constant(
                f"center{number}",
                of,
                of.level(center),
                of.unit,
                "center of a tanh term of the curve",
                of.scale,
            ),
        )

    def _force(self, chain: Chain, u: _Channel, source: str, x: str) -> str:
        """What drives the first state `x`, less what pulls it back."""
        path = chain.path
        if path.law is Law.OUTFLOW:
            number = self._number(u, "outflow", Number(-1.0, 1.0, (-1.5, 1.5)))
            exponent = self._constant("outflow_exponent", u, _exp(number), "", "exponent of the outflow")
            reach = _literal(max(abs(u.level(u.low)), abs(u.level(u.high))), u.scale)
            return f"{source} - {reach}*signed_power({x}/{reach}, {exponent})"
        if path.law is Law.SINE:
            size = u.scale * _exp(self._number(u, "weight", Number(0.0, 2.5, (-3.0, 6.0))))
            weight = self._constant("weight", u, size, u.unit, "input that holds the pendulum at 90°")
            return f"{source} - {weight}*sin({x}/{weight})"
        if path.law is Law.PRODUCT:
            other, moved = u, chain.drive
            if path.partner != path.input:
                other = self._channel(path.partner, u.label, u.tag, f"{{u{path.partner + 1}}}")
                moved = f"({_minus(f'u{path.partner + 1}', _literal(other.offset, other.scale))})"
                value = self._number(u, "cross", Number(-1.0, 1.0)) * (u.scale / other.scale)
                cross = self._constant(
                    "cross", u, value, f"{u.unit}/{other.unit}", "gain from the other input"
                )
                source += f" + {cross}*{moved}"
            value = self._number(u, "coupling", Number(-0.4, 0.4, (-3.0, 3.0))) / other.scale
            coupling = self._constant(
                "coupling", u, value, f"1/{other.unit}", "change of the time constant with an input"
            )
            return f"{source} - {x}*(1 + {coupling}*{moved})"
        return f"{source} - {x}"

    def _sections(self, chain: Chain, u: _Channel, source: str) -> tuple[Value, Value]:
        """Write the chain's slopes.

        Returns the usual size of its last state, and a time that is typical of it.
        """
        record, path = self._record, chain.path
        pace, size, rests = 1 / (_PACE * record.duration * record.tick), u.scale, True
        usual, slowest = (
            np.log([0.5 * record.step, 0.3 * record.duration]),
            np.log(_SLOWEST * record.duration),
        )
        logs = [-float(np.log(pace * record.tick))] * path.integrators
        kinds = ["growth"] * path.unstable + [f"resonance {k}" for k in range(path.resonances)]
        kinds += [f"lag {k}" for k in range(path.lags)] + ["integrator"] * path.integrators
        for k, kind in enumerate(kinds, 1):
            x, (name, _, count) = f"x{k}{u.tag}", kind.partition(" ")
            force = self._force(chain, u, source, x) if k == 1 else f"{source} - {x}"
            if name != "integrator":
                fastest = {"growth": 1.0, "resonance": 1 / 3, "lag": _FASTEST}[name]
                if k == 1 and path.law is not Law.LINEAR:
                    fastest = _FASTEST_LAW * record.step
                logs.append(self._number(u, kind, Number(usual[0], usual[1], (np.log(fastest), slowest))))
                time = record.tick * _exp(logs[-1])
            if name == "growth":
                rate = self._constant("growth", u, 1 / time, "1/s", "rate of growth")
                self.lines.append(f"{x}' = {rate}*({source} + {x})")
                size, rests = size / (1 + pace * time), False
            elif name == "resonance":
                damping = _exp(self._number(u, f"damping {count}", Number(-3.0, 1.0, (-7.0, 5.0))))
                omega = self._constant(f"omega{k}", u, 1 / time, "rad/s", "natural frequency")
                zeta = self._constant(f"damping{k}", u, damping, "", "damping ratio")
                self.lines.append(f"{x}'' = {omega}^2*({force}) - 2*{zeta}*{omega}*{x}'")
                passed = 1 + pace * time * (2 * damping + pace * time)
                speed = size / time / apply("sqrt", passed * (1 + 4 * damping * damping))
                chain.states.append((f"{x}'", speed, False))
                size = size / passed
            elif name == "lag":
                lag = self._constant(f"lag{int(count) + 1}", u, time, "s", "time constant")
                if k == 1 and path.law is Law.DIRECTION:
                    ratio = _exp(self._number(u, "way back", Number(-1.5, 1.5, (-4.0, 4.0))))
                    back = apply("max", time * ratio, fastest * record.tick)
                    meaning = "time constant after the input has fallen"
                    lag = f"if({force}, {lag}, {self._constant('lag1_back', u, back, 's', meaning)})"
                self.lines.append(f"{x}' = ({force})/{lag}")
                size = size / (1 + pace * time)
            else:
                self.lines.append(f"{x}' = {source}")
                size, rests = size / pace, False
            chain.states.append((x, size, rests))
            source = x
        return size, record.tick * _exp(sum(logs) / len(logs))
