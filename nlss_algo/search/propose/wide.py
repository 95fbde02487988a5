"""For a long record of a rig with more modes and corners than growth can afford: a network of full width.

Such networks overfit, each in its own way. So several are fitted, and one of them then learns their mean
answer to inputs near the measured ones, beside the measurements.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.signal import welch

from nlss_algo.base import limits
from nlss_algo.base.memory import WHITE
from nlss_algo.base.parallel import parallel_map
from nlss_algo.data.recording import Recording
from nlss_algo.method.growth import modes
from nlss_algo.method.growth.mutations import can_grow, widened
from nlss_algo.method.optimize.sweep import Sweep
from nlss_algo.method.scoring import Evaluation, is_worse
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData
from nlss_algo.model.simulation import score, simulate, simulate_recording
from nlss_algo.search.contest import Contest, Proposal
from nlss_algo.search.propose.grow import risk_of
from nlss_algo.workflow.effort import sweep_work
from nlss_algo.workflow.settings import Effort
from nlss_algo.workflow.stability import is_provably_bounded

_UNITS = (48, 24)  # with the highest order, about 8,000 parameters
_FEWEST_VALUES = 200_000  # estimation samples times outputs: 25 for each of those
_LARGE_ERROR = 0.1  # of an output's spread
_MEMBERS, _STEPS = 4, 1000  # more of either mostly overfit more, or average little more
_WORK = 200.0  # that those take, on top of the budget
_SHOWN_EVERY = 50  # steps; a point of the curve costs about as much as one step
_BAND = (0.02, 0.95)  # of the unexplained power, between which the spare resonances lie
_LESSONS, _LESSON_GAIN = 64, 1.3  # the most made-up pieces, and how far their amplitude strays
_TAUGHT = (
    "Smaller models left a large error, so {} wide networks were fitted. This model was trained to "
    "reproduce their average."
)


def _may_widen(contest: Contest, grown: Model, held_out: Evaluation) -> bool:
    """Whether much is left to explain, the data can carry a wide network, and the settings allow one."""
    data, s, system = contest.data, contest.settings, grown.system
    fixed = (s.order, s.family_f, s.family_g, s.units_f, s.units_g, s.iterations)
    return (
        all(choice is None for choice in fixed)
        and s.effort is not Effort.QUICK
        and data.samples * len(data.output_scale) >= _FEWEST_VALUES
        and held_out.rmse.max() > _LARGE_ERROR
        and held_out.memory > WHITE
        and can_grow(system.f)
        and can_grow(system.g)
        and is_provably_bounded(data, grown)
    )


def widen(contest: Contest, grown: Model, finish: Callable[[], Proposal]) -> Proposal:
    """The grown model as `finish` gives it, or a wide one if a brief fit of two members is clearly better."""
    race, judge, dataset = contest.race, contest.judge, contest.data.dataset
    if not _may_widen(contest, grown, before := judge.evaluate(grown)):
        return finish()
    race.activity, number = "Trying wide networks", race.next_number()
    race.planned += _WORK
    trial = _members(contest, grown, dataset.estimation, 2, _STEPS // 2)
    if not trial or race.progress.stopped:
        return finish()
    held_out = Evaluation(np.mean([judge.evaluate(member).errors for member in trial], axis=0))
    race.plot(number, _STEPS // 2, race.data.fitted_score(trial[0].residual_rms), judge.validation(held_out))
    narrow = finish()
    if not is_worse(before, held_out):
        return narrow
    race.activity = "Fitting wide networks"
    members = _members(contest, narrow.model, dataset.usable, _MEMBERS, _STEPS)
    if not members or race.progress.stopped:
        return narrow
    pupil = _swept(contest, members[0], [*dataset.usable, *_lessons(contest, members)], _STEPS)
    old, new = (score(one, dataset.usable, race.data.output_scale) for one in (narrow.model, pupil))
    risk = risk_of(race.data, pupil) / risk_of(race.data, narrow.model)
    if risk * new.relative >= old.relative or race.progress.stopped:
        return narrow
    model = replace(pupil, residual_rms=new.rmse, notes=(_TAUGHT.format(len(members)),), draws=tuple(members))
    if not dataset.validation_chosen_by_user:
        return Proposal(narrow.kind, model, held_out, number, refitted=True)
    held_out = judge.evaluate(model)
    return Proposal(narrow.kind, model, held_out, number) if is_worse(narrow.held_out, held_out) else narrow


def _members(
    contest: Contest, model: Model, recordings: Sequence[Recording], count: int, steps: int
) -> list[Model]:
    """Those that came to fit better than the model that they started from."""
    data, poles = contest.data, _spare_poles(contest.data, model)

    def member(number: int) -> Model:
        start = widened(data, model, _UNITS, poles, contest.rng(5, count, number))
        return _swept(contest, start, recordings, steps)

    before = score(model, recordings, data.output_scale).relative
    found = parallel_map(member, range(count))
    return [one for one in found if data.fitted_score(one.residual_rms).relative < before]


def _swept(contest: Contest, model: Model, recordings: Sequence[Recording], steps: int) -> Model:
    race = contest.race
    sweep = Sweep(race.data, model, recordings, race.limit)
    for step in range(steps):
        if race.progress.stopped:
            return model
        sweep.step((step + 1) / (steps + 1))
        race.spend(sweep_work(model.system, race.data.piece))
        if (step + 1) % _SHOWN_EVERY == 0:
            race.show(step + 1, sweep.snapshot())
    return sweep.model()


def _spare_poles(data: ScaledData, model: Model) -> np.ndarray:
    """Resonances that fill the model up to the highest order, and cover the band that it fails to explain."""
    piece = max(data.excerpt(data.dataset.estimation, modes.SAMPLES), key=lambda one: one.y.var())
    error = piece.y - simulate_recording(model, piece).y
    (frequencies, left), (_, whole) = (
        welch((signal / data.output_scale).T, nperseg=min(piece.samples, 1024)) for signal in (error, piece.y)
    )
    unexplained = np.cumsum((left**2 / (np.maximum(whole, left) + 1e-300)).sum(axis=0)[1:])
    low, high = np.interp(_BAND, unexplained / unexplained[-1], 2 * np.pi * frequencies[1:])
    edges = np.geomspace(low, high, (limits.MAX_ORDER - model.order) // 2 + 1)
    centers = np.sqrt(edges[1:] * edges[:-1])
    return np.asarray(np.exp(1j * centers - np.maximum(np.diff(edges) / 2, min(modes.DAMPINGS) * centers)))


def _lessons(contest: Contest, members: Sequence[Model]) -> list[Recording]:
    """The members' mean answer to pieces of the input: weaker or stronger, and some reversed or mirrored."""
    data, rng, lessons = contest.data, contest.rng(6), []
    usable = data.dataset.usable
    u, length = np.concatenate([recording.u for recording in usable]) - data.input_offset, data.piece
    for start in np.linspace(0, len(u) - length, min(3 * len(u) // (2 * length), _LESSONS)).astype(int):
        piece = u[start : start + length] * _LESSON_GAIN ** rng.uniform(-1, 1)
        piece = data.input_offset + (piece if rng.random() < 0.5 else rng.choice([-1, 1]) * piece[::-1])
        answer = np.mean([simulate(member, piece).y for member in members], axis=0)
        lessons.append(Recording(piece, answer).cut(length // 5, length))
    return lessons
