"""Free-run simulation of a model on measured data, and its initial state."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import INIT_WINDOW
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.data.recording import Recording
from nlss_algo.model.initial_state import fit_initial_state, fit_state_and_offset
from nlss_algo.model.model import Model, Score
from nlss_algo.model.start import Start, settled_at_input, settled_start
from nlss_algo.model.system import System
from nlss_algo.model.trajectory import Dynamics, predict_ahead, run
from nlss_algo.model.turns import in_model_turns

_FORGOTTEN = 1e-6  # what is left of the initial state after a periodic run-in
_MAX_RUN_IN_PERIODS = 3


@dataclass(frozen=True, eq=False)
class Simulation:
    """The modelled output `y` and the states `x`, a row a sample.

    If the model diverged, `diverged_at` is the sample where it did, and both end there. `rmse` (one value an
    output, infinite after divergence) leaves out the first `init_window` samples, and is None without a
    measured output. `start` says how the initial state was set.
    """

    y: Array
    x: Array
    rmse: Array | None
    init_window: int
    start: str
    diverged_at: int | None

    @property
    def notes(self) -> tuple[str, ...]:
        if self.diverged_at is None:
            return ()
        return (
            f"The simulation diverged at sample {self.diverged_at:,}: the model's state grew without "
            "bound. Keep the input within the range of the estimation data, or use a bounded family, such "
            "as the tanh network (mlp).",
        )


def simulate(
    model: Model,
    u: ArrayLike,
    y: ArrayLike | None = None,
    init_window: int | None = None,
    *,
    start: Start = None,
) -> Simulation:
    """Simulate the model freely on the input `u`, of shape (samples, inputs), in measurement units.

    With a measured output `y`, its first `init_window` samples set the initial state and are left out of the
    RMSE. The default is 50 samples after the delay, or a fifth of a short record. Without `y`, or with a
    window of 0, the model starts at rest at the mean input of its training.

    With `start="settled"` it starts settled at the first input instead, and with one number an output,
    settled at that output (NaN leaves one free). All of `y` is then scored.
    """
    u = _signals(u, len(model.inputs), "input")
    if start is not None and init_window:
        raise NlssError("A settled start and a window that fits the start exclude each other. Drop one.")
    if y is None:
        if init_window:
            raise NlssError(
                "The initial state is fitted to the measured output. Give one, or drop the window."
            )
        return _free_run(model, u, None, 0) if start is None else _settled_run(model, u, None, start)
    y = _signals(y, len(model.outputs), "output")
    if len(y) != len(u):
        raise NlssError(
            f"The input has {len(u):,} samples and the output {len(y):,}. Cut them to one length."
        )
    y = in_model_turns(model, u, y)
    if start is not None:
        return _settled_run(model, u, y, start)
    window = default_window(model, len(u)) if init_window is None else init_window
    if not 0 <= window < len(u):
        raise NlssError(
            f"A window of {window:,} samples for the initial state does not fit in {len(u):,} samples with "
            "some left to score. Choose a shorter window or a longer range."
        )
    return _free_run(model, u, y, window)


def simulate_recording(model: Model, recording: Recording) -> Simulation:
    """Simulate as the app scores: a periodic recording in steady state, any other from a fitted state.

    A model with a `horizon` predicts that far ahead instead.
    """
    result = _simulate_whole(model, recording)
    if recording.left_out is None or result.diverged_at is not None:
        return result
    error = (result.y - recording.y)[result.init_window :][~recording.left_out[result.init_window :]]
    return replace(result, rmse=np.sqrt(np.sum(error**2, axis=0) / max(len(error), 1)))


def _simulate_whole(model: Model, recording: Recording) -> Simulation:
    if model.horizon:
        return _predicted(model, recording)
    if not recording.periodic:
        return _free_run(model, recording.u, recording.y, default_window(model, recording.samples))
    lead = run_in(model.dynamics, recording.samples)
    u = periodic_input(recording.u, model.delays, lead) - model.input_offset
    x, y = run(model.dynamics, u, model.state_mean)
    return _result(x[lead:], y[lead:], recording.y, recording.samples, 0, "periodic steady state")


def _predicted(model: Model, recording: Recording) -> Simulation:
    """Each output as foretold `horizon` samples earlier, from the outputs measured until then."""
    assert model.observer is not None
    v, window = _held_before(model, recording.u), default_window(model, recording.samples)
    x, y = predict_ahead(model.system, model.observer, v, recording.y, model.state_mean, model.horizon)
    start = f"predicted {model.horizon} samples ahead, from the measured output until then"
    return _result(
        x, y, recording.y, recording.samples, min(window + model.horizon, recording.samples // 2), start
    )


def score(model: Model, recordings: Sequence[Recording], output_scale: Array) -> Score:
    """The RMSE over all scored samples of the recordings."""
    squares, count, start = np.zeros(len(output_scale)), 0, ""
    for recording in recordings:
        result = simulate_recording(model, recording)
        assert result.rmse is not None
        scored = int(recording.weight[result.init_window :].sum())
        squares, count, start = squares + scored * result.rmse**2, count + scored, start or result.start
    return Score.of(np.sqrt(squares / max(count, 1)), output_scale, start)


def default_window(model: Model, samples: int) -> int:
    return min(
        max(INIT_WINDOW, 3 * model.order) + max(model.delays), max(samples // 5, _delay_room(model, samples))
    )


def _delay_room(model: Model, samples: int) -> int:
    return min(max(model.delays) + 2 * model.order, samples // 2)


def run_in(system: Dynamics, period: int) -> int:
    """How many samples to simulate ahead of a period, so that the initial state is forgotten."""
    if not isinstance(system, System):
        return _MAX_RUN_IN_PERIODS * period
    radius = min(max(system.spectral_radius, 0.5), 1 - 1e-9)
    # Nonlinear terms can slow the decay that A alone promises, hence a floor.
    return int(min(max(np.log(_FORGOTTEN) / np.log(radius), 500), _MAX_RUN_IN_PERIODS * period))


def periodic_input(u: Array, delays: Sequence[int], lead: int) -> Array:
    """One delayed period, with the `lead` samples that come before it."""
    times = np.arange(-lead, len(u))
    return np.column_stack([u[(times - delay) % len(u), i] for i, delay in enumerate(delays)])


def system_input(model: Model, u: Array) -> Array:
    """What the model's equations see: the input less its offset, delayed."""
    shifted = np.zeros(u.shape)
    for i, delay in enumerate(model.delays):
        shifted[delay:, i] = u[: max(len(u) - delay, 0), i] - model.input_offset[i]
    return shifted


