"""Whether the parts of a typed model fit its text, as they came from a model file or a project.

The text decides how many constants, states and samples of delay there are. The kernel trusts these counts.
"""

import math
from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_DELAY, MAX_OPERATIONS, MAX_ORDER, MAX_UNITS
from nlss_algo.export.files.entries import Damaged
from nlss_algo.model.equations.scheme import MAX_SUBSTEPS, Method
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.model import Model
from nlss_algo.model.system import Form

_MAX_WORK = 20 * MAX_OPERATIONS  # twice the `work` of the largest step that can be compiled


def check_typed(model: Model) -> None:
    """Raise `Damaged` if the model is typed and could not run. Its text is parsed, and never executed."""
    if not isinstance(system := model.dynamics, EquationSystem):
        return
    _check_scheme(system, model.sample_rate)
    if (len(system.input_names), len(system.output_names)) != (len(model.inputs), len(model.outputs)):
        raise Damaged("its equations were written for another number of channels")
    try:
        _check_numbers(system)
        _check_step(system, model.delays)
    except NlssError as error:
        cause = str(error).splitlines()[0].rstrip(".")
        raise Damaged(f"its equations cannot be used ({cause})") from error
    n, m = system.order, len(model.inputs)
    shapes = (model.rest_state.shape, model.state_mean.shape, model.state_covariance.shape)
    if shapes != ((n,), (n,), (n, n)):
        raise Damaged(f"its resting state and its statistics are not those of {n} state(s)")
    if not _holds(system.input_offset, m) or not np.array_equal(system.input_offset, model.input_offset):
        raise Damaged("its equations have other input offsets than the model")
    if model.physics and model.physics.text != system.text:
        raise Damaged("the equations that it shows are not those that it runs")
    if model.observer is not None or model.horizon:
        raise Damaged("it has an observer, which a model of typed equations cannot run")


def _check_scheme(system: EquationSystem, sample_rate: float | None) -> None:
    scheme = system.scheme
    if not (
        scheme.sample_time > 0 and math.isclose(scheme.sample_time * (sample_rate or 1), 1, rel_tol=1e-6)
    ):
        raise Damaged(f"the sample time of its equations is {scheme.sample_time:g}, which is not the model's")
    if not 1 <= scheme.substeps <= MAX_SUBSTEPS:
        raise Damaged(f"its equations take {scheme.substeps:,} substeps, and must take 1 to {MAX_SUBSTEPS}")
    if not 0 < scheme.bandwidth <= 0.5:
        raise Damaged(f"the bandwidth of its input is {scheme.bandwidth:g} cycles a sample")
    if scheme.method is Method.SINGLE_LAYER:
        raise Damaged("its method of integration is one for plain models only")


def _check_numbers(system: EquationSystem) -> None:
    equations = replace(system, f=None, g=None).equations
    if not _holds(system.values, len(equations.unknowns)):
        raise Damaged(f"its equations need a value for each of {len(equations.unknowns)} constant(s)")
    if system.f is None and system.g is None:
        return
    for term, rows in ((system.f, len(equations.slopes)), (system.g, len(equations.outputs))):
        if not (
            term is not None
            and term.form is Form.TANH
            and _holds(term.inner, *term.inner.shape[:1], len(equations.variables) + 1)
            and term.inner.ndim == 2
            and term.units <= MAX_UNITS
            and _holds(term.weights, rows, term.units)
        ):
            raise Damaged("its correction does not fit its equations")


def _check_step(system: EquationSystem, delays: tuple[int, ...]) -> None:
    if delays != system.delays.shared or max(delays) > MAX_DELAY:
        raise Damaged("its delays disagree with the dead times of its equations")
    # Estimate the size from one substep. Compiling them all just to refuse them could take minutes.
    single = replace(system, scheme=replace(system.scheme, substeps=1))
    if single.work * system.scheme.substeps > _MAX_WORK:
        raise Damaged(f"its equations are too large for {system.scheme.substeps} substeps")
    states = len(system.discrete.next)
    if states > MAX_ORDER or not _holds(system.state_scale, states) or not (system.state_scale > 0).all():
        raise Damaged(f"its equations have {states} state(s), and it needs a positive scale for each")


def _holds(values: Array, *shape: int) -> bool:
    return values.shape == shape and values.dtype.kind == "f" and bool(np.isfinite(values).all())
