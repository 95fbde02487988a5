"""The steady state of a model, at a given input or at given outputs.

Every start at rest comes from here: the app runs this code as it stands, and generated code and the FMU run
its translation. A rig can have many states at rest, so only the same steps give the same start everywhere.
"""

import numpy as np

from nlss_algo.portable.shapes import Host, Inputs, Misfit, Outputs, Point

_FIRST_BURST, _BURSTS = 20, 10  # each is twice as long as the last, so an input is held for 20,460 samples
_ARRIVED = 1e-3  # stop holding the input once the motion is below this share of `still`
_DIVERGED = 1e9  # as in `base.limits`
_OUTPUT_WEIGHT = 100.0  # matching the outputs matters more than standing still
# Relative to the misfit; limits a step to 50 standard deviations, and keeps it out of flat directions.
_DAMPING = 0.01
_STEPS = 50  # a few suffice, except along a corner
_HALVINGS = 12
# A step must lower the misfit to this share; less is rounding, or creep along an integrator's leak.
_BETTER = 0.999
_MET = 1000.0  # a misfit within this multiple of `still` is good enough to try no further guess


def settled(model: Host, first: Inputs, y: Outputs) -> Point:
    """The state at rest under the input `first`, or the one that gives the outputs y. NaN leaves one free.

    If all are free and the model does not come to rest, it stands still at its usual outputs.
    """
    best = rest_under(model, first)
    wanted = y.copy()
    given = 0
    for i in range(model.NY):
        if y[i] == y[i]:
            given = given + 1
    if given == 0:
        if is_rest(model, best) > 0:
            return best
        wanted = model.usual_output.copy()
    best = descend(model, best, first, wanted, model.NZ)
    least = misfit_size(model, best, first, wanted, model.NZ)
    # The gradient is 0 inside a dead zone or beyond a limit, so try other earlier inputs too.
    for guess in range(3):
        if least < _MET * model.still:
            break
        earlier = model.guesses[guess].copy()
        z = rest_under(model, earlier)
        z = descend(model, z, first, wanted, model.NZ)
        left = misfit_size(model, z, first, wanted, model.NZ)
        if left < _BETTER * least:
            best = z.copy()
            least = left
    return best


def rest_under(model: Host, v: Inputs) -> Point:
    """The point at which the model stands still under v. If there is none, its state is `rest_state`.

    Holding the input finds the rest that the rig would reach, and Newton's method finishes the slow lags.
    """
    start = model.zeros(model.NZ)
    start[: model.NX] = model.rest_state
    start[model.NX :] = v
    z = start.copy()
    samples = _FIRST_BURST
    for burst in range(_BURSTS):
        z = model.held(z, samples)
        if not np.sum(np.abs(z[: model.NX])) < _DIVERGED:
            return start
        if misfit_size(model, z, v, model.usual_output, model.NX) < _ARRIVED * model.still:
            break
        samples = 2 * samples
    z = descend(model, z, v, model.usual_output, model.NX)
    if misfit_size(model, z, v, model.usual_output, model.NX) < model.still:
        return z
    return start


def is_rest(model: Host, z: Point) -> int:
    """1 if the model stands still at z.

    An integrator that only its leak stops, far from the data, gives 0.
    """
    v = z[model.NX :].copy()
    if not misfit_size(model, z, v, model.usual_output, model.NX) < model.still:
        return 0
    reach = 1.0
    for i in range(model.NU):
        reach = np.maximum(reach, np.abs(v[i]) / model.z_scale[model.NX + i])
    y = model.outputs_at(z)
    for i in range(model.NY):
        if not np.abs(y[i] - model.usual_output[i]) / reach < model.too_far[i]:
            return 0
    return 1


def held(model: Host, z: Point, samples: int) -> Point:
    """The point after its input has been held for so many samples."""
    later = z.copy()
    for sample in range(samples):
        x = model.state_after(later)
        later[: model.NX] = x
    return later


def misfit(model: Host, z: Point, first: Inputs, y: Outputs, unknowns: int) -> Misfit:
    """How far z is from standing still. If its input is unknown too, also how far from the outputs y."""
    r = model.zeros(model.NX + model.NY)
    x = model.state_after(z)
    r[: model.NX] = (x - z[: model.NX]) / model.z_scale[: model.NX]
    if unknowns > model.NX:
        now = z.copy()
        now[model.NX :] = first
        output = model.outputs_at(now)
        for i in range(model.NY):
            if y[i] == y[i]:
                r[model.NX + i] = _OUTPUT_WEIGHT * (output[i] - y[i]) / model.output_scale[i]
    return r


def misfit_size(model: Host, z: Point, first: Inputs, y: Outputs, unknowns: int) -> float:
    r = misfit(model, z, first, y, unknowns)
    return np.sqrt(np.sum(r * r))


def descend(model: Host, start: Point, first: Inputs, y: Outputs, unknowns: int) -> Point:
    """Reduce the misfit by Levenberg-Marquardt steps in the first `unknowns` entries of the point."""
    z = start.copy()
    for iteration in range(_STEPS):
        before = misfit_size(model, z, first, y, unknowns)
        if not before >= model.still:
            return z
        change = damped_change(model, z, first, y, unknowns)
        for halving in range(_HALVINGS + 1):
            if halving == _HALVINGS:
                return z
            trial = z + change
            if misfit_size(model, trial, first, y, unknowns) < _BETTER * before:
                z = trial.copy()
                break
            change = change / 2.0
    return z


def damped_change(model: Host, z: Point, first: Inputs, y: Outputs, unknowns: int) -> Point:
    """Solve [J; damping I] step = [-misfit; 0] in the least-squares sense, by modified Gram-Schmidt."""
    r = misfit(model, z, first, y, unknowns)
    damping = model.least_damping + _DAMPING * np.sqrt(r @ r)
    columns = model.zeros(model.NZ + 1, model.NX + model.NY + model.NZ)
    columns[unknowns, : model.NX + model.NY] = -r
    for k in range(unknowns):
        moved = z.copy()
        moved[k] = z[k] + model.nudge * model.z_scale[k]
        up = misfit(model, moved, first, y, unknowns)
        moved[k] = z[k] - model.nudge * model.z_scale[k]
        down = misfit(model, moved, first, y, unknowns)
        columns[k, : model.NX + model.NY] = (up - down) / (2.0 * model.nudge)
        columns[k, model.NX + model.NY + k] = damping
    shares = model.zeros(model.NZ, model.NZ + 1)
    for k in range(unknowns):
        square = columns[k] @ columns[k]
        for j in range(k + 1, unknowns + 1):
            shares[k, j] = columns[j] @ columns[k] / square
            columns[j] = columns[j] - shares[k, j] * columns[k]
    step = model.zeros(model.NZ)
    for back in range(unknowns):
        k = unknowns - 1 - back
        step[k] = shares[k, unknowns] - shares[k, : model.NZ] @ step
    return step * model.z_scale
