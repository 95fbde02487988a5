"""The paper's initialization: from a linear model, through estimated states, to a nonlinear model."""

from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.method.linear.scan import limit_for
from nlss_algo.method.optimize.basis import whitened
from nlss_algo.method.states import estimate_states, filter_states
from nlss_algo.method.terms import FAMILIES
from nlss_algo.method.terms.family import StaticProblem
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData, excerpt
from nlss_algo.model.simulation import score
from nlss_algo.model.system import Term
from nlss_algo.model.trajectory import term_values
from nlss_algo.workflow.results import Balance, StaticFit
from nlss_algo.workflow.settings import Initialization, Settings, StateEstimator
from nlss_algo.workflow.structure import Structure

_STATE_VALUES = 100_000  # samples × order of one state estimate
_ROWS = 2500  # the most rows of a static regression; more hardly change the fit of a few units
_EDGE = 10  # samples at each end of a piece, where the states are poorly determined
_GRID = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0)  # times the λ at which E_y = E_x
_ROUND_VALUES = np.outer(10.0 ** np.arange(-8, 9), [1, 2, 5]).ravel()
_SHOWN_POINTS = 600


class Initializer:
    """Makes initialized models from one linear model. State estimates are kept for the next start."""

    def __init__(self, data: ScaledData, linear: Model, settings: Settings) -> None:
        self.data, self.linear, self._settings = data.delayed(linear.delays), linear, settings
        self.limit = limit_for(self.data, linear)
        self._system, self._operation = whitened(*self.data.from_model(linear))
        self._pieces = excerpt(self.data.estimation, min(_STATE_VALUES // linear.order, 4 * _ROWS))
        self._known: dict[float, tuple[Balance, StaticProblem, StaticProblem]] = {}

    @property
    def variables(self) -> int:
        return sum(self._system.B.shape)

    def balance(self, trade_off: float) -> Balance:
        return self._estimate(trade_off)[0]

    def balanced_trade_off(self) -> float:
        """The λ at which E_y and E_x are about equal. Their ratio grows roughly as λ², so a few steps do."""
        trade_off = 1.0
        for _ in range(4):
            balance = self.balance(trade_off)
            ratio = (balance.state_misfit + 1e-30) / (balance.output_misfit + 1e-30)
            previous, trade_off = trade_off, _rounded(np.clip(trade_off * np.sqrt(ratio), 1e-4, 1e4))
            if trade_off == previous:
                break
        return trade_off

    def grid(self) -> list[float]:
        """Values of λ from where E_x dominates to where E_y does."""
        center = self.balanced_trade_off()
        return sorted({_rounded(center * factor) for factor in _GRID})

    def model(
        self, trade_off: float, structure: Structure, start: int, kind: Initialization | None = None
    ) -> Model:
        """One initialized model. `start` numbers the random starts of the settings' seed."""
        kind = kind or self._settings.initialization or Initialization.PROPOSED
        _, for_f, for_g = self._estimate(trade_off)
        rng = np.random.default_rng([self._settings.seed, start])
        f = _term(structure.family_f, structure.units_f, for_f, kind, rng)
        g = _term(structure.family_g, structure.units_g, for_g, kind, rng)
        F, G = self._system.packed[0], self._system.packed[3]
        if kind is Initialization.PROPOSED and (f.units or g.units):
            correction = _correction(f, for_f)
            n = len(F)
            if np.abs(np.linalg.eigvals(F[:, :n] + correction[:, :n])).max() <= self.limit:
                F, G = F + correction, G + _correction(g, for_g)
            else:
                F, G, f, g = self._stable_share(F, G, correction, _correction(g, for_g), f, g)
        system = replace(self._system, f=f, g=g).with_packed(
            np.column_stack([F, f.weights]), f.inner, np.column_stack([G, g.weights]), g.inner
        )
        return self.data.to_model(system, self._operation)

    def usable(self, model: Model) -> Model:
        """The model, or if it diverges, the linear model with the same units at zero weight."""
        recordings = self.data.dataset.estimation + self.data.dataset.validation
        if model.system.f.bounded or not score(model, recordings, self.data.output_scale).diverged:
            return model
        system, _ = self.data.from_model(model)
        silent = replace(self._system, f=_silenced(system.f), g=_silenced(system.g))
        return self.data.to_model(silent, self._operation)

    def usable_model(
        self, trade_off: float, structure: Structure, start: int, kind: Initialization | None = None
    ) -> Model:
        return self.usable(self.model(trade_off, structure, start, kind))

    def static_fits(self, trade_off: float, model: Model) -> tuple[StaticFit | None, StaticFit | None]:
        """How well an initialized model's terms solve the two static problems."""
        system, _ = self.data.from_model(model)
        _, for_f, for_g = self._estimate(trade_off)
        return _static_fit(system.f, for_f), _static_fit(system.g, for_g)

    def _stable_share(
        self, F: Array, G: Array, for_F: Array, for_G: Array, f: Term, g: Term
    ) -> tuple[Array, Array, Term, Term]:
        """Apply the largest share of the correction that keeps A stable, which a bounded output requires."""
        n = len(F)
        shares = (0.7, 0.5, 0.3, 0.1, 0.03)
        stable = (s for s in shares if np.abs(np.linalg.eigvals((F + s * for_F)[:, :n])).max() <= self.limit)
        share = next(stable, 0.0)
        return F + share * for_F, G + for_G, replace(f, weights=share * f.weights), g

    def _estimate(self, trade_off: float) -> tuple[Balance, StaticProblem, StaticProblem]:
        if trade_off not in self._known:
            kalman = self._settings.estimator is StateEstimator.KALMAN
            method = filter_states if kalman else estimate_states
            estimates = [method(self._system, piece, trade_off) for piece in self._pieces]
            tables = []
            for estimate, piece in zip(estimates, self._pieces, strict=True):
                edge = min(_EDGE, piece.samples // 10)
                columns = [estimate.x[:-1], piece.u[:-1], estimate.state_miss, estimate.output_miss]
                tables.append(np.column_stack(columns)[edge : piece.samples - 1 - edge])
            table = np.concatenate(tables)
            table = table[np.sort(np.random.default_rng(0).permutation(len(table))[:_ROWS])]
            parts = np.split(table, [self.variables, self.variables + self._system.order], axis=1)
            z, state_miss, output_miss = (np.ascontiguousarray(part) for part in parts)
            E_y, E_x = sum(e.output_misfit for e in estimates), sum(e.state_misfit for e in estimates)
            problems = StaticProblem(z, state_miss), StaticProblem(z, output_miss)
            self._known[trade_off] = (Balance(trade_off, E_y, E_x), *problems)
        return self._known[trade_off]


def _rounded(value: float) -> float:
    return float(f"{_ROUND_VALUES[np.argmin(np.abs(np.log(_ROUND_VALUES / value)))]:.1g}")


def _term(
    name: str, units: int, problem: StaticProblem, kind: Initialization, rng: np.random.Generator
) -> Term:
    family = FAMILIES[name if units else "linear"]
    if kind is Initialization.LINEAR_RANDOM and family.scatter is not None:
        return family.scatter(problem, units, rng)
    term = family.fit(problem, units, rng)
    return term if kind is Initialization.PROPOSED else _silenced(term)


def _silenced(term: Term) -> Term:
    return replace(term, weights=np.zeros_like(term.weights))


def _correction(term: Term, problem: StaticProblem) -> Array:
    """The change of [A B a] or [C D c] that goes with the term."""
    return np.asarray(np.linalg.lstsq(problem.affine, problem.target - term_values(term, problem.z))[0].T)


def _static_fit(term: Term, problem: StaticProblem) -> StaticFit | None:
    if not term.units:
        return None
    fitted = term_values(term, problem.z) + problem.affine @ _correction(term, problem).T
    explained = 1 - np.sum((problem.target - fitted) ** 2) / max(np.sum(problem.target**2), 1e-300)
    shown = slice(None, None, len(fitted) // _SHOWN_POINTS + 1), int(np.argmax(problem.target.var(axis=0)))
    return StaticFit(float(np.clip(explained, 0, 1)), problem.target[shown].copy(), fitted[shown].copy())
