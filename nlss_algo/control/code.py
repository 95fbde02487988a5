"""The controller as C, Python or IEC 61131-3 Structured Text. Its law is written once, for all three."""

import keyword
import os
import re
import sys
import textwrap
from pathlib import Path

from nlss_algo.base.atomic import atomic_write, check_target
from nlss_algo.base.errors import NlssError
from nlss_algo.base.version import VERSION
from nlss_algo.control.pid import AntiWindup, Pid
from nlss_algo.control.tuning import Tuning
from nlss_algo.control.wording import in_words
from nlss_algo.export.code.source import comment, identifier

CODE_FORMATS = {".h": "C header", ".c": "C", ".py": "Python", ".st": "Structured Text"}

_MEMORY = ("integral", "derivative", "previous")
_START = (
    "integral = applied + KP * (1.0 - WEIGHT_P) * measured",
    "derivative = 0.0",
    "previous = (WEIGHT_D - 1.0) * measured",
)
_BOUNDS = {
    AntiWindup.CLAMP: (
        "U_LOW + KP * (1.0 - WEIGHT_P) * measured",
        "U_HIGH + KP * (1.0 - WEIGHT_P) * measured",
    ),
    AntiWindup.STOP: ("min(integral, U_LOW - direct)", "max(integral, U_HIGH - direct)"),
    AntiWindup.TRACK: ("U_LOW - direct", "U_HIGH - direct"),
}
_LOCALS = ("weighted", "direct", "least", "most")
_COMMAND = "min(max(direct + integral, U_LOW), U_HIGH)"
_WIDTH = 100


