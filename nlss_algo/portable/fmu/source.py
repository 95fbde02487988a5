"""The runtime's source: the portable routines for a model of any size, and then the FMI functions."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from string import Template

from nlss_algo.base.limits import DIVERGED, MAX_CHANNELS, MAX_DELAY, MAX_ORDER, MAX_UNITS
from nlss_algo.portable.loop_languages import CWriter
from nlss_algo.portable.loops import in_loops
from nlss_algo.portable.program import Program, network_source, source_of
from nlss_algo.portable.shapes import OPERATIONS, SIZES, STATE, TABLES

FOLDER = Path(__file__).parent
# Typed equations are rows of an operation, three registers to read and one to write. The registers begin with
# z and the free constants, and otherwise hold `preset`. `results` names those of x⁺ and the outputs.
TAPE = ("preset", "once_rows", "state_rows", "output_rows", "results")
MARKER = (1618033.0, -2718281.0, 3141592.0, -1414213.0)  # begins the numbers; exact in single precision too
LARGEST = {
    **{"NX": MAX_ORDER, "NU": MAX_CHANNELS, "NY": MAX_CHANNELS, "NZ": MAX_ORDER + MAX_CHANNELS},
    **{"NPAST": MAX_DELAY + 1, "F_UNITS": MAX_UNITS, "G_UNITS": MAX_UNITS, "CONSTANTS": 1000},
}
_PARTS = ("runtime.h", "saving.h", "unused.h")
_SOURCE = Template("""\
#include <math.h>

#include "fmi2Functions.h"

typedef $real real;
enum { MOST_STATES = $NX, MOST_INPUTS = $NU, MOST_OUTPUTS = $NY, MOST_CONSTANTS = $CONSTANTS };
enum { MARKER_LENGTH = $marker_length };
#define DIVERGED $diverged
#define EACH_SIZE(X) $sizes
#define EACH_TABLE(X) $tables
#define DECLARE_SIZE(name) int name;
#define DECLARE_TABLE(name) const real *name; int name##_count;

typedef struct {
    EACH_SIZE(DECLARE_SIZE)
    EACH_TABLE(DECLARE_TABLE)
    real *registers;
} Model;

typedef struct {
$state
} State;

$declarations

$routines

static const real numbers[$room] = {
    $numbers
};

$runtime""")


class _RuntimeWriter(CWriter):
    """Sizes and tables are read through `model`, and every table is an array of real numbers."""

    context = ("model",)

    def member(self, owner: str, name: str) -> str:
        if owner != "model":
            return super().member(owner, name)
        return "(int)" * (name == "delays") + f"model->{name}" + "[0]" * (TABLES.get(name) == "")


def runtime_source(
    single: bool, sizes: Mapping[str, int], numbers: list[float], room: int | None = None
) -> str:
    """The runtime's C source, for models of up to these `sizes`.

    The `numbers` are padded with zeros to `room`.
    """
    program = _program()
    sizes = {name: max(size, 1) for name, size in sizes.items()}
    writer = _RuntimeWriter(program, single, "State", sizes)
    either = [program.routines[name] for name in ("state_after", "outputs_at")]  # runtime.h defines them
    names = ("network_state_after", "network_outputs_at", "operation", "start", "read_outputs", "pass_time")
    routines = [routine for routine in program.needed(*names, "settled") if routine not in either]
    fields = [(name, program.table_type(name)) for name in sorted(STATE, key=lambda name: name == "past")]
    return _SOURCE.substitute(
        sizes,
        real=writer.real,
        marker_length=len(MARKER),
        diverged=repr(DIVERGED),
        sizes=" ".join(f"X({name})" for name in SIZES),
        tables=" ".join(f"X({name})" for name in (*TABLES, *TAPE)),
        state="\n".join(
            f"    {writer.scalar(kind.is_whole)} {writer.declarator(n, kind)};" for n, kind in fields
        ),
        declarations="\n".join(f"{writer.signature(in_loops(program, routine))};" for routine in either),
        routines=writer.written(routines),
        room=room or "",
        numbers=writer.numbers([*MARKER, *numbers], "\n    "),
        runtime="\n".join((FOLDER / name).read_text(encoding="utf-8") for name in _PARTS),
    )


@cache
def _program() -> Program:
    equations = network_source()
    renamed = re.sub(r"def (?=state_after|outputs_at)", "def network_", equations)
    return Program([equations, renamed, _operations(), source_of("clock"), source_of("steady")], {})


def _operations() -> str:
    """A routine that does any one of `OPERATIONS`, which its place there names."""
    lines = ["def operation(model, code: int, a: float, b: float, c: float) -> float:", "    value = 0.0"]
    for code, expression in enumerate(OPERATIONS.values()):
        lines += [f"    if code == {code}:", f"        value = {expression}", "        return value"]
    return "\n".join([*lines, "    return value"])
