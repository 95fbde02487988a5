"""The `nlss` command."""

import io
import sys
from importlib import import_module
from typing import Any

import click

from nlss_algo.base.errors import NlssError
from nlss_algo.base.version import VERSION

_COMMANDS = ("inspect", "identify", "describe", "simulate", "excite", "export")
_BAD_INPUT = 2


class _Commands(click.Group):
    """Imports only the command that runs, and turns bad input into one message."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return getattr(import_module(f"{__name__}.{cmd_name}"), cmd_name) if cmd_name in _COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except NlssError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(_BAD_INPUT)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(VERSION, prog_name="nlss")
def main() -> None:
    """Turn measured input/output signals into a nonlinear state-space model."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page has no λ
