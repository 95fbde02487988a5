"""Plain models as a proposer: fitted by their free run, or as predictors where feedback calls for that."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nlss_algo.base.progress import Progress
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData, excerpt
from nlss_algo.search import policy
from nlss_algo.search.contest import Proposal
from nlss_algo.search.evaluate import Evaluation
from nlss_algo.search.judge import Judge, errors_of
from nlss_algo.search.propose.plain import PlainSearch
from nlss_algo.workflow.race import Race
from nlss_algo.workflow.settings import Settings
from nlss_algo.workflow.structure import PLAIN
from nlss_algo.workflow.work import Work

_ANSWER_LAGS = 5
_PAST = 10  # samples of the input that foretell its next one
_HORIZONS = (5, 200)
_PREDICTED = (
    "{} It was fitted by its prediction error, and all its errors are those of a prediction {} samples ahead"
    "{}."
)


def wants_plain(work: Work) -> bool:
    """Whether the settings ask for plain models, or at least fix nothing that these would disobey."""
    assert work.dataset is not None
    s = work.settings
    free = all(choice is None for choice in (s.order, s.family_f, s.family_g, s.units_f, s.units_g))
    few = len(work.dataset.inputs) * len(work.dataset.outputs) <= policy.PLAIN_PATHS
    return few and (free or PLAIN in (s.family_f, s.family_g))


def is_final(plain: Proposal, settings: Settings) -> bool:
    """Whether no free run of another model can or may compete with this one."""
    return bool(plain.model.horizon) or PLAIN in (settings.family_f, settings.family_g)


class PhysicalProposer:
    """Making one fits the first structures and publishes the best, so that a model shows at once."""

    def __init__(self, judge: Judge, settings: Settings, progress: Progress) -> None:
        progress.report(0.0, "Trying plain models")
        self._judge, self._settings = judge, settings
        self._search = PlainSearch(judge, settings.delay, progress)
        progress.publish(judge.data.fit(self._search.preview()))

    def is_outclassed(self, linear: Proposal) -> bool:
        """Whether the rig has more modes than a plain model holds, and the linear model shows as much."""
        error = np.exp(np.mean([np.log(walk.chosen.evaluation.error) for walk in self._search.walks]))
        many = linear.model.order > 2 * policy.PLAIN_ORDER and PLAIN not in (
            self._settings.family_f,
            self._settings.family_g,
        )
        return bool(many and np.log(error / linear.evaluation.error) > policy.CLEAR)

    def propose(self, race: Race, progress: Progress) -> Proposal:
        search, judge, number = self._search, self._judge, race.next_number()
        work = policy.PLAIN_WORK * policy.EFFORTS[self._settings.effort][2] * min(len(search.walks), 2) ** 0.5

        def report() -> None:
            progress.report(search.work / work, "Trying plain models")

        search.go(work, report)
        rng = np.random.default_rng([self._settings.seed, 4])
        proposal = search.proposal(number, rng)
        if proposal.evaluation.rmse.max() > policy.FOLLOWED and not progress.stopped:
            proposal = self._under_feedback(proposal, work / 3, rng, progress) or proposal
        progress.publish(fit := judge.data.fit(proposal.model))
        race.plot(number, 0, fit.estimation, judge.validation(proposal.evaluation))
        return proposal

    def _under_feedback(
        self, free: Proposal, work: float, rng: np.random.Generator, progress: Progress
    ) -> Proposal | None:
        """A predictor, if the input answers the output and the rig is unstable or lost to a free run.

        Under feedback the input carries the disturbances, and a free run would learn the controller.
        """
        judge = self._judge
        if not is_fed_back(judge.data):
            return None
        search = PlainSearch(judge, self._settings.delay, progress, corrected=True)
        progress.report(1.0, "Fitting a rig under feedback")
        search.go(search.work + work)
        proposal = search.proposal(free.number, rng)
        model = proposal.finished().model
        rates = np.log(np.maximum(np.abs(model.system.poles), 1e-9)) * search.walks[0].record.duration
        if rates.max() > policy.GROWTHS:
            cause, unless = (
                "The rig is unstable, and was measured under feedback.",
                "; a free run means nothing",
            )
        elif rates.max() < -policy.GROWTHS and free.evaluation.error > policy.LOST:
            cause, unless = "The rig was measured under feedback.", ""
        else:
            return None
        horizon = int(np.clip(search.walks[0].record.duration / abs(rates.max()), *_HORIZONS))

        def ahead(one: Model) -> Model:
            return replace(one, horizon=horizon)

        draws, rivals = tuple(map(ahead, model.draws)), tuple(map(ahead, model.rivals))
        model = replace(
            ahead(model), notes=(_PREDICTED.format(cause, horizon, unless),), draws=draws, rivals=rivals
        )
        errors = errors_of(model, judge.recordings, judge.data.output_scale)
        return Proposal(model, Evaluation(errors), proposal.size, free.number)


def is_fed_back(data: ScaledData) -> bool:
    """Whether the outputs' past tells an input's next value better than the inputs' own past (Granger)."""
    pieces = [
        data.delayed([0] * len(data.delays)).scaled(r) for r in excerpt(data.dataset.usable, policy.SHORT)
    ]
    windows = [
        sliding_window_view(np.hstack([r.u, r.y]), _PAST + 1, axis=0) for r in pieces if r.samples > _PAST
    ]
    table, inputs = np.concatenate(windows), len(data.delays)
    now, own = (
        table[:, :inputs, -1],
        np.column_stack([np.ones(len(table)), table[:, :inputs, :-1].reshape(len(table), -1)]),
    )
    others = table[:, inputs:, -1 - _ANSWER_LAGS : -1].reshape(len(table), -1)
    if pieces[0].periodic or len(table) < 10 * (own.shape[1] + others.shape[1]):
        return False
    surprise, news = (part - own @ np.linalg.lstsq(own, part)[0] for part in (now, others))
    answer = news @ np.linalg.lstsq(news, surprise)[0]
    share = np.sum(answer**2, axis=0) / (np.sum(surprise**2, axis=0) + len(table) * policy.EXACT**2)
    return bool(
        np.any((share > policy.FEEDBACK_SHARE) & (share * len(table) > policy.FEEDBACK + 2 * others.shape[1]))
    )
