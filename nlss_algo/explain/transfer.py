"""Transfer functions, and how they are written."""

from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.explain.linear import Linear
from nlss_algo.explain.modes import MATTERS, Modes

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True, eq=False)
class Transfer:
    """numerator(s) / denominator(s) · exp(−dead_time · s), with the highest power first."""

    numerator: Array
    denominator: Array
    dead_time: float


def simple_transfer(modes: Modes, dt: float, dead_time: float) -> Transfer:
    """The transfer function of the modes that matter: gain + Σ amplitude · s / (s − rate), over sⁿ."""
    numerator, denominator = np.array([modes.gain]), np.ones(1)
    for rate, amplitude in zip(modes.rates, modes.amplitudes, strict=True):
        top, bottom = np.array([amplitude.real, 0.0]), np.array([1.0, -rate.real])
        if rate.imag:
            top = np.array([amplitude.real, -(amplitude * rate.conjugate()).real, 0.0])
            bottom = np.array([1.0, -2 * rate.real, abs(rate) ** 2])
        numerator = np.polyadd(np.convolve(numerator, bottom), np.convolve(top, denominator))
        denominator = np.convolve(denominator, bottom)
    if len(modes.rates):
        s = 1j * np.outer(np.abs(modes.rates), np.geomspace(0.01, 100, 21)).ravel()
        below = np.abs(np.polyval(denominator, s))
        slight = 2 * MATTERS * np.max(np.abs(np.polyval(numerator, s)) / below)
        while (
            len(numerator) > 1 and np.max(np.abs(numerator[0] * s ** (len(numerator) - 1)) / below) < slight
        ):
            numerator = numerator[1:]  # a zero too fast to matter
    numerator, denominator = numerator / abs(denominator[-1]), denominator / abs(denominator[-1])
    denominator = np.concatenate([denominator, np.zeros(modes.integrators)])
    top, bottom = (part * dt ** np.arange(len(part))[::-1] for part in (numerator, denominator))
    return Transfer(top / dt**modes.integrators, bottom / dt**modes.integrators, dead_time)


def sampled_transfer(path: Linear) -> tuple[Array, Array]:
    """The numerator and denominator in z, equally long, from the first samples of the impulse response."""
    path = path.connected()
    denominator = np.array(np.poly(path.A).real if path.order else [1], dtype=float)
    impulse, state = [path.D.item()], path.B
    for _ in range(path.order):
        impulse.append((path.C @ state).item())
        state = path.A @ state
    return np.convolve(denominator, impulse)[: len(denominator)], denominator


def continuous_formula(transfer: Transfer) -> tuple[str, str]:
    """The numerator and the denominator as text, in factors of the form (τ s + 1)."""
    if not transfer.numerator.any():
        return "0", ""
    (top, above), (bottom, below) = _factors(transfer.numerator), _factors(transfer.denominator)
    delay = [f"exp(−{_number(transfer.dead_time, 4)} s)"] if transfer.dead_time else []
    return " ".join([_number(top / bottom, 4), *above, *delay]), " ".join(below)


def sampled_formula(numerator: Array, denominator: Array, delay: int) -> tuple[str, str]:
    """The same for polynomials in z. They need more digits, as their roots crowd near 1."""
    if not numerator.any():
        return "0", ""
    above = _polynomial(numerator, "z", 6)
    return f"({above}) {_power('z', -delay)}" if delay else above, _polynomial(denominator, "z", 8)


def on_one_line(name: str, above: str, below: str) -> str:
    def held(text: str) -> str:
        return text if text.rfind("(") == 0 and text.endswith(")") else f"({text})"

    if below in ("", "1"):
        return f"{name} = {above}"
    is_sum = any(sign in above.split("(")[0] for sign in (" + ", " − "))
    return f"{name} = {held(above) if is_sum else above} / {held(below) if ' ' in below else below}"


def _factors(polynomial: Array) -> tuple[float, list[str]]:
    rest = np.trim_zeros(polynomial, "b")
    scale, factors = (
        float(rest[-1]),
        [_power("s", len(polynomial) - len(rest))] * (len(rest) < len(polynomial)),
    )
    for root in sorted(np.roots(rest), key=abs):
        if root.imag > 0:
            factors.append(f"({_polynomial(np.array([1, -2 * root.real, abs(root) ** 2]) / abs(root) ** 2)})")
        elif root.imag == 0:
            factors.append(f"({_polynomial(np.array([-1 / root.real, 1]))})")
    return scale, factors


def _polynomial(coefficients: Array, variable: str = "s", digits: int = 4) -> str:
    text = ""
    for power, value in zip(range(len(coefficients))[::-1], coefficients, strict=True):
        if value:
            size = _number(abs(value), digits)
            term = f"{'' if size == '1' and power else size} {_power(variable, power)}".strip()
            text += f" {'−' if value < 0 else '+'} {term}" if text else "−" * bool(value < 0) + term
    return text


def _power(variable: str, power: int) -> str:
    return {0: "", 1: variable}.get(power, variable + str(power).translate(_SUPERSCRIPTS))


def _number(value: float, digits: int) -> str:
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    tens = f"·10{str(int(exponent)).translate(_SUPERSCRIPTS)}" if exponent else ""
    return mantissa.replace("-", "−") + tens
