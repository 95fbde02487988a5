"""The facts and the blocks as sentences and table rows, the same in the terminal, the app and the report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.quantities import common_unit, format_exact, format_quantity, format_range, interval_texts
from nlss_algo.explain.design import exact
from nlss_algo.explain.estimate import Estimate
from nlss_algo.explain.facts import Facts, PathFacts, sample_time
from nlss_algo.explain.operating_point import input_range
from nlss_algo.explain.structure.diagram import Diagram, Layout, Part
from nlss_algo.explain.transfer import continuous_formula, on_one_line, sampled_formula, sampled_transfer
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.model import BlockKind, Model

HEADINGS = ("Figure", "Value", "90 % interval")
_DEAD_TIME, _SETTLING = "Dead time", "Settling time (2 %)"
_ORDINALS = ("zeroth", "first", "second", "third", "fourth", "fifth", "sixth")
_NAMED = 3  # a filter of this order or more is called by its order, and not by its lags and resonances
_LISTED = 6  # lags, and resonances, in a table
_LONGEST_FORMULA = 6
_EVEN = 0.1  # limits that differ less in size are written as ±


@dataclass(frozen=True)
class PathText:
    """`rows` go under `HEADINGS`; the last cell is empty where there is no interval."""

    title: str
    sentence: str
    rows: tuple[tuple[str, str, str], ...]
    formula: str


def time_unit(model: Model) -> str:
    return "s" if model.sample_rate else "samples"


def frequency_unit(model: Model) -> str:
    return "Hz" if model.sample_rate else "cycles per sample"


def speed_unit(model: Model, output: int, times: int = 1) -> str:
    per = ("s" if model.sample_rate else "sample") + {1: "", 2: "²"}.get(times, f"^{times}")
    return f"{model.outputs[output].unit or '1'}/{per}"


def ratio_unit(model: Model, input: int, output: int, integrators: int = 0) -> str:
    top, bottom = model.outputs[output].unit, model.inputs[input].unit
    if integrators:
        top = speed_unit(model, output, integrators).replace("1/", "units/", int(not top))
    return f"{top} per {bottom}".strip() if bottom else f"{top} per unit" if top else ""


def gain_unit(model: Model, path: PathFacts) -> str:
    return ratio_unit(model, path.input, path.output, path.integrators)


def point_text(facts: Facts) -> str:
    """For example "Heater at 40.0 %"."""
    pairs = zip(facts.model.inputs, facts.point.u, strict=True)
    return ", ".join(f"{signal.name} at {format_exact(value, signal.unit)}" for signal, value in pairs)


def path_text(facts: Facts, path: PathFacts) -> PathText:
    model = facts.model
    title = f"{model.inputs[path.input].name} → {model.outputs[path.output].name}"
    formula = on_one_line("G(s)", *continuous_formula(path.transfer))
    rows = _rows(facts, path)
    return PathText(title, _sentence(facts, path, {row[0]: row[1] for row in rows}), rows, formula)


def sampled_text(facts: Facts, path: PathFacts) -> str:
    """The transfer function in z, with all of the model's states."""
    linear = exact(facts.point.linear.path(path.input, path.output))
    if linear.order > _LONGEST_FORMULA:
        return f"G(z) is of order {linear.order}, which is too long to show. Save the linear model to get it."
    return on_one_line("G(z)", *sampled_formula(*sampled_transfer(linear), facts.model.delays[path.input]))


def notes(facts: Facts) -> tuple[str, ...]:
    """What to keep in mind when reading the figures."""
    model, found = facts.model, []
    for signal, value, low, high in zip(model.inputs, facts.point.u, *input_range(model), strict=True):
        if not low - 0.01 * (high - low) <= value <= high + 0.01 * (high - low):
            found.append(
                f"{signal.name} was measured from {format_range(low, high, signal.unit)} only, so these "
                "figures are an extrapolation."
            )
    found += model.physics.notes if model.physics else ()
    if not facts.point.steady:
        found.append(
            "The model has no steady state here, so these figures hold only while the output passes this "
            "point."
        )
    sticks = isinstance(model.dynamics, EquationSystem) and model.dynamics.equations.sticks
    if sticks or any(block.kind in (BlockKind.DRY_FRICTION, BlockKind.BACKLASH) for block in model.blocks):
        found.append("The model has friction or backlash, and the figures hold once that is overcome.")
    is_network = model.physics is None and not model.dynamics.is_linear
    if is_network and any(len(path.time_constants + path.resonances) > 1 for path in facts.paths):
        found.append(
            "A network can use spare poles to imitate a nonlinear effect. So these time constants and "
            "resonances need not all be the rig's, whatever their intervals. If the search offers a plain or "
            "physical model beside this one, read the rig's constants from that."
        )
    if model.physics and model.rivals:
        found.append(
            "These intervals also allow for other equations that fit the data, so they can be wider than "
            "those of the constants."
        )
    if not model.sample_rate and not any("time counts samples" in note for note in found):
        found.append("The sample rate is unknown, so time counts samples.")
    if not model.draws:
        found.append("This model has no estimate of its uncertainty, so there are no intervals.")
    return tuple(found)


