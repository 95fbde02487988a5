"""The model as an IEC 61131-3 function block in Structured Text, with one block for each of its equations."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from string import Template

from nlss_algo.base.limits import DIVERGED
from nlss_algo.export.code.description import Description
from nlss_algo.export.code.source import header, identifier, quoted, write_files
from nlss_algo.portable.loop_languages import StructuredTextWriter
from nlss_algo.portable.loops import ANSWER
from nlss_algo.portable.program import Type, tables_of
from nlss_algo.portable.shapes import STATE
from nlss_algo.portable.writer import indented

_FAST = 100.0  # steps of the model in one call; few enough for a task's watchdog
_USAGE = Template("""
Create the three function blocks of this file in their order, and declare an instance of the last:
    Rig : $name;
Call it once in every cycle of a task that has the sample time below:
    Rig(u1 := ..., y1 => ...);
It starts at rest at the mean inputs of its training. To let it settle at other inputs, set FastForward until
the outputs stand still. It has not been tested on a PLC.
""")
_EQUATION = Template("""\
FUNCTION_BLOCK ${name}_$routine
VAR_IN_OUT
$parameters
END_VAR
${constants}VAR
$variables
END_VAR
$body
END_FUNCTION_BLOCK
""")
_BLOCK = Template("""\
$header

$equations
FUNCTION_BLOCK $name
VAR_INPUT
$inputs
    Reset : BOOL; (* while TRUE, every call starts again at rest *)
    FastForward : BOOL; (* while TRUE, every call takes $fast steps of the model *)
END_VAR
VAR_OUTPUT
$outputs
    Diverged : BOOL; (* the state has grown without bound, and the outputs are held until Reset *)
END_VAR
${constants}VAR
    state_after : ${name}_state_after;
    outputs_at : ${name}_outputs_at;
    has_started : BOOL;
    magnitude : $real;
$variables
END_VAR
$reading
IF Reset OR NOT has_started THEN
    has_started := TRUE;
    FOR i1 := 0 TO $last_state DO
        x0[i1] := rest_state[i1];
    END_FOR;
$start
END_IF;
magnitude := 0.0;
FOR i1 := 0 TO $last_state DO
    magnitude := magnitude + ABS(x[i1]);
END_FOR;
Diverged := NOT (magnitude < $diverged);
IF NOT Diverged THEN
$read_outputs
$writing
    IF FastForward THEN
        span := $fast_span;
    ELSE
        span := $span;
    END_IF;
$pass_time
END_IF;
END_FUNCTION_BLOCK
""")


def save_structured_text(description: Description, path: Path) -> tuple[Path, ...]:
    """The prefix keeps the name from being a keyword. No name may hold two underscores in a row."""
    name = re.sub("_+", "_", f"FB_{identifier(path, ())}")
    model, program = description.model, description.program
    writer = StructuredTextWriter(program, description.single)
    routines = [program.routines[key] for key in ("start", "read_outputs", "pass_time")]
    variables, bodies = {key: program.table_type(key) for key in STATE}, {}
    for routine in routines:
        own, lines = writer.inline(routine.name)
        variables |= {key: kind for key, kind in routine.parameters.items() if kind} | own
        bodies[routine.name] = _inside(lines)
    channels = {
        side: _inside(
            f"{letter}{k} : {writer.real}; (* {_safe(quoted(one))} *)" for k, one in enumerate(signals, 1)
        )
        for side, letter, signals in (("inputs", "u", model.inputs), ("outputs", "y", model.outputs))
    }
    opening = header(description, path, _USAGE.substitute(name=name))
    text = _BLOCK.substitute(
        bodies | channels,
        name=name,
        header="\n".join(["(*", *(f"  {_safe(line)}".rstrip() for line in opening), "*)"]),
        equations="\n".join(
            _equation(description, writer, name, key) for key in ("state_after", "outputs_at")
        ),
        constants=_constants(description, writer, ["rest_state", *tables_of(routines)]),
        variables=_declarations(writer, variables),
        real=writer.real,
        reading="\n".join(f"u[{k}] := u{k + 1};" for k in range(len(model.inputs))),
        writing=_inside(f"y{k + 1} := y[{k}];" for k in range(len(model.outputs))),
        last_state=model.order - 1,
        diverged=writer.number(DIVERGED),
        fast=f"{max(_FAST, description.span):.0f}",
        fast_span=writer.number(max(_FAST, description.span)),
        span=writer.number(description.span),
    )
    return write_files(path, {path: text.encode("ascii")})


def _equation(description: Description, writer: StructuredTextWriter, name: str, key: str) -> str:
    routine = description.program.routines[key]
    variables, lines = writer.inline(key, has_answer=True)
    parameters = {
        word: kind for word, kind in (*routine.parameters.items(), (ANSWER, routine.result)) if kind
    }
    return _EQUATION.substitute(
        name=name,
        routine=key,
        parameters=_declarations(writer, parameters),
        constants=_constants(description, writer, tables_of([routine])),
        variables=_declarations(writer, variables),
        body="\n".join(lines),
    )


def _declarations(writer: StructuredTextWriter, variables: Mapping[str, Type]) -> str:
    return _inside(f"{writer.declaration(*variable)};" for variable in variables.items())


def _constants(description: Description, writer: StructuredTextWriter, names: Iterable[str]) -> str:
    lines = []
    for name in names:
        declaration = writer.declaration(writer.member("model", name), description.program.table_type(name))
        values = writer.numbers(description.tables[name].ravel().tolist(), "\n        ")
        lines.append(f"{declaration} := [{values}];")
    return f"VAR CONSTANT\n{_inside(lines)}\nEND_VAR\n" if lines else ""


def _inside(lines: Iterable[str]) -> str:
    return "\n".join(indented(lines))


def _safe(text: str) -> str:
    """The text in ASCII, without anything that would open or close a comment or a pragma."""
    text = text.replace("−", "-").encode("ascii", "backslashreplace").decode()
    return re.sub(r"[(/](?=[*/])|\*(?=[)/])", r"\g<0> ", text).replace("{", "[").replace("}", "]")
