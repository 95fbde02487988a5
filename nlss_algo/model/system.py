"""The paper's model equations (4) and (5), as plain matrices.

    x(t+1) = A x + B u + a + f_NL(x, u)
    y(t)   = C x + D u + c + g_NL(x, u)

Each nonlinear term is a weighted sum of basis functions ("units") of z = [x; u].
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from nlss_algo.base.arrays import Array


class Form(IntEnum):
    """The functional forms that every family reduces to. A row of `Term.inner` describes one unit.

    Ridge forms have rows [w, b] and apply their curve to s = w·z + b.
    """

    TANH = 0  # ridge: tanh(s)
    HAT = 1  # ridge: the linear B-spline, max(0, 1 − |s|)
    CUBIC = 2  # ridge: the cubic B-spline, (max(0, 2 − |s|)³ − 4 max(0, 1 − |s|)³) / 6
    GAUSSIAN = 3  # rows [center, sharpness]: exp(−Σ (sharpness_j (z_j − center_j))²)
    MONOMIAL = 4  # rows of whole exponents: Π z_j^exponent_j
    CLIP = 5  # ridge: s limited to −1…1; the last `Term.smooth` units are tanh(s) instead

    @property
    def is_ridge(self) -> bool:
        return self <= Form.CUBIC or self is Form.CLIP

    def row_length(self, variables: int) -> int:
        return variables + 1 if self.is_ridge else variables * (2 if self is Form.GAUSSIAN else 1)


@dataclass(frozen=True, eq=False)
class Term:
    """f_NL or g_NL: `weights` (rows × units) times the units' values. It may have no units.

    The optimizer always tunes the weights, and `inner` too if the term is `tunable`. A term of clip units
    may end in `smooth` tanh units, so that a model with corners can grow as any other.
    """

    family: str
    form: Form
    inner: Array
    weights: Array
    tunable: bool
    smooth: int = 0

    @staticmethod
    def empty(rows: int, variables: int) -> "Term":
        return Term("linear", Form.TANH, np.zeros((0, variables + 1)), np.zeros((rows, 0)), True)

    @property
    def units(self) -> int:
        return len(self.inner)

    @property
    def clips(self) -> int:
        """How many units, from the first on, are clip units."""
        return self.units - self.smooth if self.form is Form.CLIP else 0

    @property
    def code(self) -> int:
        """The form as the kernels take it. For clip units it is negative: −1 less their number."""
        return -1 - self.clips if self.form is Form.CLIP else int(self.form)

    @property
    def parameters(self) -> int:
        return self.weights.size + (self.inner.size if self.tunable else 0)

    @property
    def bounded(self) -> bool:
        return self.form is not Form.MONOMIAL or self.units == 0

    def keeping(self, units: np.ndarray | list[int]) -> "Term":
        """The term with only these units (rising indices, or a mask)."""
        smooth = int(np.sum(np.arange(self.units)[units] >= self.units - self.smooth))
        return replace(self, inner=self.inner[units], weights=self.weights[:, units], smooth=smooth)

    def of_scaled(self, factors: Array) -> "Term":
        """The same function, written in the variables `factors * z`."""
        if self.form is Form.MONOMIAL:
            return replace(self, weights=self.weights / np.prod(factors**self.inner, axis=1))
        tail = np.ones(1) if self.form.is_ridge else 1 / factors
        head = 1 / factors if self.form.is_ridge else factors
        return replace(self, inner=self.inner * np.concatenate([head, tail]))


@dataclass(frozen=True, eq=False)
class System:
    """The state and output equations. `a` and `c` are their constants."""

    A: Array
    B: Array
    C: Array
    D: Array
    a: Array
    c: Array
    f: Term
    g: Term

    @staticmethod
    def linear(A: Array, B: Array, C: Array, D: Array) -> "System":
        variables = sum(B.shape)
        f, g = Term.empty(len(A), variables), Term.empty(len(C), variables)
        return System(A, B, C, D, np.zeros(len(A)), np.zeros(len(C)), f, g)

    @property
    def order(self) -> int:
        return len(self.A)

    @property
    def units(self) -> int:
        return self.f.units + self.g.units

    @property
    def is_linear(self) -> bool:
        return self.units == 0

    @property
    def has_linear_dynamics(self) -> bool:
        return self.f.units == 0

    @property
    def has_corners(self) -> bool:
        """Whether a state can stick or meet a limit."""
        return self.f.clips > 0

    @property
    def parameters(self) -> int:
        linear = sum(part.size for part in (self.A, self.B, self.C, self.D, self.a, self.c))
        return linear + self.f.parameters + self.g.parameters

    @property
    def work(self) -> int:
        """About how many multiplications a sample takes."""
        return self.parameters

    @property
    def poles(self) -> np.ndarray:
        return np.linalg.eigvals(self.A).astype(complex)

    @property
    def spectral_radius(self) -> float:
        return float(np.abs(self.poles).max())

    @cached_property
    def packed(self) -> tuple[Array, int, Array, Array, int, Array]:
        """What the kernels take: [A B a V_f], f's form and inner rows, and the same for the output."""
        return (
            np.ascontiguousarray(np.concatenate([self.A, self.B, self.a[:, None], self.f.weights], axis=1)),
            self.f.code,
            np.ascontiguousarray(self.f.inner),
            np.ascontiguousarray(np.concatenate([self.C, self.D, self.c[:, None], self.g.weights], axis=1)),
            self.g.code,
            np.ascontiguousarray(self.g.inner),
        )

    def keeping(self, units: np.ndarray) -> "System":
        """The system with only the marked units, counting those of f_NL first."""
        f_kept, g_kept = np.split(units, [self.f.units])
        return replace(self, f=self.f.keeping(f_kept), g=self.g.keeping(g_kept))

    def with_packed(self, F: Array, f_inner: Array, G: Array, g_inner: Array) -> "System":
        """A system of the same structure with other values; the inverse of `packed`."""
        n, z = self.order, sum(self.B.shape)
        f, g = (
            Term(term.family, term.form, inner, matrix[:, z + 1 :], term.tunable, term.smooth)
            for term, inner, matrix in ((self.f, f_inner, F), (self.g, g_inner, G))
        )
        return System(F[:, :n], F[:, n:z], G[:, :n], G[:, n:z], F[:, z], G[:, z], f, g)

    def rescaled(self, input_factors: Array, output_factors: Array, output_shift: Array) -> "System":
        """The same system with input `input_factors * u` and output `output_factors * y + output_shift`."""
        factors = np.concatenate([np.ones(self.order), input_factors])
        rows = output_factors[:, None]
        g = self.g.of_scaled(factors)
        return System(
            self.A,
            self.B / input_factors,
            rows * self.C,
            rows * self.D / input_factors,
            self.a,
            output_factors * self.c + output_shift,
            self.f.of_scaled(factors),
            replace(g, weights=rows * g.weights),
        )

    @property
    def has_free_basis(self) -> bool:
        """Whether the terms keep their form when the states are mixed."""
        return self.f.form.is_ridge and self.g.form.is_ridge

    def in_basis(self, T: Array, origin: Array | None = None) -> "System":
        """The same system in the states ξ, where x = T ξ + origin. Needs `has_free_basis`."""
        n = self.order
        shift = np.zeros(n) if origin is None else origin
        back = np.linalg.inv(T)

        def moved(term: Term, weights: Array) -> Term:
            w, rest, b = term.inner[:, :n], term.inner[:, n:-1], term.inner[:, -1]
            return replace(term, inner=np.column_stack([w @ T, rest, b + w @ shift]), weights=weights)

        return System(
            back @ self.A @ T,
            back @ self.B,
            self.C @ T,
            self.D,
            back @ (self.a + self.A @ shift - shift),
            self.c + self.C @ shift,
            moved(self.f, back @ self.f.weights),
            moved(self.g, self.g.weights),
        )

    def frequency_response(self, frequencies: Array) -> np.ndarray:
        """C (zI − A)⁻¹ B + D at frequencies in cycles per sample, as (frequencies, outputs, inputs)."""
        z = np.exp(2j * np.pi * frequencies)[:, None, None]
        return self.C @ np.linalg.solve(z * np.eye(self.order) - self.A, self.B[None]) + self.D
