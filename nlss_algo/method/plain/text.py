"""A plain structure as a text of equations, with the numbers by which its constants are fitted.

The text is in the channels' units. The numbers are scaled so that each has a usual range on any record, and
so that they keep their meaning when a part is added or a slow lag becomes an integrator.
"""

from dataclasses import replace

from nlss_algo.method.physical.problem import Number
from nlss_algo.method.physical.record import Record
from nlss_algo.method.plain.lines import Chain, Channel, Lines, literal, minus
from nlss_algo.method.plain.sections import write_sections
from nlss_algo.method.plain.shapes import bend, corners, inner_shape, shaped
from nlss_algo.method.plain.structure import ANCHORED, Delay, Path, Shape, Site, Structure
from nlss_algo.model.equations.graph import apply

FACTOR = Number(-3.0, 3.0, linear=True)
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
            sensor = replace(y, tag=f"_sensor{y.tag}", unbounded=structure.integrates)
            total = shaped(
                self, structure.sensor, self.helper("sensed", y, total), sensor, middle, structure.open_end
            )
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
            height, width, center = bend(self, seen, "", u.scale / chain.gain, u.unit)
            force += f" - {height}*tanh(({f'{level} + ' * path.stops}{gain}*{last} - {center})/{width})"
        if path.friction:
            chain.friction = self.size(u, "friction")
            grip = self.constant("dry_friction", u, chain.friction, u.unit, "dry friction")
            force += f" - friction({chain.first_state(u.tag)}, {grip})"
        size, time = write_sections(self, chain, u, force)
        meaning = "scale of the gain, which varies with the operating point" if path.law.drains else "gain"
        self.constant("gain", u, number * (y.scale / size), self._ratio(u, -path.integrators), meaning)
        if path.overflow:
            around = (0.0, u.high - u.low) if path.has_neutral else (u.low, u.high)
            reach = (-around[1], around[1]) if path.has_neutral or path.resonances else around
            state, usual, _ = chain.states[0]
            low, high = corners(self, u, "overflow", reach, 0.45, 0.0, usual, "")
            self.lines.append(f"{low} < {state} < {high}")
        if path.stops:
            stops = corners(self, u, "stops", (y.low, y.high), 0.02, y.offset, y.scale, y.unit, path.open_end)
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
        drive = shaped(self, path.shape, signal, u, neutral, path.open_end)
        drive = drive if path.shape in ANCHORED else minus(drive, neutral)
        if path.site is Site.DRIVE:
            drive = inner_shape(self, path, u, self.helper("shaped", u, drive))
        return self.helper("drive", u, drive)
