"""The steps for a physical model: fit its equations, and correct them."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array, Indices
from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_CONSTANTS, refuse_above
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import listed
from nlss_algo.data.recording import Dataset
from nlss_algo.diagnostics.answer import USELESS
from nlss_algo.method.linear.scan import recommend
from nlss_algo.method.physical import multistart
from nlss_algo.method.physical.assemble import residual_rms, resumed, typed_model
from nlss_algo.method.physical.constants import constants_of
from nlss_algo.method.physical.correction import correct
from nlss_algo.method.physical.record import MOST_RECORDINGS, Record, coarsest_step, steadiest_step
from nlss_algo.method.physical.typed import Coordinates, TypedFit
from nlss_algo.method.scoring import BLOCKS, FOLDS, Evaluation, blocks_of, is_worse
from nlss_algo.model.equations.equations import Equations
from nlss_algo.model.equations.parser import parse
from nlss_algo.model.equations.scheme import Hold
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.model import DRAWS, Fit, Model, Score
from nlss_algo.model.physics import Physics
from nlss_algo.model.scaling import ScaledData, excerpt
from nlss_algo.workflow.finish import finished
from nlss_algo.workflow.results import Iteration
from nlss_algo.workflow.settings import Effort, Settings
from nlss_algo.workflow.steps import load_data, scan_linear, step, with_linear
from nlss_algo.workflow.work import Step, Work

# The most samples used in the search for the constants, in their final fit, and in a correction's fit.
_SEARCHED, _FITTED, _CORRECTED = 2400, 100_000, 8000
_PIECES = 4  # a longer record is searched on this many pieces of it
_BUDGETS = {Effort.QUICK: 0.5, Effort.STANDARD: 2.0, Effort.THOROUGH: 20.0}  # see `workflow.effort`
_LINEAR_ORDER = 4  # the highest order of the linear model that is fitted for comparison
_MARGIN = 2.0  # a correction must gain this many standard errors, since it is the best of several tries
_HOLDS = {
    Hold.HELD: "The input is taken as held from one sample to the next.",
    Hold.STRAIGHT: "The data show that the input moves between samples, so it follows straight lines there.",
    Hold.SMOOTH: "The data show that the input moves between samples, so it follows a smooth curve there.",
}
_INEXACT = (
    "The remaining error is more than noise, so the equations miss part of what the rig does. The "
    "intervals assume that the equations are right; the true constants may lie outside them."
)
_ENDS = {
    True: "The search for the constants ended when only noise was left.",
    False: "The search for the constants ended when further starts found nothing better, or its time was up.",
}
_WRONG = (
    "These equations do not follow the data, so their constants mean nothing. Check the signs, the channels "
    "and the known numbers. A rig that is unstable without its controller cannot be fitted in this way."
)
LEFT_OUT = (
    "A correction was tried and left out, since it does not clearly lower the error on held-out samples."
)
_NO_RATE = "The sample rate is not known, so time counts samples in every constant."


def checked_equations(text: str, dataset: Dataset) -> Equations:
    """The text as equations of these channels. A mistake raises an error that points at its place."""
    equations = parse(text, *_names(dataset))
    refuse_above(len(equations.unknowns), MAX_CONSTANTS, "constants to fit", "Fix those that you know.")
    return equations


@step
def fit_equations(work: Work, progress: Progress) -> Work:
    """Fit `work.equations`.

    Stopping keeps the best constants so far. It publishes each round's `Iteration`.
    """
    if work.dataset is None:
        work = load_data(work, progress.part(0.0, 0.02))
    assert work.dataset is not None
    data = ScaledData.of(work.dataset)
    history = _History(data, progress)
    fit, is_white = fitted(work.equations, data, work.settings, progress, history.add)
    progress.report(0.9, "Judging the model")
    work = _with_linear(_remembering(work), data, progress.part(0.9, 0.95))
    return finished(work, data, fit, history.points, 0, _ENDS[is_white])


def fitted(
    text: str,
    data: ScaledData,
    settings: Settings,
    progress: Progress,
    announce: Callable[[TypedFit], object],
) -> tuple[Fit, bool]:
    """Fit the equations. Returns the fit, and whether its errors are white noise.

    `announce` is called with the best constants of each round.
    """
    equations, searched = checked_equations(text, data.dataset), _search_record(data)
    budget, seed = _BUDGETS[settings.effort], settings.seed
    found = multistart.search(
        Coordinates(equations, searched), searched, budget, seed, progress.part(0.02, 0.7), announce
    )
    progress.report(0.7, "Refining the constants")
    whole = _record(data, _FITTED)
    fit = multistart.polished(found[0], None if whole.samples == searched.samples else whole)
    announce(fit)
    progress.report(0.8, "Finding the intervals")
    fit, *rivals = multistart.with_rivals(fit, found)
    blocks, is_white = _blocks(fit), multistart.is_white(fit)
    constants, notes = constants_of(fit, rivals)
    if constants and not is_white and np.max(residual_rms(fit) / data.output_scale) > USELESS:
        constants = tuple(replace(one, interval=(-np.inf, np.inf), determined=False) for one in constants)
        notes = [_WRONG]
    elif constants:
        notes += [_INEXACT] * (not is_white) + [_NO_RATE] * (not data.dataset.sample_rate)
    held = fit.held_out(np.where(blocks < 0, -1, blocks % BLOCKS), fit.jacobian)
    # The held-out errors come from a linearized refit, which can be far off. Limit them to the output's span.
    swing = np.ptp(fit.problem.record.y)
    held = fit.error + np.clip(held - fit.error, -swing, swing)
    unfitted = EquationSystem(
        text, *_names(data.dataset), np.zeros(0), fit.problem.scheme, data.input_offset, np.zeros(0)
    )
    model = data.at_rest(typed_model(unfitted, fit))
    thetas = fit.draws(held, blocks, DRAWS, np.random.default_rng([seed, 1])) if constants else ()
    draws = (typed_model(unfitted, replace(fit, theta=theta), model) for theta in thetas)
    model = replace(
        model,
        draws=tuple(draws),
        rivals=tuple(typed_model(unfitted, rival) for rival in rivals),
        physics=Physics(text, constants, tuple(notes)),
        notes=(_HOLDS[fit.problem.scheme.hold], *_unused(equations, data.dataset)),
    )
    return _scored(data, model, fit, held, blocks), is_white


@step
def correct_equations(work: Work, progress: Progress) -> Work:
    """Add f_NL and g_NL to the fitted equations. If that does not clearly help, they stay as they are."""
    result = work.optimization
    if result is None or not result.fit.model.is_typed:
        raise NlssError("A correction is added to a physical model. Fit its equations first.")
    if result.fit.corrections:
        raise NlssError("This model already has its correction. Fit the equations again to start anew.")
    assert work.dataset is not None
    data = ScaledData.of(work.dataset)
    history = _History(data, progress, result.history)
    if (fit := corrected(result.fit.model, data, progress, history.add)) is None:
        return replace(work, optimization=replace(result, reason=LEFT_OUT))
    return finished(work, data, fit, history.points, 0, fit.model.notes[-1])


def corrected(
    physical: Model, data: ScaledData, progress: Progress, announce: Callable[[TypedFit], object]
) -> Fit | None:
    """The model with its correction, whose gain is its last note. None if that does not clearly help."""
    system = physical.dynamics
    assert isinstance(system, EquationSystem)
    fit = resumed(physical, _record(data, _CORRECTED), progress)
    blocks = _blocks(fit)
    # Whole quarters are held out: between the fitted blocks of a short record, a correction only
    # interpolates.
    folds = np.where(blocks < 0, -1, blocks * FOLDS // (blocks.max() + 1))
    correction = correct(fit, folds, progress.part(0.0, 0.9))
    # Both sets of errors use constants fitted to all folds, so this tests the correction alone.
    before, after = (Evaluation(_table(fit, errors, blocks)) for errors in (fit.error, correction.held_out))
    if not is_worse(before, after, _MARGIN):
        return None
    model = data.at_rest(typed_model(system, correction.fit, terms=correction.terms))
    reason = (
        "The correction lowers the error on held-out samples by "
        f"{100 * (1 - after.error / before.error):.0f} %. "
        "The constants are those of the equations alone."
    )
    alike = (_with_constants_of(draw, model) for draw in physical.draws if draw.order == model.order)
    draws = tuple(alike)
    model = replace(model, draws=draws, physics=physical.physics, notes=(*physical.notes[:1], reason))
    announce(correction.fit)
    scored = _scored(data, model, correction.fit, correction.held_out, blocks)
    return replace(scored, corrections=correction.curves)


class _History:
    """The learning curve: the error of the best constants so far, on the samples that they are fitted to."""

    def __init__(self, data: ScaledData, progress: Progress, earlier: tuple[Iteration, ...] = ()) -> None:
        self._data, self._progress, self.points = data, progress, list(earlier)
        self._began = time.perf_counter() - max((point.seconds for point in earlier), default=0.0)

    def add(self, fit: TypedFit) -> None:
        score = self._data.fitted_score(residual_rms(fit))
        self.points.append(Iteration(0, len(self.points), time.perf_counter() - self._began, score, score))
        self._progress.publish(self.points[-1])


def _names(dataset: Dataset) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return tuple(one.name for one in dataset.inputs), tuple(one.name for one in dataset.outputs)


def _record(data: ScaledData, samples: int, step: int = 1) -> Record:
    usable = data.dataset.usable
    usable = usable[:: -(-len(usable) // MOST_RECORDINGS)]
    pieces = excerpt(usable, samples * step, samples // _PIECES * step)
    return Record.of(data, pieces, range(len(data.output_scale)), step)


def _search_record(data: ScaledData) -> Record:
    """A long record on a coarser clock if that loses nothing, and otherwise in a few pieces."""
    usable = data.dataset.usable
    most = steadiest_step(usable, max(sum(one.samples for one in usable) // (_SEARCHED // 2), 1))
    return _record(
        data, _SEARCHED, min(coarsest_step(usable, k, most) for k in range(len(data.output_scale)))
    )


def _blocks(fit: TypedFit) -> Indices:
    """The block of each error, for cross-validation."""
    record = fit.problem.record
    return np.tile(blocks_of(np.diff(record.edges).tolist(), multistart.lasting(fit)), len(record.outputs))


def _table(fit: TypedFit, errors: Array, blocks: Indices) -> Array:
    """Weighted errors as scaled ones, (samples, outputs), with NaN where a sample was not held out."""
    weight = fit.problem.weight
    scaled = errors / np.where((weight > 0) & (blocks >= 0), weight, np.nan)
    return scaled.reshape(len(fit.problem.record.outputs), -1).T


def _scored(data: ScaledData, model: Model, fit: TypedFit, held: Array, blocks: Indices) -> Fit:
    scored = data.fit(model)
    if data.dataset.validation_chosen_by_user:
        return scored
    errors = _table(fit, held, blocks)
    how = "cross-validated, so each part is predicted by a model that was fitted without it"
    validation = Score.of(Evaluation(errors).rmse * data.output_scale, data.output_scale, how)
    return replace(scored, validation=validation, refitted=True, held_out=errors * data.output_scale)


def _with_constants_of(draw: Model, corrected: Model) -> Model:
    assert isinstance(draw.dynamics, EquationSystem) and isinstance(corrected.dynamics, EquationSystem)
    return replace(
        corrected, dynamics=replace(corrected.dynamics, values=draw.dynamics.values), delays=draw.delays
    )


def _remembering(work: Work) -> Work:
    """The work with the automatic search's result kept as its `yardstick`, before that is replaced."""
    result = work.optimization
    return replace(work, yardstick=result.fit) if result is not None and result.automatic else work


def _with_linear(work: Work, data: ScaledData, progress: Progress) -> Work:
    """Every model is shown beside a linear one."""
    if work.linear is not None:
        return work
    free = replace(work, settings=Settings())
    scanned = scan_linear(free, data, progress.unpublished(), False, _LINEAR_ORDER, brief=True)
    return with_linear(
        work.without(Step.LINEAR), data, scanned, recommend(data, scanned).model.order, progress
    )


def _unused(equations: Equations, dataset: Dataset) -> list[str]:
    used = {(node.arguments[0] if node.arguments else node) for node in equations.variables}
    names = [
        f"'{one.name}'"
        for one, leaf in zip(dataset.inputs, equations.inputs, strict=True)
        if leaf not in used
    ]
    return [f"The equations do not use {listed(names)}."] if names else []
