"""The functions that an equation may call, written in the operations of `graph`."""

import math
from collections.abc import Callable
from functools import partial, reduce

from nlss_algo.model.equations.graph import WITH_MEMORY, Node, Value, apply

_LARGEST_PRODUCT = 16  # a whole power up to this is a product, which also holds for a negative base


def power(base: Value, exponent: Value) -> Value:
    if type(exponent) is Node or abs(exponent) > _LARGEST_PRODUCT or 2 * exponent != round(2 * exponent):
        return apply("power", base, exponent)
    whole, half = divmod(abs(exponent), 1)
    product = math.prod([base] * int(whole), start=apply("sqrt", base) if half else 1.0)
    return product if exponent >= 0 else apply("/", 1.0, product)


def compare(sign: str, left: Value, right: Value) -> Value:
    """1 where the comparison holds, and 0 elsewhere."""
    larger, smaller = (left, right) if sign[0] == ">" else (right, left)
    if sign.endswith("="):
        return apply("where", smaller - larger, 0.0, 1.0)
    return apply("where", larger - smaller, 1.0, 0.0)


def _clip(x: Value, low: Value, high: Value | None = None) -> Value:
    """Saturation. A single limit applies to both sides of 0."""
    return apply("clip", x, -low, low) if high is None else apply("clip", x, low, high)


def dead_zone(x: Value, low: Value, high: Value | None = None) -> Value:
    return x - _clip(x, low, high)


def _arcsine(x: Value) -> Value:
    x = _clip(x, 1.0)
    return 2.0 * apply("atan", x / (1.0 + apply("sqrt", 1.0 - x * x)))


def _unary(op: str) -> tuple[Callable[..., Value], int, int]:
    return partial(apply, op), 1, 1


def _binary(op: str) -> tuple[Callable[..., Value], int, int]:
    return partial(apply, op), 2, 2


# For each name the function, and its fewest and most arguments
FUNCTIONS: dict[str, tuple[Callable[..., Value], int, int]] = {
    **{op: _unary(op) for op in ("sqrt", "exp", "log", "sin", "cos", "atan", "tanh", "abs", "sign")},
    "log10": (lambda x: apply("log", x) / math.log(10), 1, 1),
    "tan": (lambda x: apply("/", apply("sin", x), apply("cos", x)), 1, 1),
    "asin": (_arcsine, 1, 1),
    "acos": (lambda x: math.pi / 2 - _arcsine(x), 1, 1),
    "sinh": (lambda x: (apply("exp", x) - apply("exp", -x)) / 2.0, 1, 1),
    "cosh": (lambda x: (apply("exp", x) + apply("exp", -x)) / 2.0, 1, 1),
    "pow": (power, 2, 2),
    "signed_power": _binary("signed_power"),
    "min": (lambda *values: reduce(partial(apply, "min"), values), 2, 8),
    "max": (lambda *values: reduce(partial(apply, "max"), values), 2, 8),
    "if": (partial(apply, "where"), 3, 3),
    "step": (lambda x: compare(">", x, 0.0), 1, 1),
    "saturation": (_clip, 2, 3),
    "deadzone": (dead_zone, 2, 3),
    "friction": (lambda speed, force: force * apply("sign", speed), 2, 2),
    **{op: _binary(op) for op in WITH_MEMORY},
}
_OTHER_NAMES = {
    "log": "ln",
    "sign": "sgn signum",
    "atan": "arctan",
    "asin": "arcsin",
    "acos": "arccos",
    "abs": "fabs",
    "pow": "power",
    "signed_power": "signedpower",
    "if": "where ifelse",
    "step": "heaviside",
    "saturation": "sat saturate clip clamp limit",
    "deadzone": "deadband",
    "friction": "dryfriction coulomb",
    "delay": "deadtime",
}
_MAIN_NAMES = {other: name for name, others in _OTHER_NAMES.items() for other in others.split()}


def main_name(typed: str) -> str | None:
    """The key in `FUNCTIONS` of a function as it was typed, in any case and with or without underscores."""
    plain = typed.lower().replace("_", "")
    return plain if plain in FUNCTIONS else _MAIN_NAMES.get(plain)
