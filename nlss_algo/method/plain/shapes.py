"""What a signal can pass through, each made of one or two units."""

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.method.plain.sheet import Number, Sheet
from nlss_algo.method.plain.structure import Shape

_SECANT = (
    1.5  # a curve keeps the slope 1 between ± this many standard deviations, so it leaves the gain alone
)

# A line and tanh units of these slopes follow any power from a third to three within some thousandths.
_SLOPES = np.array([0.8, 2.5, 8.0, 40.0])
_GRID = np.linspace(0.04, 1.0, 97)
_TO_WEIGHTS = np.linalg.pinv(np.vstack([_GRID, np.tanh(np.outer(_SLOPES, _GRID))]))


def shaped(
    sheet: Sheet, name: str, shape: Shape, s: Array, span: tuple[float, float], neutral: Array
) -> Array:
    """The signal `s`, which moves within `span`, behind the shape. A value of `neutral` gives 0."""
    low, high = span
    width, one = high - low, sheet.one
    match shape:
        case Shape.DEAD_ZONE:
            return dead_zone(sheet, s - neutral * one, size(sheet, f"{name} dead zone", width))
        case Shape.SATURATION:
            s = limited(sheet, s, *corners(sheet, f"{name} saturation", span, 0.3))
        case Shape.POWER:
            reach = np.maximum(np.abs(high - neutral), np.abs(low - neutral))
            exponent = np.exp(sheet.number(f"{name} exponent", Number(-1.0, 1.0, (-1.3, 1.3))))
            x, weights = (s - neutral * one) / reach, _GRID**exponent @ _TO_WEIGHTS
            units = [x, *(sheet.tanh(slope * x) for slope in _SLOPES)]
            return reach * sum(weights[:, [j]] * unit for j, unit in enumerate(units))
        case Shape.CURVE | Shape.FINE_CURVE:
            bent = s - neutral * one
            for unit in range(1 + (shape is Shape.FINE_CURVE)):
                slope, center, amplitude = bend(sheet, f"{name} curve {unit}", span)
                upper, lower, zero = (np.tanh(slope * (at - center)) for at in (_SECANT, -_SECANT, neutral))
                line = zero * one + (upper - lower) / (2 * _SECANT) * (s - neutral * one)
                bent = bent + amplitude * (sheet.tanh(slope * (s - center * one)) - line)
            return bent
        case Shape.RATE_LIMIT | Shape.BACKLASH:
            row, last = sheet.state(sheet.start_of(s))
            if shape is Shape.BACKLASH:
                s = last + dead_zone(sheet, s - last, size(sheet, f"{name} backlash", width))
            else:
                rate = sheet.step * size(sheet, f"{name} rate limit", width)
                s = last + rate * sheet.clip((s - last) / rate)
            sheet.rows[:, row] = s
    return s - neutral * one


def size(sheet: Sheet, name: str, width: float) -> Array:
    """A positive number that is some share of a signal's `width`."""
    usual, bounds = np.log(width * np.array([[0.01, 0.4], [1e-5, 10.0]]))
    return np.exp(sheet.number(name, Number(usual[0], usual[1], (bounds[0], bounds[1]))))


def dead_zone(sheet: Sheet, s: Array, half_width: Array) -> Array:
    return s - half_width * sheet.clip(s / half_width)


def corners(sheet: Sheet, name: str, span: tuple[float, float], share: float) -> tuple[Array, Array]:
    """A lower and an upper limit, usually within a `share` of the span from its ends."""
    low, high = span
    width, middle = high - low, (low + high) / 2
    return (
        sheet.number(f"{name} from", Number(low, low + share * width, (low - 10 * width, middle))),
        sheet.number(f"{name} to", Number(high - share * width, high, (middle + 1e-3, high + 10 * width))),
    )


def limited(sheet: Sheet, s: Array, low: Array, high: Array) -> Array:
    middle, half = (low + high) / 2 * sheet.one, (high - low) / 2
    return middle + half * sheet.clip((s - middle) / half)


def bend(sheet: Sheet, name: str, span: tuple[float, float]) -> tuple[Array, Array, Array]:
    """The slope, center and amplitude of a tanh unit."""
    low, high = span
    width = high - low
    steepness = sheet.number(f"{name} steepness", Number(0.3, 2.3, (-0.7, 4.0)))
    center = sheet.number(f"{name} center", Number(low, high, (low - width / 2, high + width / 2)))
    return (
        np.exp(steepness) / width,
        center,
        sheet.number(f"{name} amplitude", Number(-1.0, 1.0, linear=True)),
    )
