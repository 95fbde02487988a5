"""The wizard's steps. Each takes the work so far and returns it with that step done."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from typing import Concatenate, ParamSpec

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.base.parallel import parallel_map, single_threaded_blas
from nlss_algo.base.progress import Progress
from nlss_algo.data.build import build_dataset
from nlss_algo.method.linear.response import measure_response
from nlss_algo.method.linear.scan import LinearCandidate, limit_for, refine, scan_orders
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData
from nlss_algo.workflow.finish import descendant, finished
from nlss_algo.workflow.initialize import Initializer
from nlss_algo.workflow.order import recommend_order
from nlss_algo.workflow.race import Race
from nlss_algo.workflow.results import (
    Balance,
    LinearResult,
    OrderTrial,
    Response,
    TermsResult,
    TradeOffResult,
    Trial,
)
from nlss_algo.workflow.schedule import continue_alone, race_starts
from nlss_algo.workflow.structure import Structure, check_settings
from nlss_algo.workflow.work import Step, Work

_Rest = ParamSpec("_Rest")

_TRIAL_SAMPLES = 40_000  # of the validation data, to rank initialized models
_TRADE_OFF_STARTS = 5
_STARTS = 10
_SIZES = (1 / 3, 2 / 3, 1.0, 4 / 3)  # of a family's usual size: 1 to 4 tanh units, as in the paper's table
_SIZE_TOLERANCE = 1.02  # a smaller size is chosen if its error is within this factor of the best
_VALUES_PER_PARAMETER = 8
_RUNNERS_UP = 9
_HIGH_ORDER = 12  # from here on an initialization is slow enough to halve the starts


def step(function: Callable[Concatenate[Work, _Rest], Work]) -> Callable[Concatenate[Work, _Rest], Work]:
    """Check the settings, and hold BLAS to one thread, so that a result does not depend on the cores."""

    @wraps(function)
    def checked(work: Work, /, *rest: _Rest.args, **named: _Rest.kwargs) -> Work:
        check_settings(work)
        with single_threaded_blas():
            return function(work, *rest, **named)

    return checked


def scaled_data(work: Work) -> ScaledData:
    """The work's data, delayed as its linear model needs if it has one."""
    if work.dataset is None:
        raise NlssError("There are no data yet. Load them first.")
    return ScaledData.of(work.dataset, work.linear.fit.model.delays if work.linear else None)


@step
def load_data(work: Work, progress: Progress) -> Work:
    if work.plan is None:
        raise NlssError("There are no data yet. Open a file or an example first.")
    return replace(work.without(Step.LOAD), dataset=build_dataset(work.plan, progress))


@step
def estimate_linear(work: Work, progress: Progress, survey: bool = True) -> Work:
    """Fit the linear model. With `survey`, other orders are tried and shown even if the settings fix one."""
    data = scaled_data(work)
    candidates = scan_linear(work, data, progress.part(0.0, 0.6), survey)
    progress.report(0.6, "Comparing the best linear models")
    order = work.settings.order or recommend_order(data, candidates, progress)
    progress.report(0.85, "Refining the linear model")
    return with_linear(work, data, candidates, order, progress)


def scan_linear(
    work: Work,
    data: ScaledData,
    progress: Progress,
    survey: bool,
    most: int | None = None,
    brief: bool = False,
) -> list[LinearCandidate]:
    def announce(candidate: LinearCandidate) -> None:
        progress.publish(_order_trial(candidate))

    data = replace(data, feedthrough=work.settings.feedthrough)
    return scan_orders(
        data, work.settings.order, work.settings.delay, progress, announce, survey, most, brief
    )


def with_linear(
    work: Work, data: ScaledData, candidates: Sequence[LinearCandidate], order: int, progress: Progress
) -> Work:
    """The work with the scanned model of this order, refined, as its linear model."""
    scanned = next(c.model for c in candidates if c.model.order == order)
    model = refine(replace(data, feedthrough=work.settings.feedthrough), scanned, progress)
    measured = measure_response(data.dataset.estimation)
    lag = np.exp(-2j * np.pi * np.outer(measured.frequencies, model.delays))[:, None, :]
    modelled = model.system.frequency_response(measured.frequencies) * lag
    uncertainty = (measured.noise, measured.distortion, measured.coherence)
    response = Response(measured.frequencies, measured.values, modelled, *uncertainty)
    trials = tuple(map(_order_trial, candidates))
    linear = LinearResult(trials, order, data.fit(model), response, model.system.poles)
    return replace(work.without(Step.LINEAR), linear=linear)


