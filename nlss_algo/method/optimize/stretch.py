"""The recordings as the optimizer fits them, and a system's trajectories on them."""

from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array, dense
from nlss_algo.data.recording import Recording
from nlss_algo.model.simulation import periodic_input, run_in
from nlss_algo.model.system import System

# Samples left unfitted at the start of a long record, so that a poor initial state cannot stall the fit.
_WARM_UP = 60


@dataclass(frozen=True, eq=False)
class Stretch:
    """A recording as it is fitted, with a weight a sample. A period is preceded by a run-in of weight 0."""

    u: Array
    y: Array
    weight: Array

    @staticmethod
    def of(recording: Recording, system: System, weight: Array | None = None) -> "Stretch":
        lead = run_in(system, recording.samples) if recording.periodic else 0
        u, y = recording.u, recording.y
        if lead:
            u, y = (periodic_input(part, [0] * part.shape[1], lead) for part in (u, y))
        weight = recording.weight * (1.0 if weight is None else weight)
        if not lead and recording.samples >= 20 * _WARM_UP and not system.is_linear:
            weight[:_WARM_UP] = 0.0
        return Stretch(dense(u), y, np.concatenate([np.zeros(lead), weight]))


@dataclass(frozen=True, eq=False)
class Trajectories:
    """A system with its states and weighted errors on each stretch."""

    system: System
    x: list[Array]
    errors: list[Array]
