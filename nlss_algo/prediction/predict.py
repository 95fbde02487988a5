"""Run a finished model on new data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.base.progress import Progress
from nlss_algo.data.excerpt import Excerpt
from nlss_algo.model.model import Model
from nlss_algo.model.region import Excess, excess_of
from nlss_algo.model.simulation import Simulation, simulate
from nlss_algo.model.start import Start, settled_at_input
from nlss_algo.model.turns import in_model_turns
from nlss_algo.prediction.band import Run, half_width, likely_error
from nlss_algo.prediction.new_data import new_data_warnings
from nlss_algo.prediction.run_answer import RunAnswer, answer_for_run

UNSTABLE = (
    "This is a model of an unstable rig, which needs its controller to stay up. A free run of it means "
    "nothing, and has no band. Use the model to design a controller, or to predict a few samples ahead."
)


@dataclass(frozen=True, eq=False)
class Prediction:
    """The recordings of an excerpt, end to end, a row a sample. All ends where the model diverged, if it did.

    `time` is in seconds, or counts samples if `sample_rate` is None. `measured` and `rmse` are NaN for an
    output that was not measured, and `measured` for a sample that was left out. `scored` marks the rows that
    the RMSE covers, and `start` says how the initial state was set. The 90 % band, if any, is `y ± band`.
    `excess` says how far each row lies outside what was measured, and `answer` whether this run can be used.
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
    excess: Excess
    answer: RunAnswer
    band: Array | None = None

    @property
    def saved_answer(self) -> tuple[str, np.ndarray]:
        """For a saved prediction: the answer in words, and which rows lie outside what was measured."""
        return " ".join(self.answer.sentences), self.excess.outside

    @property
    def share_in_band(self) -> Array:
        """The share of each output's scored samples within the band; NaN without a band or a measurement."""
        if self.band is None or not self.scored.any():
            return np.full(len(self.rmse), np.nan)
        inside = (np.abs(self.measured - self.y) <= self.band)[self.scored].mean(axis=0)
        return np.where(np.isnan(self.rmse), np.nan, inside)


@single_threaded_blas()
def predict(
    model: Model,
    excerpt: Excerpt,
    init_window: int | None = None,
    measured_outputs: Sequence[int] | None = None,
    progress: Progress | None = None,
    *,
    start: Start = None,
    band: bool = False,
) -> Prediction:
    """Simulate each recording freely, from its own initial state; `start` is that of `simulate`.

    If the excerpt holds only some of the model's outputs, `measured_outputs` says which they are.
    """
    progress, outputs = progress or Progress(), len(model.outputs)
    columns = list(range(len(excerpt.outputs)) if measured_outputs is None else measured_outputs)
    known = np.isin(np.arange(outputs), columns)
    turns = {k: signal.turn for k, signal in zip(columns, excerpt.outputs, strict=False) if signal.turn}
    signals = (replace(signal, turn=turns.get(k, signal.turn)) for k, signal in enumerate(model.outputs))
    wrapping = replace(model, outputs=tuple(signals))  # a new log may wrap where the model's did not
    runs: list[Simulation] = []
    measured, scored, widths, excesses = [], [], [], []
    squares = np.zeros(outputs)  # of the likely error, which stands in where no output was measured
    for recording in excerpt.recordings:
        progress.report(len(runs) / len(excerpt.recordings), "Simulating")
        y = recording.y
        if measured_outputs is not None:
            y = np.zeros((recording.samples, outputs))
            y[:, columns] = recording.y
        if y.shape[1] == outputs and recording.u.shape[1] == len(model.inputs):
            y = in_model_turns(wrapping, recording.u, y)
        given = y if columns else None
        run = simulate(_heeding(model, known), recording.u, given, init_window, start=start)
        runs.append(replace(run, x=np.empty((0, model.order))))  # the states would take most of the memory
        excesses.append(excess_of(wrapping, recording.u, run.y, run.x))
        real = known & (recording.weight[:, None] > 0)
        measured.append(np.where(real, y, np.nan) if columns else np.full(real.shape, np.nan))
        scored.append((np.arange(len(run.y)) >= run.init_window) & (recording.weight[: len(run.y)] > 0))
        if (band or not known.all()) and not model.horizon and len(run.y):
            alike = started_alike(model, recording.u, run, start, given, known, progress)
            error = likely_error(model, recording.u, run.y, alike)
            squares += np.sum(error**2, axis=0)
            if band:
                widths.append(half_width(model, recording.u, run.y, alike, excesses[-1], error))
        if run.diverged_at is not None:
            break
    modelled, rows = np.concatenate([run.y for run in runs]), np.concatenate(scored)
    samples = len(modelled)
    observed, u = np.concatenate(measured)[:samples], np.concatenate([part.u for part in excerpt.recordings])
    if runs[-1].diverged_at is not None:
        rmse = np.where(known, np.inf, np.nan)
    else:
        rmse = np.sqrt(np.mean((modelled - observed)[rows] ** 2, axis=0)) if rows.any() else known * np.nan
    time = np.concatenate(excerpt.times)[:samples]
    if excerpt.sample_rate is None and model.sample_rate:
        time = time / model.sample_rate
    paired = replace(model, outputs=tuple(model.outputs[k] for k in columns))
    warnings = (
        *((UNSTABLE,) if model.horizon else runs[-1].notes),
        *new_data_warnings(paired, u, excerpt.sample_rate, excerpt.inputs, excerpt.outputs),
    )
    rate, width = excerpt.sample_rate or model.sample_rate, np.concatenate(widths) if widths else None
    excess = Excess.joined(excesses)
    longest = max(recording.samples for recording in excerpt.recordings)
    likely = np.where(known, np.nan, np.sqrt(squares / max(samples, 1)))
    answer = answer_for_run(model, u, modelled, excess, rmse, likely, excerpt.sample_rate, longest)
    signals_run = time, rate, u[:samples], modelled, observed, rows
    return Prediction(*signals_run, rmse, runs[0].start, warnings, excess, answer, width)


def started_alike(
    model: Model,
    u: Array,
    run: Simulation,
    start: Start,
    measured: Array | None = None,
    known: np.ndarray | None = None,
    progress: Progress | None = None,
) -> Run:
    """Runs any model of the same rig by the rule that started `run`.

    Where that rule leaves the level open, as that of an angle, all start at the level of `run`.
    """
    window = min(run.init_window, len(run.y) - 1)
    if not window and (start is None or isinstance(start, str)):
        held = model.input_offset if start is None else u[0]
        start = run.y[0] if settled_at_input(model, held).arbitrary else start

    def run_other(other: Model, v: Array) -> Array:
        if progress is not None:
            progress.check()
        if measured is None or known is None or not window:
            return simulate(other, v, start=start).y
        return simulate(_heeding(other, known), v, measured[: len(v)], window).y

    return run_other


def _heeding(model: Model, known: np.ndarray) -> Model:
    """The model with infinite noise on unmeasured outputs, so that they do not affect the initial state."""
    return replace(model, residual_rms=np.where(known, model.residual_rms, np.inf)) if known.any() else model
