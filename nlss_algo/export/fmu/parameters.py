"""Which constants of a model can be parameters of its FMU, and the equations that they then act in."""

from dataclasses import dataclass, replace

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_ORDER
from nlss_algo.export.code.accuracy import trial_input
from nlss_algo.export.code.description import Description
from nlss_algo.method.physical.assemble import state_statistics
from nlss_algo.model.equations.graph import Node, nodes_of
from nlss_algo.model.equations.scheme import Method, Scheme
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.model import Model
from nlss_algo.model.physics import Constant
from nlss_algo.model.simulation import simulate, system_input
from nlss_algo.model.start import one_step, output_spread, settled_at_output

AGREEMENT = 0.02  # a plain model's equations must match its network to this share of each output's spread


@dataclass(frozen=True, eq=False)
class Parameters:
    """The `free` constants can be set. They are the `leaves` of the typed model `equations`.

    The `fixed` ones are only shown: dead times, which decide how many past inputs the model keeps, and all
    constants of a network that its equations do not reproduce.
    """

    free: tuple[Constant, ...] = ()
    fixed: tuple[Constant, ...] = ()
    equations: Model | None = None
    leaves: tuple[Node, ...] = ()


def parameters_of(model: Model) -> Parameters:
    constants = model.physics.constants if model.physics else ()
    typed = model if model.is_typed else _as_equations(model) if constants else None
    if typed is None or not isinstance(system := typed.dynamics, EquationSystem):
        return Parameters(fixed=constants)
    times = nodes_of(node.arguments[1] for node in system.equations.variables if node.op == "delay")
    leaves = {one.name: one.leaf for one in system.equations.unknowns if one.leaf not in times}
    free = tuple(
        replace(one, value=system.known[leaves[one.name]]) for one in constants if one.name in leaves
    )
    fixed = tuple(one for one in constants if one.name not in leaves)
    return Parameters(free, fixed, typed, tuple(leaves[one.name] for one in free))


def _as_equations(model: Model) -> Model | None:
    """A plain model runs as a network, whose numbers hide its constants. This one runs its text instead."""
    assert model.physics is not None
    inputs, outputs = (
        tuple(f"{letter}{k + 1}" for k in range(len(side)))
        for letter, side in zip("uy", (model.inputs, model.outputs), strict=True)
    )
    scheme, none = Scheme(1 / (model.sample_rate or 1.0), method=Method.SINGLE_LAYER), np.zeros(0)
    system = EquationSystem(model.physics.text, inputs, outputs, none, scheme, model.input_offset, none)
    values, u = {one.name: one.value for one in model.physics.constants}, trial_input(Description(model))
    try:
        system = replace(system, values=np.array([values[one.name] for one in system.equations.unknowns]))
        order = len(system.discrete.next)
    except (NlssError, KeyError):  # the text of a model file is not checked unless the model runs it
        return None
    if not 1 <= order <= MAX_ORDER:
        return None
    typed = replace(model, dynamics=replace(system, state_scale=np.ones(order)), delays=system.delays.shared)
    assert isinstance(typed.dynamics, EquationSystem)
    scale, mean, covariance = state_statistics(typed.dynamics.run(system_input(typed, u), np.zeros(order))[0])
    system = replace(system, state_scale=scale)
    typed = replace(typed, dynamics=system, rest_state=mean, state_mean=mean, state_covariance=covariance)
    usual = one_step(model, model.rest_state, np.zeros(len(inputs)))[1]
    typed = replace(typed, rest_state=settled_at_output(typed, model.input_offset, usual))
    own, other = (simulate(one, u, start="settled").y for one in (model, typed))
    if len(own) != len(other) or not len(own):
        return None
    size = np.maximum(output_spread(model), own.std(axis=0))
    return typed if (np.sqrt(np.mean((own - other) ** 2, axis=0)) < AGREEMENT * size).all() else None
