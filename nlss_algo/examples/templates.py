"""Equations of common rigs, from the text files in resources/templates; and a user's own file of equations.

A template is a text of equations like any other. Its first comment is its title and its second a sentence on
it. Comments such as "# u1: pump" say what each channel is. The comment on a constant gives its meaning.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_EQUATION_CHARACTERS
from nlss_algo.base.paths import long_form
from nlss_algo.base.progress import Progress
from nlss_algo.base.resources import resource_path
from nlss_algo.data.table import ReadOptions
from nlss_algo.model.equations.equations import Unknown
from nlss_algo.model.equations.parser import parse, plain_name
from nlss_algo.readers.reading import Reading
from nlss_algo.readers.rows.decoding import decode_lines

_ROLE = re.compile(r"^# ([uy])[0-9]+: (.+)$", re.MULTILINE)
_CHANNEL = re.compile(r"\b([uy])([0-9]+)\b")
_WIDEST_CHARACTER = 4  # bytes


@dataclass(frozen=True)
class Template:
    """`inputs` and `outputs` say what each of its channels is."""

    name: str
    title: str
    sentence: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    source: str

    @property
    def picture(self) -> Path:
        return resource_path(f"pictures/{self.name}.svg")

    def constants(self) -> list[Unknown]:
        """The template's constants, in the order of the lines that describe them."""
        names = ([f"{side}{k}" for k in range(1, len(roles) + 1)] for side, roles in self._sides)
        return list(parse(self.source, *names).unknowns)

    @property
    def _sides(self) -> tuple[tuple[str, tuple[str, ...]], ...]:
        return ("u", self.inputs), ("y", self.outputs)

    def _line_of(self, name: str) -> re.Match[str]:
        found = re.search(rf"^(?:\S+ < )?{name}(?: [<>]=? \S+)? +(?=#)", self.source, re.MULTILINE)
        assert found, f"the template {self.name} does not describe {name}"
        return found

    def text(
        self,
        channels: Mapping[str, Sequence[str]],
        chosen: Mapping[str, Sequence[int]],
        known: Mapping[str, float],
    ) -> str:
        """The equations for a user's data, with the `known` constants fixed.

        Under "u" and "y", `channels` has the data's names, and `chosen` the place of each role's channel.
        """
        if sorted(chosen["y"]) != list(range(len(channels["y"]))) or len(set(chosen["u"])) < len(self.inputs):
            raise NlssError(
                f"'{self.title}' has {_counted(self.inputs, 'input')} and "
                f"{_counted(self.outputs, 'output')}, and "
                f"your data have {_counted(channels['u'], 'input')} and "
                f"{_counted(channels['y'], 'output')}. Each "
                "needs a channel of its own, and no output may be left over. Match them anew, change the "
                "channels in step 1, or pick another template."
            )
        text = self.source
        for name, value in known.items():
            if not math.isfinite(value):
                raise NlssError(f"The value of {name} is not a number. Correct it, or leave it to be fitted.")
            text = text.replace(f"\n{self._line_of(name)[0]}", f"\n{name} = {float(value)!r}  ")

        def renamed(match: re.Match[str]) -> str:
            names, k = [plain_name(name) for name in channels[match[1]]], chosen[match[1]][int(match[2]) - 1]
            numbered = f"{match[1]}{k + 1}"
            # A channel that is called u2 is meant by that name, wherever it stands.
            return f'"{names[k]}"' if numbered in names[:k] + names[k + 1 :] else numbered

        return _CHANNEL.sub(renamed, text)


def _counted(items: Sequence[str], noun: str) -> str:
    return f"{len(items)} {noun}{'s' * (len(items) != 1)}"


@cache
def templates() -> dict[str, Template]:
    """All templates by name, in the order of their titles."""
    found = []
    for path in resource_path("templates").glob("*.txt"):
        source = path.read_text(encoding="utf-8")
        title, sentence = (line.removeprefix("# ") for line in source.splitlines()[:2])
        inputs, outputs = (tuple(role for side, role in _ROLE.findall(source) if side == one) for one in "uy")
        found.append(Template(path.stem, title, sentence, inputs, outputs, source))
    return {template.name: template for template in sorted(found, key=lambda template: template.title)}


def equations_named(name: str) -> str:
    """The text in the file of this name, in any usual encoding; if there is none, that of the template."""
    path = Path(long_form(name))
    try:
        if name in templates() and not path.is_file():
            return templates()[name].source
        with path.open("rb") as stream:  # a longer text is refused by its length
            raw = stream.read(_WIDEST_CHARACTER * (MAX_EQUATION_CHARACTERS + 2))
        return "\n".join(decode_lines(raw, Reading(path, ReadOptions(), Progress())))
    except OSError as error:
        raise NlssError(
            f"'{name}' cannot be opened: {error.strerror}. Name a text file with equations, or one of the "
            f"templates: {', '.join(sorted(templates()))}."
        ) from error
    except NlssError as error:
        raise NlssError(f"'{name}' is not a text file. Save the equations as plain text.") from error
