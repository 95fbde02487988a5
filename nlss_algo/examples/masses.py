"""Two masses on springs, each pushed by its own force, and coupled by a spring that hardens."""

import numpy as np
from scipy import signal

from nlss_algo.base.arrays import Array

SAMPLE_RATE = 200.0
SAMPLES = 8000
_SUBSTEPS = 8  # keeps the integration step far below the shortest period of oscillation
_FORCE_RMS = 12.0  # N
_FORCE_BANDWIDTH = 30.0  # Hz, above both resonances
_NOISE_RMS = 0.01  # mm

_MASSES = (1.0, 0.6)  # kg
_SPRINGS = (2500.0, 3500.0)  # N/m, to the frame
_DAMPERS = (16.0, 14.0)  # N s/m
_COUPLING = 1200.0  # N/m
_HARDENING = 1.2e7  # N/m³


def simulate_masses(seed: int = 0) -> tuple[Array, Array]:
    """The two forces in newtons, held over each sample, and the two positions in millimetres."""
    rng = np.random.default_rng(seed)
    shaping = signal.butter(2, _FORCE_BANDWIDTH, fs=SAMPLE_RATE, output="sos")
    forces = signal.sosfilt(shaping, rng.standard_normal((SAMPLES, 2)), axis=0)
    forces *= _FORCE_RMS / forces.std(axis=0)
    step = 1 / (SAMPLE_RATE * _SUBSTEPS)
    x1 = x2 = v1 = v2 = 0.0
    positions = []
    for force1, force2 in forces.tolist():
        positions.append((x1, x2))
        for _ in range(_SUBSTEPS):
            pull = _COUPLING * (x2 - x1) + _HARDENING * (x2 - x1) ** 3
            v1 += step * (force1 + pull - _SPRINGS[0] * x1 - _DAMPERS[0] * v1) / _MASSES[0]
            v2 += step * (force2 - pull - _SPRINGS[1] * x2 - _DAMPERS[1] * v2) / _MASSES[1]
            x1 += step * v1
            x2 += step * v2
    return forces, 1e3 * np.array(positions) + rng.normal(0, _NOISE_RMS, (SAMPLES, 2))
