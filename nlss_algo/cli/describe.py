"""`nlss describe`: what the rig does, according to a saved model."""

import json

import click

from nlss_algo.base.progress import Progress
from nlss_algo.cli.output import constants_text, echo_answer, table
from nlss_algo.explain.description import Description
from nlss_algo.explain.operating_point import checked_inputs
from nlss_algo.explain.wording import HEADINGS
from nlss_algo.export.linearization import check_linear_path, save_linearization
from nlss_algo.project.saved import load_model


@click.command()
@click.argument("model_path", metavar="MODEL")
@click.option(
    "--at",
    type=float,
    multiple=True,
    metavar="VALUE",
    help="The operating point: give it once for each input, in their order. The default is a typical one.",
)
@click.option("--save-linear", metavar="OUT", help="Save the linear model at that point as .mat or .npz.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def describe(model_path: str, at: tuple[float, ...], save_linear: str | None, as_json: bool) -> None:
    """Say what the rig of MODEL does: its gain, time constants, resonances, dead time and blocks."""
    if save_linear:
        check_linear_path(save_linear)
    model = load_model(model_path)
    description = Description.of(model, Progress(), checked_inputs(model, at) if at else None)
    if save_linear:
        save_linearization(model, description.facts.point.u, save_linear)
    if as_json:
        click.echo(json.dumps(model.answer_values() | description.as_values(), indent=2, allow_nan=False))
        return
    account = description.in_words()
    echo_answer(model)
    click.echo(account.point)
    for path in account.paths:
        columns = 3 if any(row[2] for row in path.rows) else 2
        rows = table([row[:columns] for row in (HEADINGS, *path.rows)])
        click.echo(f"\n{path.title}\n{path.sentence}\n\n{rows}\n\n{path.formula}")
    if model.is_typed and model.physics:
        click.echo("\n".join(["", *constants_text(model)]))
    click.echo("\n".join(["", *account.blocks, account.structure, *(f"- {note}" for note in account.notes)]))
    if save_linear:
        click.echo(f"Saved {save_linear}")
