"""A model as the one array of numbers that `portable/fmu/runtime.h` reads."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nlss_algo.export.code.description import Description
from nlss_algo.export.fmu.parameters import Parameters
from nlss_algo.model.equations.graph import STATE, Node, Value, nodes_of
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.portable.fmu.source import TAPE
from nlss_algo.portable.shapes import OPERATIONS, SIZES, TABLES
from nlss_algo.portable.writer import in_single_range

_CODES = {name: code for code, name in enumerate(OPERATIONS)}


def models_of(description: Description, parameters: Parameters) -> list[Description]:
    """The model, and its equations if those are another model."""
    others = [parameters.equations] if parameters.free and not description.model.is_typed else []
    return [description, *(replace(description, model=other) for other in others if other)]


def numbers_of(models: Sequence[Description], parameters: Parameters) -> list[float]:
    """The numbers that follow the GUID in the array."""
    constants = [one.value for one in (*parameters.free, *parameters.fixed)]
    numbers = [1 / (models[0].model.sample_rate or 1.0), len(constants), len(parameters.free), *constants]
    for k, one in enumerate(models, 1):
        tables = dict(one.tables)
        if isinstance(system := one.model.dynamics, EquationSystem):
            tables |= _tape(system, parameters.leaves)
        sizes = one.sizes | {"RESAMPLES": 1}
        numbers += [sizes.get(name, 0) for name in SIZES]
        for name in (*TABLES, *TAPE):
            values = np.ravel(tables.get(name, [])).tolist()
            numbers += [len(values), *values]
        numbers.append(len(models) - k)
    return [in_single_range(float(one)) if models[0].single else float(one) for one in numbers]


def _tape(system: EquationSystem, free: Sequence[Node]) -> dict[str, np.ndarray]:
    z, states, outputs = system.in_operations(free)
    registers: dict[Value, int] = {leaf: k for k, leaf in enumerate([*z, *free])}

    def rows(nodes: list[Node]) -> np.ndarray:
        operations = (node for node in nodes if node.arguments)
        return np.array(
            [
                [_CODES[one.op], *[*map(register, one.arguments), 0, 0][:3], register(one)]
                for one in operations
            ]
        )

    def register(value: Value) -> int:
        return registers.setdefault(value, len(registers))

    tables = {
        "once_rows": rows([node for node in nodes_of(states + outputs) if not node.reads & STATE]),
        "state_rows": rows(nodes_of(states, STATE)),
        "output_rows": rows(nodes_of(outputs, STATE)),
        "results": np.array([register(value) for value in states + outputs]),
    }
    return tables | {"preset": np.array([0.0 if isinstance(one, Node) else one for one in registers])}
