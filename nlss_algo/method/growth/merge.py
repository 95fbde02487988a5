"""Merge a committee of networks into one model, whose output is the mean of a few members."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from nlss_algo.base.arrays import Array
from nlss_algo.data.recording import Dataset, Recording
from nlss_algo.method.growth.kicks import settles
from nlss_algo.method.scoring import errors_of, in_pieces
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData
from nlss_algo.model.simulation import simulate, simulate_recording
from nlss_algo.model.system import Form, System, Term

# The most states of a merged model, whose initial state must still be found from a short window.
_MOST_STATES = 12
# This share of the members is trimmed from each side, so that outliers do not move the mean.
_OUTVOTED = 1 / 3
_PROBE, _START = 2000, 200  # samples of a made-up input, and those ahead in which the starts are forgotten


def trimmed_mean(signals: Sequence[Array]) -> Array:
    cut = int(_OUTVOTED * len(signals) + 0.3)
    return np.sort(signals, axis=0)[cut : len(signals) - cut].mean(axis=0)


def _made_up_input(dataset: Dataset, step: int, rng: np.random.Generator) -> Array:
    """Pieces of the measured input: some reversed in time, some mirrored, all scaled and shifted a little.

    Its lengths count `step` samples as one. It exceeds the measured range by a twentieth at most.
    """
    u = np.concatenate([recording.u for recording in dataset.usable])
    mean, low, high = u.mean(axis=0), u.min(axis=0), u.max(axis=0)
    pieces: list[Array] = []
    samples = (_START + _PROBE) * step
    while sum(map(len, pieces)) < samples:
        length = rng.integers(min(len(u) // 6, 200 * step), min(len(u) // 2, 600 * step))
        piece = u[rng.integers(len(u) - length) :][:length][:: rng.choice([1, 1, -1])] - mean
        factors = rng.choice([1, 1, -1], size=len(mean)) * rng.uniform(0.8, 1.2, len(mean))
        pieces.append(mean + factors * piece + 0.1 * u.std(axis=0) * rng.standard_normal(len(mean)))
    margin = (high - low) / 20
    return np.clip(np.concatenate(pieces)[:samples], low - margin, high + margin)


def _consensus(
    models: Sequence[Model], dataset: Dataset, step: int, rng: np.random.Generator
) -> list[Recording]:
    """The models' mean output on a synthetic input. Those that diverge are ignored; nothing if all do."""
    u, start = _made_up_input(dataset, step, rng), _START * step
    answers = [run.y[start:] for model in models if (run := simulate(model, u)).diverged_at is None]
    return [Recording(u[start:], trimmed_mean(answers))] if answers else []


def merge(
    data: ScaledData, members: Sequence[Model], most: int, step: int, rng: np.random.Generator
) -> tuple[Model, int]:
    """The mean of up to `most` members, and their count. The record is oversampled `step` times.

    The members are chosen so that their mean is nearest to that of the whole committee: on the measurements,
    on restarted pieces of them, and on a synthetic input. A member that does not recover from a disturbance
    is left out. If nearly all fail that test, the rig itself behaves so, and they are kept.
    """
    usable = data.dataset.usable
    whole = [*usable, *_consensus(members, data.dataset, step, rng)]
    pieces = [*whole, *in_pieces(usable, max(members[0].delays))]
    errors = [np.nan_to_num(errors_of(member, pieces, data.output_scale)).ravel() for member in members]
    apart = errors - trimmed_mean(errors)
    overlap = apart @ apart.T
    calm = [i for i, member in enumerate(members) if settles(data, member)]
    able = calm if len(calm) >= _OUTVOTED * len(members) else list(range(len(members)))
    chosen: list[int] = []
    while able and len(chosen) < most:
        chosen.append(min(able, key=lambda i: overlap[i, i] + 2 * overlap[i, chosen].sum()))
        able = [i for i in able if i not in chosen and _go_together([members[j] for j in (*chosen, i)])]
    return mean_of([members[i] for i in chosen], whole), len(chosen)


def _go_together(models: Sequence[Model]) -> bool:
    terms = [term for model in models for term in (model.system.f, model.system.g)]
    return (
        len({model.delays for model in models}) == 1
        and sum(model.order for model in models) <= _MOST_STATES
        and all(term.form in (Form.TANH, Form.CLIP) and term.tunable for term in terms)
    )


def mean_of(models: Sequence[Model], recordings: Sequence[Recording]) -> Model:
    """The members side by side in one model.

    Their states are strongly correlated on the `recordings`, so a short window can still set them all.
    """
    if len(models) == 1:
        return models[0]
    systems, count = [model.system for model in models], len(models)
    f, g = [system.f for system in systems], [system.g for system in systems]
    system = System(
        block_diag(*(system.A for system in systems)),
        np.vstack([system.B for system in systems]),
        np.hstack([system.C for system in systems]) / count,
        np.mean([system.D for system in systems], axis=0),
        np.concatenate([system.a for system in systems]),
        np.mean([system.c for system in systems], axis=0),
        _joined(systems, f, block_diag(*(term.weights for term in f))),
        _joined(systems, g, np.hstack([term.weights for term in g]) / count),
    )
    x = np.hstack([np.concatenate([simulate_recording(m, r).x for r in recordings]) for m in models])
    return replace(
        models[0],
        dynamics=system,
        state_mean=x.mean(axis=0),
        rest_state=np.concatenate([model.rest_state for model in models]),
        state_covariance=np.cov(x.T),
        residual_rms=np.mean([model.residual_rms for model in models], axis=0),
    )


def _joined(systems: Sequence[System], terms: Sequence[Term], weights: Array) -> Term:
    """The units of all terms, each reading its own system's states. Clip units come first."""
    parts = [
        np.split(term.inner, [system.order], axis=1) for system, term in zip(systems, terms, strict=True)
    ]
    inner = np.hstack([block_diag(*(part[0] for part in parts)), np.vstack([part[1] for part in parts])])
    smooth = np.concatenate([np.arange(term.units) >= term.clips for term in terms])
    order, like = np.argsort(smooth, kind="stable"), max(terms, key=lambda term: (term.clips, term.units))
    count = int(smooth.sum()) if like.clips else 0
    return replace(like, inner=inner[order], weights=weights[:, order], smooth=count)
