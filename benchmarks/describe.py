"""What `describe` says of simulated rigs, against the numbers that they were made from.

    python benchmarks/describe.py [KIND...]

It reads the projects that `everyday.py simulated` has left in the folder NLSS_RUNS.
"""

import os
import sys
import time
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from command import print_head, print_row
from everyday import DRAWS

from nlss_algo import describe, load_model
from nlss_algo.examples.everyday import KINDS
from nlss_algo.explain.curves import step_responses
from nlss_algo.explain.facts import facts_at

GOALS = {
    "gain": ("Gain", 0.03),
    "frequency_hz": ("Frequency", 0.03),
    "dead_time_s": ("Dead time", 0.03),
    "time_constant_s": ("Slowest time constant", 0.1),
    "damping": ("Damping", 0.1),
    "dead_zone": ("Dead zone", 0.1),
    "unstable_pole_per_s": ("Unstable pole", 0.1),
    "integrates": ("Integrates", 0.0),
}


class Reading(NamedTuple):
    """The relative `error` is infinite if the figure is missing, and `held` is None without an interval."""

    figure: str
    error: float
    held: bool | None


def stated(found: dict[str, Any]) -> dict[str, tuple[float | None, list[float] | None]]:
    """Each figure that the description has, with its interval."""
    (path,) = found["paths"]
    figures = {
        "gain": (path["gain"], path["gain_interval"]),
        "dead_time_s": (path["dead_time_s"], path["dead_time_interval"]),
        "integrates": (float(path["integrates"]), None),
    }
    if path["time_constants_s"]:
        figures["time_constant_s"] = path["time_constants_s"][0], path["time_constant_intervals"][0]
    for one in path["resonances"][:1]:
        figures["frequency_hz"] = one["frequency_hz"], one["frequency_interval"]
        figures["damping"] = one["damping"], one["damping_interval"]
    if found["unstable_poles_per_s"]:
        figures["unstable_pole_per_s"] = found["unstable_poles_per_s"][0], found["unstable_pole_intervals"][0]
    for block in found["blocks"]:
        if block["kind"] == "dead zone" and block["from"] is not None:
            figures["dead_zone"] = (block["to"] - block["from"]) / 2, block["to_interval"]
    return figures


def run(task: tuple[str, int]) -> tuple[list[Reading], float]:
    """The readings of one draw, and the processor time that a move of the operating point takes."""
    kind, seed = task
    rig = KINDS[kind](seed)
    model = load_model(Path(os.environ["NLSS_RUNS"], f"{kind}:{seed}.nlss"))
    # The search was given no clock, as its rule asks.
    timed = partial(replace, sample_rate=rig.sample_rate)
    model = timed(model, draws=tuple(map(timed, model.draws)))
    found = describe(model)
    figures, readings = stated(found), []
    for name, truth in rig.truth.items():
        value, interval = figures.get(name, (None, None))
        held = None if interval is None else bool(interval[0] <= truth <= interval[1])
        readings.append(Reading(name, np.inf if value is None else abs(value / truth - 1), held))
    began = time.process_time()
    facts = facts_at(model, np.array(found["operating_point"]["inputs"]))
    step_responses(facts, facts.paths[0])
    return readings, time.process_time() - began


def main(*wanted: str) -> None:
    kinds = [kind for kind in wanted or KINDS if KINDS[kind](0).truth]
    tasks = [(kind, seed) for kind in kinds for seed in DRAWS]
    results = list(map(run, tasks))
    groups = defaultdict(list)
    for (kind, _), (readings, _) in zip(tasks, results, strict=True):
        for reading in readings:
            groups[kind, reading.figure].append(reading)
    print_head("Simulated rig", "Figure", "Median error", "Worst", "Goal", "Within it", "Interval holds")
    for (kind, figure), readings in groups.items():
        (name, goal), errors = GOALS[figure], np.array([reading.error for reading in readings])
        held = [reading.held for reading in readings if reading.held is not None]
        shares = ["missing" if np.isinf(e) else f"{100 * e:.2f} %" for e in (np.median(errors), errors.max())]
        counts = f"{np.sum(errors <= goal)} of {len(errors)}", f"{sum(held)} of {len(held)}" if held else "–"
        print_row([f"`{kind}`", name, *shares, f"{100 * goal:.0f} %", *counts])
    held = [one.held for readings in groups.values() for one in readings if one.held is not None]
    print(
        f"\nOf {len(held)} intervals, {100 * np.mean(held):.0f} % hold the truth; the goal is 80 to 97 %. A "
        f"move of the operating point took at most {max(seconds for _, seconds in results):.2f} s of "
        "processor time, without the drawing; the goal is 0.2 s."
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
