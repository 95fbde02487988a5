"""An identified model: its equations in measurement units, and what was learnt with them."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from nlss_algo.base.arrays import Array, or_null
from nlss_algo.data.recording import Signal
from nlss_algo.model.equations.system import EquationSystem
from nlss_algo.model.physics import CorrectionCurve, Physics
from nlss_algo.model.system import System
from nlss_algo.model.trust import Trust

DRAWS = 24  # draws for each model; they estimate a standard deviation to about 15 %


class Stage(Enum):
    LINEAR = "linear"
    INITIALIZED = "initialized"
    OPTIMIZED = "optimized"


@dataclass(frozen=True, eq=False)
class StageErrors:
    """One RMSE an output, in the output's unit; infinite where the simulation diverged."""

    stage: Stage
    estimation: Array
    validation: Array
    test: Array | None = None


class BlockKind(Enum):
    LINEAR = "linear"
    DEAD_ZONE = "dead zone"
    SATURATION = "saturation"
    CURVE = "curve"
    RATE_LIMIT = "rate limit"
    BACKLASH = "backlash"
    DRY_FRICTION = "dry friction"
    END_STOPS = "end stops"
    OVERFLOW = "overflow"  # a limit on a state ahead of the last
    FEEDBACK_CURVE = "curve in feedback"


@dataclass(frozen=True, eq=False)
class Block:
    """One part of a plain model, on the way from an `input` to an `output`; both are channel numbers.

    A block with no `input` acts on the sum of all ways to its output, and is in that output's unit. The
    others are in their input's unit, except that end stops are in the output's. A linear block has an
    `order`. `limits` are the corners, from and to: of a rate limit in units a sample, and of dry friction
    the inputs that just start a motion. A static block has a `curve`, rows of what goes in and comes out.
    """

    kind: BlockKind
    output: int
    input: int | None
    order: int = 0
    limits: tuple[float, float] | None = None
    curve: Array | None = None


