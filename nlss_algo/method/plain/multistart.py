"""Fitting a plain structure from several starts, most of which carry the numbers of a related fit."""

import zlib
from collections import Counter
from collections.abc import Mapping
from itertools import product

import numpy as np
from scipy.fft import rfft

from nlss_algo.base.arrays import Array
from nlss_algo.method.physical.dead_time import likely_dead_times
from nlss_algo.method.physical.disturbance import Disturbance
from nlss_algo.method.physical.multistart import GAIN
from nlss_algo.method.physical.problem import Fitted
from nlss_algo.method.physical.record import Record
from nlss_algo.method.physical.thresholds import found_anywhere, scanned
from nlss_algo.method.plain.problem import PlainFit, PlainProblem, without_faint_limits
from nlss_algo.method.plain.structure import Law, Structure

STEPS = 25  # of a fit that goes to the end
PROMISING = 1.05  # of its parent's squared error: a fit that is within it after the first steps goes on
_SEEDS, _STARTS = 12, 3  # of a structure: those looked at, and those descended from; more without a parent
_FIRST_STEPS = 6  # of each start
_JITTER = 0.15  # of a number's usual range; enough to leave a local minimum, and to keep the rest of a fit
_HOPS = np.arange(-3, 4)[:, None]  # of a whole number, which a descent does not move


