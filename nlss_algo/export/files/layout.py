"""The keys of a model file. The .npz and the .mat hold the same ones; a dot in a key nests a struct."""

from dataclasses import replace

import numpy as np

from nlss_algo.base.limits import MAX_CHANNELS
from nlss_algo.base.version import VERSION
from nlss_algo.data.recording import Signal
from nlss_algo.export.equations import equations
from nlss_algo.export.files.blocks import block_entries
from nlss_algo.export.files.consistency import check_typed
from nlss_algo.export.files.dynamics import dynamics_entries, read_dynamics
from nlss_algo.export.files.entries import Damaged, Entries, Reader, nested, texts
from nlss_algo.export.files.physics import physics_entries, read_physics
from nlss_algo.export.files.stacks import stacked, unstacked
from nlss_algo.export.files.trust import read_trust, trust_entries
from nlss_algo.export.reference import answer, make_reference
from nlss_algo.model.model import Model, Stage, StageErrors

FORMAT = "nlss-model"
FORMAT_VERSION = 3
# Loading allows this many times the reference's tolerance, for other machines' rounding.
_LOADING_SLACK = 1000


def to_entries(model: Model) -> Entries:
    reference, own = make_reference(model), dynamics_entries(model)
    return {
        "format": np.array(FORMAT),
        "format_version": np.array(FORMAT_VERSION),
        "app_version": np.array(VERSION),
        "equations": texts(equations(model)),
        **trust_entries(model),
        **_model_entries(model),
        **(nested("linear", _model_entries(model.linear)) if model.linear else {}),
        **nested("draws", stacked([dynamics_entries(draw) for draw in model.draws], own)),
        **nested("rivals", stacked([dynamics_entries(rival) for rival in model.rivals], own)),
        "reference.u": reference.u,
        "reference.y": reference.y,
        "reference.tolerance": reference.tolerance,
    }


def from_entries(entries: Entries) -> Model:
    """The model, once it has passed every check. Raises `Damaged` otherwise."""
    if Reader(entries).counts("format_version", least=1, most=FORMAT_VERSION) == 1:
        entries = _from_version_1(entries)
    file = Reader(entries)
    model = _read_model(file)
    shared = (model.inputs, model.outputs, model.sample_rate, model.dynamics)
    draws, rivals = (
        tuple(read_dynamics(one, *shared) for one in unstacked(stack))
        for stack in (file.within("draws"), file.within("rivals"))
    )
    model = replace(model, draws=draws, rivals=rivals, judgement=read_trust(file, model))
    if file.has("linear.A"):
        model = replace(model, linear=_read_model(file.within("linear")))
    for one in filter(None, (model, model.linear, *draws, *rivals)):
        check_typed(one)
    u = file.numbers("reference.u", None, len(model.inputs))
    y = file.numbers("reference.y", len(u), len(model.outputs))
    tolerance = _LOADING_SLACK * file.numbers("reference.tolerance", len(model.outputs))
    modelled = answer(model, u)
    if len(modelled) < len(y) or not (np.abs(modelled - y) <= tolerance).all():
        raise Damaged("the model no longer gives the reference output that was saved with it")
    return model


def _from_version_1(entries: Entries) -> Entries:
    """Version 1 had no clip units, blocks, observer, draws or rivals. Version 2 lacks only optional keys."""
    zero = np.array(0)
    added = {"f.smooth": zero, "g.smooth": zero, "observer": np.zeros((0, 0)), "horizon": zero}
    added |= nested("blocks", block_entries(()))
    return entries | added | nested("linear", added) | {"draws.count": zero, "rivals.count": zero}


def _model_entries(model: Model) -> Entries:
    rate = model.sample_rate or np.nan
    entries = {
        "sample_rate": np.array(rate, dtype=float),
        "sample_time": np.array(1 / rate),
        **_signal_entries(model.inputs, "input"),
        **_signal_entries(model.outputs, "output"),
        **dynamics_entries(model),
        **physics_entries(model.physics),
        "settings.names": texts(name for name, _ in model.settings),
        "settings.values": texts(value for _, value in model.settings),
        "notes": texts(model.notes),
    }
    for errors in model.errors:
        for role in ("estimation", "validation", "test"):
            if (rmse := getattr(errors, role)) is not None:
                entries[f"errors.{errors.stage.value}.{role}"] = rmse
    return entries


def _signal_entries(signals: tuple[Signal, ...], role: str) -> Entries:
    entries = {
        f"{role}_names": texts(signal.name for signal in signals),
        f"{role}_units": texts(signal.unit for signal in signals),
    }
    if any(signal.turn for signal in signals):
        entries[f"{role}_turns"] = np.array([signal.turn for signal in signals])
    if any(signal.formula for signal in signals):
        entries[f"{role}_formulas"] = texts(signal.formula for signal in signals)
    return entries


def _read_model(file: Reader) -> Model:
    inputs, outputs = _read_signals(file, "input"), _read_signals(file, "output")
    rate = float(file.numbers("sample_rate", finite=False))
    if rate <= 0 or np.isinf(rate):
        raise Damaged(f"its sample rate is {rate:g}")
    names = file.texts("settings.names")
    return replace(
        read_dynamics(file, inputs, outputs, None if np.isnan(rate) else rate),
        errors=_read_errors(file, len(outputs)),
        settings=tuple(zip(names, file.texts("settings.values", len(names)), strict=True)),
        notes=file.texts("notes"),
        physics=read_physics(file),
    )


def _read_signals(file: Reader, role: str) -> tuple[Signal, ...]:
    names = file.texts(f"{role}_names")
    if not 1 <= len(names) <= MAX_CHANNELS:
        raise Damaged(f"it has {len(names):,} {role}s, and must have 1 to {MAX_CHANNELS}")
    count, key = len(names), f"{role}_turns"
    turns = np.abs(file.numbers(key, count)).tolist() if file.has(key) else [0.0] * count
    formulas = file.texts(key, count) if file.has(key := f"{role}_formulas") else [""] * count
    return tuple(map(Signal, names, file.texts(f"{role}_units", count), turns, formulas))


def _read_errors(file: Reader, outputs: int) -> tuple[StageErrors, ...]:
    errors = []
    for stage in Stage:
        part = file.within(f"errors.{stage.value}")
        if part.has("estimation"):
            roles = ["estimation", "validation", *(["test"] if part.has("test") else [])]
            errors.append(StageErrors(stage, *(part.numbers(role, outputs, finite=False) for role in roles)))
    return tuple(errors)
