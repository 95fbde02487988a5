"""The keys of a model file that are needed to run a model. Draws and rivals store only these."""

from enum import Enum
from typing import TypeVar

import numpy as np

from nlss_algo.base.limits import MAX_DELAY, MAX_ORDER
from nlss_algo.data.recording import Signal
from nlss_algo.export.files.blocks import block_entries, read_blocks
from nlss_algo.export.files.entries import Damaged, Entries, Reader, nested, text, texts
from nlss_algo.model.equations.scheme import MAX_SUBSTEPS, Hold, Method, Scheme
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.model import Model
from nlss_algo.model.system import Form, System, Term
from nlss_algo.model.trajectory import Dynamics

_MAX_EXPONENT = 64  # far beyond any useful polynomial; the kernels multiply this many times
_MAX_HORIZON = 10**9  # samples; longer than any record
_Kind = TypeVar("_Kind", bound=Enum)


def dynamics_entries(model: Model) -> Entries:
    system = model.dynamics
    if isinstance(system, EquationSystem):
        entries = nested("typed", _typed_entries(system))
    else:
        entries = {key: getattr(system, key) for key in "ABCDac"}
    return entries | {
        **nested("f", _term_entries(system.f or Term.empty(0, 0))),
        **nested("g", _term_entries(system.g or Term.empty(0, 0))),
        "delays": np.array(model.delays),
        "input_offset": model.input_offset,
        "rest_state": model.rest_state,
        "input_min": model.input_min,
        "input_max": model.input_max,
        "state_mean": model.state_mean,
        "state_covariance": model.state_covariance,
        "residual_rms": model.residual_rms,
        "observer": np.zeros((0, 0)) if model.observer is None else model.observer,
        "horizon": np.array(model.horizon),
        "offset_spread": np.zeros(len(model.outputs)) if model.offset_spread is None else model.offset_spread,
        **nested("blocks", block_entries(model.blocks)),
    }


def read_dynamics(
    file: Reader,
    inputs: tuple[Signal, ...],
    outputs: tuple[Signal, ...],
    sample_rate: float | None,
    like: Dynamics | None = None,
) -> Model:
    """Read a runnable model. A draw reuses the correction of the dynamics `like`, so both share one tape."""
    m, p = len(inputs), len(outputs)
    system = _read_typed(file, m, like) if file.has("typed.text") else _read_matrices(file, m, p)
    n = system.order
    spread = np.abs(file.numbers("offset_spread", p)) if file.has("offset_spread") else np.zeros(p)
    return Model(
        dynamics=system,
        input_offset=file.numbers("input_offset", m),
        delays=tuple(int(delay) for delay in file.counts("delays", m, most=MAX_DELAY)),
        sample_rate=sample_rate,
        inputs=inputs,
        outputs=outputs,
        rest_state=file.numbers("rest_state", n),
        state_mean=file.numbers("state_mean", n),
        state_covariance=file.numbers("state_covariance", n, n),
        residual_rms=file.numbers("residual_rms", p),
        input_min=file.numbers("input_min", m),
        input_max=file.numbers("input_max", m),
        blocks=read_blocks(file.within("blocks"), m, p),
        observer=file.numbers("observer", n, p) if file.numbers("observer", None, None).size else None,
        horizon=int(file.counts("horizon", most=_MAX_HORIZON)),
        offset_spread=spread if spread.any() else None,
    )


def _typed_entries(system: EquationSystem) -> Entries:
    return {
        "text": text(system.text),
        "input_names": texts(system.input_names),
        "output_names": texts(system.output_names),
        "values": system.values,
        "sample_time": np.array(system.scheme.sample_time, dtype=float),
        "hold": np.array(system.scheme.hold.name.lower()),
        "method": np.array(system.scheme.method.name.lower()),
        "substeps": np.array(system.scheme.substeps),
        "bandwidth": np.array(system.scheme.bandwidth),
        "state_scale": system.state_scale,
    }


def _term_entries(term: Term) -> Entries:
    return {
        "family": np.array(term.family),
        "form": np.array(term.form.name.lower()),
        "inner": term.inner,
        "weights": term.weights,
        "tunable": np.array(int(term.tunable)),
        "smooth": np.array(term.smooth),
    }


def _read_matrices(file: Reader, m: int, p: int) -> System:
    n = len(file.numbers("A", None, None))
    if not 1 <= n <= MAX_ORDER:
        raise Damaged(f"its order is {n:,}, and must be 1 to {MAX_ORDER}")
    shapes = {"A": (n, n), "B": (n, m), "C": (p, n), "D": (p, m), "a": (n,), "c": (p,)}
    return System(
        **{key: file.numbers(key, *shape) for key, shape in shapes.items()},
        f=_read_term(file.within("f"), n, n + m),
        g=_read_term(file.within("g"), p, n + m),
    )


def _read_typed(file: Reader, inputs: int, like: Dynamics | None) -> EquationSystem:
    typed = file.within("typed")
    scheme = Scheme(
        float(typed.numbers("sample_time")),
        _member(Hold, typed.text("hold"), "course of the input between samples"),
        _member(Method, typed.text("method"), "method of integration"),
        int(typed.counts("substeps", least=1, most=MAX_SUBSTEPS)),
        float(typed.numbers("bandwidth")),
    )
    return EquationSystem(
        typed.text("text"),
        typed.texts("input_names"),
        typed.texts("output_names"),
        typed.numbers("values", None),
        scheme,
        file.numbers("input_offset", inputs),
        typed.numbers("state_scale", None),
        _read_correction(file.within("f"), like.f if like else None),
        _read_correction(file.within("g"), like.g if like else None),
    )


def _read_correction(file: Reader, known: Term | None) -> Term | None:
    term = _read_term(file)
    if known and all(map(np.array_equal, _term_entries(term).values(), _term_entries(known).values())):
        return known
    return term if term.units else None


def _read_term(file: Reader, rows: int | None = None, variables: int | None = None) -> Term:
    form = _member(Form, file.text("form"), "form of nonlinear term")
    shape = (None, None if variables is None else form.row_length(variables))
    whole = form is Form.MONOMIAL
    inner = file.counts("inner", *shape, most=_MAX_EXPONENT) if whole else file.numbers("inner", *shape)
    weights = file.numbers("weights", rows, len(inner))
    smooth = int(file.counts("smooth", most=len(inner)))
    return Term(file.text("family"), form, inner, weights, bool(file.numbers("tunable")), smooth)


def _member(kind: type[_Kind], name: str, what: str) -> _Kind:
    if name.upper() not in kind.__members__:
        raise Damaged(f"'{name[:40]}' is no known {what}")
    return kind[name.upper()]
