"""The `nlss identify` line that repeats a piece of work."""

import re
import shlex
from dataclasses import fields
from enum import Enum

from nlss_algo.base import paths
from nlss_algo.base.errors import NlssError
from nlss_algo.cli.selection import plan_arguments
from nlss_algo.data.plan import DataPlan
from nlss_algo.examples import EXAMPLES
from nlss_algo.examples.templates import templates
from nlss_algo.workflow.settings import Settings
from nlss_algo.workflow.work import Work

_RENAMED = {"trade_off": "lambda"}


def command_line(work: Work) -> str:
    """Quoted for this system's shell. It leaves out any Continue or pruning after the optimization."""
    words = command_words(work)
    return " ".join(map(windows_word if paths.WINDOWS else shlex.quote, words))


def windows_word(word: str) -> str:
    """Quote a word for the Command Prompt.

    PowerShell accepts it too, unless it holds $, ` or a quote. The Command Prompt expands %NAME% even inside
    quotes.
    """
    if re.fullmatch(r"[\w+:./\\-]+", word):
        return word
    # Double the quotes, because the Command Prompt does not accept \" as an escape.
    escaped = re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""')
    return f'"{escaped}"'


def command_words(work: Work) -> list[str]:
    if work.plan is None:
        raise NlssError("There are no data yet, so there is nothing to repeat. Open a file first.")
    automatic = work.optimization is not None and work.optimization.automatic
    if work.optimization is not None and work.optimization.fit.model.is_typed and not automatic:
        return ["nlss", "identify", *_data_words(work.plan), *_equation_words(work), "--save", "model.npz"]
    words = ["nlss", "identify", *_data_words(work.plan), *([] if automatic else ["--wizard"])]
    for field in fields(Settings):
        value = getattr(work.settings, field.name)
        if value != field.default and (automatic or field.name != "effort"):
            option = _RENAMED.get(field.name, field.name).replace("_", "-")
            text = str(value.value if isinstance(value, Enum) else value)
            words += [f"--no-{option}"] if value is False else [f"--{option}", text]
    return [*words, "--save", "model.npz"]


def _equation_words(work: Work) -> list[str]:
    """The options that name the equations.

    Text that differs from every template must be saved as equations.txt.
    """
    assert work.optimization is not None and work.optimization.fit.model.physics is not None
    text, settings = work.optimization.fit.model.physics.text, work.settings
    name = next((one.name for one in templates().values() if one.source == text), "equations.txt")
    words = ["--equations", name, *["--correct"] * bool(work.optimization.fit.corrections)]
    words += ["--seed", str(settings.seed)] * (settings.seed != Settings.seed)
    return words + ["--effort", settings.effort.value] * (settings.effort is not Settings.effort)


def _data_words(plan: DataPlan) -> list[str]:
    if any(file.path for file in plan.files):
        return plan_arguments(plan)
    for name, example in EXAMPLES.items():
        if example.data_name == plan.files[0].tables[0].name:
            original = example.plan()
            # These fields cannot change an example's data set, since examples have no logger faults.
            harmless = ("files", "labels", "notes", "keep_bad_samples", "as_logged")
            choices = (field.name for field in fields(DataPlan) if field.name not in harmless)
            if any(getattr(plan, choice) != getattr(original, choice) for choice in choices):
                raise NlssError(
                    "A command can repeat an example only with its own channels and ranges, and these were "
                    "changed. Save the project to keep this work."
                )
            return ["--example", name]
    return plan_arguments(plan)
