"""A plain structure as a text of equations, with the numbers by which its constants are fitted.

The text is in the channels' units. The numbers are scaled so that each has a usual range on any record, and
so that they keep their meaning when a part is added or a slow lag becomes an integrator.
"""

from dataclasses import replace

from nlss_algo.method.physical.problem import Number
from nlss_algo.method.physical.record import Record
from nlss_algo.method.plain.lines import Chain, Channel, Lines, exp, literal, minus
from nlss_algo.method.plain.sections import write_sections
from nlss_algo.method.plain.structure import Delay, Path, Shape, Structure
from nlss_algo.model.equations.graph import Value, apply

FACTOR = Number(-3.0, 3.0, linear=True)
CHORD = 1.5  # a curve keeps the slope 1 between ± this many standard deviations, so it leaves the gain alone
_FAR = 100.0  # times the measured range
_NO_GAIN = 1e-6  # stands in for a scaled gain of 0 where that would divide


class Text(Lines):
    """The `lines` of one output's structure, its `constants`, and the `numbers` that those are made of."""

    def __init__(self, structure: Structure, record: Record) -> None:
        super().__init__(record)
        dataset = record.data.dataset
        self.chains: list[Chain] = []
        k = record.outputs[0]
        self.output_name, self.tag = f"y{k + 1}", f"_y{k + 1}" * (len(dataset.outputs) > 1)
        self._output = y = self.channel(record.inputs, "output", self.tag, f"{{{self.output_name}}}")
        level = middle = literal(y.offset, y.scale)
        if not structure.integrates:
            value = y.level(self.numbers.new("offset", replace(FACTOR, local=structure.levels)))
            level = self.constant("offset", y, value, y.unit, "output offset", y.scale)
        terms = [term for path in structure.paths for term in self._path(path, level)]
        total = " + ".join([level] * (level != "0.0") + terms)
        if structure.sensor is not Shape.STRAIGHT:
            sensor = Channel(y.label, f"_sensor{y.tag}", y.unit, y.offset, y.scale, y.low, y.high)
            total = self._shaped(structure, self.helper("sensed", y, total), sensor, middle)
        self.lines.append(f"{self.output_name} = {total}")

    def tag_of(self, path: Path) -> str:
        return f"_u{path.input + 1}" * (self.record.inputs > 1) + self.tag

    def _ratio(self, u: Channel, seconds: int = 0) -> str:
        """The unit of the output for each of the input, times this power of time."""
        time = "s" + f"^{abs(seconds)}" * (abs(seconds) > 1)
        return self._output.unit + f" {time}" * (seconds > 0) + f"/{u.unit}" + f"/{time}" * (seconds < 0)

    def _path(self, path: Path, level: str) -> list[str]:
        """Write the path's lines, and return the terms that it adds to the output."""
        y = self._output
        u = self.channel(path.input, f"input {path.input}", self.tag_of(path), f"{{u{path.input + 1}}}")
        self.chains.append(chain := Chain(path, self._drive(path, u)))
        number = self.number(u, "gain", FACTOR)
        chain.gain = apply("where", apply("abs", number) - _NO_GAIN, number, _NO_GAIN)
        gain, last, force = f"gain{u.tag}", f"x{path.order - path.resonances}{u.tag}", chain.drive
        if path.bends:
            seen = Channel(
                f"{u.label} feedback", f"_back{u.tag}", y.unit, y.offset * path.stops, y.scale, y.low, y.high
            )
            height, width, center = self._bend(seen, "", u.scale / chain.gain, u.unit)
            force += f" - {height}*tanh(({f'{level} + ' * path.stops}{gain}*{last} - {center})/{width})"
        if path.friction:
            chain.friction = self.size(u, "friction")
            first = f"x1{u.tag}" + "'" * bool(path.resonances)
            grip = self.constant("dry_friction", u, chain.friction, u.unit, "dry friction")
            force += f" - friction({first}, {grip})"
        size, time = write_sections(self, chain, u, force)
        meaning = "scale of the gain, which varies with the operating point" if path.law.drains else "gain"
        self.constant("gain", u, number * (y.scale / size), self._ratio(u, -path.integrators), meaning)
        if path.overflow:
            around = (0.0, u.high - u.low) if path.has_neutral else (u.low, u.high)
            reach = (-around[1], around[1]) if path.has_neutral or path.resonances else around
            state, usual, _ = chain.states[0]
            low, high = self._corners(u, "overflow", reach, 0.45, 0.0, usual, "")
            self.lines.append(f"{low} < {state} < {high}")
        if path.stops:
            stops = self._corners(u, "stops", (y.low, y.high), 0.02, y.offset, y.scale, y.unit, path.open_end)
            ends = ", ".join(f"({minus(end, level)})/{gain}" for end in stops)
            self.lines.append(f"min({ends}) < {last} < max({ends})")
        terms = [f"{gain}*{last}"]
        for k in range(1, path.zeros + 1):
            value = self.number(u, f"zero {k - 1}", FACTOR) * (y.scale / size)
            for _ in range(k):
                value = value * time
            name = self.constant(
                f"lead{k}",
                u,
                value,
                self._ratio(u, k - path.integrators),
                "numerator coefficient of the transfer function",
            )
            terms.append(f"{name}*{last}" + "'" * k)
        if path.direct:
            value = self.number(u, "direct", FACTOR) * (y.scale / u.scale)
            terms.append(
                f"{self.constant('direct', u, value, self._ratio(u), 'direct feedthrough')}*{chain.drive}"
            )
        return terms

    def _drive(self, path: Path, u: Channel) -> str:
        """The input behind its dead time and its shape, and 0 where it is neutral."""
        record, signal = self.record, f"u{path.input + 1}"
        if path.delay != Delay():
            if path.delay is None:
                usual = min(record.longest_delay, 10 * record.step)
                # A fraction of a sample would split each step in two, and change where a valve sticks.
                kind = Number(0.0, usual, (0.0, record.longest_delay), whole=path.shape is Shape.STICTION)
                samples = self.number(u, "dead time", kind)
            else:
                part = (
                    self.number(u, "fraction", Number(0.0, 1.0, (0.0, 1.0))) if path.delay.fraction else 0.0
                )
                samples = float(path.delay.samples) + part
            time = self.constant("dead_time", u, samples * record.tick, "s", "dead time", record.tick)
            signal = self.helper("late", u, f"delay({signal}, {time})")
        neutral = "0.0" if path.has_neutral else literal(u.offset, u.scale)
        if path.biased:
            value = u.level(self.number(u, "neutral", Number(u.low / 2, u.high / 2)))
            neutral = self.constant(
                "neutral", u, value, u.unit, "input offset, at which the input has no effect", u.scale
            )
        if path.shape is Shape.DEAD_ZONE:
            width = self.constant(
                "dead_zone", u, self.size(u, "dead zone"), u.unit, "dead zone, to either side"
            )
            return self.helper("drive", u, f"deadzone({minus(signal, neutral)}, {width})")
        if path.shape is Shape.POWER:
            number = self.number(u, "exponent", Number(-1.0, 1.0, (-1.3, 1.3)))
            exponent = self.constant("exponent", u, exp(number), "", "exponent of the input's curve")
            ends = (f"abs({minus(literal(u.level(end), u.scale), neutral)})" for end in (u.low, u.high))
            reach = self.helper("reach", u, f"max({', '.join(ends)})")
            return self.helper(
                "drive", u, f"{reach}*signed_power(({minus(signal, neutral)})/{reach}, {exponent})"
            )
        return self.helper("drive", u, minus(self._shaped(path, signal, u, neutral), neutral))

    def _shaped(self, part: Path | Structure, signal: str, of: Channel, neutral: str) -> str:
        """The signal behind a path's shape or the sensor, which leave the value `neutral` where it is."""
        shape = part.shape if isinstance(part, Path) else part.sensor
        match shape:
            case Shape.SATURATION:
                ends = self._corners(
                    of, "saturation", (of.low, of.high), 0.3, of.offset, of.scale, of.unit, part.open_end
                )
                return f"saturation({signal}, {', '.join(ends)})"
            case Shape.BACKLASH:
                play = self.constant(
                    "play", of, self.size(of, "backlash"), of.unit, "backlash, to either side"
                )
                return f"backlash({signal}, {play})"
            case Shape.STICTION:
                short, least = (self.size(of, name, threshold=True) for name in ("short", "jump"))
                play = self.constant(
                    "play", of, short, of.unit, "stiction: the gap that is left after a slip"
                )
                jump = self.constant("jump", of, least, of.unit, "stiction: the smallest slip")
                return f"stiction(backlash({signal}, {play}), {jump})"
            case Shape.HYSTERESIS:
                value = self.number(of, "share", Number(0.0, 1.0, linear=True))
                share = self.constant(
                    "share", of, value, "", "hysteresis: the share of the input that it affects"
                )
                width = self.constant(
                    "trail", of, self.size(of, "trail"), of.unit, "hysteresis: its width, to either side"
                )
                return f"{signal} + {share}*(hysteresis({signal}, {width}) - {signal})"
            case Shape.RATE_LIMIT:
                rate, unit = (
                    self.size(of, "rate limit") / self.record.tick,
                    f"{of.unit}/s",
                )
                return f"ratelimit({signal}, {self.constant('fastest', of, rate, unit, 'rate limit')})"
        bent = signal
        for k in range((shape is Shape.CURVE) + 2 * (shape is Shape.FINE_CURVE)):
            curve = Channel(f"{of.label} curve {k}", of.tag, of.unit, of.offset, of.scale, of.low, of.high)
            height, width, center = self._bend(curve, str(k + 1), of.scale, of.unit)
            ends = [literal(of.level(end), of.scale) for end in (CHORD, -CHORD)]
            here, zero, upper, lower = (f"tanh(({at} - {center})/{width})" for at in (signal, neutral, *ends))
            chord = self.helper(f"chord{k + 1}", of, f"({upper} - {lower})/({minus(*ends)})")
            bent += f" + {height}*({here} - {zero} - {chord}*({minus(signal, neutral)}))"
        return bent

    def _corners(
        self,
        of: Channel,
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
            literal(offset + size * far[end], size)
            if end in far
            else self.constant(
                f"{name}_{end}",
                of,
                offset + scale * self.number(of, f"{name} {end}", kind),
                unit,
                f"{side} limit",
                size,
            )
            for (end, kind), side in zip(kinds.items(), ("lower", "upper"), strict=True)
        ]

    def _bend(self, of: Channel, number: str, height: Value, unit: str) -> tuple[str, str, str]:
        """The height, width and center of a tanh curve."""
        span = of.high - of.low or 1.0
        steepness = self.number(of, "steepness", Number(0.3, 2.3, (-0.7, 4.0)))
        center = self.number(
            of, "center", Number(of.low, of.low + span, (of.low - span / 2, of.high + span / 2))
        )
        amplitude = self.number(of, "amplitude", Number(-1.0, 1.0, linear=True))
        return (
            self.constant(
                f"height{number}", of, height * amplitude, unit, "height of a tanh term of the curve"
            ),
            self.constant(
                f"width{number}",
                of,
                of.scale * span * exp(-steepness),
                of.unit,
                "width of a tanh term of the curve",
            ),
            self.constant(
                f"center{number}",
                of,
                of.level(center),
                of.unit,
                "center of a tanh term of the curve",
                of.scale,
            ),
        )
