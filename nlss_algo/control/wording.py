"""A tuning in words and tables, for the app, the report and the command line."""

import math
import re
from dataclasses import dataclass

from nlss_algo.base.quantities import format_exact, format_range, listed
from nlss_algo.control.advice import amount, level_text, loop_units, notes_on, time_text, warnings_of
from nlss_algo.control.assessment import Assessment
from nlss_algo.control.forms import FILTERS, Field, Form, Quantity
from nlss_algo.control.pid import Kind, Pid
from nlss_algo.control.plant import Plant
from nlss_algo.control.tuning import Tuning
from nlss_algo.model.model import Model

Rows = tuple[tuple[str, ...], ...]

_GAINS = (Quantity.GAIN, Quantity.INTEGRAL_GAIN, Quantity.DERIVATIVE_GAIN)


@dataclass(frozen=True)
class Account:
    """The first row of each table holds its headings. `warnings` need heed, and `notes` explain."""

    sentence: str
    settings: Rows
    figures: Rows
    schedule: Rows
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    form: str


def in_words(tuning: Tuning) -> Account:
    return Account(
        _sentence(tuning),
        _settings(tuning),
        _figures(tuning),
        _schedule(tuning),
        tuple(warnings_of(tuning)),
        tuple(notes_on(tuning)),
        form_text(tuning.form),
    )


def form_text(form: Form) -> str:
    """What is not confirmed comes first, so that it shows without scrolling."""
    checked = [f"Checked against {form.source}."] * bool(form.source)
    open_points = [f"Not confirmed: {form.unconfirmed}."] * bool(form.unconfirmed)
    switches = [
        f"With {field.name} = {field.words[field.quantity is Quantity.UNWEIGHTED]}, the proportional term "
        "acts on the measured value alone, and not on the error."
        for field in form.fields
        if field.words
    ]
    return " ".join([*open_points, f"{form.formula}.", _letters(form), *switches, *checked])


def _letters(form: Form) -> str:
    """What the letters in the form's formula stand for, apart from its settings."""
    output, setpoint, measured = form.signals
    meanings = {
        setpoint: "the setpoint",
        measured: "the measured value",
        "e": "the error (setpoint minus measured value)",
        "s": "the Laplace variable (d/dt)",
        "Δ": "the change in one cycle",
    }
    used = re.findall(r"Δ|[A-Za-z]+", form.formula.replace("dy/dt", "y"))
    parts = [f"{letter} {meaning}" for letter, meaning in meanings.items() if letter in used]
    first = f"{output} is the controller's output"
    return f"Here {listed([first, *parts])}."


def field_unit(model: Model, input: int, output: int, form: Form, field: Field) -> str:
    sensor = "%" if form.sensor_in_percent else model.outputs[output].unit
    actuator = "%" if form.actuator_in_percent else model.inputs[input].unit
    time = field.time if model.sample_rate else "samples"
    if field.quantity is Quantity.BAND:
        return sensor
    timed = {1: time, 0: "", -1: f"1/{time}"}[field.quantity.value[0]]
    if field.quantity not in _GAINS or actuator == sensor:
        return timed
    actuator, sensor = (f"({unit})" if "/" in unit else unit for unit in (actuator, sensor))
    top = "·".join(filter(None, (actuator, time * (field.quantity is Quantity.DERIVATIVE_GAIN)))) or "1"
    bottom = [part for part in (sensor, time * (field.quantity is Quantity.INTEGRAL_GAIN)) if part]
    return top + {0: "", 1: "/{}", 2: "/({}·{})"}[len(bottom)].format(*bottom)


def _number(value: float) -> str:
    return format_exact(float(f"{value:.4g}"), digits=10)


def _sentence(tuning: Tuning) -> str:
    plant, new = tuning.plant, tuning.new
    actuator, sensor = plant.model.inputs[plant.loop.input], plant.model.outputs[plant.loop.output]
    low, high = plant.setpoints
    where = f"at {level_text(plant, low)}" if low == high else f"from {format_range(low, high, sensor.unit)}"
    overshoot = f"{100 * new.overshoot:.0f} % overshoot"
    if new.runs_away:
        result = "On the nonlinear model the loop runs away, so do not use it."
    elif math.isfinite(new.settling_time):
        result = f"A setpoint step settles in {time_text(plant, new.settling_time)}, with {overshoot}."
    elif new.hunting:
        result = "The loop hunts about the setpoint; see the warning."
    else:
        result = f"A setpoint step has {overshoot}, and does not settle within the time shown."
    return f"A {new.pid.kind.name} controller on '{actuator.name}', for '{sensor.name}' {where}. {result}"


