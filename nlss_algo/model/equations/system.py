"""Typed equations with their fitted constants, as the dynamics of a model."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache

import numpy as np

from nlss_algo.base.arrays import Array, finite
from nlss_algo.base.limits import DIVERGED
from nlss_algo.model.equations.equations import Equations
from nlss_algo.model.equations.graph import (
    CONSTANT,
    STATE,
    Node,
    Value,
    apply,
    derivative,
    merged,
    moves,
    nodes_of,
    reads,
    split,
    substitute,
)
from nlss_algo.model.equations.memory import Delays
from nlss_algo.model.equations.parser import parse
from nlss_algo.model.equations.scheme import Scheme
from nlss_algo.model.equations.stepping import Step, discretize
from nlss_algo.model.equations.tape import Signals, Tape, elementary
from nlss_algo.model.system import Term

_DELAY_STATES = 12  # for an input's second dead time; the order of a model must stay within its limit
_NUDGE = 1e-6  # of a scaled state, for a finite difference
_CORNERS = frozenset({"clip", "min", "max", "where", "sign", "abs"})
_CACHED = 32  # texts, and steps; the draws and rivals of a model share one of each


def with_terms(equations: Equations, f: Sequence[np.ndarray], g: Sequence[np.ndarray]) -> Equations:
    """The equations with f_NL added to their slopes and g_NL to their outputs.

    Each term is a pair (inner, weights), and gives weights @ tanh(inner @ [variables; 1]).
    """
    z = np.array([*equations.variables, 1.0], dtype=object)
    added_f, added_g = (
        weights @ np.array([apply("tanh", s) for s in inner @ z], dtype=object) for inner, weights in (f, g)
    )
    slopes = {
        state: slope + more for (state, slope), more in zip(equations.slopes.items(), added_f, strict=True)
    }
    outputs = tuple(output + more for output, more in zip(equations.outputs, added_g, strict=True))
    return replace(equations, slopes=slopes, outputs=outputs)


@lru_cache(_CACHED)
def _equations(
    text: str, inputs: tuple[str, ...], outputs: tuple[str, ...], f: Term | None, g: Term | None
) -> Equations:
    equations = replace(parse(text, inputs, outputs), initial={})
    if f is None or g is None:
        return equations
    return with_terms(equations, (f.inner, f.weights), (g.inner, g.weights))


class _Program:
    """The step of equations, from a state that the caller gives and on inputs that are already delayed."""

    def __init__(self, equations: Equations, scheme: Scheme, delays: Delays) -> None:
        self.step = step = discretize(equations, scheme, delays)
        self.results = [*step.next.values(), *step.outputs]
        self.variables = [*step.next, *equations.inputs]
        starts = {state: Node("constant", key=state.key, reads=CONSTANT) for state in step.next}
        self._constants = [*(unknown.leaf for unknown in equations.unknowns), *starts.values()]
        self._given = replace(step, starts=starts, taps=tuple(replace(tap, delay=0.0) for tap in step.taps))
        self.tape = Tape(self._given, self._constants, self.results)

    @cached_property
    def slopes(self) -> Tape:
        columns = (derivative(self.results, {variable: 1.0}) for variable in self.variables)
        return Tape(self._given, self._constants, [value for column in columns for value in column])


_program = lru_cache(_CACHED)(_Program)


@dataclass(frozen=True, eq=False)
class EquationSystem:
    """The `text` with these `values` of its constants, on channels that had these names when it was typed.

    As for a `System`, the input is delayed by `delays.shared` and less its offset. The states are the
    equations' own and then those of `memory`, each divided by its `state_scale`, so that all vary by about 1.
    A correction adds the tanh units `f` to the slopes and `g` to the outputs; see `with_terms`.
    """

    text: str
    input_names: tuple[str, ...]
    output_names: tuple[str, ...]
    values: Array
    scheme: Scheme
    input_offset: Array
    state_scale: Array
    f: Term | None = None
    g: Term | None = None

    def __getstate__(self) -> dict[str, object]:
        """For a copy in another process, which must build its own graphs: each numbers its nodes anew."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def equations(self) -> Equations:
        return _equations(self.text, self.input_names, self.output_names, self.f, self.g)

    @cached_property
    def known(self) -> dict[Node, Value]:
        """The value of each constant's leaf."""
        return {
            one.leaf: float(value) for one, value in zip(self.equations.unknowns, self.values, strict=True)
        }

    @cached_property
    def delays(self) -> Delays:
        return Delays.of(self.equations, self.known, self.scheme.sample_time, _DELAY_STATES)

    @cached_property
    def _program(self) -> _Program:
        return _program(self.equations, self.scheme, self.delays)

    @property
    def discrete(self) -> Step:
        return self._program.step

    @property
    def tape(self) -> Tape:
        """Gives the next states and the outputs. Its constants are the `values`, then the unscaled start."""
        return self._program.tape

    @property
    def order(self) -> int:
        return len(self.state_scale)

    @property
    def parameters(self) -> int:
        return len(self.values) + sum(
            int(np.count_nonzero(term.weights)) for term in (self.f, self.g) if term
        )

    @property
    def work(self) -> int:
        """About how many multiplications of a network a sample costs as much as."""
        return 10 * self._program.tape.operations

    @cached_property
    def is_linear(self) -> bool:
        return not any(map(moves, split(self._program.results, self._program.variables)[1]))

    @property
    def has_linear_dynamics(self) -> bool:
        return self.is_linear

    @cached_property
    def has_corners(self) -> bool:
        """Whether a state can stick or meet a limit."""
        return any(
            node.op in _CORNERS and reads(node) & STATE for node in nodes_of(self.discrete.next.values())
        )

    def _results(self, tape: Tape, v: Array, starts: Array) -> Array:
        constants = np.concatenate([self.values[None].repeat(len(starts), 0), starts * self.state_scale], 1)
        signals = Signals((v + self.input_offset).T, np.array([0, len(v)]), np.zeros((1, v.shape[1])))
        return tape.run(constants[:, None], signals)

    def run(self, v: Array, x0: Array) -> tuple[Array, Array]:
        """The states (one more than the outputs) and outputs. They end early if the simulation diverges."""
        results = self._results(self._program.tape, v, np.asarray(x0)[None])[0].T
        with np.errstate(all="ignore"):
            x, y = np.vstack([x0, results[:, : self.order] / self.state_scale]), results[:, self.order :]
            sound = (np.abs(x[:-1]).sum(axis=1) < DIVERGED) & np.isfinite(y).all(axis=1)
        done = len(v) if sound.all() else int(np.argmin(sound))
        return x[: done + 1], np.ascontiguousarray(y[:done])

    def step(self, x: Array, v: Array) -> tuple[Array, Array]:
        """The next state and the output. A state that has no finite successor is given a diverged one."""
        results = self._results(self._program.tape, v[None], x[None])[0, :, 0]
        return finite(results[: self.order] / self.state_scale, DIVERGED), finite(results[self.order :])

    def slopes(self, x: Array, v: Array) -> Array:
        """The derivatives of the next state and the output (rows) by the state and the input (columns)."""
        slopes = self._results(self._program.slopes, v[None], x[None]).reshape(self.order + len(v), -1).T
        slopes = finite(slopes)
        slopes[: self.order] /= self.state_scale[:, None]
        slopes[:, : self.order] *= self.state_scale
        return slopes

    def initial_state_jacobian(self, v: Array, x0: Array) -> Array:
        """∂y/∂x[0], as (samples, outputs, states)."""
        y = self._results(self._program.tape, v, np.vstack([x0, x0 + _NUDGE * np.eye(self.order)]))
        with np.errstate(all="ignore"):
            return ((y[1:, self.order :] - y[0, self.order :]) / _NUDGE).T

    def in_operations(self, free: Sequence[Node] = ()) -> tuple[list[Node], list[Value], list[Value]]:
        """For generated code: leaves for z = [x; v], the next states and the outputs.

        Both are graphs over those leaves, in the operations of `tape.elementary`. The constants are put in,
        except those that stay `free`.
        """
        program, n = self._program, self.order
        z = [Node("z", key=k, reads=STATE) for k in range(len(program.variables))]
        scaled = [leaf * float(scale) for leaf, scale in zip(z, self.state_scale, strict=False)]
        shifted = [leaf + float(offset) for leaf, offset in zip(z[n:], self.input_offset, strict=True)]
        given = {leaf: value for leaf, value in self.known.items() if leaf not in free}
        given |= dict(zip(program.variables, scaled + shifted, strict=True))
        results = substitute(program.results, given)
        results[:n] = [value / float(scale) for value, scale in zip(results, self.state_scale, strict=False)]
        results = merged(elementary(results))
        return z, results[:n], results[n:]
