"""How results and progress look in a terminal."""

import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import click

from nlss_algo.base.arrays import Array, or_null
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_quantity
from nlss_algo.data.recording import Signal
from nlss_algo.model.model import Model
from nlss_algo.model.physics import CONSTANT_HEADINGS


def figures(values: Array) -> list[float | None]:
    """The values as a list for JSON, which has no infinity: null stands for a diverged simulation."""
    return [or_null(value) for value in values]


def with_units(values: Array, signals: Sequence[Signal]) -> str:
    return ", ".join(format_quantity(value, one.unit) for value, one in zip(values, signals, strict=True))


def echo_answer(model: Model) -> None:
    if model.answer_sentences:
        click.echo("\n".join([*model.answer_sentences, ""]))


def constants_text(model: Model) -> list[str]:
    """The table of the model's constants, if it has any."""
    rows = [constant.row for constant in model.physics.constants] if model.physics else []
    columns = [k for k in range(len(CONSTANT_HEADINGS)) if any(row[k] for row in rows)]
    return [table([[row[k] for k in columns] for row in (CONSTANT_HEADINGS, *rows)])] if rows else []


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


@contextmanager
def terminal_progress() -> Iterator[Progress]:
    """Progress on standard error. The first Ctrl+C keeps the best model so far; the second abandons it."""
    with _display() as progress:
        if threading.current_thread() is not threading.main_thread():
            yield progress
            return

        def interrupt(*_: object) -> None:
            if progress.stopped:
                progress.cancel()
                raise click.Abort
            progress.stop()
            click.echo("Stopping with the best model so far. Press Ctrl+C again to abandon it.", err=True)

        before = signal.signal(signal.SIGINT, interrupt)
        try:
            yield progress
        finally:
            signal.signal(signal.SIGINT, before)


@contextmanager
def _display() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        seen: set[str] = set()

        def log(fraction: float, activity: str) -> None:
            if activity not in seen:
                seen.add(activity)
                click.echo(f"{fraction:4.0%} {activity}", err=True)

        yield Progress(log)
        return
    from rich import console, progress

    columns = (
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1.0)
        yield Progress(lambda fraction, activity: bar.update(task, completed=fraction, description=activity))
