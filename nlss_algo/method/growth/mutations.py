"""Making a model larger without changing its output, so that the optimization can go on from where it is."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.method.optimize.basis import modal, whitened
from nlss_algo.method.optimize.fitting import Fitting
from nlss_algo.method.optimize.levels import level_directions
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import Operation, ScaledData, excerpt
from nlss_algo.model.system import Form, System, Term
from nlss_algo.model.trajectory import run, unit_values

_SAMPLES = 5000
# The most weights in the pool of random units from which one term's new units are chosen.
_OFFERED_WEIGHTS = 400
# Times the usual steepness; the smooth part of the nonlinearity has been fitted by then.
_WIDE_STEEPNESS = 2.0
_NEW_POLES = (0.0, 0.0, 0.5, -0.5, 0.8, 0.95, 0.99)


def can_grow(term: Term) -> bool:
    return term.form in (Form.TANH, Form.CLIP) and term.tunable


def with_more_units(
    data: ScaledData, model: Model, counts: tuple[int, int], rng: np.random.Generator, progress: Progress
) -> Model:
    """Add tanh units with zero weights to f_NL and g_NL, choosing the most promising of many random ones."""
    data = data.delayed(model.delays)
    system, operation = whitened(*data.from_model(model))
    pieces = data.excerpt(data.estimation, _SAMPLES)
    z = np.concatenate([_variables(system, piece.u) for piece in pieces])
    offers = [
        _offer(
            system,
            z,
            int(np.clip(_OFFERED_WEIGHTS // len(term.weights), 2 * count, 40 + count)) * (count > 0),
            rng,
        )
        for term, count in zip((system.f, system.g), counts, strict=True)
    ]
    f, g = (
        replace(_extended(t, rows), tunable=False)
        for t, rows in zip((system.f, system.g), offers, strict=True)
    )
    fitting = Fitting(data, data.to_model(replace(system, f=f, g=g), operation), pieces, 2.0, 0.0, progress)
    places = fitting.layout.unit_weights
    groups = [places[system.f.units : f.units], places[f.units + system.g.units :]]
    chosen = _most_promising(*fitting.curvature(), groups, counts)
    f, g = (
        _extended(t, rows[best]) for t, rows, best in zip((system.f, system.g), offers, chosen, strict=True)
    )
    return data.to_model(replace(system, f=f, g=g), operation)


def with_random_units(
    data: ScaledData, model: Model, counts: tuple[int, int], rng: np.random.Generator
) -> Model:
    """Add randomly placed tanh units with zero weights to f_NL and g_NL."""
    data = data.delayed(model.delays)
    system, operation = whitened(*data.from_model(model))
    z = np.concatenate([_variables(system, piece.u) for piece in excerpt(data.estimation, _SAMPLES)])
    terms = zip((system.f, system.g), counts, strict=True)
    f, g = (_extended(term, _offer(system, z, count, rng)) for term, count in terms)
    return data.to_model(replace(system, f=f, g=g), operation)


def with_another_state(data: ScaledData, model: Model, rng: np.random.Generator) -> Model:
    """Add a state that filters a mix of the other states and the inputs. No equation reads it yet."""
    data = data.delayed(model.delays)
    system, operation = whitened(*data.from_model(model))
    n, pole = system.order, rng.choice(_NEW_POLES)
    mix = _unit_vector(rng.standard_normal(sum(system.B.shape)))
    mix = _blind(mix + rng.choice([0.0, 2.0]) * _direction_in_use(system, rng), level_directions(system))
    mix = (1 - abs(pole)) ** 0.7 * _unit_vector(mix)
    larger = _with_states(
        system, np.append(mix[:n], pole)[None], np.append(mix[n:], np.zeros(1 + system.f.units))[None]
    )
    guess = Operation(np.zeros(n + 1), block_diag(operation.state_covariance, 1.0), operation.residual_rms)
    return data.to_model(larger, guess)


def widened(
    data: ScaledData, model: Model, units: tuple[int, int], poles: np.ndarray, rng: np.random.Generator
) -> Model:
    """Fill the terms up to `units`, and add resonances that the units drive and no equation reads yet."""
    data = data.delayed(model.delays)
    system, operation = whitened(*data.from_model(model))
    system, operation, _ = modal(system, operation) or (system, operation, None)
    pieces = data.excerpt(data.estimation, _SAMPLES)
    z = np.concatenate([_variables(system, piece.u) for piece in pieces])
    terms = zip((system.f, system.g), units, strict=True)
    f, g = (_extended(t, _WIDE_STEEPNESS * _offer(system, z, max(n - t.units, 0), rng)) for t, n in terms)
    system = replace(system, f=f, g=g)
    mean = np.hstack([z[:, system.order :], unit_values(f, z)]).mean(axis=0)
    for pole in poles:
        system = with_mode(system, pole, (1 - abs(pole)) * rng.standard_normal((2, len(mean))), mean)
    x = np.concatenate([_variables(system, piece.u)[:, : system.order] for piece in pieces])
    return data.to_model(system, Operation(x.mean(axis=0), np.cov(x.T), operation.residual_rms))


def with_mode(system: System, pole: complex, drive: Array, mean: Array) -> System:
    """Add a resonance that no equation reads yet.

    `drive` weighs the inputs and f_NL's units, less their `mean`.
    """
    turn = [[pole.real, -pole.imag], [pole.imag, pole.real]]
    A = np.hstack([np.zeros((2, system.order)), turn])
    return _with_states(system, A, np.insert(drive, system.B.shape[1], -drive @ mean, axis=1))


def _with_states(system: System, A: Array, rest: Array) -> System:
    """Add states that nothing reads, by their rows of A and of [B a V_f]."""
    (n, inputs), new = system.B.shape, [system.order] * len(A)
    f, g = (replace(term, inner=np.insert(term.inner, new, 0.0, axis=1)) for term in (system.f, system.g))
    return System(
        np.vstack([np.hstack([system.A, np.zeros((n, len(A)))]), A]),
        np.vstack([system.B, rest[:, :inputs]]),
        np.insert(system.C, new, 0.0, axis=1),
        system.D,
        np.append(system.a, rest[:, inputs]),
        system.c,
        replace(f, weights=np.vstack([f.weights, rest[:, inputs + 1 :]])),
        g,
    )


def _variables(system: System, u: Array) -> Array:
    x, _ = run(system, u, np.zeros(system.order))
    return np.column_stack([x[:-1], u[: len(x) - 1]])


def _unit_vector(vector: Array) -> Array:
    return vector / max(float(np.linalg.norm(vector)), 1e-12)


def _blind(w: Array, levels: Array) -> Array:
    """Weights on the states and inputs, with the component along any integrator removed."""
    n = len(levels)
    return np.concatenate([w[:n] - levels @ (w[:n] @ levels), w[n:]])


def _direction_in_use(system: System, rng: np.random.Generator) -> Array:
    """A direction that a unit, an output or an input already uses.

    Nonlinearities tend to act on few signals.
    """
    variables = sum(system.B.shape)
    signals = np.vstack([np.hstack([system.C, system.D]), np.eye(variables)[system.order :]])
    units = np.vstack([system.f.inner, system.g.inner])[:, :-1]
    pool = units if len(units) and rng.random() < 0.7 else signals
    return _unit_vector(pool[rng.integers(len(pool))])


def _offer(system: System, z: Array, count: int, rng: np.random.Generator) -> Array:
    rows, levels = np.zeros((count, z.shape[1] + 1)), level_directions(system)
    for row in rows:
        noise = _unit_vector(rng.standard_normal(len(row) - 1))
        w = _blind(_direction_in_use(system, rng) + rng.choice([0.0, 0.1, 0.5, 5.0]) * noise, levels)
        s = z @ w
        steepness = np.exp(rng.uniform(-1.0, 1.3)) / max(s.std(), 1e-9)
        row[:] = steepness * np.append(w, -(rng.choice(s) + rng.uniform(s.min(), s.max())) / 2)
    return rows


def _extended(term: Term, rows: Array) -> Term:
    if not len(rows):
        return term
    weights = np.hstack([term.weights, np.zeros((len(term.weights), len(rows)))])
    inner = np.vstack([term.inner, rows])
    if term.clips:
        return replace(term, inner=inner, weights=weights, smooth=term.smooth + len(rows))
    return Term("mlp", Form.TANH, inner, weights, True)


def _most_promising(
    H: Array, gradient: Array, groups: list[list[np.ndarray]], counts: tuple[int, int]
) -> list[list[int]]:
    """Forward selection by the fall in cost that a Gauss-Newton step with each unit's weights would bring."""

    def admit(at: np.ndarray) -> None:
        share = np.linalg.solve(H[np.ix_(at, at)], H[at]).T
        gradient[:] -= share @ gradient[at]
        H[:] -= share @ H[at]

    def promise(at: np.ndarray) -> float:
        return float(gradient[at] @ np.linalg.solve(H[np.ix_(at, at)], gradient[at]))

    admit(np.setdiff1d(np.arange(len(H)), np.concatenate([at for group in groups for at in group])))
    chosen: list[list[int]] = [[], []]
    for group, count, taken in zip(groups, counts, chosen, strict=True):
        for _ in range(count):
            taken.append(int(np.argmax([-1 if j in taken else promise(at) for j, at in enumerate(group)])))
            admit(group[taken[-1]])
    return chosen
