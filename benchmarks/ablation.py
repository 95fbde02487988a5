"""What each mechanism of the search on short records is worth: the suite again, with one switched off.

    python benchmarks/ablation.py [MECHANISM...]

The runs share the cores, one each, so nothing here is timed.
"""

import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from multiprocessing import get_context
from typing import Any
from unittest.mock import patch

import numpy as np
from command import print_head, print_row
from everyday import case, mean, measured_names
from public_data import TANKS, cut, daisy
from rigs import rmse_by_rule

from nlss_algo import identify
from nlss_algo.base.parallel import cores
from nlss_algo.data.recording import Recording
from nlss_algo.search import automatic, policy
from nlss_algo.search.folds import Folds
from nlss_algo.search.propose.walk import Walk

# The values of `search.policy` that switch each one off.
MECHANISMS: dict[str, dict[str, Any]] = {
    "Risk for the numbers of a chosen structure": {"OPTIMISM": 0.0},
    "Risk for the spread on a made-up input": {"DOUBT": 0.0},
    "Risk for a linear model": {"LINEAR_RISK": 1.0},
    "Discount for a committee": {"MOST_LACKING": 0.0},
    "Restarts within a recording": {"RESTARTS": 1},
    "Drift of the level": {"MOST_DRIFT": 0.0},
    "Wider margin among many": {"LUCK": 0.0},
    "Surcharge for zeros, resonances and integrators": {"SURCHARGE": {}, "SECOND_INTEGRATOR": 0.0},
    "Surcharge for a lag slower than the record": {"LEAK": 0.0},
    "Simpler finalists": {"FINALISTS": 1},
    "Skipping futile changes": {"AFRESH": 1.0},
    "Turns among kinds of structure": {"TURN": 0.0},
    "Another turn after a new minimum": {"NEW_MINIMUM": 0.0},
    "Networks from the plain model": {"PARENT_ORDER": 0},
    "At least two states in a committee": {"LOWEST_ORDER": 1},
    "A mean of several members": {"MERGED": 1},
}
OTHERS = (
    "tanks",
    "dryer",
    "dryer2",
    "heating_system",
    "robot_arm",
    "motor_angle:0",
    "one_step:0",
    "repeats:0",
)
NOTABLE = 1.05


def recordings(name: str) -> tuple[Sequence[Recording], Sequence[Recording]]:
    """A name that ends in "swapped" trains on the test recordings."""
    if name.endswith(" swapped"):
        return recordings(name.removesuffix(" swapped"))[::-1]
    if name == "tanks":
        return [cut(TANKS, "uEst", "yEst")], [cut(TANKS, "uVal", "yVal")]
    if name in OTHERS and ":" not in name:
        train, test = daisy(name)
        return [train], [test]
    return case(name)


def remembered(function: Callable[..., Any], key: Callable[..., object]) -> Callable[..., Any]:
    known: dict[object, Any] = {}

    def cached(*arguments: Any) -> Any:
        if (name := key(*arguments)) not in known:
            known[name] = function(*arguments)
        return known[name]

    return cached


def errors(task: tuple[str, Sequence[str]]) -> list[float]:
    """One record's test error with everything on, and then without each. Fits that recur are made once."""
    (train, test), found = recordings(task[0]), []
    fitted = remembered(
        Walk._fitted,
        lambda walk, structure, parent, number: (
            (walk.record.y.tobytes(), structure, number, parent and parent.theta.tobytes())
        ),
    )

    def costed(folds: Folds, *rest: Any, fit: Any = Folds._fit) -> tuple[Any, Any, float]:
        before = folds._race.spent
        return fit(folds, *rest), folds._race, folds._race.spent - before

    member = remembered(
        costed,
        lambda _, model, *rest: (
            model.system.packed[0].tobytes() + model.system.f.inner.tobytes(),
            str(rest[:2]),
            rest[2].tobytes(),
        ),
    )

    def fit_member(folds: Folds, *rest: Any) -> Any:
        result, race, work = member(folds, *rest)
        folds._race.spend(work * (race is not folds._race))
        return result

    with (
        patch.object(Walk, "_fitted", lambda *arguments: (entry := fitted(*arguments)) and replace(entry)),
        patch.object(Folds, "_fit", fit_member),
        patch.object(automatic, "scan_linear", remembered(automatic.scan_linear, lambda *given: given[3:])),
    ):
        for values in ({"EXACT": policy.EXACT}, *(MECHANISMS[name] for name in task[1])):
            with patch.multiple(policy, **values):
                model = identify([one.u for one in train], [one.y for one in train]).model
            found.append(mean(rmse_by_rule(model, test)))
    return found


def main(*mechanisms: str) -> None:
    mechanisms, rigs = mechanisms or tuple(MECHANISMS), measured_names(3000)
    names = [*rigs, *(f"{rig} swapped" for rig in rigs), *OTHERS]
    workers, os.environ["NLSS_THREADS"] = cores(), "1"
    with get_context("spawn").Pool(workers) as pool:
        table = np.array(list(pool.imap(errors, [(name, mechanisms) for name in names])))
    print_head("Switched off", f"Test error on {len(names)} records", "Worse on", "Better on", "Worst")
    for mechanism, ratios in zip(mechanisms, (table[:, 1:] / table[:, :1]).T, strict=True):
        counts = (int(np.sum(ratios > NOTABLE)), int(np.sum(ratios < 1 / NOTABLE)))
        print_row(
            [mechanism, f"{mean(ratios):.3f} ×", *counts, f"{ratios.max():.2f} ×, {names[ratios.argmax()]}"]
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
