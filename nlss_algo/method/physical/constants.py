"""The constants of a fit for a report: their intervals, and which the data tell only in combination."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import fft, linalg
from scipy.sparse.csgraph import connected_components
from scipy.special import stdtrit

from nlss_algo.base.arrays import Array
from nlss_algo.base.quantities import format_number, listed
from nlss_algo.method.physical.integration import integration_error
from nlss_algo.method.physical.typed import TypedFit
from nlss_algo.method.physical.units import unit_of
from nlss_algo.model.physics import Constant

SHARP = 0.3  # relative standard deviation of a determined constant; its interval is then within about ±50 %
_UNKNOWN = 1e4  # standard deviation of a number before the data, so large that it decides nothing
_NO_INTERVAL = 30.0  # relative standard deviation from which a linearized interval means nothing
_ROUNDING = 1e-6  # of the largest singular value; finite differences leave about this of an exact tie
_LEAST_NOISE = 1e-6  # of the output's spread, for data that were computed
_NOISE_ORDER = 20  # of the autoregressive model of the errors, at most
_TIED = 0.02  # constants that share less of an open direction are not named together


def covariance(fit: TypedFit) -> tuple[Array, float]:
    """The covariance of θ, and the standard deviations to either side that hold 90 %.

    It is the sandwich (JᵀJ)⁻¹ Jᵀ S J (JᵀJ)⁻¹, where S is the errors' covariance in time. So errors that last
    count as the few independent ones that they are. What the error of integration may shift is added.
    """
    problem, J, outputs = fit.problem, fit.jacobian, len(fit.problem.record.outputs)
    free = max(int(np.count_nonzero(problem.weight)) - problem.size, 1)
    noise = max(np.sqrt(fit.squares / free), _LEAST_NOISE)
    norms = np.linalg.norm(J, axis=1) + 1e-300
    left, sizes, right = np.linalg.svd(J / norms[:, None], full_matrices=False)
    seen = sizes > _ROUNDING * sizes[0]
    V, strengths, turn = np.linalg.svd(norms[:, None] * left[:, seen] * sizes[seen] / noise)
    U, rank = turn @ right[seen], len(strengths)
    colour = np.zeros((rank, rank))
    for part, error in zip(np.split(U, outputs, axis=1), fit.error.reshape(outputs, -1), strict=True):
        size = fft.next_fast_len(2 * len(error), real=True)
        shaped = fft.irfft(fft.rfft(part, size) * _relative_spectrum(error, size), size)
        colour += shaped[:, : len(error)] @ part.T
    # The fit has absorbed some of the errors, and most of all of the slow ones, which count here.
    colour *= free / max(free + rank - np.trace(colour), free / 2)
    prior = _UNKNOWN**-2
    gains = V[:, :rank] * strengths / (strengths**2 + prior)
    left_open = V * np.sqrt(prior) / (np.pad(strengths, (0, len(V) - rank)) ** 2 + prior)
    bias = gains @ U @ integration_error(fit) / noise
    return gains @ colour @ gains.T + left_open @ left_open.T + np.outer(bias, bias), float(
        stdtrit(free, 0.95)
    )


def _relative_spectrum(error: Array, size: int) -> Array:
    """That of the autoregressive model which BIC prefers, over the variance: 1 throughout for white noise."""
    r = fft.irfft(np.abs(fft.rfft(error, size)) ** 2, size)[: min(_NOISE_ORDER, len(error) // 10) + 1]
    best = (0.0, np.ones(1), 1.0)
    for order in range(1, len(r) if r[0] > 0 else 0):
        a = np.linalg.lstsq(linalg.toeplitz(r[:order]), r[1 : order + 1])[0]
        share = max(1 - a @ r[1 : order + 1] / r[0], 1e-12)
        score = len(error) * np.log(share) + order * np.log(len(error))
        best = min(best, (score, np.append(1.0, -a), share), key=lambda one: one[0])
    return best[2] / np.abs(fft.rfft(best[1], size)) ** 2


def constants_of(fit: TypedFit, rivals: Sequence[TypedFit]) -> tuple[tuple[Constant, ...], list[str]]:
    """The constants, and notes on those that are not determined. `rivals` are other minima, just as good."""
    problem, coordinates = fit.problem, fit.problem.coordinates
    unknowns, values = coordinates.unknowns, problem.constants(fit.theta[None])[0]
    if not unknowns:
        return (), []
    places = [problem.places[unknown.name].start for unknown in unknowns]
    whole, ninety = covariance(fit)
    # A number is a logarithm, or one beyond the knee, so its spread is the constant's relative spread.
    C, units = whole[np.ix_(places, places)], np.hypot(values, [coordinates.knee(one) for one in unknowns])
    spreads = np.sqrt(np.maximum(np.diag(C), 0.0))
    groups = _groups(C, spreads > SHARP)
    tied = {k for group in groups if len(group) > 1 for k in group}
    constants, notes = [], []
    for k, (unknown, value) in enumerate(zip(unknowns, values, strict=True)):
        reach, sign = ninety * spreads[k], coordinates.sign_of(unknown)
        ends = [value - reach * units[k], value + reach * units[k]]
        if spreads[k] > _NO_INTERVAL:
            ends = [-np.inf, np.inf]
        elif sign and (k in tied or spreads[k] <= SHARP):
            ends = [value * np.exp(-reach), value * np.exp(reach), *ends * (k in tied)]
        low, high = max(min(ends), unknown.low), min(max(ends), unknown.high)
        at_bound = not problem.least[places[k]] < fit.theta[places[k]] < problem.most[places[k]]
        if at_bound and spreads[k] <= SHARP:
            notes.append(
                f"{unknown.name} ended at its bound, so that set its value. Widen the bound to fit it."
            )
        determined = bool(spreads[k] <= SHARP and not at_bound)
        interval = float(low), float(high)
        constants.append(
            Constant(
                unknown.name,
                float(value),
                interval,
                determined,
                unit_of(unknown.unit, problem.record.data.dataset),
                unknown.meaning,
            )
        )
    names = [unknown.name for unknown in unknowns]
    relative = units / np.where(values == 0, 1e-300, values)
    for group in (group for group in groups if len(group) > 1):
        part = np.ix_(group, group)
        notes.append(
            _combinations([names[k] for k in group], values[group], C[part], relative[group], ninety)
        )
    if alone := [names[group[0]] for group in groups if len(group) == 1]:
        it = "it" if len(alone) == 1 else "them"
        notes.append(
            f"The data do not determine {listed(alone)}: other values fit as well. Give {it} a "
            f"known value, leave {it} out, or measure where the effect is larger."
        )
    for rival in rivals:
        constants, more = _beside(constants, rival.problem.constants(rival.theta[None])[0])
        notes += more
    return tuple(constants), notes


def _beside(constants: list[Constant], others: Array) -> tuple[list[Constant], list[str]]:
    """A constant that another minimum puts elsewhere is not determined, as with two lags that can swap."""
    moved, widened = [], []
    for one, other in zip(constants, others.tolist(), strict=True):
        low, high = one.interval
        if one.determined and abs(other - one.value) > 2 * (high - low):
            moved.append(f"{one.name} = {format_number(other)} in place of {format_number(one.value)}")
            reach = (high - low) / 2 * max(abs(other / one.value), 1.0) if one.value else high
            one = replace(one, interval=(min(low, other - reach), max(high, other + reach)), determined=False)
        widened.append(one)
    return widened, [
        f"Another set of values fits equally well: {listed(moved)}. A bound decides."
    ] if moved else []


def _open_directions(C: Array) -> tuple[Array, Array]:
    """Orthonormal columns along which the data say too little, and those along which they say enough."""
    variances, directions = np.linalg.eigh(C)
    return directions[:, variances > SHARP**2], directions[:, variances <= SHARP**2]


def _groups(C: Array, loose: np.ndarray) -> list[list[int]]:
    """The loose constants, with those together that have to move together."""
    members = np.flatnonzero(loose)
    if not len(members):
        return []
    directions = _open_directions(C[np.ix_(members, members)])[0]
    count, labels = connected_components(np.abs(directions @ directions.T) > _TIED, directed=False)
    return [members[labels == label].tolist() for label in range(count)]


def _combinations(names: list[str], values: Array, C: Array, relative: Array, ninety: float) -> str:
    """Such as "Only P/C is determined".

    `relative` turns a number's change into its constant's relative one.
    """
    loose, known = _open_directions(C)
    give = f"Give {('one', 'two', 'three')[n - 1] if (n := loose.shape[1]) <= 3 else n} of them"
    remedy = f"{give}, and the fit finds the rest."
    texts = list(_products(names, values, C, known, relative, ninety)) or list(
        _sums(names, values, C, known, relative * values, ninety)
    )
    if not texts or len(texts) < known.shape[1]:
        return f"Only a combination of {listed(names)} is determined. {remedy}"
    return (
        f"Of {listed(names)}, only {listed(texts)} {'is' if len(texts) == 1 else 'are'} determined. {remedy}"
    )


def _echelon(rows: Array) -> Array:
    """The same space in reduced row echelon form, rounded to halves, so that each row names few constants."""
    rows, done = rows.copy(), 0
    for column in range(rows.shape[1]):
        if done < len(rows) and np.abs(rows[done:, column]).max() > _TIED * np.abs(rows[done:]).max():
            pivot = done + int(np.argmax(np.abs(rows[done:, column])))
            rows[[done, pivot]] = rows[[pivot, done]]
            rows[done] /= rows[done, column]
            rows -= np.outer(rows[:, column] * (np.arange(len(rows)) != done), rows[done])
            done += 1
    return np.round(2 * rows) / 2


def _figure(text: str, value: float, low: float, high: float) -> str:
    _, shown, interval, _, _ = Constant(text, value, (min(low, high), max(low, high)), True).row
    return f"{text} = {shown} ({interval})"


def _products(
    names: list[str], values: Array, C: Array, known: Array, relative: Array, ninety: float
) -> Iterator[str]:
    for powers in _echelon(known.T / relative):
        spread = np.sqrt(abs((powers * relative) @ C @ (powers * relative)))
        with np.errstate(all="ignore"):
            value = float(np.prod(values**powers))
        if spread <= SHARP and np.isfinite(value) and np.abs(powers).max() <= 4:
            above, below = (
                [
                    name + f"^{abs(p):g}" * bool(abs(p) != 1)
                    for name, p in zip(names, powers, strict=True)
                    if way * p > 0
                ]
                for way in (1, -1)
            )
            divisor = f"/({'*'.join(below)})" if len(below) > 1 else "".join(f"/{name}" for name in below)
            yield _figure(
                "*".join(above) + divisor, value, *value * np.exp(ninety * spread * np.array([-1, 1]))
            )


def _sums(
    names: list[str], values: Array, C: Array, known: Array, units: Array, ninety: float
) -> Iterator[str]:
    rows = known.T / units
    for signs in _echelon(rows / np.abs(rows).max(axis=1, keepdims=True)):
        spread, value = np.sqrt(abs((signs * units) @ C @ (signs * units))), float(signs @ values)
        if spread <= SHARP * abs(value) and set(np.abs(signs)) <= {0.0, 1.0}:
            terms = (
                f"{'+' if sign > 0 else '-'} {name}" for name, sign in zip(names, signs, strict=True) if sign
            )
            yield _figure(
                " ".join(terms).removeprefix("+ "), value, value - ninety * spread, value + ninety * spread
            )