def _sentence(facts: Facts, path: PathFacts, shown: dict[str, str]) -> str:
    """One sentence on the path. It quotes the values `shown` in the table, so that the digits agree."""
    model, time = facts.model, time_unit(facts.model)
    cause, effect = model.inputs[path.input].name, model.outputs[path.output].name
    if not path.responds:
        return f"At this operating point, {effect} does not respond to a small change of {cause}."
    if path.unstable and not facts.unstable_poles:
        return (
            f"At this operating point, {effect} does not settle while {cause} is constant, so it has no "
            "steady-state gain."
        )
    if path.unstable:
        doubling = format_quantity(math.log(2) / facts.unstable_poles[0].value, time)
        return f"The rig is unstable here: without a controller, any deviation doubles every {doubling}."
    gain = path.gain or path.rate_gain
    assert gain is not None
    if gain.value and gain.interval and gain.interval[0] < 0 < gain.interval[1]:
        return (
            f"At this operating point, the gain from {cause} to {effect} is so uncertain that even its "
            "sign is not known."
        )
    size = shown[_gain_name(path)]
    text = f"{effect} follows {cause} with a gain of {size}"
    if path.integrators:
        motion = "moving" if path.integrators == 1 else "speeding up"
        text = f"{effect} keeps {motion} while {cause} is held, at {size}"
    elif not gain.value:
        text = f"{effect} responds to a change of {cause}, and then returns to where it was"
    if path.dead_time.value:
        text += f", after a dead time of {shown[_DEAD_TIME]}"
    if path.settling_time and path.settling_time.value and path.overshoot is not None:
        over = f"overshoots by {shown['Overshoot']} and " * (path.overshoot.value >= 0.01)
        text += f". A step {over}settles in {shown[_SETTLING]}"
    return f"{text}."


def _gain_name(path: PathFacts) -> str:
    return {0: "Gain", 1: "Integrator gain"}.get(path.integrators, "Acceleration gain")


def _rows(facts: Facts, path: PathFacts) -> tuple[tuple[str, str, str], ...]:
    model, time = facts.model, time_unit(facts.model)
    figures: list[tuple[str, Estimate | None, str]] = [
        (_gain_name(path), path.gain or path.rate_gain, gain_unit(model, path))
    ]
    if path.unstable:
        figures += [
            ("Growth rate", rate, "1/s" if model.sample_rate else "per sample")
            for rate in facts.unstable_poles
        ]
    for k, tau in enumerate(path.time_constants[:_LISTED], 1):
        figures.append((f"Time constant {k}" if len(path.time_constants) > 1 else "Time constant", tau, time))
    for k, resonance in enumerate(path.resonances[:_LISTED], 1):
        number = f" {k}" * (len(path.resonances) > 1)
        figures.append((f"Resonance{number}", resonance.frequency, frequency_unit(model)))
        figures.append((f"Damping ratio{number}", resonance.damping, ""))
    figures += [
        (_DEAD_TIME, path.dead_time if path.responds else None, time),
        ("Rise time (10 to 90 %)", path.rise_time, time),
        (_SETTLING, path.settling_time, time),
        ("Overshoot", path.overshoot and _scaled(path.overshoot, 100), "%"),
    ]
    known = [(name, figure, unit) for name, figure, unit in figures if figure is not None]
    rows = [
        (name, *_cells(figure, unit, [other.value for _, other, its_unit in known if its_unit == unit]))
        for name, figure, unit in known
    ]
    if more := sum(max(len(part) - _LISTED, 0) for part in (path.time_constants, path.resonances)):
        rows.append(("Faster poles", f"{more} more", ""))
    return tuple(rows)


def _scaled(figure: Estimate, factor: float) -> Estimate:
    interval = figure.interval and (factor * figure.interval[0], factor * figure.interval[1])
    return Estimate(factor * figure.value, interval)


