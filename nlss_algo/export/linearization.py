"""The linear model at an operating point, saved for controller design in MATLAB, Octave or Python."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from nlss_algo.base.arrays import Array
from nlss_algo.base.atomic import atomic_write
from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import refuse_above
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.explain.design import continuous, exact, with_delays
from nlss_algo.explain.facts import facts_at, sample_time
from nlss_algo.explain.transfer import sampled_transfer
from nlss_algo.export.formats import is_model_file
from nlss_algo.model.model import Model

LINEAR_FORMATS = {".mat": "Linear model for MATLAB and Octave", ".npz": "Linear model for Python"}
_MAX_DELAY_STATES = 5000  # A is a full matrix, and takes 200 MB at this size


def check_linear_path(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in LINEAR_FORMATS:
        raise NlssError(f"'{path}' was not saved: a linear model is saved as .mat or .npz. Use one of these.")
    if is_model_file(path):
        raise NlssError(
            f"'{path}' holds a full model, which a linear one must not replace. Choose another name."
        )


@single_threaded_blas()
def save_linearization(model: Model, u: Array, path: str | os.PathLike[str]) -> None:
    """Save the model's slopes at the inputs `u`. docs/describe.md lists what the file holds."""
    check_linear_path(path)
    remedy = "Identify the model at a lower sample rate."
    refuse_above(sum(model.delays), _MAX_DELAY_STATES, "samples of dead time in a linear model", remedy)
    facts, dt = facts_at(model, u), sample_time(model)
    linear = exact(facts.point.linear)
    sampled, smooth = with_delays(linear, model.delays), continuous(linear, dt)
    shape = (len(model.outputs), len(model.inputs))
    entries: dict[str, Any] = {
        **{name: getattr(sampled, name) for name in "ABCD"},
        **{f"{name}c": getattr(smooth, name) for name in "ABCD"},
        "Ts": np.array(dt),
        "input_delay": dt * np.array(model.delays),
        "dead_time": np.reshape([one.transfer.dead_time for one in facts.paths], shape),
        "u0": facts.point.u,
        "y0": facts.point.y,
        "trust": np.array(model.trust or ""),
    }
    in_z = [sampled_transfer(exact(facts.point.linear.path(one.input, one.output))) for one in facts.paths]
    polynomials = {
        "num": [numerator for numerator, _ in in_z],
        "den": [
            np.pad(pair[1], (0, model.delays[one.input])) for pair, one in zip(in_z, facts.paths, strict=True)
        ],
        "numc": [one.transfer.numerator for one in facts.paths],
        "denc": [one.transfer.denominator for one in facts.paths],
    }
    stream, for_python = io.BytesIO(), Path(path).suffix.lower() == ".npz"
    entries |= {name: (_stacked if for_python else _cells)(rows, shape) for name, rows in polynomials.items()}
    if for_python:
        np.savez_compressed(stream, **entries)
    else:
        savemat(stream, entries, do_compression=True, oned_as="column")
    with atomic_write(path) as file:
        file.write(stream.getvalue())


def _stacked(rows: list[Array], shape: tuple[int, int]) -> Array:
    """The polynomials as (outputs, inputs, coefficients), with the shorter ones padded by leading zeros."""
    longest = max(map(len, rows))
    return np.reshape([np.pad(row, (longest - len(row), 0)) for row in rows], (*shape, longest))


def _cells(rows: list[Array], shape: tuple[int, int]) -> np.ndarray:
    cells = np.empty(len(rows), dtype=object)
    for k, row in enumerate(rows):
        cells[k] = row[None]
    return cells.reshape(shape)
