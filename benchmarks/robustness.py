"""The automatic search on short and on hard records: it must never do much worse than the linear model.

    python benchmarks/robustness.py [SET...]

The runs share the cores, one each, so nothing here is timed.
"""

import os
import sys
from multiprocessing import get_context

import numpy as np
from command import print_head, print_row
from public_data import DAISY, daisy, test_rmse

from nlss_algo import identify
from nlss_algo.base.parallel import cores
from nlss_algo.examples.catalog import CATALOG

SEEDS = int(os.environ.get("NLSS_SEEDS", "1"))
GOAL = 1.1


def run(task: tuple[str, int]) -> tuple[float, str | None]:
    """The worst output's test RMSE over the linear model's, and the answer on trust."""
    name, seed = task
    if name in DAISY:
        training, test = daisy(name)
        signals, validation = (training.u, training.y), None
    else:
        dataset = CATALOG[name](seed)
        signals = ([r.u for r in dataset.estimation], [r.y for r in dataset.estimation])
        validation, test = (dataset.validation[0].u, dataset.validation[0].y), dataset.test[0]
    model = identify(*signals, validation=validation, seed=seed).model
    linear = identify(*signals, validation=validation, family="linear").model
    window = 50 + max(*model.delays, *linear.delays)
    ratio = float(np.max(test_rmse(model, test, window) / test_rmse(linear, test, window)))
    return ratio, model.trust


def main(*names: str) -> None:
    names, workers = names or (*DAISY, *CATALOG), cores()
    os.environ["NLSS_THREADS"] = "1"
    print_head("Set", "Test RMSE over the linear model's", "Answer")
    with get_context("spawn").Pool(workers) as pool:
        results = pool.imap(run, [(name, seed) for name in names for seed in range(SEEDS)])
        for name in names:
            ratio, answer = max((next(results) for _ in range(SEEDS)), key=lambda result: result[0])
            shown = f"{ratio:.2f}" if ratio <= GOAL else f"**{ratio:.2f}**"
            print_row([f"DaISy `{name}`" if name in DAISY else f"Simulated: {name}", shown, answer])


if __name__ == "__main__":
    main(*sys.argv[1:])
