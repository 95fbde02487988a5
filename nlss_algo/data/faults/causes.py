"""Tell real excursions from bad samples: a real one has a cause in an input, or an effect on an output."""

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.filters import delayed, lagging
from nlss_algo.base.limits import MAX_DELAY
from nlss_algo.data.dead_time import rough_dead_time
from nlss_algo.data.faults.excursions import ABRUPT, LONGEST_DROPOUT, LONGEST_SPIKE, NOTABLE, Excursion

# This share of similar input edges must cause a jump too; below 0.5, as a rig may react one way only.
ALIKE = 0.4
_CAUSES = 4  # latest edges that are tried as the cause
_PEERS = 40  # other edges that are enough to tell
_EXCERPT = 6000  # samples around an input's excursion that are enough to see its effect
_LAGS = 6


class Edges:
    """The sudden moves of one input."""

    def __init__(self, u: Array) -> None:
        steps = np.abs(np.diff(u, prepend=u[0]))
        self._times = np.flatnonzero(steps > NOTABLE**2 * steps.max())
        self._sizes = steps[self._times]
        self._by_size = np.argsort(self._sizes, kind="stable")
        self._sorted = self._sizes[self._by_size]

    def explain(self, y: Array, excursion: Excursion) -> bool:
        """Whether an input edge explains the excursion.

        It does if similar edges cause a jump after the same delay, or if this is the output's first reaction.
        """
        time = excursion.start or excursion.stop
        last = int(np.searchsorted(self._times, time, side="right"))
        for cause in range(max(last - _CAUSES, 0), last):
            edge, peers = int(self._times[cause]), self._peers(cause)
            lag = time - edge
            peers = peers[peers + lag < len(y)]
            # A dropout code long after an input edge is a coincidence, so allow it only a short delay.
            if lag > (LONGEST_DROPOUT if excursion.coded else MAX_DELAY):
                continue
            if len(peers):
                around = np.clip(peers[:, None] + lag + np.arange(-3, 3), 0, len(y) - 1)
                kinks = np.abs(np.diff(y[around], 2)).max(axis=1)
                if np.mean(ABRUPT * kinks > excursion.height) >= ALIKE:
                    return True
            elif _is_first_reaction(y, edge, time, excursion):
                return True
        return False

    def _peers(self, cause: int) -> np.ndarray:
        """The times of edges that are about as large, or larger, and not part of the same pulse."""
        alike = self._by_size[np.searchsorted(self._sorted, self._sizes[cause] / 2) :]
        times = self._times[alike[:: len(alike) // _PEERS + 1]]
        return times[np.abs(times - self._times[cause]) > LONGEST_SPIKE]


def _is_first_reaction(y: Array, edge: int, time: int, excursion: Excursion) -> bool:
    if excursion.coded or (excursion.start > 0 and y[excursion.start] == 0):
        return False
    before = y[max(edge - 1, 0) : time]
    after = y[excursion.stop + LONGEST_SPIKE :]
    if time - edge <= LONGEST_SPIKE or not len(after):
        return time - edge <= LONGEST_SPIKE
    # For a reaction after a dead time, the output must have kept still, with no slower response.
    rest = np.concatenate([before, after])
    return bool(rest.std() <= np.diff(rest).std())


def evidence_of_effect(with_it: Array, without: Array, y: Array, time: int) -> float:
    """Twice the log-likelihood by which the outputs favor the inputs `with_it` over those `without`.

    It is positive if the rig answered the excursion near `time`, and negative if it should have and did not.
    """
    start = max(min(time - _EXCERPT // 2, len(y) - _EXCERPT), 0)
    part = slice(start, start + _EXCERPT)
    outputs = y[part][:, np.ptp(y[part], axis=0) > 0]
    if not outputs.size:
        return 0.0
    outputs = (outputs - outputs[0]) / np.ptp(outputs, axis=0)
    inputs = without[part], with_it[part]
    delays = {0, *(rough_dead_time(u, outputs) for u in inputs)}
    misfits = [np.min([_misfit(delayed(u, delay), outputs) for delay in delays], axis=0) for u in inputs]
    return float(len(outputs) * np.log(misfits[0] / misfits[1]).sum())


def _misfit(u: Array, y: Array) -> Array:
    """The error of predicting the outputs from their past, the latest inputs, and low-passed inputs."""
    u = (u - u[0]) / np.maximum(np.ptp(u, axis=0), 1e-300)
    columns = [np.ones((len(u), 1))]
    for lag in range(min(_LAGS, len(u) // 20) + 1):
        columns += [np.pad(s, ((lag, 0), (0, 0)))[: len(s)] for s in ((u, y) if lag else (u,))]
    for constant in 3.0 ** np.arange(1, np.log(len(u)) / np.log(3)):
        slow = lagging(u, constant)
        columns += [slow, lagging(slow, constant)]
    regressors = np.hstack(columns)
    errors = y - regressors @ np.linalg.lstsq(regressors, y)[0]
    return np.asarray((errors**2).mean(axis=0) + 1e-13)
