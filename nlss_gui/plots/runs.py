"""Models run on one recording, as the curves that the pages and the report draw. All is for a worker."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_quantity
from nlss_algo.data.recording import Dataset, Recording
from nlss_algo.model.model import Model, Stage
from nlss_algo.workflow.work import Work
from nlss_gui.plots.series import Axis, Figure, Series, Style, input_figures, time_axis
from nlss_gui.plots.wording import provenance, stage_name
from nlss_gui.widgets.controls import shorten
from nlss_gui.widgets.theme import STAGE_INK, Ink

if TYPE_CHECKING:
    from nlss_algo.model.simulation import Simulation

_WHOLE = "Whole recording"
_SWINGS = 40  # full oscillations that can be told apart in one plot
_LEAST_DETAIL = 400  # samples
_FARTHEST = 3  # times the measured range; a diverging run is drawn this far


@dataclass(frozen=True)
class Entry:
    name: str
    model: Model
    ink: Ink | int
    refitted: bool = False  # see `Fit`


@dataclass(frozen=True, eq=False)
class Curves:
    """`detail` is the stretch of samples around the last model's largest error, if the whole is too dense."""

    time: Axis
    times: Array
    outputs: list[Series]
    errors: list[Series]
    caption: str
    detail: slice | None
    inputs: list[Figure]


def stage_entries(work: Work, *stages: Stage) -> list[Entry]:
    """A predictor is shown alone, since a free run beside it would be judged by another rule."""
    fits = work.fits
    stages = stages[-1:] if fits[stages[-1]].model.horizon else stages
    return [
        Entry(stage_name(s, fits[s].model), fits[s].model, STAGE_INK[s], fits[s].refitted) for s in stages
    ]


def recordings_of(dataset: Dataset, entries: Sequence[Entry]) -> list[tuple[str, Recording]]:
    """The recordings by name. Held-out data come first, unless a model was fitted to those too."""
    parts = {"Validation": dataset.validation, "Estimation": dataset.estimation, "Test": dataset.test}
    if not dataset.validation_chosen_by_user:
        whole = {_WHOLE: dataset.usable}
        first = dataset.interleaved or any(entry.refitted for entry in entries)
        parts = whole | parts if first else parts | whole
    return [
        (f"{part} {number}" if len(recordings) > 1 else part, recording)
        for part, recordings in parts.items()
        for number, recording in enumerate(recordings, start=1)
    ]


def run_models(
    dataset: Dataset,
    entries: Sequence[Entry],
    index: int,
    output: int,
    progress: Progress,
    simulate: "Callable[[Model, Recording], Simulation] | None" = None,
) -> Curves:
    """Run the models on the recording with this index. Samples that are left out are not drawn.

    Whoever draws several outputs can give a `simulate` that remembers its runs.
    """
    from nlss_algo.model.simulation import simulate_recording

    part, recording = recordings_of(dataset, entries)[index]
    time, times = time_axis(recording.samples, dataset.sample_rate)
    y = recording.y[:, output]
    measured = np.where(recording.weight > 0, y, np.nan)
    outputs, errors = [Series("Measured", times, measured)], []
    caption, remarks, detail = "", "", None
    for entry in entries:
        progress.check()
        result = (simulate or simulate_recording)(entry.model, recording)
        assert result.rmse is not None
        modelled = np.ascontiguousarray(result.y[:, output])
        if result.diverged_at is not None:
            remarks += f" {shorten(entry.name)} diverged at sample {result.diverged_at:,}."
            modelled[np.abs(modelled - y.mean()) > _FARTHEST * np.ptp(y)] = np.nan
        scored = slice(result.init_window, len(modelled))
        error = measured[scored] - modelled[scored]
        rmse = format_quantity(float(result.rmse[output]), dataset.outputs[output].unit)
        outputs.append(Series(entry.name, times[: len(modelled)], modelled, entry.ink))
        errors.append(Series(f"{shorten(entry.name, 22)}: RMSE {rmse}", times[scored], error, entry.ink))
        worst = result.init_window + int(np.argmax(np.nan_to_num(np.abs(error)))) if len(error) else 0
        detail = _detail(modelled, worst)
        data = part.lower() if part.startswith(_WHOLE) else f"{part.lower()} data"
        caption = provenance(data, result.start, entry.model.horizon)
    if part.startswith((_WHOLE, "Validation")) and any(entry.refitted for entry in entries):
        remarks += " The model was fitted to these data, so new ones give a larger error."
    inputs = input_figures(time, times, dataset.inputs, recording.u)
    return Curves(time, times, outputs, errors, caption + remarks, detail, inputs)


def with_band(
    curves: Curves, dataset: Dataset, entries: Sequence[Entry], index: int, output: int, progress: Progress
) -> Curves:
    """Add the 90 % band of the last model, unless that diverged."""
    from nlss_algo.model.simulation import simulate_recording
    from nlss_algo.prediction.band import half_width

    recording, entry = recordings_of(dataset, entries)[index][1], entries[-1]

    def run(model: Model, u: Array) -> Array:
        progress.check()
        return simulate_recording(model, replace(recording, u=u)).y

    y = run(entry.model, recording.u)
    if len(y) < recording.samples:
        return curves
    reach = half_width(entry.model, recording.u, y, run)[:, output]
    band = Series("90 % band", curves.times, y[:, output], entry.ink, Style.BAND, reach=reach)
    return replace(curves, outputs=[*curves.outputs, band])


def _detail(modelled: Array, worst: int) -> slice | None:
    """The samples around `worst` to zoom in on, or None if the whole run is readable as it is.

    The model's oscillations are counted, and not the measurement's, so that noise causes no zoom.
    """
    shown = modelled[np.isfinite(modelled)]
    swings = np.count_nonzero(np.diff(shown > shown.mean())) / 2 if len(shown) else 0
    if swings <= 2 * _SWINGS or len(modelled) <= 2 * _LEAST_DETAIL:
        return None
    width = max(round(len(modelled) * _SWINGS / 2 / swings), _LEAST_DETAIL)
    start = min(max(worst - width // 2, 0), len(modelled) - width)
    return slice(start, start + width)