def _held_before(model: Model, u: Array) -> Array:
    """`system_input`, as if the first input had been held before the record."""
    early = np.arange(len(u))[:, None] < model.delays
    return np.where(early, u[0] - model.input_offset, system_input(model, u))


def _signals(values: ArrayLike, channels: int, role: str) -> Array:
    array = np.asarray(values, dtype=float)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or array.shape[1] != channels or not len(array):
        raise NlssError(
            f"The model has {channels} {role} channel(s), and the {role} given has the shape {array.shape}. "
            "Give one row a sample and one column a channel."
        )
    if not np.isfinite(array).all():
        row = int(np.argmin(np.isfinite(array).all(axis=1)))
        raise NlssError(f"The {role} has no value at sample {row:,}. Select a range without gaps.")
    return array


@single_threaded_blas()
def _free_run(model: Model, u: Array, measured: Array | None, window: int) -> Simulation:
    v = system_input(model, u)
    if measured is None or window == 0:
        return _result(*run(model.dynamics, v, model.rest_state), measured, len(u), 0, "started at rest")
    # Until the delay has passed the output answers to inputs that were never recorded, so start after it.
    blind = min(max(model.delays), window * 4 // 5)
    v = _held_before(model, u)
    known = (
        model.state_mean,
        model.state_covariance,
        model.residual_rms,
        v[blind:window],
        measured[blind:window],
    )
    if model.offset_spread is None:
        x0, offset = fit_initial_state(model.dynamics, *known), np.zeros(1)
    else:
        settled = settled_at_input(model, u[0]).state
        x0, offset = fit_state_and_offset(model.dynamics, *known, model.offset_spread, settled)
    x, y = run(model.dynamics, v[blind:], x0)
    if blind and len(y):
        x, y = (np.concatenate([np.repeat(part[:1], blind, axis=0), part]) for part in (x, y))
    found = "initial state and offset" if offset.any() else "initial state"
    start = f"{found} from the first {window} samples, which are not scored"
    return _result(x, y + offset, measured, len(u), window, start)


@single_threaded_blas()
def _settled_run(model: Model, u: Array, measured: Array | None, start: Start) -> Simulation:
    state, words = settled_start(model, u[0], start)
    v = _held_before(model, u)
    return _result(*run(model.dynamics, v, state), measured, len(u), 0, words)


def _result(x: Array, y: Array, measured: Array | None, samples: int, window: int, start: str) -> Simulation:
    diverged = len(y) < samples
    rmse = None
    if measured is not None and diverged:
        rmse = np.full(measured.shape[1], np.inf)
    elif measured is not None:
        error = y[window:] - measured[window:]
        rmse = np.sqrt(np.einsum("ij,ij->j", error, error) / len(error))
    return Simulation(y, x[: len(y)], rmse, window, start, len(y) if diverged else None)
