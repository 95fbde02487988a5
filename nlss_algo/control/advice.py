"""Warnings and explanatory notes on a tuning."""

import math

from nlss_algo.base.quantities import format_exact, format_quantity, format_range, format_time, listed
from nlss_algo.control.assessment import Assessment, linear_steps
from nlss_algo.control.pid import Kind
from nlss_algo.control.plant import Plant
from nlss_algo.control.plausible import STRAYS
from nlss_algo.control.tuning import WORTH_IT, Tuning, usual_robustness
from nlss_algo.control.wishes import USUAL_ROBUSTNESS
from nlss_algo.explain.operating_point import rounded

_INDEPENDENT = 0.2  # a relative gain this near to 1 is the usual sign that loops can be tuned one by one
_OVERSHOOT = 0.2  # of the step; warn of more than this, and name the rig as its cause if it adds this much
_CRIPPLED = 10.0  # settings whose load error is this many times what the model alone allows get a warning
_SPARE_CYCLES = 2.0  # the least delay margin, in cycles; many controllers act one cycle late
_FEW_CYCLES = 0.3  # radians a cycle; a loop this fast loses about ten degrees of phase to its cycle time


def amount(value: float, unit: str) -> str:
    return format_quantity(value, unit) if math.isfinite(value) else "–"


def level_text(plant: Plant, setpoint: float) -> str:
    """Format a setpoint with enough digits to tell it from the other setpoints."""
    return format_exact(rounded(setpoint, 5 * (plant.step[1] - plant.step[0])), loop_units(plant)[1], 9)


def time_text(plant: Plant, time: float) -> str:
    return (
        format_time(time)
        if plant.model.sample_rate
        else f"{time:,.0f} samples"
        if time >= 10
        else f"{time:.2g} samples"
    )


def loop_units(plant: Plant) -> tuple[str, str]:
    return plant.model.inputs[plant.loop.input].unit, plant.model.outputs[plant.loop.output].unit


def warnings_of(tuning: Tuning) -> list[str]:
    plant, model, found = tuning.plant, tuning.plant.model, []
    if model.judgement is not None and (usual := usual_robustness(model)) != USUAL_ROBUSTNESS:
        calmer = f"so the settings are calmer than usual, with a robustness of {tuning.asked:g}."
        if tuning.asked > usual:
            calmer = f"so a robustness of {usual:g} or calmer is advised."
        found.append(f"For tuning, the model is to be used with caution, {calmer} {model.judgement.reason}")
    if tuning.robustness > tuning.asked:
        found.append(
            f"No {tuning.new.pid.kind.name} controller reaches a robustness of {tuning.asked:g} on this "
            f"rig. These settings keep the peaks within {tuning.robustness:g}, so the loop tolerates less "
            "change in the rig."
        )
    if tuning.today is not None and math.isinf(tuning.today.Ms):
        found.append(
            "By the model, the existing settings make the loop unstable. Check their form, units and sign."
        )
    for name, one in (("the new settings", tuning.new), ("the existing settings", tuning.today)):
        found += [_hunting(plant, name, one)] if one is not None and one.hunting else []
    found += [_doubt(tuning)] * (tuning.price_of_doubt >= _CRIPPLED)
    return [*found, *_step(tuning), *plant.warnings, *_interaction(tuning), *_lateness(tuning)]


def _step(tuning: Tuning) -> list[str]:
    """What is wrong with the simulated setpoint step."""
    plant, new = tuning.plant, tuning.new
    if new.runs_away:
        return [
            "On the nonlinear model, the loop runs away in the steps that are shown. Do not use these "
            "settings; widen the output limits, or narrow the setpoints."
        ]
    if new.overshoot > _OVERSHOOT:
        start, small = (
            f"The step overshoots by {100 * new.overshoot:.0f} %",
            linear_steps(plant, new.pid).max() - 1,
        )
        if new.overshoot > small + _OVERSHOOT:
            return [
                f"{start}, where the linear model predicts {100 * max(small, 0.0):.0f} %. Saturation, "
                "friction or backlash in the rig does this. Choose calmer settings, or change the setpoint "
                "gradually."
            ]
        cause = "the settings are made to correct a disturbance quickly"
        cause += ", and this controller has no setpoint weight" * (len(tuning.form.weights) == 1)
        return [
            f"{start}, because {cause}. If that is too much, choose calmer settings or change the setpoint "
            "gradually."
        ]
    if math.isinf(new.settling_time) and not new.hunting:
        return [
            "On the nonlinear model, the step has not settled after "
            f"{time_text(plant, new.response.load_time)}. Check that the output limits let the controller "
            "move the rig both ways, and hold it there."
        ]
    return []


def _doubt(tuning: Tuning) -> str:
    return (
        "The model is uncertain, so the settings are cautious. That makes the error after a load step "
        f"{format_exact(float(f'{tuning.price_of_doubt:.2g}'))} times as large. More data would allow "
        "faster settings; see What to measure next."
    )


