"""`nlss inspect`: what a file holds, as it was read."""

import json
from textwrap import indent
from typing import Any

import click
import numpy as np

from nlss_algo.base.arrays import or_null
from nlss_algo.base.quantities import format_rate
from nlss_algo.cli import output
from nlss_algo.cli.selection import reading_options
from nlss_algo.data.selection import Selection
from nlss_algo.data.table import Channel, Table
from nlss_algo.readers import read_file


@click.command()
@click.argument("file")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@reading_options
def inspect(file: str, as_json: bool, selection: Selection) -> None:
    """Show the channels of FILE, and whatever was skipped or guessed in reading it."""
    data = read_file(file, selection.reading)
    tables = [_table(table) for table in data.tables]
    if as_json:
        click.echo(json.dumps({"tables": tables, "notes": data.notes}, indent=2, allow_nan=False))
        return
    for table in tables:
        click.echo("\n".join(_lines(table)) + "\n")
    for note in data.notes:
        click.echo(f"- {note}")


def _table(table: Table) -> dict[str, Any]:
    return {
        "name": table.name,
        "samples": table.samples,
        "sample_rate_hz": table.sample_rate,
        "even": table.time is None,
        "recordings": len(table.breaks) + 1,
        "period": table.period,
        "channels": [_channel(channel) for channel in table.channels],
    }


def _channel(channel: Channel) -> dict[str, Any]:
    """First, last and mean are of the values that are there."""
    known = channel.values[np.isfinite(channel.values)]
    with np.errstate(over="ignore", invalid="ignore"):
        figures = [known[0], known[-1], known.mean()] if len(known) else [np.nan] * 3
    first, last, mean = (or_null(figure) for figure in figures)
    return {
        "name": channel.name,
        "unit": channel.unit,
        "column": channel.column,
        "first": first,
        "last": last,
        "mean": mean,
        "missing": len(channel.values) - len(known),
    }


def _lines(table: dict[str, Any]) -> list[str]:
    rate = table["sample_rate_hz"]
    facts = [f"{table['samples']:,} samples"]
    if not table["even"]:
        facts.append("unevenly spaced" + (f", mostly at {format_rate(rate)}" if rate else ""))
    else:
        facts.append(format_rate(rate) if rate else "sample rate unknown (give --sample-rate)")
    facts += [f"{table['recordings']} recordings"] * (table["recordings"] > 1)
    facts += [f"period {table['period']}"] * bool(table["period"])
    keys = ("column", "name", "unit", "first", "last", "mean")
    rows = [[key.capitalize() for key in keys]] + [
        [f"{c[key]:.6g}" if isinstance(c[key], float) else str(c[key] or "") for key in keys]
        for c in table["channels"]
    ]
    return [f"{table['name']}: {', '.join(facts)}", indent(output.table(rows), "  ")]
