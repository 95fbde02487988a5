"""Numbers with units, as people read them. Pages, messages and the report all format their numbers here."""

import math
from collections.abc import Sequence

NINETY = 1.645  # standard deviations to each side that hold 90 % of a normal distribution

_PREFIXES = {-4: "p", -3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G"}
PREFIXABLE_UNITS = frozenset(
    {"V", "A", "W", "N", "m", "s", "Hz", "Pa", "Ω", "T", "J", "F", "H", "rad", "m/s"}
)
_ROUNDING = 1e-9  # of the numbers beside it; anything smaller is left over from floating-point arithmetic
_SMALLEST = 1e-100  # no quantity is this small in any unit, so it is a zero that has underflowed
_MOST_DIGITS = 9


def without_noise(value: float, size: float = 0.0) -> float:
    """Zero, if the value is only rounding noise among numbers of this size."""
    return 0.0 if abs(value) < max(_ROUNDING * size, _SMALLEST) else value


def format_number(value: float, digits: int = 3) -> str:
    """So many significant digits, with a true minus sign: "−0.120", "1030" or "9.92e-05"."""
    if not without_noise(value):
        return "0"
    text = f"{abs(value):#.{digits}g}".replace(".e", "e").rstrip(".")
    if "e+" in text and float(text) < 1e6:
        text = f"{float(text):.0f}"
    return "−" * int(value < 0) + text


def format_exact(value: float, unit: str = "", digits: int = 6) -> str:
    """For a value that is set and not estimated, such as a setpoint: "40 %", without trailing zeros."""
    return f"{'−' * int(without_noise(value) < 0)}{abs(without_noise(value)):.{digits}g} {unit}".rstrip()


def common_unit(values: Sequence[float], unit: str) -> tuple[float, str]:
    """One unit for several values, chosen for a typical one: its size in the given unit, and its name."""
    sizes = sorted(float(f"{abs(one):.3g}") for one in values if math.isfinite(one) and without_noise(one))
    if not sizes or unit not in PREFIXABLE_UNITS:
        return 1.0, unit
    typical = sizes[(len(sizes) - 1) // 2]
    if 1e-3 <= typical < 1 <= sizes[-1]:  # "0.881 s" and "13.0 s" read better than "13000 ms"
        return 1.0, unit
    if unit == "s" and typical >= 1:  # nobody counts kiloseconds, and controllers are set in seconds
        return (3600.0, "h") if typical >= 7200 and sizes[0] >= 360 else (1.0, "s")
    step = min(max(math.floor(math.log10(typical) / 3), -4), 3)
    return 1000.0**step, _PREFIXES[step] + unit


def format_quantity(value: float, unit: str = "", among: Sequence[float] = ()) -> str:
    """Three significant digits, with an SI prefix where the unit takes one: "46.1 mV".

    Values that are shown together, as in a column, get the same prefix if each is given `among` them all.
    """
    if not math.isfinite(value):
        return "diverged"
    size, name = common_unit(among or [value], unit)
    return f"{format_number(value / size)} {name}".rstrip()


def interval_texts(value: float, low: float, high: float) -> tuple[str, str]:
    """A value and its interval, with the digits that it takes to tell the interval's ends apart."""
    size = max(abs(low), abs(high))
    digits = int(min(max(2 + math.log10(size / (high - low)), 3), 7)) if high > low else 7
    middle, start, end = (format_number(without_noise(one, size), digits) for one in (value, low, high))
    return middle, f"{start} to {end}"


def format_range(low: float, high: float, unit: str) -> str:
    """For example "0 V to 2.40 V". A narrow range on a large offset gets more digits."""
    size = max(abs(low), abs(high))
    ends = [without_noise(end, size) for end in (low, high)]
    if (width := abs(high - low)) >= 0.1 * size:
        return " to ".join(format_quantity(end, unit, [size]) for end in ends)
    digits = min(3 + int(math.log10(size / width)), _MOST_DIGITS) if width > 0 else 6
    return f"{format_exact(low, '', digits)} to {format_exact(high, unit, digits)}"


def format_time(seconds: float) -> str:
    """A duration, such as "3 s", "250 ms" or "2.5 min"."""
    size, name = (60.0, "min") if 120 <= seconds < 7200 else common_unit([seconds], "s")
    return format_exact(float(f"{seconds / size:.3g}"), name)


def format_rate(rate: float, noun: str = "one sample ") -> str:
    """A sample rate: "51.2 kHz", or below 1 Hz "one sample every 3 s"."""
    if rate < 1:
        return f"{noun}every {format_exact(1 / rate, 's')}"
    size, name = common_unit([rate], "Hz")
    return format_exact(rate / size, name, 7)


def listed(parts: Sequence[str]) -> str:
    """For example "a, b and c"."""
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
