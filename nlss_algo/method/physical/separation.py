"""Fitting a rig apart from its disturbance, and testing whether only a disturbance is left."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.special import chdtri

from nlss_algo.base.arrays import Array, finite
from nlss_algo.base.filters import octave_lags, octaves
from nlss_algo.base.memory import WHITE, memory
from nlss_algo.base.quantities import format_quantity, format_time, listed
from nlss_algo.data.variety import rounding_error, swings_often
from nlss_algo.method.physical.disturbance import Disturbance
from nlss_algo.method.physical.problem import Fitted, Problem
from nlss_algo.method.physical.thresholds import scanned

_Problem = TypeVar("_Problem", bound=Problem)
_TURNS, _STEPS = 3, 8  # of describing the disturbance and refitting the rig; and the steps of each refit
_FALSE_ALARM = 1e-3  # the chance that a true disturbance fails the test
_CHOICES = 20  # about how many parts a search could add to a structure
_ANSWERED = 5.0  # standard errors of the correlation by which an input answers the noise of the output
_IN_A_LOOP = (
    3.0  # times as much is explained by chance in a loop, whose signals add up the noise (Dickey, Fuller)
)
_MUCH = 0.2  # of the output's spread
_JUMPY = 3.0  # excess kurtosis; noise has none, and a filter that hides a rig's jumps leaves a spike at each
_SMALL = 1e-4  # of an input's spread; the response to such a change is linear
_EXACT = 1e-5  # of the output's spread; a smaller error is that of integration


def separated(fit: Fitted[_Problem], may_drift: bool) -> Fitted[_Problem]:
    """The fit with its own disturbance: each is fitted in turn, with the other held."""
    for _ in range(_TURNS):
        disturbance = Disturbance.of(fit.free_run.error, fit.problem.record, may_drift)
        if not disturbance.size and fit.problem.disturbance is None:
            break
        problem = fit.problem.beside(disturbance)
        before, start = Fitted(problem, fit.theta), scanned(problem, fit.theta)
        fit = Fitted(problem, problem.descend(start[None], _STEPS, 0.1 / problem.record.samples)[0][0])
        if before.squares - fit.squares < fit.squares / problem.record.samples:
            break
    return fit


def criterion(fit: Fitted[Problem], numbers: float) -> float:
    """The extended Bayesian information criterion of a rig of so many numbers with its disturbance.

    Lower is better. Each number of the rig also pays for having been picked among others (Chen and Chen,
    2008).
    """
    count, disturbance = float(fit.problem.record.counted.sum()), fit.problem.disturbance
    size = numbers + (disturbance.size if disturbance else 0)
    misfit = count * np.log(fit.squares / count + _EXACT**2)
    return float(misfit + size * np.log(count) + numbers * np.log(_CHOICES))


def is_filtered(fit: Fitted[Problem]) -> bool:
    """Whether it has a noise filter, which can hide a part of the rig."""
    return fit.problem.disturbance is not None and len(fit.problem.disturbance.poles) > 0


def is_explained(fit: Fitted[Problem]) -> bool:
    """Whether the whitened errors are white, and independent of the inputs' past.

    A filter can whiten the errors of a wrong model too. But those follow the inputs and the modelled output,
    in their value or in their size, and a disturbance does not.
    """
    problem, record = fit.problem, fit.problem.record
    counted = record.counted > 0
    error = fit.error[counted]
    if np.sqrt(np.mean(error**2)) < _EXACT:
        return True
    if _hides_much(fit) and not (swings_often(record.data.dataset.usable) or is_answered(fit)):
        return False
    if is_filtered(fit) and np.mean(error**4) / np.mean(error**2) ** 2 - 3 > _JUMPY:
        return False
    signals = np.vstack([record.scaled[: record.inputs], record.y - fit.free_run.error]).T
    times = octaves(record.samples / record.recordings / 8, 3 * signals.shape[1])
    values, activity = [], []
    for span in record.spans:
        past = np.vstack([signals[span][:1], signals[span][:-1]])
        bent = np.hstack([past[:, :-1], np.abs(past), np.tanh(2 * past), past[:, :-1] * past[:, -1:]])
        values.append(octave_lags(bent, times))
        activity.append(octave_lags(np.abs(np.diff(past[:, -1:], axis=0, prepend=past[:1, -1:])), times[:3]))
    bank = np.concatenate(values).T
    bank = problem.disturbance.whitened(bank) if problem.disturbance else bank
    fitted = problem.jacobian(fit.theta)[:, counted]
    sizes = np.abs(error) - np.abs(error).mean()
    return (
        memory(error) < WHITE
        and _is_chance(error, bank[:, counted], fitted, _IN_A_LOOP if is_answered(fit) else 1.0)
        and _is_chance(sizes, np.concatenate(activity).T[:, counted], np.ones((1, len(error))))
        and (not is_filtered(fit) or _is_chance(error, _responses_to_forces(fit)[:, counted], fitted))
    )


def _responses_to_forces(fit: Fitted[Problem]) -> Array:
    """How the output would change if small functions of it, of its slope and of the inputs joined an input.

    A nonlinear force that the model lacks acts through the rig's dynamics, and so leaves an error like these.
    """
    problem, record, theta = fit.problem, fit.problem.record, fit.theta[None]
    y, inputs = record.y - fit.free_run.error, record.scaled[: record.inputs]
    slope = np.gradient(y) / (np.gradient(y).std() or 1.0)
    forces = [np.maximum(x, at) for x in (y, slope, *inputs) for at in np.linspace(x.min(), x.max(), 6)[1:-1]]
    forces += [y * slope, *(inputs * y), *(inputs * slope)]
    push = _SMALL * record.scale[0] * np.eye(len(record.scale), 1)
    pushed = (replace(problem.signals, rows=problem.signals.rows + push * force) for force in forces)
    with np.errstate(all="ignore"):
        return finite(np.vstack([problem.outputs(theta, one) for one in pushed]) - problem.outputs(theta))


def _hides_much(fit: Fitted[Problem]) -> bool:
    """Whether noise that lasts is so large that a few moves of the input cannot tell it from the rig."""
    disturbance = fit.problem.disturbance
    if disturbance is None or not len(disturbance.poles):
        return False
    lasting = replace(disturbance, poles=np.zeros(0), zero=0.0).whitened(fit.free_run.error[None])
    return bool(lasting.std() > _MUCH)


def is_answered(fit: Fitted[Problem]) -> bool:
    """Whether an input answers the output's noise at once or a sample later, as a controller does.

    Only the direction of its moves counts, so that steps of the setpoint do not drown them.
    """
    record = fit.problem.record
    moves, noise = np.sign(np.diff(record.scaled[: record.inputs])), np.sign(fit.error)
    votes = np.vstack([moves * noise[1:], moves * noise[:-1]])
    return bool(np.any(np.abs(votes.sum(axis=1)) > _ANSWERED * np.sqrt(np.abs(votes).sum(axis=1))))


def _is_chance(target: Array, rows: Array, known: Array, slack: float = 1.0) -> bool:
    """Whether the rows explain no more of the target, beyond the known ones, than they would of noise."""
    ranks, squares = [], []
    for table in (known, np.vstack([known, rows])):
        table = table / (np.linalg.norm(table, axis=1, keepdims=True) + 1e-300)
        strengths, directions = np.linalg.eigh(table @ table.T)
        kept = strengths > 1e-10
        ranks.append(int(kept.sum()))
        squares.append(
            target @ target - np.sum((directions[:, kept].T @ (table @ target)) ** 2 / strengths[kept])
        )
    extra = ranks[1] - ranks[0]
    if extra < 1 or 3 * ranks[1] > len(target):  # too few samples to tell
        return extra < 1
    explained = (squares[0] - squares[1]) / squares[0] * (len(target) - ranks[0])
    return bool(explained <= slack * chdtri(extra, _FALSE_ALARM))


def disturbance_note(fit: Fitted[Problem]) -> str | None:
    """What was fitted apart from the rig, in the output's unit."""
    disturbance, record = fit.problem.disturbance, fit.problem.record
    dataset, span = record.data.dataset, max(record.spans, key=lambda span: span.stop - span.start)
    signal, tick = dataset.outputs[record.outputs[0]], record.tick * record.step
    rounding = rounding_error(dataset.usable)[record.outputs[0]]
    if np.sqrt(np.mean(fit.free_run.error**2)) * record.scale[-1] < rounding:
        step = format_quantity(2 * rounding, signal.unit)
        return f"The sensor rounds '{signal.name}' to steps of {step}. That is all that is left of the error."
    if disturbance is None or not disturbance.size:
        return None
    error = fit.free_run.error[span] * record.scale[-1]
    shapes = np.vstack([disturbance.shapes(len(error)), np.ones(len(error))])
    weights = np.linalg.lstsq(shapes.T, error)[0]

    def duration(samples: float) -> str:
        return format_time(samples * tick) if dataset.sample_rate else f"{samples * tick:,.0f} samples"

    parts = []
    if disturbance.drifts:
        parts.append(
            f"a drift of {format_quantity(weights[0] * len(error), signal.unit)} in {duration(len(error))}"
        )
    for hum, pair in zip(disturbance.hums, weights[int(disturbance.drifts) : -1].reshape(-1, 2), strict=True):
        pitch = format_quantity(hum / tick, "Hz" if dataset.sample_rate else "cycles per sample")
        parts.append(f"a hum of ±{format_quantity(np.hypot(*pair), signal.unit)} at {pitch}")
    if len(disturbance.poles):
        rest = error - weights @ shapes
        lasting = (
            f"that lasts about {duration(memory(rest))}" if memory(rest) > WHITE else "that is not white"
        )
        parts.append(f"noise of {format_quantity(float(rest.std()), signal.unit)} RMS {lasting}")
    return (
        f"Besides the rig's response, '{signal.name}' holds {listed(parts)}. This disturbance does not "
        "depend on the inputs, so it was estimated separately. It is not part of the model, and counts in "
        "its error."
    )
