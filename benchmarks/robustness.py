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

SEEDS = int(os.environ.get("NLSS_SEEDS", "5"))
GOAL = 1.1


def run(task: tuple[str, int]) -> tuple[float, bool, bool]:
    """The worst output's test RMSE over the linear model's; is the model linear; is it proved bounded."""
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
    return ratio, model.system.is_linear, any("provably bounded" in note for note in model.notes)


def main(*names: str) -> None:
    names, workers = names or (*DAISY, *CATALOG), cores()
    os.environ["NLSS_THREADS"] = "1"
    print_head("Set", "Seeds", "Median", "Worst", "Diverged", "Linear returned", "Proved bounded", "Met")
    with get_context("spawn").Pool(workers) as pool:
        results = pool.imap(run, [(name, seed) for name in names for seed in range(SEEDS)])
        for name in names:
            ratios, linear, proved = np.array([next(results) for _ in range(SEEDS)]).T
            counts = [int(np.sum(flags)) for flags in (np.isinf(ratios), linear, proved)]
            title = f"DaISy {name}" if name in DAISY else f"Simulated: {name}"
            met = "yes" if ratios.max() <= GOAL else "**no**"
            print_row([title, SEEDS, f"{np.median(ratios):.3f}", f"{ratios.max():.3f}", *counts, met])


if __name__ == "__main__":
    main(*sys.argv[1:])
