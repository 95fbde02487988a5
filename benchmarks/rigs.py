"""The everyday rigs with their rule and yardsticks."""

import json
from collections.abc import Sequence
from functools import cache

import numpy as np
from public_data import FOLDER

from nlss_algo.base.arrays import Array
from nlss_algo.data.recording import Recording
from nlss_algo.model.model import Model
from nlss_algo.model.simulation import simulate

RIGS = FOLDER.parent / "rigs"
UNSEEN = ("two_tanks", "buck", "motor_generator", "hoop_motor")  # held back from the first design


@cache
def catalog() -> dict[str, dict]:
    return json.loads((RIGS / "rigs.json").read_text(encoding="utf-8"))


def recordings(name: str, role: str) -> list[Recording]:
    inputs = len(catalog()[name]["inputs"])
    tables = (
        np.loadtxt(path, delimiter=",", skiprows=1) for path in sorted((RIGS / name).glob(f"{role}_*.csv"))
    )
    return [Recording(table[:, 1 : 1 + inputs], table[:, 1 + inputs :]) for table in tables]


def rmse_by_rule(model: Model, tests: Sequence[Recording], window: int = 50) -> Array:
    """Each recording runs freely; its first outputs set the start and are not scored."""
    windows = [min(window, test.samples // 5) for test in tests]
    errors = [simulate(model, test.u, test.y, n).rmse for test, n in zip(tests, windows, strict=True)]
    counts = [test.samples - n for test, n in zip(tests, windows, strict=True)]
    return np.sqrt(np.average(np.square(errors), axis=0, weights=counts))