@dataclass(frozen=True, eq=False)
class Model:
    """A nonlinear state-space model.

    Its `dynamics` are the paper's matrices and networks, or typed equations. Their input i at time t is
    `u[t − delays[i], i] − input_offset[i]`, and 0 before the start. Their output is in measurement units.
    With no measured output to go by, a simulation starts at `rest_state`, where the model settles when the
    input is held at `input_offset`.

    `state_mean`, `state_covariance` and `residual_rms` describe the estimation data; they keep the initial
    state that is fitted to new data plausible. `input_min` and `input_max` are the range seen in training.
    A finished model also carries the `linear` model that it grew from, the `errors` of its stages, the
    `settings` that made it (name, value) and `notes`, such as what is known about its stability. Its
    `judgement` says whether it can be used; files of format 1 have none.

    A model that was written as equations, by its user or by the search, has their text and constants as its
    `physics`. A plain model also has `blocks`, in the signal's order. `draws` are this model with other
    parameters, spread as the data leave them open. `rivals` are other models that fit about as well.

    Where the data leave an output's offset open, as a drift or a single step does, `offset_spread` says by
    about how much. A run that starts from measured outputs then takes its offset from them too.

    The free run of an unstable rig means nothing. Its model has an `observer` K, which adds K times the
    output's error to the next state, and is judged by its prediction `horizon` samples ahead.
    """

    dynamics: System | EquationSystem
    input_offset: Array
    delays: tuple[int, ...]
    sample_rate: float | None
    inputs: tuple[Signal, ...]
    outputs: tuple[Signal, ...]
    rest_state: Array
    state_mean: Array
    state_covariance: Array
    residual_rms: Array
    input_min: Array
    input_max: Array
    linear: "Model | None" = None
    errors: tuple[StageErrors, ...] = ()
    settings: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()
    blocks: tuple[Block, ...] = ()
    draws: "tuple[Model, ...]" = ()
    rivals: "tuple[Model, ...]" = ()
    observer: Array | None = None
    horizon: int = 0
    judgement: Trust | None = None
    physics: Physics | None = None
    offset_spread: Array | None = None

    @property
    def system(self) -> System:
        """The matrices and networks, for the code that works on those alone."""
        assert isinstance(self.dynamics, System), "a model of typed equations has no matrices"
        return self.dynamics

    @property
    def is_typed(self) -> bool:
        """Whether it runs equations: its user's, a template's, or a law that the search found."""
        return isinstance(self.dynamics, EquationSystem)

    @property
    def constants(self) -> dict[str, dict[str, object]]:
        """For each constant of its equations, the `value`, the `interval` and whether it is `determined`."""
        return self.physics.as_values() if self.physics else {}

    @property
    def trust(self) -> str | None:
        """Can this model be used: "yes", "caution" or "no". None if it was never judged."""
        return self.judgement.answer.value if self.judgement else None

    @property
    def expected_rmse(self) -> Array | None:
        """The error to expect on new inputs in the measured range, one value an output."""
        return self.judgement.expected_rmse if self.judgement else None

    @property
    def headline(self) -> str | None:
        """The answer, the error to expect and the inputs that it holds for, in one sentence."""
        if self.judgement is None:
            return None
        return self.judgement.headline(self.inputs, self.outputs, self.sample_rate, self.horizon)

    @property
    def answer_sentences(self) -> tuple[str, ...]:
        """The headline, the main reason and the next step; nothing if the model was never judged."""
        if self.judgement is None or self.headline is None:
            return ()
        return self.headline, self.judgement.reason, self.judgement.next_step

    def answer_values(self) -> dict[str, object]:
        """The answer on trust, for JSON, which has null for an infinite error."""
        if (trust := self.judgement) is None:
            return dict.fromkeys(("trust", "expected_rmse", "answer"))
        return {
            "trust": self.trust,
            "expected_rmse": [or_null(rmse) for rmse in trust.expected_rmse],
            "answer": {"cause": trust.cause.name.lower(), "sentences": list(self.answer_sentences)},
        }

    @property
    def order(self) -> int:
        return self.dynamics.order

    @property
    def parameters(self) -> int:
        """How many numbers were fitted, apart from the initial states."""
        is_plain = self.physics is not None and not self.is_typed
        return len(self.constants) if is_plain else self.dynamics.parameters

    @property
    def structure(self) -> str:
        """For example "order 6, f_NL 3 mlp units, g_NL 3 mlp units"."""
        delay = [f"delay {'/'.join(map(str, self.delays))}"] if any(self.delays) else []
        if isinstance(self.dynamics, EquationSystem):
            corrected = ["corrected by f_NL and g_NL"] * (self.dynamics.f is not None)
            return ", ".join([f"equations, order {self.order}", *delay, *corrected])
        if self.blocks:
            kinds = dict.fromkeys(block.kind.value for block in self.blocks if not block.order)
            return ", ".join([f"plain, order {self.order}", *delay, *(kinds or ["linear"])])
        terms = (("f_NL", self.system.f), ("g_NL", self.system.g))
        parts = [
            f"{name} {term.units} {term.family}{' and mlp' * bool(term.smooth)} unit{'s' * (term.units > 1)}"
            for name, term in terms
            if term.units
        ]
        return ", ".join([f"order {self.order}", *delay, *(parts or ["linear"])])


@dataclass(frozen=True, eq=False)
class Score:
    """The free-run error on some recordings.

    `rmse` has one value an output, in its unit. `relative` is one figure for all outputs: the root mean
    square of each RMSE over that output's standard deviation in the estimation data. Both are infinite if
    the simulation diverged. `start` says in words how the initial state was set.
    """

    rmse: Array
    relative: float
    start: str

    @staticmethod
    def of(rmse: Array, output_scale: Array, start: str) -> "Score":
        return Score(rmse, float(np.sqrt(np.mean((rmse / output_scale) ** 2))), start)

    @property
    def diverged(self) -> bool:
        return not np.isfinite(self.relative)


@dataclass(frozen=True, eq=False)
class Fit:
    """A model with its errors. `test` is there if the data have an untouched test range.

    A `refitted` model was in the end fitted to the validation data too. Its `validation` was measured before
    that, so it is higher than what a simulation of those data now gives, and says more about new data.
    A search keeps its `held_out` errors, as (samples, outputs) with NaN where there is none: over all usable
    data if those were cross-validated, and otherwise over the validation data or an excerpt of them.
    A physical model with f_NL and g_NL has the curves of those `corrections`.
    """

    model: Model
    estimation: Score
    validation: Score
    test: Score | None = None
    refitted: bool = False
    held_out: Array | None = None
    corrections: tuple[CorrectionCurve, ...] = ()

    @property
    def scores(self) -> dict[str, Score]:
        """By the role of their data."""
        scores = {"estimation": self.estimation, "validation": self.validation, "test": self.test}
        return {role: score for role, score in scores.items() if score is not None}
