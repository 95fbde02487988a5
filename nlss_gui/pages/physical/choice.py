"""What the user has chosen on a template. The project keeps only the text, so this is read back from it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from nlss_algo.base.errors import NlssError
from nlss_algo.data.recording import Dataset
from nlss_algo.examples.templates import Template, templates

_FIXED = re.compile(r"^(\w+) = (-?[0-9][0-9.e+-]*) +#", re.MULTILINE)


@dataclass(frozen=True)
class Choice:
    """`inputs` and `outputs` hold the channel, from 0, that each of the template's roles takes."""

    template: Template
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    known: Mapping[str, float]

    @staticmethod
    def first(template: Template, dataset: Dataset) -> "Choice":
        """The channels in their order, and nothing known."""
        inputs, outputs = (
            tuple(min(k, len(signals) - 1) for k in range(len(roles)))
            for roles, signals in ((template.inputs, dataset.inputs), (template.outputs, dataset.outputs))
        )
        return Choice(template, inputs, outputs, {})

    def text(self, dataset: Dataset) -> str:
        """The equations for this choice. Raises `NlssError` if the channels do not suit the template."""
        names = {"u": [one.name for one in dataset.inputs], "y": [one.name for one in dataset.outputs]}
        return self.template.text(names, {"u": self.inputs, "y": self.outputs}, self.known)


def recognize(text: str, dataset: Dataset) -> Choice | None:
    """The choice that gives exactly this text. There is none once the user has edited it."""
    template = next((one for one in templates().values() if text.startswith(f"# {one.title}\n")), None)
    if template is None:
        return None
    inputs, outputs = (
        tuple(
            int(number) - 1 for number in re.findall(rf"^# {side}([1-9][0-9]{{0,3}}): ", text, re.MULTILINE)
        )
        for side in "uy"
    )
    names = {constant.name for constant in template.constants()}
    with suppress(NlssError, ValueError, IndexError):  # an edit can name any channel or garble a number
        known = {name: float(value) for name, value in _FIXED.findall(text) if name in names}
        choice = Choice(template, inputs, outputs, known)
        if len(inputs) == len(template.inputs) and choice.text(dataset) == text:
            return choice
    return None
