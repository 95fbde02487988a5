"""Test RMSE of the automatic search on the public benchmarks.

python benchmarks/accuracy.py EFFORT [SET...]
"""

import os
import sys

import numpy as np
from command import identify, print_head, print_row
from public_data import BENCHMARKS

from nlss_algo.model.trajectory import compile_kernels

SEEDS = int(os.environ.get("NLSS_SEEDS", "3"))
LONG_RUN = 45  # seconds; beyond it one seed stands for all, unless NLSS_SEEDS is set
GOALS = {  # the most error on each test, and the most seconds
    "quick": {"circuit": ([1.0], 30)},
    "standard": {
        "circuit": ([0.235], 180),
        "silverbox": ([0.205, 0.26, 0.205], 120),
        "tanks": ([0.28], 30),
        "mirror": ([0.13], 360),
        "f16": ([0.135, 0.173, 0.239], 600),
    },
    "thorough": {
        "circuit": ([0.232], 720),
        "silverbox": ([0.21, 0.26, 0.21], 600),
        "tanks": ([0.30], 180),
        "mirror": ([0.1686], 1200),
    },
}


def main(effort: str, *names: str) -> None:
    compile_kernels()
    print_head("Set", "Test RMSE, median", "Each seed", "Longest run", "Goal", "Met", "Model of seed 0")
    for name in names or GOALS[effort]:
        benchmark, (goals, allowed) = BENCHMARKS[name], GOALS[effort][name]
        runs = []
        while len(runs) < SEEDS + 2 * (name == "tanks") and not (
            runs and runs[0][2] > LONG_RUN and "NLSS_SEEDS" not in os.environ
        ):
            folder = os.environ.get("NLSS_RUNS") if effort == "standard" and not runs else None
            keep = ("--save", f"{folder}/{name}.nlss") if folder else ()
            runs.append(identify(*benchmark.training, "--effort", effort, "--seed", str(len(runs)), *keep))
        errors = benchmark.factor * np.array([benchmark.test(model) for model, _, _ in runs])
        median, longest = np.median(errors, axis=0), max(seconds for _, _, seconds in runs)
        print_row(
            [
                benchmark.title,
                f"**{_joined(median, '.4f')} {benchmark.unit}**",
                "; ".join(_joined(row, ".3f") for row in errors),
                f"{longest:.0f} s",
                f"{_joined(goals, 'g')} in {allowed} s",
                "yes" if np.all(median <= goals) and longest <= allowed else "**no**",
                runs[0][0].structure,
            ]
        )


def _joined(values: np.ndarray | list[float], form: str) -> str:
    return " / ".join(format(value, form) for value in values)


if __name__ == "__main__":
    main(*sys.argv[1:])
