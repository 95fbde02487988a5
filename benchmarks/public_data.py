"""The public measurements and the everyday rigs, with their splits and rules.

They are found through NLSS_SHARED (default ../shared).
"""

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from nlss_algo.base.arrays import Array
from nlss_algo.data.build import build_dataset
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.data.recording import Dataset, Recording, Signal
from nlss_algo.model.model import Model
from nlss_algo.model.simulation import simulate

FOLDER = Path(os.environ.get("NLSS_SHARED", Path(__file__).resolve().parents[2] / "shared")) / "data"
RIGS = FOLDER.parent / "rigs"

CIRCUIT = FOLDER / "wiener_hammerstein" / "WienerHammerBenchMark.mat"
SILVERBOX = FOLDER / "silverbox" / "SNLS80mV.mat"
TANKS = FOLDER / "cascaded_tanks" / "dataBenchmark.mat"
MIRROR = FOLDER / "fine_steering_mirror"
F16 = FOLDER / "f16"
SILVERBOX_REALIZATIONS = [(start, start + 8192) for start in range(40986, 93139, 8692)]
DAISY = {  # the 0-based columns of the inputs and of the outputs
    "dryer": ([0], [1]),
    "dryer2": ([1, 2, 3], [4, 5, 6]),
    "evaporator": ([0, 1, 2], [3, 4, 5]),
    "heating_system": ([1], [2]),
    "robot_arm": ([0], [1]),
    "cstr": ([1], [2, 3]),
    "pHdata": ([1, 2], [3]),
}


@dataclass(frozen=True)
class Benchmark:
    """`training` is what `nlss identify` is told about the data. `test` gives a model's RMSE on each test."""

    title: str
    training: tuple[str, ...]
    test: Callable[[Model], list[float]]
    unit: str
    factor: float


def cut(path: Path, u: str, y: str, start: int = 0, stop: int | None = None) -> Recording:
    file = loadmat(path)
    return Recording(file[u].reshape(-1, 1)[start:stop], file[y].reshape(-1, 1)[start:stop])


def test_rmse(model: Model, recording: Recording, window: int = 50) -> Array:
    rmse = simulate(model, recording.u, recording.y, window).rmse
    assert rmse is not None
    return rmse


def paper_split() -> tuple[Recording, Recording]:
    """The Wiener-Hammerstein estimation and validation data at the paper's sizes."""
    return cut(CIRCUIT, "uBenchMark", "yBenchMark", 5200, 7700), cut(
        CIRCUIT, "uBenchMark", "yBenchMark", 105200, 115200
    )


def paper_dataset() -> Dataset:
    estimation, validation = paper_split()
    pair = (validation.u, validation.y)
    return build_dataset(
        plan_from_arrays(estimation.u, estimation.y, outputs=[Signal("y", "V")], validation=pair)
    )


def daisy(name: str) -> tuple[Recording, Recording]:
    """The first two thirds, and the rest."""
    table, (inputs, outputs) = np.loadtxt(FOLDER / "daisy" / f"{name}.dat"), DAISY[name]
    training, test = (
        Recording(part[:, inputs], part[:, outputs]) for part in np.split(table, [len(table) * 2 // 3])
    )
    return training, test


def _ranges(path: Path, u: str, y: str, *ranges: tuple[int, int | None]) -> Callable[[Model], list[float]]:
    return lambda model: [float(test_rmse(model, cut(path, u, y, *span))[0]) for span in ranges]


def _mirror_test(model: Model) -> list[float]:
    u, y = (np.load(MIRROR / f"{name}_300mV_test.npy") for name in "uy")
    periods = [Recording(u[:, :, r, p], y[:, :, r, p]) for r, p in np.ndindex(u.shape[2:])]
    return [float(np.mean([test_rmse(model, period, 100) for period in periods]))]


def f16_level_4() -> Recording:
    file = loadmat(F16 / "F16Data_FullMSine_Level4_Validation.mat")
    return Recording(file["Force"].reshape(-1, 1), file["Acceleration"].T)


BENCHMARKS = {
    "circuit": Benchmark(
        "Wiener-Hammerstein",
        (str(CIRCUIT), "-u", "uBenchMark", "-y", "yBenchMark", "--range", "5200:105200"),
        _ranges(CIRCUIT, "uBenchMark", "yBenchMark", (105200, 184000)),
        "mV",
        1e3,
    ),
    "silverbox": Benchmark(
        "Silverbox",
        (str(SILVERBOX), "-u", "V1", "-y", "V2", "--range", "40650:105712"),
        _ranges(SILVERBOX, "V1", "V2", (105712, 127400), (100, 40575), (100, 32100)),
        "mV",
        1e3,
    ),
    "tanks": Benchmark(
        "Cascaded tanks",
        (str(TANKS), "-u", "uEst", "-y", "yEst"),
        _ranges(TANKS, "uVal", "yVal", (0, None)),
        "V",
        1.0,
    ),
    "mirror": Benchmark(
        "Fine steering mirror",
        (*(str(MIRROR / f"{name}_300mV_train.npy") for name in "uy"), "--period", "8192"),
        _mirror_test,
        "µm",
        1e6,
    ),
    "f16": Benchmark(
        "F-16, level 4",
        (
            *(str(F16 / f"F16Data_FullMSine_Level{level}.mat") for level in (1, 3, 5, 7)),
            "-u",
            "Force",
            *(f"-yAcceleration{k}" for k in (1, 2, 3)),
        ),
        lambda model: test_rmse(model, f16_level_4()).tolist(),
        "(as in the file)",
        1.0,
    ),
}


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
