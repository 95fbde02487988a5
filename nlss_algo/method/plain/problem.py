"""A plain structure as a problem: its equations, how its recordings start, and a predictor's observer."""

from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.method.physical.disturbance import Disturbance
from nlss_algo.method.physical.problem import Fitted, Number, Problem
from nlss_algo.method.physical.record import Record
from nlss_algo.method.plain.lines import Chain
from nlss_algo.method.plain.network import refuse_nested
from nlss_algo.method.plain.structure import Start, Structure
from nlss_algo.method.plain.text import Text
from nlss_algo.model.equations.equations import Equations
from nlss_algo.model.equations.functions import dead_zone
from nlss_algo.model.equations.graph import INPUT, Node, Value, apply, split, substitute
from nlss_algo.model.equations.parser import parse
from nlss_algo.model.equations.scheme import Method, Scheme
from nlss_algo.model.equations.stepping import Step, discretize

_LOCAL = Number(-3.0, 3.0, linear=True, local=True)
_VISIBLE = 3.0  # standard deviations of the error; a smaller change of a sample is lost in its scatter


def input_names(record: Record) -> list[str]:
    return [f"u{i + 1}" for i in range(record.inputs)]


def scheme_of(record: Record, structure: Structure) -> Scheme:
    method = Method.EXPLICIT if structure.has_law else Method.SINGLE_LAYER
    return Scheme(record.tick * record.step, method=method)


class PlainProblem(Problem):
    """Raises `Nested` if its parts do not fit in one layer. A predictor has its `observer`, by state."""

    def __init__(self, structure: Structure, record: Record, progress: Progress) -> None:
        self.structure, self.text = structure, (text := Text(structure, record))
        equations = parse("\n".join(text.lines), input_names(record), [text.output_name])
        states = {state.key: state for state in equations.slopes}
        starts = {
            name: start for chain in text.chains for name, start in self._starts(chain, equations, record)
        }
        measured = Node("input", key=record.inputs, reads=INPUT)
        resting = {states[name]: equations.helpers[helper] for name, helper in text.followers.items()}
        initial = resting | {states[name]: substitute([start], resting)[0] for name, start in starts.items()}
        equations = replace(equations, inputs=(*equations.inputs, measured), initial=initial)
        given = {unknown.leaf: text.constants[unknown.name].value for unknown in equations.unknowns}
        step = discretize(equations.substituted(given), scheme_of(record, structure))
        if not structure.has_law:
            refuse_nested(step)
        self.order = len(step.next)
        self.observer: dict[str, Value] = {}
        if structure.corrected:
            self.observer = self._observer(step, [states[name] for name, _, _ in text.chains[0].states])
            step = observed(step, self.observer, measured - step.outputs[0])
        signals = record.signals
        if structure.start is Start.SWITCHED_ON:
            signals = replace(
                signals, before=signals.before * (np.arange(record.inputs + 1) == record.inputs)
            )
        super().__init__(step, text.numbers, record, progress, signals)
        if structure.drifts:
            self.disturbance = Disturbance(record, drifts=True)
            self.target = self.disturbance.whitened(record.y[None])[0]

    def _starts(self, chain: Chain, equations: Equations, record: Record) -> list[tuple[str, Value]]:
        path, start, numbers = chain.path, self.structure.start, self.text.numbers
        label, steady = f"input {path.input}", equations.helpers[chain.drive]
        if path.friction:
            steady = dead_zone(steady, chain.friction)
        if start is Start.STILL and any(rests for _, _, rests in chain.states):
            steady = steady + float(record.scale[path.input]) * numbers.new(f"{label} start", _LOCAL)
        starts = []
        for k, (name, size, rests) in enumerate(chain.states):
            value = steady if rests else 0.0
            if k == path.order - 1 and path.integrators:
                value = value + size * numbers.new(f"{label} level", _LOCAL) / chain.gain
            elif start is Start.FREE or (path.unstable and k == 0):
                value = value + size * numbers.new(f"{label} start {k}", _LOCAL)
            starts.append((name, value))
        return starts

    def _observer(self, step: Step, states: list[Node]) -> dict[str, Value]:
        """K by Ackermann's formula, for poles that lie inside the unit circle whatever their numbers."""
        rows, n = split([*(step.next[state] for state in states), step.outputs[0]], states)[0], len(states)
        A, unit = rows[:n], np.eye(n)
        # The last column of the observability matrix's inverse, by Gram-Schmidt, which needs no pivots.
        basis: list[tuple[np.ndarray, np.ndarray]] = []
        row = rows[n]
        for _ in range(n):
            rest = row
            for other, dual in basis:
                rest = rest - other * np.array(dual @ rest, dtype=object)
            basis.append((rest, rest / np.array(rest @ rest + 1e-300, dtype=object)))
            row = row @ (A - unit)
        K, kind = basis[-1][1], Number(0.0, 2.0, (-3.0, 6.0))
        turns = [
            np.array(apply("tanh", self.text.numbers.new(f"observer {k}", kind)), dtype=object)
            for k in range(n)
        ]
        for outer, inner in zip(turns[1::2], turns[::2], strict=False):
            K = A @ (A @ K - K * inner - K * inner * outer) + K * outer
        if n % 2:
            K = A @ K - K * turns[-1]
        return {state.key: gain for state, gain in zip(states, K, strict=True)}

    def constants(self, thetas: Array) -> dict[str, Array]:
        """An offset that differs between the recordings gets its mean."""
        values = self.evaluate([constant.value for constant in self.text.constants.values()], thetas)
        return dict(
            zip(self.text.constants, (values[:, 0] + (values - values[:, :1]).mean(axis=1)).T, strict=True)
        )


PlainFit = Fitted[PlainProblem]


def without_faint_limits(fit: PlainFit) -> PlainFit:
    """Each limit that moves no sample visibly is put out of reach.

    Such a limit only trims a small misfit at the record's extreme, and would flatten every run beyond it.
    """
    places = [place.start for name, place in fit.problem.places.items() if name.endswith((" from", " to"))]
    if not places:
        return fit
    problem = fit.problem.beside(None)
    far = np.where(problem.most - problem.high < problem.low - problem.least, problem.least, problem.most)
    moved = np.arange(problem.size) == np.array(places)[:, None]
    with np.errstate(all="ignore"):
        ours, *others = problem.outputs(np.vstack([fit.theta, np.where(moved, far, fit.theta)]))
        changes = np.abs((others - ours) * problem.weight).max(axis=1)
    is_faint = moved[changes < _VISIBLE * fit.free_run.error.std()].any(axis=0)
    return Fitted(fit.problem, np.where(is_faint, far, fit.theta)) if is_faint.any() else fit


def observed(step: Step, gains: dict[str, Value], error: Value) -> Step:
    """The step with each named state corrected by its gain times the output's error."""
    return replace(
        step, next={state: value + gains.get(state.key, 0.0) * error for state, value in step.next.items()}
    )
