"""Expand wildcards, ~ and variables in file names, which the shells of Windows leave to the program.

click would expand every word, and so read run1.csv for run[1].csv, or take a file for the channel "U [V]".
"""

import glob
import os
import re
from pathlib import Path
from typing import Any

import click

from nlss_algo.base import paths

_CHOICE = re.compile(r"\[[^]]{2,}]")  # nobody writes [1] to choose among one character


def expanding_files(command: click.Command) -> click.Command:
    for parameter in command.params:
        name = parameter.name or ""
        if name == "out" or name.startswith("save"):
            parameter.callback = _targets
        elif isinstance(parameter, click.Argument) or name.endswith("_paths"):
            parameter.callback = _sources
    return command


def _sources(_context: click.Context, _parameter: click.Parameter, value: Any) -> Any:
    if not paths.WINDOWS or value is None:
        return value
    if isinstance(value, tuple):
        return tuple(file for word in value for file in _matches(word))
    first, *others = _matches(value)
    if others:
        raise click.BadParameter(f"'{value}' stands for {1 + len(others)} files. Name one of them.")
    return first


def _targets(_context: click.Context, _parameter: click.Parameter, value: Any) -> Any:
    """Expand an output path, but not its wildcards: a save would overwrite whatever they matched."""

    def target(word: str) -> str:
        return word if os.path.isdir(Path(word).parent) else _expanded(word)  # noqa: PTH112

    if not paths.WINDOWS or value is None:
        return value
    return tuple(map(target, value)) if isinstance(value, tuple) else target(value)


def _matches(word: str) -> list[str]:
    """The file of that name; else those that * and ? match; else those that a choice such as [1-3] does."""
    for name in map(paths.long_form, (word, _expanded(word))):
        if os.path.exists(name):  # noqa: PTH110  Path.exists raises for some names
            return [name]
    pattern = _expanded(word)
    found = _glob(pattern.replace("[", "[[]"))
    if not found and _CHOICE.search(pattern) and (found := _glob(pattern)):
        click.echo(f"No file is named '{word}', so it stands for: {', '.join(found)}", err=True)
    return found or [pattern]


def _glob(pattern: str) -> list[str]:
    return sorted(map(paths.long_form, glob.glob(pattern, recursive=True)))  # noqa: PTH207


def _expanded(word: str) -> str:
    return os.path.expandvars(os.path.expanduser(word))  # noqa: PTH111
