"""What to call a fitted curve."""

from itertools import combinations

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.model.model import BlockKind

# A piece is flat below this share of the steepest slope; even a conducting diode passes a little.
_FLAT = 0.25
_STRAIGHT = 0.03  # a curve has corners if three straight pieces match it to this share of its height
_NARROW = 0.04  # a piece shorter than this share of the range is only a rounded corner
_POLYNOMIAL = 0.1  # a curve is called quadratic or cubic if that power matches its bend to this share


def corners_of(curve: Array, reads_input: bool) -> tuple[BlockKind, tuple[float, float] | None]:
    """A dead zone or a saturation with its corners, if three straight pieces say so; else just a curve."""
    x, y = curve.T

    def pieces(knots: tuple[float, float]) -> tuple[float, Array]:
        columns = np.column_stack(
            [np.minimum(x, knots[0]), np.clip(x, *knots), np.maximum(x, knots[1]), x**0]
        )
        slopes = np.linalg.lstsq(columns, y)[0]
        return float(np.std(y - columns @ slopes)), slopes[:3]

    places = np.linspace(x[0], x[-1], round(1 / _NARROW) + 1)[1:-1]
    low, high = min(combinations(places, 2), key=lambda knots: pieces(knots)[0])
    near = np.linspace(-0.45, 0.45, 10) * (places[1] - places[0])
    low, high = min(((low + a, high + b) for a in near for b in near), key=lambda knots: pieces(knots)[0])
    error, slopes = pieces((low, high))
    slopes = slopes / slopes[np.argmax(np.abs(slopes))]
    flat = np.abs(slopes) < _FLAT
    if error > _STRAIGHT * np.ptp(y) or not flat.any() or slopes.min() < -_FLAT:
        return BlockKind.CURVE, None
    if flat[1] and not (flat[0] or flat[2]):
        return BlockKind.DEAD_ZONE, (float(low), float(high))
    # A middle piece that is neither flat nor the steep one rounds a single corner.
    corner = low + (high - low) * np.clip(slopes[1] if flat[2] else 1 - slopes[1], 0, 1)
    if flat[0] and flat[2]:
        return BlockKind.SATURATION, (float(low), float(high))
    if flat[2]:
        return BlockKind.SATURATION, (-np.inf, float(corner))
    if reads_input and x[0] - _NARROW * np.ptp(x) <= 0 < corner:
        return BlockKind.DEAD_ZONE, (-np.inf, float(corner))
    return BlockKind.SATURATION, (float(corner), np.inf)


def power_of(curve: Array) -> str:
    """ "quadratic" or "cubic" if the curve is that, apart from a straight line; else ""."""
    x, y = curve.T
    left = [np.std(y - np.polynomial.Polynomial.fit(x, y, degree)(x)) for degree in (1, 2, 3)]
    names = zip(("quadratic", "cubic"), left[1:], strict=True)
    return next((name for name, error in names if error < _POLYNOMIAL * left[0]), "")
