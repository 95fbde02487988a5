"""Update a model from checked logs: apply the changes that were found, or revise its expected error."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.base.quantities import NINETY
from nlss_algo.data.recording import Recording
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.model import Model
from nlss_algo.model.physics import Constant
from nlss_algo.model.region import region_of, state_distance
from nlss_algo.model.simulation import score, simulate_recording
from nlss_algo.model.start import one_step, resting_state, state_spread
from nlss_algo.model.trust import PROMISE, Answer, Region
from nlss_algo.prediction.check.findings import sentence
from nlss_algo.prediction.check.history import History, errors_text
from nlss_algo.prediction.check.refit import Refit, refit
from nlss_algo.prediction.check.samples import some_of
from nlss_algo.prediction.check.variation import Baseline, Kind, Knob, Values, of_kind, with_constants
from nlss_algo.prediction.check.verdict import Verdict

# The weight of a log with as much movement as the training data, relative to the earlier estimate.
_LOGS_WORTH = 3.0
_ANEW = "Make a new model from the latest logs instead."


def why_not(history: History) -> str:
    """Why these logs cannot update the model, or "" if they can be tried."""
    if history.model.judgement is None or history.model.horizon:
        return f"A model of an unstable rig, or one that has no expected error, cannot be updated. {_ANEW}"
    if history.verdict is Verdict.UNKNOWN:
        return "None of these logs can tell whether the rig has changed. Add one in which the rig moves."
    if history.verdict is Verdict.CHANGED and history.present[-1].fit is None:
        return "The latest log moves too little to tell what has changed. Add one in which the rig moves."
    if history.verdict is Verdict.CHANGED and not (history.findings or history.model.is_typed):
        return f"No change of gain, speed, offset or dead time explains these logs. {_ANEW}"
    return ""


@single_threaded_blas()
def updated(history: History) -> tuple[Model, str]:
    """The new model, and a sentence on how it differs, which it also carries as a note."""
    if reason := why_not(history):
        raise NlssError(reason)
    old, base = history.model, Baseline(history.model)
    recordings = [one for row in history.present for one in row.recordings]
    assert old.judgement is not None
    before = old.judgement.expected_rmse
    if history.verdict is Verdict.CHANGED:
        model = _changed(base, history, some_of(recordings))
        seen = score(model, recordings, base.spread).rmse
        if not (seen <= PROMISE * before).all():
            raise NlssError(
                f"Even when updated, the model has an error of {errors_text(old, seen)} on these logs. "
                f"{_ANEW}"
            )
        expected = measured = np.maximum(before, seen)
        what = (
            f"{sentence(history.findings, old)}." if history.findings else "Its constants were fitted anew."
        )
    else:
        model, seen = old, score(old, recordings, base.spread).rmse
        moves = [
            np.minimum(np.concatenate([r.y for r in row.recordings]).std(axis=0) / base.spread, 1)
            for row in history.present
        ]
        kept = 1 / (1 + _LOGS_WORTH * np.sum(moves, axis=0))
        # What the training data showed was a real error too, so the figure never falls below the error there.
        expected = np.maximum(before**kept * seen ** (1 - kept), np.minimum(old.residual_rms, before))
        measured, what = (
            np.minimum(np.maximum(old.judgement.measured_rmse, seen), expected),
            "The rig is the same.",
        )
    count = f"{len(history.present)} log{'s' * (len(history.present) > 1)}"
    note = (
        f"Updated from {count}, the latest being '{history.present[-1].log.name}'. {what} The expected "
        f"error is {errors_text(old, expected)}, and was {errors_text(old, before)}."
    )
    trust = replace(model.judgement or old.judgement, expected_rmse=expected, measured_rmse=measured)
    if trust.answer is Answer.YES and (expected > PROMISE * before).any():
        reason = "On later logs its error was more than twice the one that its own data showed."
        trust = replace(trust, answer=Answer.CAUTION, reason=reason, next_step=_ANEW.replace(" instead", ""))
    return replace(model, judgement=trust, notes=(*model.notes, note)), note


def _changed(base: Baseline, history: History, recordings: Sequence[Recording]) -> Model:
    """Equations keep their form and get new constants.

    Matrices take the gains, speed, offsets and dead time.
    """
    old, system = base.model, base.model.dynamics
    if isinstance(system, EquationSystem):
        fit = refit(base, recordings, [Knob(Kind.CONSTANT, index) for index in range(len(system.values))])
        fit = fit and refit(base, recordings, (needed := fit.pruned()).knobs or fit.knobs, needed.by_knob)
    else:
        found = {one.knob: one.value for one in history.findings}
        latest = history.present[-1].fit
        assert latest is not None
        fit = refit(base, recordings, latest.knobs, found)
    if fit is None or (model := _with_values(base, old, fit.by_knob)) is None:
        raise NlssError(f"The model could not be fitted to these logs. {_ANEW}")
    draws = tuple(filter(None, (_with_values(base, draw, fit.by_knob) for draw in old.draws)))
    # The rivals, the blocks and the linear model describe the rig as it was.
    model = replace(model, draws=draws, rivals=(), blocks=(), linear=None, physics=None)
    if old.physics is not None and isinstance(model.dynamics, EquationSystem):
        model = replace(model, physics=replace(old.physics, constants=tuple(_constants(old, fit))))
    return _with_region(old, model, recordings)


def _with_values(base: Baseline, model: Model, values: Values) -> Model | None:
    changed = with_constants(model, values) if model.is_typed else _with_matrices(base, model, values)
    return changed and replace(changed, rest_state=resting_state(changed))


def _with_matrices(base: Baseline, model: Model, values: Values) -> Model:
    """Each step of the state is scaled as by the bilinear transform, so a stable model stays stable."""
    system, n, still = model.system, model.order, np.zeros(len(model.inputs))
    speed, scale = 1 / (1 + values.get(Knob(Kind.LAG), 0.0)), state_spread(model)
    steps = [
        one_step(model, model.state_mean + d, still)[0] - one_step(model, model.state_mean - d, still)[0]
        for d in np.diag(scale)
    ]
    S = speed * np.linalg.pinv(
        np.eye(n) + (1 - speed) / 2 * (np.column_stack(steps) / (2 * scale) - np.eye(n))
    )
    f = replace(system.f, weights=S @ system.f.weights)
    system = replace(system, A=np.eye(n) + S @ (system.A - np.eye(n)), B=S @ system.B, a=S @ system.a, f=f)
    drive, gain = (
        1 + of_kind(values, Kind.INPUT_GAIN, len(still)),
        1 + of_kind(values, Kind.GAIN, len(model.outputs)),
    )
    shift = of_kind(values, Kind.OFFSET, len(gain)) + (1 - gain) * base.at_rest
    delays = tuple(max(delay + round(values.get(Knob(Kind.DEAD_TIME), 0.0)), 0) for delay in model.delays)
    offset = base.off + (model.input_offset - base.off) / drive
    return replace(
        model, dynamics=system.rescaled(1 / drive, gain, shift), input_offset=offset, delays=delays
    )


def _constants(old: Model, fit: Refit) -> Iterator[Constant]:
    """A constant that changed is as uncertain as it was, and as its change is."""
    assert old.physics is not None and isinstance(old.dynamics, EquationSystem)
    names = [unknown.name for unknown in old.dynamics.equations.unknowns]
    changes = {names[k.index]: pair for k, *pair in zip(fit.knobs, fit.values, fit.deviations, strict=True)}
    for one in old.physics.constants:
        share, deviation = changes.get(one.name, (0.0, 0.0))
        value = float(one.value * (1 + share))
        below, above = np.hypot(np.subtract(one.interval, one.value), NINETY * deviation * one.value).tolist()
        yield replace(one, value=value, interval=(value - below, value + above))


def _with_region(old: Model, model: Model, recordings: Sequence[Recording]) -> Model:
    """Widen the measured region to include the logs."""
    assert old.judgement is not None
    region, y = region_of(old), np.concatenate([one.y[one.weight > 0] for one in recordings])
    reach = max(
        state_distance(model, simulate_recording(model, one).x).max(initial=0.0) for one in recordings
    )
    ends = np.minimum(region.output_min, y.min(axis=0)), np.maximum(region.output_max, y.max(axis=0))
    wider = Region(*ends, max(region.state_reach, float(reach)), region.on_off)
    return replace(model, judgement=replace(old.judgement, region=wider))