def _hunting(plant: Plant, name: str, one: Assessment) -> str:
    sensor, worst = loop_units(plant)[1], max(one.hunting, key=lambda hunting: hunting.amplitude)
    places = listed(
        [level_text(plant, setpoint) for setpoint in sorted(each.setpoint for each in one.hunting)]
    )
    return (
        f"With {name}, the loop hunts at {places}: it keeps swinging by up to "
        f"±{amount(worst.amplitude, sensor)}, about once in {time_text(plant, worst.period)}. Friction, "
        "backlash or a rate limit does this to an integrating controller. Calmer settings slow it down, "
        "and a dead band of that size in the controller stops it. A P controller does not hunt, but leaves "
        "an error."
    )


def _lateness(tuning: Tuning) -> list[str]:
    margins = tuning.new.margins
    if margins is None or not math.radians(margins.phase) < _SPARE_CYCLES * margins.crossover < math.inf:
        return []
    delay = math.radians(margins.phase) / margins.crossover * tuning.plant.period
    return [
        f"This loop is so fast that {time_text(tuning.plant, delay)} of extra delay would make it unstable. "
        "The settings assume that the controller sets its output right after it reads the sensor. If yours "
        "does so a cycle later, or filters the reading, choose calmer settings."
    ]


def _interaction(tuning: Tuning) -> list[str]:
    if not tuning.relative_gains:
        return []
    at_rest = tuning.relative_gains[0].real
    if at_rest <= 0:
        return [
            f"The relative gain of this pairing is {at_rest:.2g}: closing the other loops reverses its "
            "gain, and makes it unstable. Control this output with another input."
        ]
    if all(abs(gain - 1) < _INDEPENDENT for gain in tuning.relative_gains):
        return []
    return [
        f"This loop interacts with the others. Its relative gain is {at_rest:.2f} at rest and "
        f"{abs(tuning.relative_gains[-1]):.2f} at the loop's own speed, where 1 is no interaction. The "
        "settings hold while the other inputs stand still. With all loops closed, begin with calmer ones."
    ]


def notes_on(tuning: Tuning) -> list[str]:
    plant, new, (actuator, sensor), found = tuning.plant, tuning.new, loop_units(tuning.plant), []
    if tuning.schedule:
        best = min(tuning.schedule, key=lambda row: row.error_ratio)
        found.append(
            "The rig's gain varies widely, so a single set of settings is slow at some setpoints. Gain "
            "scheduling (the table by setpoint) lowers the error after a load step by "
            f"{100 * (1 - best.error_ratio):.0f} % at the setpoint {level_text(plant, best.setpoint)}."
        )
    if (gain := tuning.derivative_gain) is not None:
        cut = f"{100 * max(1 - 1 / gain, 0.0):.0f} %"
        if gain >= WORTH_IT:
            times = format_exact(float(f"{gain:.2g}"))
            found.append(f"PID is recommended: PI has {times} times the summed error after a load step.")
        else:
            effect = "gain nothing" if cut == "0 %" else f"lower the error after a load step by only {cut}"
            found.append(f"PI is recommended: derivative action would {effect}.")
    if tuning.noise_bound:
        found.append(
            f"The sensor's noise of {amount(plant.noise, sensor)} RMS limits the gain. A quieter sensor or "
            "wider output limits would allow faster settings."
        )
    found += [_doubt(tuning)] * (WORTH_IT <= tuning.price_of_doubt < _CRIPPLED)
    if new.pid.kind is Kind.P:
        found.append(
            "A P controller leaves a lasting error, unless the bias is just what holds the setpoint."
        )
    if abs(plant.period - plant.cycle) > 0.05 * plant.cycle:
        found.append(
            "The model runs only in whole samples, so the cycle time was taken as "
            f"{time_text(plant, plant.period)}, which errs on the safe side."
        )
    elif plant.every > 1 and new.margins and _FEW_CYCLES < new.margins.crossover < math.inf:
        found.append("The cycle time limits this loop. A shorter one would allow faster settings.")
    held = [
        f"'{signal.name}' at {amount(level, signal.unit)}"
        for k, (signal, level) in enumerate(zip(plant.model.inputs, plant.loop.u, strict=True))
        if k != plant.loop.input
    ]
    found += [f"The other inputs are held at their measured means: {listed(held)}."] if held else []
    models = len(set(plant.owners.tolist())) - 1
    most = f"at least {100 * (1 - STRAYS):.0f} % of " * (models >= 1 / STRAYS)
    others = f" and for {most}{models} other model{'s' * (models > 1)} that the data allow" if models else ""
    others = others or ", which has no estimate of its uncertainty"
    found.append(
        f"The sensitivity peaks Ms and Mt stay within {tuning.robustness:g} at the setpoints that were "
        f"checked, for the model{others}. The plot shows a setpoint step from "
        f"{format_range(*plant.step, sensor)}, and then a load step that adds {amount(new.load, actuator)} "
        f"to the controller's output, which is limited to {format_range(*plant.limits, actuator)}."
    )
    return found
