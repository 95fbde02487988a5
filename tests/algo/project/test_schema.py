"""The schema lists all that is stored, and keeps the format apart from the names in the code."""

import re
from dataclasses import dataclass, is_dataclass
from enum import Enum
from types import NoneType, UnionType
from typing import get_args

import pytest

from nlss_algo.project.codec import Decoder, Encoder, Malformed, class_of, field_hints
from nlss_algo.project.file import FORMAT_VERSION
from nlss_algo.project.schema import SCHEMA, Stored
from nlss_algo.workflow.work import Project
from tests.algo.project.write_fixtures import FIXTURES, stored_layout


def reachable(hint, found):
    """The names of the fields or members of each class that a project can hold."""
    kind = class_of(hint)
    if kind in (tuple, UnionType):
        parts = [part for part in get_args(hint) if part not in (..., NoneType)]
        assert kind is tuple or len(parts) == 1 or all(map(is_dataclass, parts)), f"cannot store {hint}"
        for part in parts:
            reachable(part, found)
    elif issubclass(kind, Enum):
        found[kind] = sorted(kind.__members__)
    elif is_dataclass(kind) and kind not in found:
        found[kind] = sorted(field_hints(kind))
        for part in field_hints(kind).values():
            reachable(part, found)
    return found


def parsed(layout):
    """For each class and each of its parts, the words of its type."""
    blocks = (block.split("\n    ") for block in re.split(r"\n(?! )", layout.strip()))
    return {
        name: {part.partition(":")[0]: set(re.findall(r"\w+", part)) for part in parts}
        for name, *parts in blocks
    }


def test_the_schema_lists_every_class_field_and_member():
    listed = {stored.kind: sorted(stored.attributes.values()) for stored in SCHEMA}
    assert listed == reachable(Project, {}), "see the top of nlss_algo/project/schema.py"
    assert len({stored.name for stored in SCHEMA}) == len(SCHEMA)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_all_that_a_version_could_hold_can_still_be_read(version):
    then = parsed((FIXTURES / f"project-{version}.txt").read_text(encoding="utf-8"))
    now, kept = parsed(stored_layout()), [stored for stored in SCHEMA if stored.name in then]
    assert kept
    for stored in kept:
        for key in then[stored.name].keys() - set(stored.dropped.split()):
            assert then[stored.name][key] <= now[stored.name].get(key, set()), f"{stored.name}.{key} changed"
        if is_dataclass(stored.kind):
            new = stored.attributes.keys() - then[stored.name].keys()
            assert new <= stored.added.keys(), f"{stored.name} needs {new} in `added`"


class Color(Enum):
    RED = 1


@dataclass
class Lamp:
    color: Color
    watts: float


class Hue(Enum):
    CRIMSON = 1


@dataclass
class Light:
    hue: Hue
    dimmed: bool


BEFORE = (Stored("Lamp", Lamp, "color watts"), Stored("Color", Color, "RED"))
AFTER = (
    Stored("Lamp", Light, "color", added={"dimmed": True}, renamed={"color": "hue"}, dropped="watts"),
    Stored("Color", Hue, "RED", renamed={"RED": "CRIMSON"}),
)


def encoded(schema, value):
    encoder = Encoder(schema, str)
    encoder.encode(value, type(value))
    return encoder.records


def test_classes_fields_and_members_can_be_renamed_added_and_dropped():
    old, new = encoded(BEFORE, Lamp(Color.RED, 40.0)), encoded(AFTER, Light(Hue.CRIMSON, False))
    assert new == [{"type": "Lamp", "fields": {"color": "RED", "dimmed": False}}]
    assert Decoder(AFTER, old, [], str).decode(0, Light) == Light(Hue.CRIMSON, True)
    assert Decoder(AFTER, new, [], str).decode(0, Light) == Light(Hue.CRIMSON, False)


@pytest.mark.parametrize("fields", [{"dimmed": False}, {"color": "RED", "volts": 1}])
def test_any_other_missing_or_unknown_field_is_damage(fields):
    with pytest.raises(Malformed, match="wrong parts"):
        Decoder(AFTER, [{"type": "Lamp", "fields": fields}], [], str).decode(0, Light)


def test_a_field_without_a_line_is_never_silently_left_out():
    with pytest.raises(TypeError, match="watts"):
        encoded((Stored("Lamp", Lamp, "color"), BEFORE[1]), Lamp(Color.RED, 40.0))
