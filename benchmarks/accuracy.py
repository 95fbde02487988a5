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


def main(effort: str, *names: str) -> None:
    compile_kernels()
    print_head("Set", "Test RMSE, median", "Seeds", "Longest run", "States", "Parameters")
    for name in names or BENCHMARKS:
        benchmark = BENCHMARKS[name]
        runs = []
        while len(runs) < SEEDS + 2 * (name == "tanks") and not (
            runs and runs[0][2] > LONG_RUN and "NLSS_SEEDS" not in os.environ
        ):
            folder = os.environ.get("NLSS_RUNS") if effort == "standard" and not runs else None
            keep = ("--save", f"{folder}/{name}.nlss") if folder else ()
            runs.append(identify(*benchmark.training, "--effort", effort, "--seed", str(len(runs)), *keep))
        errors = benchmark.factor * np.array([benchmark.test(model) for model, _, _ in runs])
        median, longest = np.median(errors, axis=0), max(seconds for _, _, seconds in runs)
        error, model = f"**{_joined(median, '.3f')} {benchmark.unit}**", runs[0][0]
        print_row([benchmark.title, error, len(runs), f"{longest:.0f} s", model.order, model.parameters])


def _joined(values: np.ndarray | list[float], form: str) -> str:
    return " / ".join(format(value, form) for value in values)


if __name__ == "__main__":
    main(*sys.argv[1:])
