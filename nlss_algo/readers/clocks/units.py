"""In what unit a clock counts."""

import math
from collections.abc import Sequence

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.readers.choices import offer
from nlss_algo.readers.clocks.column import Column
from nlss_algo.readers.clocks.finding import CONVINCING, pace, stated_unit
from nlss_algo.readers.reading import Reading, quoted
from nlss_algo.readers.vocabulary import SECONDS_IN

_EPOCHS = ((1e9, "s"), (1e12, "ms"), (1e15, "µs"), (1e18, "ns"))  # the size of today's date in each unit
_LOGGER_STEPS = (0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200)
_AGREE = 0.02  # two clocks may drift apart by this share
_MICRODAY = 0.0864  # seconds; the unit of what WinCC calls Time_ms
_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}


def seconds_in_unit(
    clock: Column, others: Sequence[Column], header_unit: str, rate: float | None, reading: Reading
) -> float:
    """The length of a clock's unit. `rate` and the `others`, which are clocks too, may give it away."""
    if (given := reading.options.time_unit) and not clock.is_stamp:
        if given.lower() not in SECONDS_IN:
            raise NlssError(f"{quoted(given)} is no unit of time. Use ns, us, ms, s, min, h or d.")
        return SECONDS_IN[given.lower()]
    if seconds := stated_unit(clock):
        return seconds
    known, title = clock.known, quoted(clock.title)
    step = float(np.median(np.diff(known))) if len(known) > 1 else 0.0
    for seconds in (1.0, 1e-3, 1e-6, 1e-9, 60.0, 1 / rate) if rate else ():
        if rate and math.isclose(step * seconds * rate, 1.0, rel_tol=0.1):
            return seconds
    for other in others:
        if (unit := stated_unit(other)) and (ratio := pace(clock, other)):
            for name, seconds in SECONDS_IN.items():
                if math.isclose(unit / ratio, seconds):
                    reading.note(f"{title} counts in {name}, to judge by {quoted(other.title)}.")
                    return seconds
    if header_unit.lower() in SECONDS_IN:
        return SECONDS_IN[header_unit.lower()]
    size = float(np.median(known[:5])) if len(known) else 0.0
    for today, name in _EPOCHS:
        # From 1998 on; LabVIEW counts from 1904. A board's microseconds get there in a quarter of an hour.
        if 0.9 * today < size < 4.2 * today and (step * SECONDS_IN[name] < 100 or step % 60 == 0):
            reading.note(f"{title} looks like epoch time, and was read in {name}{_instead(name)}.")
            return SECONDS_IN[name]
    logged = any(math.isclose(step * 86400, usual, rel_tol=0.01) for usual in _LOGGER_STEPS)
    if (3e4 < size < 6e4 or 7e5 < size < 7.6e5) and (logged or "dat" in clock.name.lower()):
        reading.note(f"{title} looks like day numbers, and was read in days{offer('time_unit', 's')}.")
        return SECONDS_IN["d"]
    name = _likeliest(known, step, size)
    name = "ms" if name == "s" and reading.in_ticks else name
    doubt = f"The time column {title} states no unit, so {_NAMES[name]} were assumed{_instead(name)}."
    if name != "s" or (step >= 5 and not (known % 1).any()):
        reading.warn(f"{doubt} Check the sample rate.")
    else:
        reading.note(doubt)
    return SECONDS_IN[name]


def checked_unit(clock: Column, unit: float, others: Sequence[Column], reading: Reading) -> float:
    """The clock's unit, once the other clocks of the same rows agree with it. Dates are believed first."""
    for other in others:
        theirs, both = stated_unit(other), clock.filled & other.filled
        if not theirs or both.sum() < CONVINCING or min(clock.rise, other.rise) < 1:
            continue
        ours_passed, theirs_passed = np.ptp(clock.values[both]) * unit, np.ptp(other.values[both]) * theirs
        # Each may be rounded by one of its steps.
        steps = [np.diff(column.known[:1000]) * own for column, own in ((clock, unit), (other, theirs))]
        slack = _AGREE * ours_passed + sum(float(np.median(s[s > 0])) for s in steps if s.any())
        if abs(ours_passed - theirs_passed) <= slack or not ours_passed > 0 < theirs_passed:
            continue
        said = (
            f"The clocks disagree: {ours_passed:.4g} s pass by {quoted(clock.title)}, and "
            f"{theirs_passed:.4g} s by {quoted(other.title)}."
        )
        if not other.is_stamp or clock.is_stamp or reading.options.time_unit or not pace(clock, other):
            reading.warn(f"{said} The first was used{offer('time_column', other.number)}.")
            return unit
        factor = theirs_passed / ours_passed
        if math.isclose(unit * factor, _MICRODAY, rel_tol=slack / ours_passed):
            reading.note(
                f"{quoted(clock.title)} counts millionths of a day, to judge by {quoted(other.title)}."
            )
            return _MICRODAY
        reading.warn(f"{said} The second was used, and the first scaled to it. Check the sample rate.")
        return float(unit * factor)
    return unit


def _likeliest(known: Array, step: float, start: float) -> str:
    """Guess the unit. Whole numbers are usually a microcontroller's ticks, unless they step like seconds."""
    if step < 2 or (known % 1).any():
        return "s"
    steps = np.diff(known)
    jitter = float(np.ptp(np.percentile(steps, [10, 90])))
    if jitter <= 1 and step in _LOGGER_STEPS and (step >= 60 or start < 50 * step):
        return "s"
    if step < 50 and start < 50 * step:
        return "s"
    # Rigs are seldom sampled slower than every five seconds, or left on for hours. A loop that jitters by
    # many counts is timed in a finer unit than milliseconds.
    if step >= 2e6:
        return "ns"
    return "us" if step > 5000 or (step >= 500 and (jitter > 3 or start > 1e7)) else "ms"


def _instead(name: str) -> str:
    return offer("time_unit", *(other for other in ("s", "ms", "us") if other != name.replace("µ", "u")))
