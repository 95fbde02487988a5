"""For short records: the mean of many regularized models, judged by cross-validation.

One held-out piece of a short record is a weak guide, and models that fit it equally well differ widely on
new input. Their mean is far steadier than any one of them, so groups are compared and never single models.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.parallel import parallel_map
from nlss_algo.model.model import Model, Score
from nlss_algo.model.simulation import simulate
from nlss_algo.search.contest import Contest
from nlss_algo.search.explore import structure_for
from nlss_algo.search.folds import FOLDS, Folds, Panel
from nlss_algo.search.luck import lucky_share
from nlss_algo.workflow.settings import Initialization

_STRENGTHS = (0.3, 3.0, 30.0, 300.0)
_SHAPES = ((3, 2), (6, 3), (4, 2), (5, 3), (2, 1))
_ORDERS = 4  # tried, from the lowest that is nearly as good as any
_MAX_ORDER = 12  # of the linear models that are cross-validated
_NEAR = 1.2  # errors within this factor cannot be told apart on a short record
_STEPS = 45
_LINEAR_STEPS = 8
_FINAL_SHARE = 0.25  # of the work, for fitting the members to all data
_TRIMMED = 0.2  # of the members at each end, a sample
_SHARES = (1.0, 0.85, 0.7, 0.5)  # of the way from the linear model to the nonlinear ones
_BATCH = 4
_SURVEY = 12  # panels, after which only the better orders and strengths are tried
_LUCK = 1.2  # far less than for the best of many models, since few choices are made
_CLEAR_GAIN = 5 / 6  # blocks of one record flatter a nonlinear model, so a small gain is not worth its risk
_MOST_BLOCKS = 0.5


@dataclass(frozen=True, eq=False)
class Committee:
    """It answers `share` of the way from the `linear` model to the trimmed mean of its `members`.

    `error` is its cross-validated relative error, and `validation` the part of that on the validation data.
    """

    members: tuple[Model, ...]
    linear: Model
    share: float
    error: float
    validation: Score | None

    def answer(self, u: Array) -> Array:
        """Members that diverge have no say."""
        runs, linear = (simulate(member, u) for member in self.members), simulate(self.linear, u).y
        mean = trimmed_mean([run.y for run in runs if run.diverged_at is None] or [linear])
        return linear + self.share * (mean - linear)


def trimmed_mean(signals: Sequence[Array]) -> Array:
    """A few members that go astray have no say in it."""
    cut = int(_TRIMMED * len(signals) + 0.3)
    return np.sort(signals, axis=0)[cut : len(signals) - cut].mean(axis=0)


def form_committee(contest: Contest, linear: Model, work: float) -> Committee | None:
    """None if it does not clearly beat the linear model."""
    race, folds = contest.race, Folds(contest.race)
    race.activity, until = "Cross-validating regularized models", race.spent + (1 - _FINAL_SHARE) * work
    orders, baseline = _linear_panels(contest, folds, linear)
    given = contest.settings.regularization
    strengths = list(_STRENGTHS) if given is None else [given]
    panels: list[Panel] = []
    tried, kept, share, errors = 0, panels, 0.0, baseline.errors
    while not race.progress.stopped and (race.spent < until or not tried):
        # Every strength meets every order in turn.
        plans = [
            (n, orders[(n + n // len(strengths)) % len(orders)], strengths[n % len(strengths)])
            for n in range(tried, tried + _BATCH)
        ]
        new = parallel_map(lambda plan: _trial(contest, folds, *plan), plans)
        panels, tried = panels + [panel for panel in new if panel is not None], tried + _BATCH
        if not panels:
            continue
        kept, share, errors = _judged(panels, baseline)
        last = kept[-1].members[0]
        estimation = race.data.fitted_score(last.residual_rms)
        race.plot(race.next_number(), 0, estimation, folds.validation(errors) or race.data.validate(last))
        if tried >= _SURVEY:
            orders, strengths = sorted(set(map(_order, kept))), sorted(set(map(_strength, kept)))
        hopeless = tried >= _SURVEY and _rms(errors) > lucky_share(baseline.errors, _LUCK / 2) * _rms(
            baseline.errors
        )
        if hopeless or tried >= (contest.settings.starts or np.inf):
            break
    gains = np.bincount(folds.blocks, (baseline.errors**2 - errors**2).sum(axis=1))
    needed = min(lucky_share(baseline.errors, _LUCK), _CLEAR_GAIN) * _rms(baseline.errors)
    if _rms(errors) >= needed or np.mean(gains > 0) < _MOST_BLOCKS:
        return None
    pairs = [(member, panel.strength) for panel in kept for member in panel.members]
    members = parallel_map(lambda pair: folds.on_all(*pair, contest.steps(_STEPS // 3)), pairs)
    whole = folds.on_all(baseline.members[0], 0.0, _LINEAR_STEPS)
    return Committee(tuple(members), whole, share, _rms(errors), folds.validation(errors))


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _linear_panels(contest: Contest, folds: Folds, linear: Model) -> tuple[list[int], Panel]:
    """The orders to try, and the best cross-validated linear model."""
    free = contest.settings.order is None and linear.order <= _MAX_ORDER
    models = [model for n, model in contest.linear.items() if n <= _MAX_ORDER] if free else [linear]
    found = parallel_map(lambda model: folds.panel([model] * FOLDS, 0.0, _LINEAR_STEPS), models)
    panels = {_order(panel): panel for panel in found if panel is not None}
    best = min(panels.values(), key=lambda panel: _rms(panel.errors))
    lowest = min(n for n, panel in panels.items() if _rms(panel.errors) <= _NEAR * _rms(best.errors))
    return [n for n in panels if n >= lowest][:_ORDERS], best


def _order(panel: Panel) -> int:
    return panel.members[0].order


def _strength(panel: Panel) -> float:
    return panel.strength


def _trial(contest: Contest, folds: Folds, number: int, order: int, strength: float) -> Panel | None:
    """The units start at random: a static fit would have seen the held-out blocks."""
    structure, trade_off = (
        structure_for(contest, order, _SHAPES[number % len(_SHAPES)]),
        contest.trade_off(order, 0),
    )
    kind = contest.settings.initialization or Initialization.LINEAR_RANDOM
    starts = range(1000 + FOLDS * number, 1000 + FOLDS * (number + 1))
    models = [contest.initializer(order).usable_model(trade_off, structure, start, kind) for start in starts]
    return folds.panel(models, strength, contest.steps(_STEPS))


def _judged(panels: Sequence[Panel], baseline: Panel) -> tuple[list[Panel], float, Array]:
    """The panels of the better strengths and orders, their share, and the errors of that blend."""
    kept = list(panels)
    for key in (_strength, _order):
        groups = {
            value: _rms(trimmed_mean([panel.errors for panel in panels if key(panel) == value]))
            for value in set(map(key, panels))
        }
        kept = [panel for panel in kept if groups[key(panel)] <= _NEAR * min(groups.values())] or kept
    mean = trimmed_mean([panel.errors for panel in kept])
    blends = {share: share * mean + (1 - share) * baseline.errors for share in _SHARES}
    share = min(blends, key=lambda share: _rms(blends[share]))
    return kept, share, blends[share]