class Multistart:
    """For the problems of one record. The gains are seeded with `signs`, which a flipped signal flips."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._dead_times = [likely_dead_times(record, channel) for channel in range(record.inputs)]
        self._differences = Disturbance(record, poles=np.ones(1))
        self._fits: Counter[Structure] = Counter()
        moves = record.scaled[: record.inputs] @ record.y
        self.signs = {f"input {k} gain": -1.0 for k in np.flatnonzero(moves < 0)}

    def fitted(self, problem: PlainProblem, parent: PlainFit | None) -> PlainFit:
        """A larger structure that does not soon beat its parent is not fitted to the end."""
        thetas, squares = problem.descend(self._starts(problem, parent), _FIRST_STEPS, 1e-3)
        if problem.threshold.any():
            is_new = not (parent and parent.problem.threshold.any())
            for scan in (found_anywhere, scanned, scanned) if is_new else (scanned,):
                around = scan(problem, thetas[np.argmin(squares)]) + _HOPS * problem.whole
                around = np.unique(np.maximum(around, problem.least), axis=0)
                thetas, squares = problem.descend(around, _FIRST_STEPS, 1e-3)
        best = thetas[[np.argmin(squares)]]
        is_larger = parent is not None and problem.structure.parts > parent.problem.structure.parts
        if parent is None or squares.min() < (GAIN if is_larger else PROMISING) * parent.squares:
            best = problem.descend(best, STEPS, max(0.2 / self._record.samples, 1e-4))[0]
        return without_faint_limits(Fitted(problem, best[0]))

    def _starts(self, problem: PlainProblem, parent: PlainFit | None) -> Array:
        structure, law = problem.structure, problem.structure.paths[0].law
        # The order of a linear model's lags does not say which of them obeys a law, so that starts afresh.
        if parent and not (
            law.is_a_spring or law in (Law.LINEAR, Law.MASS, parent.problem.structure.paths[0].law)
        ):
            parent = None
        # A new integrator adds up each flaw of a seed, so it is first fitted to the output's differences.
        adds_up = structure.integrates and not (parent and parent.problem.structure.integrates)
        is_free_run = not (problem.disturbance or structure.corrected)
        first = problem.beside(self._differences) if adds_up and is_free_run else problem
        known = _inherited(parent, structure) if parent else {}
        unexplained = parent.free_run.error if parent else self._record.y
        seeds, starts = (_SEEDS, _STARTS) if parent else (3 * _SEEDS, 2 * _STARTS)
        thetas, squares = first.projected(self._seeds(problem, known, unexplained, seeds))
        thetas = thetas[np.argsort(squares)[:starts]]
        if first is problem:
            return thetas
        thetas, squares = first.descend(thetas, 2 * _FIRST_STEPS, 1e-3)
        return thetas[np.argsort(squares)[:2]]

    def _seeds(
        self, problem: PlainProblem, known: Mapping[str, Array], unexplained: Array, count: int
    ) -> Array:
        """New numbers are spread over their usual ranges. In half of the seeds the known ones move too."""
        # The same structure gets the same seeds whenever its turn comes, so like data give like walks.
        self._fits[problem.structure] += 1
        rng = np.random.default_rng(
            [zlib.crc32(" ".join(problem.places).encode()), self._fits[problem.structure]]
        )
        spread = (rng.permuted(np.tile(np.arange(count), (problem.size, 1)), axis=1).T + 0.5) / count
        spread[0] = problem.idle  # so that a new part cannot spoil its parent's fit
        thetas = np.where(problem.linear, 0.0, problem.low + spread * problem.width)
        limited = any(path.stops for path in problem.structure.paths)
        for name, place in problem.places.items():
            if name.endswith("gain"):
                # Behind a limit no regression finds the gain.
                guesses = rng.choice([-1, 1], (count, 1)) * np.exp(rng.uniform(0, 3, (count, 1)))
                # Under feedback the signals suggest the wrong sign, and no fit with a start passes through 0.
                turned = np.resize([[1.0], [1.0], [1.0 if known else -1.0]], (count, 1))
                thetas[:, place] = (guesses if limited else turned) * self.signs.get(name, 1.0)
            if " resonance " in name and name not in known:
                # A sharp resonance is found only from nearby, so half start where the signal has its power.
                power = np.cumsum(np.abs(rfft(unexplained))[1:] ** 2)
                cycles = 1 + np.searchsorted(power, spread[::2, place] * power[-1])
                thetas[::2, place] = np.log(len(unexplained) * self._record.step / (2 * np.pi * cycles))
        warm = count - count // 4
        thetas[:warm] = problem.filled(known, thetas[:warm])
        for path in problem.structure.paths:
            names = [name for name in known if name.startswith(f"input {path.input} lag ")]
            if len(names) > path.lags:  # any of the parent's lags may be the one that goes
                for k, name in enumerate(names[: path.lags]):
                    turns = (k + np.arange(warm)) % len(names)
                    thetas[:warm, problem.places[name]] = np.array([known[names[turn]] for turn in turns])
        moved = slice(count // 2, None)
        thetas[moved] += _JITTER * problem.width * ~problem.linear * rng.standard_normal(thetas[moved].shape)
        for path in problem.structure.paths:
            name = f"input {path.input} curve 0 center"
            if path.integrators and name in problem.places and name not in known:
                # Off the neutral input a curve rectifies, and the integrator makes a drift of that.
                thetas[::2, problem.places[name]] = (
                    -self._record.offset[path.input] / self._record.scale[path.input]
                )
            if path.delay is None:
                place = problem.places[f"input {path.input} dead time"]
                thetas[:, place] = self._dead_time_seeds(problem, path.input, known, count, rng)[:, None]
        return np.clip(thetas, problem.least, problem.most)

    def _dead_time_seeds(
        self,
        problem: PlainProblem,
        channel: int,
        known: Mapping[str, Array],
        count: int,
        rng: np.random.Generator,
    ) -> Array:
        """The known or likely ones, and shorter ones in the second half of the seeds.

        Where the first half has no new number to vary, it tries the whole samples around the known dead time,
        since a resonance puts a local minimum at every few.
        """
        name, half, step = f"input {channel} dead time", count // 2, self._record.step
        times = np.resize(known.get(name, rng.permutation(self._dead_times[channel])), count)
        times[half:] *= rng.uniform(0.0, 1.0, count - half) ** 2
        new = (place for other, place in problem.places.items() if other != name and other not in known)
        if known and all(problem.linear[place].all() for place in new):
            times[1:half] = max(known.get(name, [0.0])[0] - 2 * step, 0.0) + step * np.arange(half - 1)
        return times


def _inherited(parent: PlainFit, structure: Structure) -> dict[str, Array]:
    """The parent's numbers. If the structure has a resonance less, the most damped one goes."""
    numbers, left = parent.numbers, {path.input: path.resonances for path in structure.paths}
    for path in parent.problem.structure.paths:
        if left.get(path.input, path.resonances) < path.resonances:
            label, places = f"input {path.input}", range(path.resonances)
            gone = np.argmax([numbers[f"{label} damping {k}"] for k in places])
            for k, part in product(places[gone:-1], ("resonance", "damping")):
                numbers[f"{label} {part} {k}"] = numbers[f"{label} {part} {k + 1}"]
    return numbers
