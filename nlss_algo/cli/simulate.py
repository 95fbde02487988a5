"""`nlss simulate`: a saved model on new data."""

import json

import click
import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.atomic import check_target
from nlss_algo.cli.output import figures, with_units
from nlss_algo.cli.selection import load_excerpt, signal_options
from nlss_algo.data.selection import Selection
from nlss_algo.export.signals import PREDICTION_SUFFIXES, save_signals, signal_suffix
from nlss_algo.model import simulation
from nlss_algo.model.model import Model
from nlss_algo.model.start import SETTLED
from nlss_algo.prediction.band import expected_error
from nlss_algo.prediction.new_data import model_warnings
from nlss_algo.prediction.predict import Prediction, predict
from nlss_algo.project.saved import load_model

# Mention the choice of start only if it changes the output by 3 expected errors and 5 % of its span.
_ERRORS, _VISIBLE = 3.0, 0.05


@click.command()
@click.argument("model_path", metavar="MODEL")
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--init-window",
    type=click.IntRange(min=0),
    help="Samples of the measured output that set the initial state and are not scored; 0 starts at rest.",
)
@click.option("--settled", is_flag=True, help="Start settled at the first input, and score every sample.")
@click.option(
    "--start-output",
    type=float,
    multiple=True,
    metavar="VALUE",
    help="Start settled at this output instead; one for each output.",
)
@click.option("--band", is_flag=True, help="Add a band that should hold 90 % of measured samples.")
@click.option("--save", metavar="OUT", help="Save time and the modelled outputs as .csv or .mat.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@signal_options
def simulate(
    model_path: str,
    files: tuple[str, ...],
    init_window: int | None,
    settled: bool,
    start_output: tuple[float, ...],
    band: bool,
    save: str | None,
    as_json: bool,
    selection: Selection,
) -> None:
    """Simulate MODEL freely on the inputs in FILES. With -y, also score it against the measured outputs."""
    model = load_model(model_path)
    excerpt = load_excerpt(files, selection, model.sample_rate, model)
    if save:
        signal_suffix(save, PREDICTION_SUFFIXES)
        check_target(save)
    start = list(start_output) or (SETTLED if settled else None)
    prediction = predict(model, excerpt, init_window, start=start, band=band)
    if save:
        rate, time = prediction.sample_rate, prediction.time
        save_signals(
            save,
            model.outputs,
            prediction.y,
            rate,
            time,
            band=prediction.band,
            answer=prediction.saved_answer,
        )
    diverged = len(prediction.y) < sum(recording.samples for recording in excerpt.recordings)
    notes = [*prediction.warnings, *excerpt.notes]
    if start is None and (init_window == 0 or not excerpt.outputs):
        notes += _start_notes(model, excerpt.recordings[0].u, prediction.y)
    notes += model_warnings(model)
    width = None if prediction.band is None else np.median(prediction.band, axis=0)
    if as_json:
        result = {
            **_answer_values(model, prediction),
            "samples": len(prediction.y),
            "outputs": [signal.name for signal in model.outputs],
            "units": [signal.unit for signal in model.outputs],
            "rmse": figures(prediction.rmse) if excerpt.outputs else None,
            "initial_state": prediction.start,
            "diverged": diverged,
            "notes": notes,
        }
        if band:
            result["band_half_width"] = None if width is None else figures(width)
            result["share_in_band"] = figures(prediction.share_in_band)
        click.echo(json.dumps(result, indent=2, allow_nan=False))
        return
    if prediction.answer.sentences:
        click.echo("\n".join([*prediction.answer.sentences, ""]))
    click.echo(f"Simulated {len(prediction.y):,} samples; {prediction.start}.")
    if excerpt.outputs:
        click.echo(f"RMSE: {with_units(prediction.rmse, model.outputs)}")
    if width is not None:
        shares = ", ".join(f"{share:.0%}" for share in prediction.share_in_band)
        holds = f"; it holds {shares} of the measured samples" if excerpt.outputs else ""
        click.echo(f"90 % band: typically {with_units(width, model.outputs)} either side{holds}.")
    for note in notes:
        click.echo(f"- {note}")


def _answer_values(model: Model, prediction: Prediction) -> dict[str, object]:
    """`trust` and `answer` speak of this run; `expected_rmse` stays the model's figure for runs like its
    data.
    """
    values, said = model.answer_values(), prediction.answer
    if said.answer is not None and said.sentences != model.answer_sentences:
        values |= {
            "trust": said.answer.value,
            "answer": {"cause": "this_run", "sentences": list(said.sentences)},
        }
    return values | {"model_trust": model.trust, "outside_measured": bool(prediction.excess.outside.any())}


def _start_notes(model: Model, u: Array, y: Array) -> list[str]:
    """A note for when the default start, at the mean training input, visibly affects the prediction."""
    if model.horizon or not len(y):
        return []
    settled = simulation.simulate(model, u[: len(y)], start=SETTLED).y
    gaps = np.abs(settled - y[: len(settled)]).max(axis=0, initial=0)
    much = np.maximum(_ERRORS * expected_error(model), _VISIBLE * np.ptp(y, axis=0))
    if (gaps <= much).all():
        return []
    return [
        f"The model started at rest at the mean input of its training, at {with_units(y[0], model.outputs)}. "
        f"Settled at your first input, its output would differ by up to {with_units(gaps, model.outputs)}. "
        "For that start, add --settled."
    ]
