"""What each step gives. The small records are also published through `Progress` as they arrive."""

from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.model.model import Fit, Model, Score


@dataclass(frozen=True, eq=False)
class OrderTrial:
    """The best stable linear model of one order. Published by the linear step."""

    order: int
    estimation: Score
    validation: Score


@dataclass(frozen=True, eq=False)
class Response:
    """The frequency response in measurement units, as (frequencies, outputs, inputs).

    `frequencies` are in cycles per sample. `measured` is the nonparametric BLA and `modelled` the linear
    model's. Periodic data give the standard deviation of `measured` due to `noise` (two or more periods)
    and due to noise and nonlinear `distortion` together (more realizations than inputs). Other data give the
    `coherence`, as (frequencies, outputs).
    """

    frequencies: Array
    measured: np.ndarray
    modelled: np.ndarray
    noise: Array | None
    distortion: Array | None
    coherence: Array | None


@dataclass(frozen=True, eq=False)
class LinearResult:
    trials: tuple[OrderTrial, ...]
    recommended_order: int
    fit: Fit
    response: Response
    poles: np.ndarray


@dataclass(frozen=True, eq=False)
class Balance:
    """The two misfits of the state estimate at one λ. Published by the λ step."""

    trade_off: float
    output_misfit: float  # E_y
    state_misfit: float  # E_x

    @property
    def output_share(self) -> float:
        """E_y / (E_y + E_x), as in the paper's figure."""
        return self.output_misfit / max(self.output_misfit + self.state_misfit, 1e-300)


@dataclass(frozen=True, eq=False)
class Trial:
    """One initialized model. Published by the λ and the fit step."""

    trade_off: float
    family_f: str
    family_g: str
    units_f: int
    units_g: int
    parameters: int
    start: int
    validation: Score


@dataclass(frozen=True, eq=False)
class TradeOffResult:
    balances: tuple[Balance, ...]
    trials: tuple[Trial, ...]
    recommended: float
    chosen: float


@dataclass(frozen=True, eq=False)
class StaticFit:
    """How one static regression did: the share of the linear model's miss that it explains (0 to 1), and
    some sampled points of its strongest row, `target` against `fitted`."""

    explained: float
    target: Array
    fitted: Array


@dataclass(frozen=True, eq=False)
class TermsResult:
    """`fit` is the best initialized model of the chosen size; `runners_up` race it in the optimization."""

    trials: tuple[Trial, ...]
    fit: Fit
    static_f: StaticFit | None
    static_g: StaticFit | None
    runners_up: tuple[Model, ...]


@dataclass(frozen=True, eq=False)
class Iteration:
    """One point of one candidate's learning curve. Published by the optimization and the search.

    `number` counts that candidate's iterations and `seconds` the time since the step began. The estimation
    error is that of the samples being fitted at the time. A finished candidate of a search
    has its `expected` error.
    """

    candidate: int
    number: int
    seconds: float
    estimation: Score
    validation: Score
    expected: Score | None = None


@dataclass(frozen=True, eq=False)
class OptimizationResult:
    """`history` holds all candidates' curves, and `winner` names the one that gave `fit`.

    `fit.model` is the finished model, ready to export. `reason` is a sentence on why the work stopped, and
    `stability` one on whether the model can blow up. `automatic` tells a search from a plain optimization.
    Any further remarks are in `fit.model.notes`. `candidates` are the finished models that competed, with
    `fit` among them.
    """

    history: tuple[Iteration, ...]
    winner: int
    fit: Fit
    reason: str
    stability: str
    automatic: bool = False
    candidates: tuple[Fit, ...] = ()


@dataclass(frozen=True, eq=False)
class Comparison:
    """Optimized models to pick from: one a family, or one a pruned size. Each `Fit` is published."""

    fits: tuple[Fit, ...]
