"""The order scan: the best stable linear model of each order, and which one to recommend."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.base.parallel import parallel_map
from nlss_algo.base.progress import Progress
from nlss_algo.method.linear.delay import likely_delays
from nlss_algo.method.linear.response import measure_response
from nlss_algo.method.linear.response_fit import fit_response
from nlss_algo.method.linear.subspace import Subspace, complete, find_subspace
from nlss_algo.method.optimize.basis import modal, whitened
from nlss_algo.method.optimize.descent import Descent, pole_limit
from nlss_algo.method.optimize.layout import Layout
from nlss_algo.method.optimize.levels import INTEGRATOR_RADIUS
from nlss_algo.model.model import Model, Score
from nlss_algo.model.scaling import ScaledData, excerpt

# Higher orders are tried only while they clearly help.
_ORDER_GROUPS = ((1, 2, 3, 4, 5, 6, 7, 8), (10, 12), (16, 20), (24, 28), (32, 36), (42, 48))
_BRIEF_GROUPS = ((1, 2, 3, 4), (6, 8), *_ORDER_GROUPS[1:])
_WORTH_MORE = 0.95  # more states or a dead time must bring the error down to this share
_SCAN_SAMPLES = 12_000
_FINAL_WORK = 2e9  # samples × parameters² of one iteration of the last refinement
_SAMPLES_PER_PARAMETER = 4
_MAX_HANKEL_COLUMNS = 600
# A pole slower than the record is allowed only if it brings the error down to this share. That is stricter
# than `_WORTH_MORE`, because such a model drifts on new data.
_INTEGRATOR_GAIN = 0.7
# Errors within this number divided by √samples count as equal. That is about one standard error of the RMS of
# a colored signal.
_ORDER_TOLERANCE = 1.5


@dataclass(frozen=True, eq=False)
class LinearCandidate:
    model: Model
    estimation: Score
    validation: Score


def limit_for(data: ScaledData, model: Model) -> float:
    """The largest pole radius allowed to models that grow from this one."""
    return INTEGRATOR_RADIUS if model.system.spectral_radius > pole_limit(data) + 1e-12 else pole_limit(data)


def scan_orders(
    data: ScaledData,
    order: int | None,
    delay: int | None,
    progress: Progress,
    announce: Callable[[LinearCandidate], None],
    survey: bool = True,
    most: int | None = None,
    brief: bool = False,
) -> list[LinearCandidate]:
    """One candidate an order, in rising order. A given `delay` is obeyed.

    A given `order` is among them, and without `survey` it is the only one. None is above `most`.
    A `brief` scan is for models that will be fitted further: fewer orders, starts and steps.
    """
    inputs, outputs = len(data.input_scale), len(data.output_scale)
    highest = max(data.samples * outputs // (_SAMPLES_PER_PARAMETER * (2 + inputs + outputs)), 1)
    if order is not None and order > highest:
        raise NlssError(
            f"{data.samples:,} estimation samples are too few for order {order}. "
            f"Choose order {highest} or lower, or a longer estimation range."
        )
    shortest = min(recording.samples for recording in data.dataset.estimation + data.dataset.validation)
    if delay and delay > shortest // 2:
        raise NlssError(
            f"A delay of {delay:,} samples leaves too little of a range of {shortest:,} samples. "
            "Choose a shorter delay, or longer estimation and validation ranges."
        )
    highest = min(highest, most or highest)
    scanner = _Scanner(data.delayed([delay or 0] * inputs), progress, brief)
    if delay is None:
        progress.report(0.0, "Looking for a delay")
        scanner = _choose_delay(scanner, min(order or 4, highest, 8), progress)
    groups = [[n for n in group if n <= highest] for group in (_BRIEF_GROUPS if brief else _ORDER_GROUPS)]
    if order is not None:
        groups = [[n for n in groups[0] if survey and n != order], [order]][not survey :]
    found: list[LinearCandidate] = []
    for i, group in enumerate(groups):
        progress.report(0.15 + 0.75 * (1 - 0.6**i), "Fitting linear models of rising order")
        scanner.prepare(max(group, default=1))

        def attempt(n: int) -> LinearCandidate | None:
            candidate = scanner.best(n)
            if candidate is not None:
                announce(candidate)
            return candidate

        new = [candidate for candidate in parallel_map(attempt, group[::-1])[::-1] if candidate is not None]
        found += new
        errors = [candidate.validation.relative for candidate in found]
        helping = len(errors) > 2 and 1e-6 < min(errors[-2:]) < _WORTH_MORE * min(errors[:-2])
        if order is None and not helping:
            break
    if not found or (order is not None and order not in [candidate.model.order for candidate in found]):
        raise NlssError(
            f"The recordings are too short for a linear model of order {order or 1}. "
            "Use longer recordings or a lower order."
        )
    return sorted(found, key=lambda candidate: candidate.model.order)


def recommend(data: ScaledData, candidates: Sequence[LinearCandidate]) -> LinearCandidate:
    """The lowest order whose validation error is as good as the best, as far as its samples can tell."""
    samples = sum(recording.samples for recording in excerpt(data.dataset.validation, _SCAN_SAMPLES))
    tolerance = 1 + _ORDER_TOLERANCE / np.sqrt(samples * len(data.output_scale))
    best = min(candidate.validation.relative for candidate in candidates)
    return next(c for c in candidates if c.validation.relative <= tolerance * best + 1e-7)


def refine(data: ScaledData, model: Model, progress: Progress) -> Model:
    """Continue a scanned model on as much of the data as is quick."""
    budget = int(_FINAL_WORK / (model.order * (2 + len(model.inputs) + len(model.outputs))) ** 2)
    if min(budget, data.samples) > 1.25 * _SCAN_SAMPLES:
        descent = Descent(data, model, limit_for(data, model), progress, min(budget, 200_000), 0.0, 100_000)
        descent.advance(15, tolerance=1e-4)
        model = descent.model
    data = data.delayed(model.delays)
    return data.to_model(*whitened(*data.from_model(model)))


class _Scanner:
    """Fits orders on one excerpt of the data, sharing the subspace estimates between them."""

    def __init__(self, data: ScaledData, progress: Progress, brief: bool) -> None:
        self.data, self._progress, self.brief = data, progress, brief
        self._pieces = data.excerpt(data.estimation, _SCAN_SAMPLES)
        self._subspaces: dict[int, Subspace | None] = {}
        self._horizons: list[int] = []
        self._response = None
        if data.dataset.estimation[0].periodic:
            scaled = [
                replace(
                    new, deviations=None if old.deviations is None else old.deviations / data.output_scale
                )
                for new, old in zip(data.estimation, data.dataset.estimation, strict=True)
            ]
            self._response = measure_response(scaled)

    def prepare(self, order: int) -> None:
        """A short horizon suits fast dynamics and short records; a long one, slow dynamics under noise."""
        inputs, outputs = len(self.data.input_scale), len(self.data.output_scale)
        longest, least = _MAX_HANKEL_COLUMNS // (2 * (inputs + outputs)), order // outputs + 2
        wanted = {max(min(horizon, longest), least) for horizon in (10, 20, 45)}
        if min(recording.samples for recording in self._pieces) < 200:
            wanted |= {2, 3, 5}
        self._horizons = sorted(wanted)
        new = [horizon for horizon in self._horizons[::-1] if horizon not in self._subspaces]
        found = parallel_map(partial(find_subspace, excerpt(self.data.estimation, _SCAN_SAMPLES)), new)
        self._subspaces.update(zip(new, found, strict=True))

    def best(self, order: int) -> LinearCandidate | None:
        limit = pole_limit(self.data)
        best = self._best_within(order, limit)
        if best is not None and 1 - best.model.system.spectral_radius < 3 * (1 - limit):
            free = self._best_within(order, INTEGRATOR_RADIUS)
            if free is not None and free.validation.relative < _INTEGRATOR_GAIN * best.validation.relative:
                return free
        return best

    def _best_within(self, order: int, limit: float) -> LinearCandidate | None:
        data, progress = self.data, self._progress
        starts = [
            complete(*subspace.dynamics(order), self._pieces, limit, progress, data.feedthrough)
            for subspace in map(self._subspaces.get, self._horizons)
            if subspace is not None and subspace.max_order >= order
        ]
        ranked = sorted(filter(None, starts), key=lambda start: float(np.sum(start[1].residual_rms ** 2)))
        count, steps = (1, 10) if order > 8 else (2, 15) if self.brief else (3, 40)
        models = [data.to_model(*start) for start in ranked[:count]]
        if ranked and self._response is not None:
            system, operation = whitened(*ranked[0])
            system, operation, free_in_A = modal(system, operation) or (system, operation, None)
            layout = Layout.of(system, free_in_A, feedthrough=data.feedthrough)
            fitted = fit_response(layout, self._response, limit, 15, progress)
            models += [] if fitted is None else [data.to_model(fitted, operation)]
        descents = [
            Descent(data, model, limit, progress, _SCAN_SAMPLES, 0.0, _SCAN_SAMPLES) for model in models
        ]
        stride = 3 if self.brief else 1
        for descent in descents:
            descent.advance(6, tolerance=1e-4, stride=stride)
        if not descents:
            return None
        best = min(descents, key=lambda descent: descent.validation.relative)
        best.advance(steps, tolerance=1e-4, stride=stride)
        return LinearCandidate(best.model, best.estimation, best.validation)


def _choose_delay(scanner: _Scanner, order: int, progress: Progress) -> _Scanner:
    """Keep a delay only if it clearly lowers the validation error of a small model."""
    likely = likely_delays(excerpt(scanner.data.estimation, _SCAN_SAMPLES))
    # The state equation already delays the input by one sample. Also try one sample less, as a margin.
    options = {tuple(max(delay - margin, 0) for delay in likely) for margin in (1, 2)}
    others = [
        _Scanner(scanner.data.delayed(delays), progress, scanner.brief)
        for delays in sorted(options)
        if max(delays) > 1
    ]
    if not others:
        return scanner

    def error(option: _Scanner) -> float:
        option.prepare(order)
        best = option.best(order)
        return np.inf if best is None else best.validation.relative

    plain, *errors = parallel_map(error, [scanner, *others])
    return others[int(np.argmin(errors))] if min(errors) < _WORTH_MORE * plain else scanner