def _cells(figure: Estimate, unit: str, among: Sequence[float] = ()) -> tuple[str, str]:
    """The value with its unit, and its interval in that unit. `among` is as in `format_quantity`."""
    if not figure.value:
        return "none", ""
    if figure.interval is None or figure.interval[0] == figure.interval[1]:
        return format_quantity(figure.value, unit, among), ""
    size, name = common_unit(among or [figure.value], unit)
    value, interval = interval_texts(*(one / size for one in (figure.value, *figure.interval)))
    return f"{value} {name}".rstrip(), interval


def part_units(model: Model, part: Part) -> tuple[str, str]:
    """The units of a static block's input and output."""
    block = part.block
    outer = model.outputs[block.output].unit
    inner = (
        outer if block.input is None or block.kind is BlockKind.END_STOPS else model.inputs[block.input].unit
    )
    return outer if part.feedback else inner, inner


def part_text(model: Model, part: Part) -> str:
    """For example "dead zone of ±1.40 V" or "time constant of 140 ms"."""
    block, unit = part.block, part_units(model, part)[0]
    if block.kind is BlockKind.LINEAR:
        return _filter_text(model, part)
    name = f"{part.shape} {block.kind.value}".strip()
    if block.limits is None:
        return name
    low, high = block.limits
    if block.kind is BlockKind.RATE_LIMIT:
        low, high = low / sample_time(model), high / sample_time(model)
        unit = f"{unit or '1'}/{'s' if model.sample_rate else 'sample'}"
    if math.isinf(low) or math.isinf(high):
        above = math.isinf(low) == (block.kind is not BlockKind.DEAD_ZONE)
        return (
            f"{name} {'above' if above else 'below'} "
            f"{format_quantity(high if math.isinf(low) else low, unit)}"
        )
    if abs(low + high) < _EVEN * (high - low) / 2:
        return f"{name} of ±{format_quantity((high - low) / 2, unit)}"
    return f"{name} from {format_range(low, high, unit)}"


def _filter_text(model: Model, part: Part) -> str:
    dt, time, order = sample_time(model), time_unit(model), part.block.order
    words = [f"dead time of {format_quantity(part.dead_time * dt, time)}"] * (part.dead_time > 0)
    shown = len(part.rates) + int(np.count_nonzero(part.rates.imag))
    if shown >= _NAMED:
        words.append(
            f"{_ORDINALS[order]}-order filter" if order < len(_ORDINALS) else f"filter of order {order}"
        )
    for rate in part.rates[: _NAMED * (shown < _NAMED)]:
        if rate.real > 0:
            words.append("unstable part")
        elif rate.imag:
            words.append(
                f"resonance at {format_quantity(abs(rate) / (2 * np.pi * dt), frequency_unit(model))}"
            )
        else:
            words.append(f"time constant of {format_quantity(-dt / rate.real, time)}")
    return ", ".join(words + ["integrator"] * part.integrators) or "gain"


def chains(model: Model, diagram: Diagram) -> dict[tuple[int, int], list[Part]]:
    """The parts that a signal passes, for each (input, output) that has any."""
    found = {}
    for o, i in np.ndindex(len(model.outputs), len(model.inputs)):
        parts = [part for part in diagram.parts if part.block.output == o and part.block.input in (i, None)]
        if any(part.block.input == i for part in parts):
            found[i, o] = parts
    return found


def chain_text(model: Model, parts: list[Part]) -> str:
    """For example "dead zone of ±1.40 V → time constant of 140 ms"."""
    forward = " → ".join(part_text(model, part) for part in parts if not part.feedback)
    return "".join([forward, *(f", with a {part_text(model, part)}" for part in parts if part.feedback)])


def structure_sentence(model: Model, diagram: Diagram) -> str:
    """What kind of structure it is, and how well it is known."""
    if diagram.layout is Layout.PLAIN:
        return "The model is built from these blocks."
    if diagram.layout is Layout.EQUATIONS:
        return "This model is a set of equations, so it has no block diagram."
    if diagram.layout is Layout.NOT_SEARCHED:
        return "A block diagram is drawn only for stable models with one input and one output."
    if diagram.mismatch is None:
        return "The model is linear: it behaves the same at every operating point."
    unit = model.outputs[0].unit

    gap = f"differs from the model by {format_quantity(diagram.mismatch, unit)} RMS"
    if diagram.layout is Layout.NONE:
        return f"No simple block diagram describes this model: the closest one {gap}."
    if diagram.layout is Layout.LINEAR:
        return f"The model is nearly linear: a linear approximation {gap}."
    return f"The model has a {diagram.layout.value} structure. This diagram {gap}."