def check_code_path(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in CODE_FORMATS:
        raise NlssError(
            f"'{path}' was not saved: a controller is saved as .c, .h, .py or .st. Use one of these."
        )
    check_target(path)


def save_controller(tuning: Tuning, path: str | os.PathLike[str]) -> None:
    check_code_path(path)
    path = Path(path)
    write = {".h": _c, ".c": _c, ".py": _python, ".st": _structured_text}[path.suffix.lower()]
    if write is _python and path.stem in {*keyword.kwlist, *sys.stdlib_module_names}:
        raise NlssError(
            f"'{path}' was not saved: Python already uses the name '{path.stem}'. Choose another."
        )
    text = write(tuning.new.pid, identifier(path, ()).lower(), _header(tuning))
    with atomic_write(path) as stream:
        stream.write(text.encode("ascii"))


def _header(tuning: Tuning) -> list[str]:
    """The opening comment. Users' text loses every character that could open or close a comment."""
    account, plant = in_words(tuning), tuning.plant
    actuator, sensor = plant.model.inputs[plant.loop.input], plant.model.outputs[plant.loop.output]
    unit = "s" if plant.model.sample_rate else "samples"
    paragraphs = [
        f"PID controller, from NLSS Workbench {VERSION}.",
        account.sentence,
        f"It must run once every {plant.cycle:.9g} {unit}. The setpoint and the measured value are in "
        f"{sensor.unit or 'the unit of the data'}, and the command is in "
        f"{actuator.unit or 'the unit of the data'}.",
        *account.warnings,
    ]
    plain = (
        text.replace("−", "-").replace("±", "+-").replace("°", "deg").replace("µ", "u") for text in paragraphs
    )
    safe = (re.sub(r"[^\w .,:;'%/()+=-]", "_", text, flags=re.ASCII) for text in plain)
    return [line for text in safe for line in (*textwrap.wrap(text, _WIDTH), "")]


def _constants(pid: Pid) -> dict[str, float]:
    return {
        "KP": pid.kp,
        "KI": pid.ki,
        "KD": pid.kp * pid.td,
        "T_FILTER": pid.filter,
        "T_CYCLE": pid.cycle,
        "WEIGHT_P": pid.setpoint_weight,
        "WEIGHT_D": pid.derivative_weight,
        "U_LOW": pid.limits[0],
        "U_HIGH": pid.limits[1],
    }


def _step(pid: Pid) -> tuple[str, ...]:
    least, most = _BOUNDS[pid.anti_windup]
    return (
        "weighted = WEIGHT_D * setpoint - measured",
        "derivative = (T_FILTER * derivative + KD * (weighted - previous)) / (T_FILTER + T_CYCLE)",
        "previous = weighted",
        "direct = KP * (WEIGHT_P * setpoint - measured) + derivative",
        f"least = {least}",
        f"most = {most}",
        "integral = min(max(integral + KI * T_CYCLE * (setpoint - measured), least), most)",
    )


def _lines(statements: tuple[str, ...] | list[str], indent: int, end: str = "", owner: str = "") -> str:
    """The control law's statements, with `owner` prefixed to each variable of the controller's state."""
    text = "\n".join(f"{' ' * indent}{statement}{end}" for statement in statements)
    return re.sub(rf"\b({'|'.join(_MEMORY)})\b", rf"{owner}\1", text)


def _python(pid: Pid, _name: str, header: list[str]) -> str:
    usage = ["pid = Controller(measured, applied)      take over from the command that is applied now"]
    usage += ["command = pid.step(setpoint, measured)   once in each cycle"]
    return f"""{comment([*header, *usage], "#")}

{_lines([f"{key} = {float(value)!r}" for key, value in _constants(pid).items()], 0)}


class Controller:
    def __init__(self, measured, applied):
{_lines(_START, 8, owner="self.")}

    def step(self, setpoint, measured):
{_lines((*_step(pid), f"return {_COMMAND}"), 8, owner="self.")}
"""


def _c(pid: Pid, name: str, header: list[str]) -> str:
    usage = [
        f"Include this file, and declare a {name}_state. Call {name}_start to take over from the command "
        "that",
        f"is applied now, and then {name}_step once in each cycle.",
    ]
    upper, constants = name.upper(), _constants(pid)
    declared = [f"const double {line}" if line.split()[0] in _LOCALS else line for line in _step(pid)]
    functions = f"""static inline void {name}_start({name}_state *pid, double measured, double applied)
{{
{_lines(_START, 4, ";", "pid->")}
}}

static inline double {name}_step({name}_state *pid, double setpoint, double measured)
{{
{_lines([*declared, f"return {_COMMAND}"], 4, ";", "pid->")}
}}"""
    functions = re.sub(
        rf"\b({'|'.join(constants)})\b", rf"{upper}_\1", re.sub(r"\b(min|max)\(", r"f\1(", functions)
    )
    return f"""{comment([*header, *usage], "//")}

#ifndef {upper}_INCLUDED
#define {upper}_INCLUDED

#include <math.h>

{_lines([f"#define {upper}_{key} ({float(value)!r})" for key, value in constants.items()], 0)}

typedef struct {{
    double {", ".join(_MEMORY)};
}} {name}_state;

{functions}

#endif
"""


def _structured_text(pid: Pid, name: str, header: list[str]) -> str:
    usage = [
        "Call an instance once in each cycle. While manual is TRUE, and at the first call, the controller "
        "takes",
        "over from the command that is applied.",
    ]
    body = f"""IF manual OR NOT started THEN
{_lines((*_START, "command = applied", "started = TRUE"), 4, ";")}
END_IF;
IF NOT manual THEN
{_lines((*_step(pid), f"command = {_COMMAND}"), 4, ";")}
END_IF;"""
    body = body.replace(" = ", " := ").replace("min(", "MIN(").replace("max(", "MAX(")
    return f"""(*
{comment([*header, *usage], " ")}
*)
FUNCTION_BLOCK FB_{re.sub("_+", "_", name).strip("_")}
VAR_INPUT
    setpoint, measured, applied : LREAL;
    manual : BOOL;
END_VAR
VAR_OUTPUT
    command : LREAL;
END_VAR
VAR CONSTANT
{_lines([f"{key} : LREAL := {_real(value)}" for key, value in _constants(pid).items()], 4, ";")}
END_VAR
VAR
    {", ".join((*_MEMORY, *_LOCALS))} : LREAL;
    started : BOOL;
END_VAR

{body}
END_FUNCTION_BLOCK
"""


def _real(value: float) -> str:
    """Format a real number. IEC 61131-3 requires a decimal point before any exponent."""
    digits, _, exponent = repr(float(value)).partition("e")
    return digits + ".0" * ("." not in digits) + f"E{exponent}" * bool(exponent)