@step
def choose_trade_off(work: Work, progress: Progress, survey: bool = True) -> Work:
    """Choose λ. With `survey`, the whole grid is tried and shown even if the settings fix λ."""
    initializer, given = _initializer(work), work.settings.trade_off
    progress.report(0.0, "Estimating the hidden states")
    grid = sorted({*(initializer.grid() if survey or not given else []), *([given] if given else [])})

    def balance(trade_off: float) -> Balance:
        progress.check()
        progress.publish(found := initializer.balance(trade_off))
        return found

    balances = parallel_map(balance, grid)
    structure = Structure.of(work.settings, initializer.variables)
    starts = _starts(min(work.settings.starts or _TRADE_OFF_STARTS, _TRADE_OFF_STARTS), initializer)
    plans = [(trade_off, structure, start) for start in starts[: len(grid)] for trade_off in grid]
    trials = [trial for trial, _ in _try_all(initializer, plans, progress.part(0.15, 1.0))]
    best = min(trials, key=lambda trial: trial.validation.relative).trade_off
    result = TradeOffResult(tuple(balances), tuple(trials), best, given or best)
    return replace(work.without(Step.TRADE_OFF), trade_off=result)


@step
def fit_terms(work: Work, progress: Progress) -> Work:
    if work.trade_off is None:
        raise NlssError("λ is not chosen yet. Do that step first.")
    initializer, trade_off = _initializer(work), work.trade_off.chosen
    structures = list(
        dict.fromkeys(Structure.of(work.settings, initializer.variables, size) for size in _SIZES)
    )
    starts = range(work.settings.starts) if work.settings.starts else _starts(_STARTS, initializer)
    plans = [(trade_off, structure, start) for start in starts for structure in structures]
    tried = _try_all(initializer, plans, progress.part(0.0, 0.95))
    groups = [
        sorted(tried[i :: len(structures)], key=lambda pair: pair[0].validation.relative)
        for i in range(len(structures))
    ]
    lowest = min(group[0][0].validation.relative for group in groups)
    chosen = next(group for group in groups if group[0][0].validation.relative <= _SIZE_TOLERANCE * lowest)
    # The static fit says little about how many units the optimization can use, so larger networks are
    # optimized too.
    room = initializer.data.samples * len(initializer.data.output_scale) / _VALUES_PER_PARAMETER
    larger = [group for group in groups[-2:] if chosen[0][0].parameters < group[0][0].parameters <= room]
    best = chosen[0][1]
    others = [
        model for rank in zip(*larger or [chosen], strict=True) for _, model in rank if model is not best
    ]
    static = initializer.static_fits(trade_off, best)
    trials = tuple(trial for trial, _ in tried)
    result = TermsResult(trials, initializer.data.fit(best), *static, tuple(others[:_RUNNERS_UP]))
    return replace(work.without(Step.TERMS), terms=result)


@step
def optimize(work: Work, progress: Progress) -> Work:
    """Race the initialized models and finish the best; or, if that was done, continue it."""
    if work.optimization is not None and work.optimization.fit.model.is_typed:
        work = work.without(Step.OPTIMIZE)  # equations are fitted to the end; the paper's steps start anew
    if work.terms is None or work.linear is None:
        raise NlssError("There is no initialized model yet. Fit f_NL and g_NL first.")
    data, earlier = scaled_data(work), work.optimization

    def result(race: Race, reason: str) -> Work:
        assert race.best is not None
        fit = data.fit(race.best.model)
        if earlier is not None:
            fit = earlier.fit if race.best.model is earlier.fit.model else descendant(earlier.fit, fit)
        return finished(work, data, fit, tuple(race.history), race.best.number, reason)

    def checkpoint(race: Race) -> None:
        progress.publish(result(race, "It was interrupted; this is the best model up to the last autosave."))

    limit = limit_for(data, work.linear.fit.model)
    race = Race(data, limit, progress, earlier.history if earlier else (), checkpoint)
    if earlier is None:
        starts = [work.terms.fit.model, *work.terms.runners_up]
        stop = race_starts(race, list(map(_initializer(work).usable, starts)), work.settings)
    else:
        done = max(
            (point.number for point in earlier.history if point.candidate == earlier.winner), default=0
        )
        stop = continue_alone(race, race.enter(earlier.fit.model, earlier.winner, done), work.settings)
    return result(race, stop.value)


def _order_trial(candidate: LinearCandidate) -> OrderTrial:
    return OrderTrial(candidate.model.order, candidate.estimation, candidate.validation)


def _initializer(work: Work) -> Initializer:
    if work.linear is None:
        raise NlssError("There is no linear model yet. Estimate it first.")
    return Initializer(scaled_data(work), work.linear.fit.model, work.settings)


def _starts(count: int, initializer: Initializer) -> range:
    return range(count if initializer.linear.order < _HIGH_ORDER else max(count // 3, 1))


def _try_all(
    initializer: Initializer, plans: Sequence[tuple[float, Structure, int]], progress: Progress
) -> list[tuple[Trial, Model]]:
    done: list[Trial] = []

    def attempt(plan: tuple[float, Structure, int]) -> tuple[Trial, Model]:
        trade_off, size, start = plan
        progress.report(len(done) / len(plans), "Fitting the nonlinear parts")
        model = initializer.model(*plan)
        f, g = model.system.f, model.system.g
        validation = initializer.data.validate(model, _TRIAL_SAMPLES)
        trial = Trial(
            trade_off, size.family_f, size.family_g, f.units, g.units, model.parameters, start, validation
        )
        progress.publish(trial)
        done.append(trial)
        return trial, model

    return parallel_map(attempt, plans)
