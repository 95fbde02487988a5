"""What another sample time and single precision cost, measured by running the code beside the app's model."""

from collections.abc import Iterable
from dataclasses import replace
from types import SimpleNamespace
from weakref import WeakKeyDictionary

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_quantity, format_time, listed
from nlss_algo.export.code.description import Description
from nlss_algo.export.reference import Reference, make_reference
from nlss_algo.model.simulation import simulate
from nlss_algo.model.start import SETTLED
from nlss_algo.prediction.settling import settling_samples

_LEVELS = (4, 24)  # the fewest and the most input levels in a trial run
_CALLS_A_LEVEL = 10  # the fewest calls at each level, so that most calls of slow code see no step
_USUAL_DWELL = 200  # samples, for a model that never settles
_MOST_SAMPLES, _MOST_WORK = 20_000, 1e8  # limits that keep a trial run to a second or two
_READINGS = 1500
# Allow this many times the deviation seen here, since another compiler rounds differently.
_OTHER_ROUNDING = 30

_measured: WeakKeyDictionary[Description, Array] = WeakKeyDictionary()  # each file's header asks again


def added_error(description: Description, progress: Progress | None = None) -> Array:
    """The RMS difference from the app's model, for each output, on random steps across the measured range.

    Both start settled. The steps come on the model's clock, so the code sees each at its next call. Between
    the model's samples, its output is taken to follow a smooth curve.
    """
    if description not in _measured:
        _measured[description] = _measure(description, progress or Progress())
    return _measured[description]


def _measure(description: Description, progress: Progress) -> Array:
    from scipy.interpolate import PchipInterpolator  # slow to import

    span, u = description.span, trial_input(description)
    changes = np.flatnonzero(np.diff(u, axis=0, prepend=np.nan).any(axis=1))
    y = simulate(description.model, u, start=SETTLED).y
    if len(y) < 2:
        return np.full(y.shape[1], np.inf)
    calls = int((len(y) - 1) / span) + 1
    rng = np.random.default_rng(0)
    read = np.arange(calls) if calls <= _READINGS else np.unique(rng.integers(0, calls, _READINGS))
    seen = np.ceil(changes / span - 1e-9).astype(int)
    events = np.union1d(read, seen[seen < calls])
    inputs = u[changes[np.searchsorted(seen, events, "right") - 1]]
    outputs = _run(description, inputs, np.diff(events, append=events[-1]) * span, progress, settles=True)
    with np.errstate(all="ignore"):
        error = outputs[np.isin(events, read)] - PchipInterpolator(np.arange(len(y)), y)(read * span)
        return np.nan_to_num(np.sqrt(np.mean(error**2, axis=0)), nan=np.inf, posinf=np.inf)


def accuracy_sentences(description: Description, progress: Progress | None = None) -> list[str]:
    """Nothing if the code has the model's own sample time and double precision."""
    model, time = description.model, description.sample_time
    causes = [f"a sample time of {format_time(time)}"] if time and description.span != 1 else []
    causes += ["single precision"] * description.single
    if not causes:
        return []
    cause, added = " and ".join(causes), added_error(description, progress)
    remedies = ["a shorter sample time"] * (description.span > 1) + ["double precision"] * description.single
    remedy = " or ".join(remedies or ["the model's own sample time"])
    if not np.isfinite(added).all():
        return [f"Warning: with {cause}, the code diverged in a simulated trial. Choose {remedy}."]
    timing = ", which come between its calls" * (description.span != 1)
    own = model.expected_rmse if model.expected_rmse is not None else model.residual_rms

    def figures(values: Array) -> str:
        pairs = zip(values, model.outputs, strict=True)
        return listed(
            [format_quantity(v, one.unit) + f" in '{one.name}'" * (len(own) > 1) for v, one in pairs]
        )

    return [
        f"With {cause}, the code differs from the app's model by about {figures(added)} (RMS, on simulated "
        f"steps across the measured range{timing}). The model's own error is about {figures(own)}.",
        *[f"Warning: the code adds more error than the model has. Choose {remedy}."]
        * bool((added > own).any()),
    ]


def code_reference(description: Description) -> Reference:
    """The reference run for the code's self-check, which uses the model's own sample time."""
    reference = make_reference(description.model)
    if not description.single:
        return reference
    y = _run(description, reference.u, np.ones(len(reference.u)), Progress(), settles=False)
    rounding = np.finfo(np.float32).eps * np.abs(reference.y).max(axis=0)
    deviation = np.fmax(np.abs(y - reference.y).max(axis=0), rounding)
    return replace(reference, tolerance=reference.tolerance + _OTHER_ROUNDING * deviation)


def trial_input(description: Description) -> Array:
    """Random steps across the measured range, a row for each sample of the model.

    A level lasts from a fifth of the settling time to all of it. An unstable model runs for its horizon.
    """
    model, rng = description.model, np.random.default_rng(0)
    budget = min(_MOST_SAMPLES, _MOST_WORK / model.dynamics.work)
    dwell = min(model.horizon / 2 or settling_samples(model) or _USUAL_DWELL, budget / 2)
    dwell = max(
        dwell, 5, description.span * (1 if model.horizon else min(_CALLS_A_LEVEL, budget / description.span))
    )
    count = _LEVELS[0] if model.horizon else int(np.clip(budget / (0.6 * dwell), *_LEVELS))
    lengths = np.ceil(dwell * rng.uniform(0.2, 1, count)).astype(int) + 1
    levels = rng.uniform(model.input_min, model.input_max, (count, len(model.inputs)))
    return np.repeat(levels, lengths, axis=0)


def _run(
    description: Description, inputs: Array, spans: Iterable[float], progress: Progress, settles: bool
) -> Array:
    """The code's outputs under each row of the inputs, which is then held for its span."""
    code, state, model = description.running, SimpleNamespace(), description.model
    inputs, outputs = inputs.astype(code["real"]), []
    with np.errstate(all="ignore"):
        v = (inputs[0] - code["input_offset"]) * settles
        x = code["settled"](v, np.full(len(model.outputs), np.nan)) if settles else code["rest_state"]
        code["start"](state, x[: model.order], v)
        for u, span in zip(inputs, spans, strict=True):
            progress.check()
            outputs.append(code["read_outputs"](state, u))
            code["pass_time"](state, u, float(span))
    return np.array(outputs, dtype=float)
