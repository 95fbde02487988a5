"""All that is said about a rig, as text for a report and as plain values for a program."""

from dataclasses import dataclass
from typing import Any

from nlss_algo.base.arrays import Array, or_null
from nlss_algo.base.progress import Progress
from nlss_algo.explain import wording
from nlss_algo.explain.estimate import Estimate
from nlss_algo.explain.facts import Facts, PathFacts, facts_at
from nlss_algo.explain.structure.diagram import Diagram, Part
from nlss_algo.explain.structure.search import find_structure
from nlss_algo.model.model import BlockKind, Model


@dataclass(frozen=True)
class Account:
    """A description in words. `blocks` has a line for each path, and `structure` says how they are known."""

    point: str
    paths: tuple[wording.PathText, ...]
    blocks: tuple[str, ...]
    structure: str
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Description:
    facts: Facts
    diagram: Diagram

    @staticmethod
    def of(model: Model, progress: Progress, at: Array | None = None) -> "Description":
        """Describe the model at the inputs `at`, or at typical ones. For a network it takes a few seconds."""
        return Description(facts_at(model, at), find_structure(model, progress))

    def in_words(self) -> Account:
        facts, model = self.facts, self.facts.model
        return Account(
            f"With {wording.point_text(facts)}.",
            tuple(wording.path_text(facts, path) for path in facts.paths),
            tuple(
                f"{model.inputs[i].name} → {wording.chain_text(model, parts)} → {model.outputs[o].name}"
                for (i, o), parts in wording.chains(model, self.diagram).items()
            ),
            wording.structure_sentence(model, self.diagram),
            wording.notes(facts),
        )

    def as_values(self) -> dict[str, Any]:
        """What `nlss describe --json` prints."""
        facts, model = self.facts, self.facts.model
        return {
            "operating_point": {
                "inputs": facts.point.u.tolist(),
                "outputs": [or_null(value) for value in facts.point.y],
                "steady": facts.point.steady,
            },
            "time_unit": wording.time_unit(model),
            "paths": [_path(facts, path) for path in facts.paths],
            "unstable_poles_per_s": [rate.value for rate in facts.unstable_poles],
            "unstable_pole_intervals": [_interval(rate) for rate in facts.unstable_poles],
            "structure": self.diagram.layout.value,
            "structure_mismatch": self.diagram.mismatch,
            "blocks": [_block(model, part) for part in self.diagram.parts],
            "constants": model.constants,
            "notes": list(wording.notes(facts)),
        }


def _interval(figure: Estimate | None) -> list[float | None] | None:
    return [or_null(end) for end in figure.interval] if figure and figure.interval else None


def _entries(name: str, figure: Estimate | None, unit: str = "") -> dict[str, Any]:
    return {name + unit: figure and or_null(figure.value), f"{name}_interval": _interval(figure)}


def _path(facts: Facts, path: PathFacts) -> dict[str, Any]:
    model = facts.model
    return {
        "input": model.inputs[path.input].name,
        "output": model.outputs[path.output].name,
        **_entries("gain", path.gain),
        "integrates": path.integrators > 0,
        "integrators": path.integrators,
        **_entries("rate_gain", path.rate_gain),
        "gain_unit": wording.gain_unit(model, path),
        **_entries("dead_time", path.dead_time, "_s"),
        "time_constants_s": [tau.value for tau in path.time_constants],
        "time_constant_intervals": [_interval(tau) for tau in path.time_constants],
        "resonances": [
            _entries("frequency", one.frequency, "_hz") | _entries("damping", one.damping)
            for one in path.resonances
        ],
        **_entries("rise_time", path.rise_time, "_s"),
        **_entries("settling_time", path.settling_time, "_s"),
        **_entries("overshoot", path.overshoot),
        "formula": wording.path_text(facts, path).formula,
    }


def _block(model: Model, part: Part) -> dict[str, Any]:
    block = part.block
    entries: dict[str, Any] = {"kind": (BlockKind.CURVE if part.feedback else block.kind).value}
    if block.kind is BlockKind.LINEAR:
        entries["order"] = block.order
    if part.limits is not None:
        entries |= _entries("from", part.limits[0]) | _entries("to", part.limits[1])
    if block.kind is BlockKind.CURVE or part.feedback:
        entries |= {"shape": part.shape or None, "feedback": part.feedback}
    return entries | {
        "input": None if block.input is None else model.inputs[block.input].name,
        "output": model.outputs[block.output].name,
        "text": wording.part_text(model, part),
    }
