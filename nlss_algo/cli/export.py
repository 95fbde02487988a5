"""`nlss export`: a saved model in another format."""

import click

from nlss_algo.export import check_model_path, save_model
from nlss_algo.project.saved import load_model


@click.command()
@click.argument("model")
@click.argument("out")
def export(model: str, out: str) -> None:
    """Save MODEL (.npz, .mat or .nlss) as OUT: .npz, .mat, or code in .m, .py or .c."""
    check_model_path(out)
    for path in save_model(load_model(model), out):
        click.echo(path)
