"""For data measured under feedback: a plain model that is fitted and judged by its prediction.

Under feedback the input carries the disturbances, so a free run would learn the controller; and that of an
unstable rig means nothing.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nlss_algo.method.feedback import is_fed_back
from nlss_algo.method.physical.separation import is_answered
from nlss_algo.method.scoring import Evaluation, errors_of
from nlss_algo.model.model import Model
from nlss_algo.search.contest import Contest, Kind, Proposal
from nlss_algo.search.propose.small import WORK, PlainSearch, propose_small, wants_plain

_FOLLOWED = 0.1  # of the output's spread; a free run with a smaller error is no stand-in
_LOST = 0.3  # likewise; a run or a prediction with a larger error is of no use
_GROWTHS = 10.0  # times within the record that the slowest mode grows or fades by e, if it is no integrator
_HORIZONS = (5, 200)  # samples; between these, a prediction is judged one such time ahead
_FINAL = "No free run follows these data, so the search ended with a predictor."
_UNSTABLE = "The rig is unstable and was measured under feedback, so a free run of its model means nothing."
_FED_BACK = "The rig was measured under feedback."
_JUDGED = (
    "The model was fitted by its prediction error, and its errors are those of a prediction {} samples ahead."
)


def propose_plain(contest: Contest, wizard: bool = False) -> Iterator[Proposal]:
    """Free runs first. Even one that leaves only a disturbance may stand in for an unstable rig."""
    if wants_plain(contest.given):
        yield from propose_small(contest, wizard)
        yield from _predictor(contest) if contest.candidates and not contest.progress.stopped else ()


def _predictor(contest: Contest) -> Iterator[Proposal]:
    """For a rig that is unstable, or that no free run follows. One that integrates still gets a free run."""
    judge, missed = contest.judge, contest.leader.proposal.held_out
    if missed.rmse.max() <= _FOLLOWED:
        return
    search = PlainSearch(contest, corrected=True)
    firsts = [walk.chosen for walk in search.walks]
    is_unstable = any(first.structure.paths[0].unstable for first in firsts)
    # Steps of the setpoint can drown the controller's answer to the noise, which a predictor's errors show.
    if not (is_fed_back(contest.data) or (is_unstable and any(is_answered(one.fitted) for one in firsts))):
        return
    if contest.final and not is_unstable:
        return
    search.go(WORK * contest.effort / 2)
    model = search.model([fits[:1] for fits in next(search.finalists())])
    growth = np.log(max(model.system.spectral_radius, 1e-9))
    is_followed = contest.final or missed.error < _LOST
    if abs(growth) * search.walks[0].record.duration < _GROWTHS or (growth < 0 and is_followed):
        return
    horizon = int(np.clip(1 / abs(growth), *_HORIZONS))

    def ahead(one: Model) -> Model:
        return replace(one, horizon=horizon)

    notes = (f"{_UNSTABLE if growth > 0 else _FED_BACK} {_JUDGED.format(horizon)}",)
    model = replace(ahead(model), notes=notes, draws=tuple(map(ahead, model.draws)))
    held_out = Evaluation(errors_of(model, judge.recordings, judge.data.output_scale))
    if held_out.error < min(missed.error, _LOST):
        yield Proposal(Kind.EQUATIONS, model, held_out, contest.race.next_number(), final=_FINAL)
