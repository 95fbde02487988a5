"""What the search's mechanisms for lightly damped rigs are worth, on a simulated frame with a clearance.

    python benchmarks/ringing.py

The runs get a quarter of the standard budget and share the cores, one each, so nothing here is timed.
"""

import os
from multiprocessing import get_context
from unittest.mock import patch

import numpy as np
from command import print_head, print_row
from everyday import mean
from scipy.signal import butter, sosfilt

from nlss_algo import identify, simulate
from nlss_algo.base.arrays import Array
from nlss_algo.base.parallel import cores
from nlss_algo.search import policy

# The value that switches each one off.
MECHANISMS = {
    "Excerpts as long as the ringing": ("nlss_algo.model.scaling._LONGEST_PIECE", 2000),
    "Setting a spoilt initialization aside": ("nlss_algo.search.policy.SPOILT", np.inf),
    "More data for a child that overfits": ("nlss_algo.search.policy.OVERFITTED", 1e9),
    "Modes read from the error": ("nlss_algo.search.policy.MODES", 0),
}
DRAWS, MODES, SAMPLES, BAND, NOISE = (0, 1), 7, 40_000, 0.04, 0.01


def frame(draw: int, run: int) -> tuple[Array, Array]:
    """A force within `BAND` and a position. The contact rings the last mode, which lies above that band."""
    rig, rng = np.random.default_rng(draw), np.random.default_rng([draw, run])
    turns = 2 * np.pi * np.append(np.geomspace(0.2, 0.85, MODES - 1) * BAND, 2 * BAND)
    poles = np.exp(turns * rig.uniform(0.95, 1.05, MODES) * (1j - rig.uniform(0.005, 0.02, MODES)))
    force, contact, sensor = rig.uniform(0.3, 1, (3, MODES)) * rig.choice([-1, 1], (3, MODES))
    u = sosfilt(butter(10, 2 * BAND, output="sos"), rng.standard_normal(SAMPLES))
    u, z, y = u / u.std(), np.zeros(MODES, complex), np.empty(SAMPLES)
    for t, value in enumerate(u):
        gap, y[t] = contact @ z.imag, sensor @ z.imag
        z = poles * (z + turns * (force * value - 0.15 * contact * (gap - min(max(gap, -4), 4))))
    return u, y + rng.normal(0, NOISE * y.std(), SAMPLES)


def error(task: tuple[int, str, float]) -> float:
    draw, name, value = task
    with patch(name, value), patch.object(policy, "WORK", policy.WORK / 4):
        model = identify(*frame(draw, 0)).model
    u, y = frame(draw, 1)
    return float(simulate(model, u, y, 50).rmse[0] / y.std())


def main() -> None:
    switches = [("nlss_algo.search.policy.EXACT", policy.EXACT), *MECHANISMS.values()]
    workers, os.environ["NLSS_THREADS"] = cores(), "1"
    with get_context("spawn").Pool(workers) as pool:
        table = np.reshape(pool.map(error, [(d, *s) for s in switches for d in DRAWS], 1), (-1, len(DRAWS)))
    print_head("Switched off", "Test error of each draw, of the output's spread", "Ratio")
    for name, errors in zip(("Nothing", *MECHANISMS), table, strict=True):
        print_row([name, "; ".join(f"{value:.3f}" for value in errors), f"{mean(errors / table[0]):.2f} ×"])


if __name__ == "__main__":
    main()
