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
DRAWS, DRIVEN, RUNG, SENSORS, SAMPLES, BAND, NOISE = (0,), 5, 12, 3, 90_000, 0.03, 0.01


def frame(draw: int, run: int) -> tuple[Array, Array]:
    """A force within `BAND`, and accelerations. Only the contact reaches the `RUNG` modes above that band."""
    rig, rng, modes = np.random.default_rng(draw), np.random.default_rng([draw, run]), DRIVEN + RUNG
    turns = 2 * np.pi * BAND * np.append(np.geomspace(0.25, 0.85, DRIVEN), np.geomspace(1.4, 6, RUNG))
    poles = np.exp(turns * rig.uniform(0.95, 1.05, modes) * (1j - rig.uniform(0.02, 0.04, modes)))
    force, contact, *sensors = rig.uniform(0.3, 1, (2 + SENSORS, modes)) * rig.choice(
        [-1, 1], (2 + SENSORS, modes)
    )
    contact[DRIVEN:] *= 0.3
    u = sosfilt(butter(10, 2 * BAND, output="sos"), rng.standard_normal(SAMPLES))
    u, z, x = u / u.std(), np.zeros(modes, complex), np.empty((SAMPLES, modes))
    for t, value in enumerate(u):
        x[t] = z.imag
        gap = contact @ x[t]
        z = poles * (z + turns * (force * value - 0.4 * contact * (gap - min(max(gap, -5), 5))))
    y = np.diff(x, 2, axis=0) @ np.transpose(sensors)
    return u[1:-1], y + NOISE * y.std(axis=0) * rng.standard_normal(y.shape)


def error(task: tuple[int, str, float]) -> float:
    draw, name, value = task
    with patch(name, value), patch.object(policy, "WORK", policy.WORK / 4):
        model = identify(*frame(draw, 0)).model
    u, y = frame(draw, 1)
    return mean(simulate(model, u, y, 50).rmse / y.std(axis=0))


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
