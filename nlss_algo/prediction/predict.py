"""A finished model's answer to new data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.base.progress import Progress
from nlss_algo.data.excerpt import Excerpt
from nlss_algo.model.model import Model
from nlss_algo.model.simulation import Simulation, simulate
from nlss_algo.prediction.new_data import new_data_warnings


@dataclass(frozen=True, eq=False)
class Prediction:
    """The recordings of an excerpt, end to end, a row a sample. All ends where the model diverged, if it did.

    `time` is in seconds, or counts samples if `sample_rate` is None. `measured` and `rmse` are NaN for an
    output that was not measured. `scored` marks the rows that the RMSE covers, and `start` says how the
    initial state was set.
    """

    time: Array
    sample_rate: float | None
    u: Array
    y: Array
    measured: Array
    scored: np.ndarray
    rmse: Array
    start: str
    warnings: tuple[str, ...]


@single_threaded_blas()
def predict(
    model: Model,
    excerpt: Excerpt,
    init_window: int | None = None,
    measured_outputs: Sequence[int] | None = None,
    progress: Progress | None = None,
) -> Prediction:
    """Simulate each recording freely, from its own initial state.

    If the excerpt holds only some of the model's outputs, `measured_outputs` says which they are.
    """
    progress, outputs = progress or Progress(), len(model.outputs)
    columns = list(range(len(excerpt.outputs)) if measured_outputs is None else measured_outputs)
    known = np.isin(np.arange(outputs), columns)
    # An output of infinite noise has no say in the initial state.
    heeding = replace(model, residual_rms=np.where(known, model.residual_rms, np.inf))
    runs: list[Simulation] = []
    measured = []
    for recording in excerpt.recordings:
        progress.report(len(runs) / len(excerpt.recordings), "Simulating")
        y = recording.y
        if measured_outputs is not None:
            y = np.zeros((recording.samples, outputs))
            y[:, columns] = recording.y
        run = simulate(heeding, recording.u, y if columns else None, init_window)
        runs.append(replace(run, x=np.empty((0, model.order))))  # the states would take most of the memory
        measured.append(np.where(known, y, np.nan) if columns else np.full((len(y), outputs), np.nan))
        if run.diverged_at is not None:
            break
    modelled = np.concatenate([run.y for run in runs])
    samples, rows = len(modelled), np.concatenate([np.arange(len(run.y)) >= run.init_window for run in runs])
    observed, u = np.concatenate(measured)[:samples], np.concatenate([part.u for part in excerpt.recordings])
    if runs[-1].diverged_at is None:
        rmse = np.sqrt(np.mean((modelled - observed)[rows] ** 2, axis=0))
    else:
        rmse = np.where(known, np.inf, np.nan)
    time = np.concatenate(excerpt.times)[:samples]
    if excerpt.sample_rate is None and model.sample_rate:
        time = time / model.sample_rate
    paired = replace(model, outputs=tuple(model.outputs[k] for k in columns))
    warnings = new_data_warnings(paired, u, excerpt.sample_rate, excerpt.inputs, excerpt.outputs)
    rate = excerpt.sample_rate or model.sample_rate
    return Prediction(
        time, rate, u[:samples], modelled, observed, rows, rmse, runs[0].start, (*runs[-1].notes, *warnings)
    )