def _cells(tuning: Tuning, pid: Pid) -> list[str]:
    pairs = zip(tuning.form.fields, tuning.form.values(pid, tuning.spans), strict=True)
    return [field.words[round(value)] if field.words else _number(value) for field, value in pairs]


def field_units(tuning: Tuning) -> list[str]:
    loop = tuning.plant.loop
    return [
        field_unit(loop.model, loop.input, loop.output, tuning.form, field) for field in tuning.form.fields
    ]


def _settings(tuning: Tuning) -> Rows:
    plant, form, pid, (actuator, sensor) = tuning.plant, tuning.form, tuning.new.pid, loop_units(tuning.plant)
    named = zip(form.fields, _cells(tuning, pid), field_units(tuning), strict=True)
    rows = [
        (field.name, cell, unit) for field, cell, unit in named if pid.td or field.quantity not in FILTERS
    ]
    if form.direction:
        rows.append((form.direction[0], form.direction[1 + (pid.kp < 0)], ""))
    rows += [(name, value, "") for name, value in form.fixed]
    if pid.kind is Kind.P:
        rows.append(("Bias", _number(float(f"{plant.loop.u[plant.loop.input]:.3g}")), actuator))
    rows += [("100 % of output", _number(tuning.spans.actuator), actuator)] * form.actuator_in_percent
    rows += [("Sensor span", _number(tuning.spans.sensor), sensor)] * form.sensor_in_percent
    cycle = ("Cycle time", _number(plant.cycle), "s" if plant.model.sample_rate else "samples")
    return ("Setting", "Value", "Unit"), *rows, cycle


def _figures(tuning: Tuning) -> Rows:
    names = (
        "Overshoot",
        "Settling time",
        "Deviation after load step",
        "Peak Ms / Mt",
        "Gain margin",
        "Phase margin",
    )
    columns = {"New": tuning.new} | ({"Existing": tuning.today} if tuning.today else {})
    cells = (_figure_cells(tuning.plant, one) for one in columns.values())
    return ("Result", *columns), *zip((*names, "Noise at the actuator"), *cells, strict=True)


def _figure_cells(plant: Plant, one: Assessment) -> tuple[str, ...]:
    (actuator, sensor), margins = loop_units(plant), one.margins
    if margins is None:
        return "–", "unstable", "–", "unstable", "–", "–", "–"
    gain = f"{margins.gain:.1f}" if math.isfinite(margins.gain) else "unlimited"
    return (
        f"{100 * one.overshoot:.0f} %" if math.isfinite(one.overshoot) else "–",
        time_text(plant, one.settling_time) if math.isfinite(one.settling_time) else "not settled",
        amount(one.load_peak, sensor),
        f"{one.Ms:.2f} / {one.Mt:.2f}",
        gain + f" up, {margins.reduction:.1f} down" * (margins.reduction < 100),
        f"{margins.phase:.0f}°" if math.isfinite(margins.phase) else "unlimited",
        f"{amount(one.noise, actuator)} RMS",
    )


def _schedule(tuning: Tuning) -> Rows:
    if not tuning.schedule:
        return ()
    fields = tuning.form.fields
    cells = [_cells(tuning, row.pid) for row in tuning.schedule]
    varying = [k for k in range(len(fields)) if len({row[k] for row in cells}) > 1]
    titles = [
        f"{f.name} ({unit})" if unit else f.name for f, unit in zip(fields, field_units(tuning), strict=True)
    ]
    rows = (
        (level_text(tuning.plant, row.setpoint), *(own[k] for k in varying), f"{100 * row.error_ratio:.0f} %")
        for row, own in zip(tuning.schedule, cells, strict=True)
    )
    return ("Setpoint", *(titles[k] for k in varying), "Load step error"), *rows
