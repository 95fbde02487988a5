"""For data measured under feedback: a plain model that is fitted and judged by its prediction.

Under feedback the input carries the disturbances, so a free run would learn the controller; and that of an
unstable rig means nothing.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData, excerpt
from nlss_algo.search import policy
from nlss_algo.search.contest import Proposal
from nlss_algo.search.evaluate import Evaluation
from nlss_algo.search.judge import Judge, errors_of
from nlss_algo.search.propose.plain import PlainSearch

_PAST = 10  # samples of the inputs that foretell their next one
_ANSWER_LAGS = 5  # samples of the outputs that a controller may answer
_UNSTABLE = "The rig is unstable and was measured under feedback, so a free run of its model means nothing."
_FED_BACK = "The rig was measured under feedback."
_JUDGED = (
    "The model was fitted by its prediction error, and its errors are those of a prediction {} samples ahead."
)


def as_predictor(judge: Judge, search: PlainSearch, number: int) -> Proposal | None:
    """From a corrected search. None for a rig that integrates: its user still wants a free run."""
    proposal = search.proposal(number, np.random.default_rng(0))
    growth = np.log(max(proposal.model.system.spectral_radius, 1e-9))
    if abs(growth) * search.walks[0].record.duration < policy.GROWTHS:
        return None
    model = proposal.finished().model
    horizon = int(np.clip(1 / abs(growth), *policy.HORIZONS))

    def ahead(one: Model) -> Model:
        return replace(one, horizon=horizon)

    notes = (f"{_UNSTABLE if growth > 0 else _FED_BACK} {_JUDGED.format(horizon)}",)
    model = replace(
        ahead(model),
        notes=notes,
        draws=tuple(map(ahead, model.draws)),
        rivals=tuple(map(ahead, model.rivals)),
    )
    return Proposal(
        model, Evaluation(errors_of(model, judge.recordings, judge.data.output_scale)), proposal.size, number
    )


def is_fed_back(data: ScaledData) -> bool:
    """Whether the outputs' past tells an input's next value better than the inputs' own past (Granger)."""
    inputs = len(data.delays)
    pieces = [data.delayed([0] * inputs).scaled(r) for r in excerpt(data.dataset.usable, policy.SHORT)]
    table = np.concatenate([sliding_window_view(np.hstack([r.u, r.y]), _PAST + 1, axis=0) for r in pieces])
    rows = len(table)
    own = np.column_stack([np.ones(rows), table[:, :inputs, :-1].reshape(rows, -1)])
    others = table[:, inputs:, -1 - _ANSWER_LAGS : -1].reshape(rows, -1)
    if pieces[0].periodic or rows < 10 * (own.shape[1] + others.shape[1]):
        return False
    surprise, news = (part - own @ np.linalg.lstsq(own, part)[0] for part in (table[:, :inputs, -1], others))
    answer = news @ np.linalg.lstsq(news, surprise)[0]
    share = np.mean(answer**2, axis=0) / (np.mean(surprise**2, axis=0) + policy.LEAST_SURPRISE**2)
    return bool(
        np.any((share > policy.FEEDBACK_SHARE) & (share * rows > policy.FEEDBACK + 2 * others.shape[1]))
    )
