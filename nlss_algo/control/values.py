"""A tuning as plain values, for programs."""

import math
from typing import Any

from nlss_algo.base.arrays import or_null
from nlss_algo.control.advice import notes_on, warnings_of
from nlss_algo.control.pid import Pid
from nlss_algo.control.tuning import Tuning
from nlss_algo.control.wording import field_units
from nlss_algo.explain.facts import sample_time


def _pid_values(pid: Pid) -> dict[str, Any]:
    return {
        "kp": pid.kp,
        "ti_s": or_null(pid.ti),
        "td_s": pid.td,
        "filter_s": pid.filter,
        "setpoint_weight": pid.setpoint_weight,
    }


def as_values(tuning: Tuning) -> dict[str, Any]:
    """What `nlss tune --json` prints. What is infinite, as the integral time of a P controller, is null."""
    plant, new, form, margins = tuning.plant, tuning.new, tuning.form, tuning.new.margins
    model, loop = plant.model, plant.loop
    in_form = zip(form.fields, form.values(new.pid, tuning.spans), field_units(tuning), strict=True)
    return {
        **model.answer_values(),
        "input": model.inputs[loop.input].name,
        "output": model.outputs[loop.output].name,
        "type": new.pid.kind.value,
        **_pid_values(new.pid),
        "derivative_weight": new.pid.derivative_weight,
        "anti_windup": new.pid.anti_windup.value,
        "bias": float(loop.u[loop.input]),
        "cycle_s": plant.cycle,
        "time_unit": "s" if model.sample_rate else "samples",
        "limits": list(plant.limits),
        "setpoints": list(plant.setpoints),
        "robustness": tuning.robustness,
        "ms": or_null(new.Ms),
        "mt": or_null(new.Mt),
        "gain_margin": margins and or_null(margins.gain),
        "gain_reduction_margin": margins and or_null(margins.reduction),
        "phase_margin_deg": margins and or_null(margins.phase),
        "crossover_hz": margins
        and or_null(margins.crossover / (2 * math.pi * plant.every * sample_time(model))),
        "overshoot": or_null(new.overshoot),
        "settling_time_s": or_null(new.settling_time),
        "load_step": new.load,
        "load_peak": or_null(new.load_peak),
        "load_error": or_null(new.load_error),
        "sensor_noise_rms": plant.noise,
        "actuator_noise_rms": or_null(new.noise),
        "hunting": [
            {"setpoint": h.setpoint, "amplitude": h.amplitude, "period_s": h.period} for h in new.hunting
        ],
        "relative_gain": tuning.relative_gains[0].real if tuning.relative_gains else None,
        "schedule": [
            {"setpoint": row.setpoint, **_pid_values(row.pid), "load_error_ratio": row.error_ratio}
            for row in tuning.schedule
        ],
        "form": {
            "name": tuning.wishes.form,
            "settings": {field.name: {"value": value, "unit": unit} for field, value, unit in in_form},
            "switches": dict(form.fixed)
            | ({form.direction[0]: form.direction[1 + (new.pid.kp < 0)]} if form.direction else {}),
            "source": form.source or None,
            "unconfirmed": form.unconfirmed or None,
        },
        "warnings": warnings_of(tuning),
        "notes": notes_on(tuning),
    }
