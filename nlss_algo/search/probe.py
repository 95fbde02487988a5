"""Inputs that a user might bring, on which models that fit the data alike show what the data leave open."""

from collections.abc import Sequence

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.data.recording import Dataset, Recording
from nlss_algo.model.model import Model
from nlss_algo.model.simulation import simulate
from nlss_algo.search import policy

_START = 200  # samples that are dropped, since the models start from different states
_MARGIN = 0.05  # of the measured range, by which made-up inputs may exceed it


def _made_up_input(dataset: Dataset, step: int, rng: np.random.Generator) -> Array:
    """Pieces of the measured input: some reversed in time, some mirrored, all scaled and shifted a little.

    Its lengths count `step` samples as one.
    """
    u = np.concatenate([recording.u for recording in dataset.usable])
    mean, low, high = u.mean(axis=0), u.min(axis=0), u.max(axis=0)
    pieces: list[Array] = []
    samples = (_START + policy.PROBE) * step
    while sum(map(len, pieces)) < samples:
        length = rng.integers(min(len(u) // 6, 200 * step), min(len(u) // 2, 600 * step))
        piece = u[rng.integers(len(u) - length) :][:length][:: rng.choice([1, 1, -1])] - mean
        factors = rng.choice([1, 1, -1], size=len(mean)) * rng.uniform(0.8, 1.2, len(mean))
        pieces.append(mean + factors * piece + 0.1 * u.std(axis=0) * rng.standard_normal(len(mean)))
    margin = _MARGIN * (high - low)
    return np.clip(np.concatenate(pieces)[:samples], low - margin, high + margin)


def trimmed_mean(signals: Sequence[Array]) -> Array:
    """A few members that go astray have no say in it."""
    cut = int(policy.TRIMMED * len(signals) + 0.3)
    return np.sort(signals, axis=0)[cut : len(signals) - cut].mean(axis=0)


def consensus(
    models: Sequence[Model], dataset: Dataset, step: int, rng: np.random.Generator
) -> tuple[Recording, Array] | None:
    """The models' mean answer to a made-up input, and by how much one of them usually differs from it.

    Those that diverge have no say; None if all do.
    """
    u, start = _made_up_input(dataset, step, rng), _START * step
    answers = [run.y[start:] for model in models if (run := simulate(model, u)).diverged_at is None]
    if not answers:
        return None
    mean = trimmed_mean(answers)
    return Recording(u[start:], mean), np.median(np.sqrt(np.mean((answers - mean) ** 2, axis=1)), axis=0)
