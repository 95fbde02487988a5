"""`nlss simulate`: a saved model on new data."""

import json

import click

from nlss_algo.cli.output import figures, with_units
from nlss_algo.cli.selection import load_excerpt, signal_options
from nlss_algo.data.selection import Selection
from nlss_algo.export import save_signals
from nlss_algo.prediction.predict import predict
from nlss_algo.project.saved import load_model


@click.command()
@click.argument("model_path", metavar="MODEL")
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--init-window",
    type=click.IntRange(min=0),
    help="Samples of the measured output that set the initial state and are not scored; 0 starts at rest.",
)
@click.option("--save", metavar="OUT", help="Save time and the modelled outputs as .csv or .mat.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@signal_options
def simulate(
    model_path: str,
    files: tuple[str, ...],
    init_window: int | None,
    save: str | None,
    as_json: bool,
    selection: Selection,
) -> None:
    """Simulate MODEL freely on the inputs in FILES. With -y, also score it against the measured outputs."""
    model = load_model(model_path)
    excerpt = load_excerpt(files, selection, model.sample_rate)
    prediction = predict(model, excerpt, init_window)
    if save:
        save_signals(save, model.outputs, prediction.y, prediction.sample_rate, prediction.time)
    diverged = len(prediction.y) < sum(recording.samples for recording in excerpt.recordings)
    notes = [*prediction.warnings, *excerpt.notes]
    if as_json:
        result = {
            "samples": len(prediction.y),
            "outputs": [signal.name for signal in model.outputs],
            "units": [signal.unit for signal in model.outputs],
            "rmse": figures(prediction.rmse) if excerpt.outputs else None,
            "initial_state": prediction.start,
            "diverged": diverged,
            "notes": notes,
        }
        click.echo(json.dumps(result, indent=2, allow_nan=False))
        return
    click.echo(f"Simulated {len(prediction.y):,} samples; {prediction.start}.")
    if excerpt.outputs:
        click.echo(f"RMSE: {with_units(prediction.rmse, model.outputs)}")
    for note in notes:
        click.echo(f"- {note}")
