"""The plain structures that a walk may try: the first ones, and those one change away from a given one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

from nlss_algo.base.limits import MAX_ORDER
from nlss_algo.data.variety import has_two_levels, is_one_step, swings_often
from nlss_algo.method.physical.record import Record
from nlss_algo.method.plain.assemble import DELAY_STATES
from nlss_algo.method.plain.problem import PlainProblem
from nlss_algo.method.plain.structure import (
    SHAPES_AT,
    STICKY,
    Delay,
    Law,
    Path,
    Shape,
    Site,
    Start,
    Structure,
)
from nlss_algo.workflow.settings import Settings

HIGHEST_ORDER = 6  # of one path; a rig that needs more is no plain one
_SENSORS = (Shape.STRAIGHT, Shape.SATURATION, Shape.CURVE, Shape.BACKLASH, Shape.FINE_CURVE)
_CORES: tuple[dict[str, Any], ...] = (
    {"lags": 1},
    {"lags": 2},
    {"resonances": 1},
    {"lags": 1, "integrators": 1},
    {"lags": 1, "direct": True},
    {"lags": 3, "zeros": 1},
    {"resonances": 1, "lags": 1, "zeros": 1},
    {"integrators": 2, "biased": True},
)
# Parts that each fit poorly without the others, so that no single change leads to them.
_MACHINES: tuple[dict[str, Any], ...] = (
    {"lags": 1, "friction": True, "shape": Shape.SATURATION},
    {"lags": 1, "integrators": 1, "friction": True, "biased": True},
    {"lags": 1, "integrators": 1, "friction": True, "stops": True, "law": Law.MASS},
    {"lags": 1, "integrators": 1, "shape": Shape.DEAD_ZONE, "inner": Shape.KINK, "site": Site.DRIVE},
    {"resonances": 1, "friction": True, "stops": True},
    {"resonances": 1, "overflow": True},
    {"resonances": 1, "friction": True, "law": Law.SINE},
    {"lags": 1, "stops": True, "open_end": -1, "law": Law.OUTFLOW},
    {"lags": 1, "shape": Shape.POWER, "law": Law.OUTFLOW},
    {"lags": 2, "overflow": True, "stops": True, "law": Law.CASCADE},
)
_UNSTABLE: tuple[dict[str, Any], ...] = ({"unstable": True}, {"unstable": True, "lags": 1})


@dataclass(frozen=True, eq=False)
class Scope:
    """What the settings allow and the record can show.

    `laws` are the parts that only equations can hold. A `simple` model has up to two poles and no zero.
    """

    record: Record
    settings: Settings
    start: Start
    laws: bool
    corrected: bool
    simple: bool = False

    def first_structures(self, machines: bool = False) -> Iterator[Structure]:
        """The same linear core or machine behind every input, with lags added up to a given order.

        Each is tried from the likely start and from a free one, since either may end in a local minimum.
        """
        inputs, order, given = self.record.inputs, self.settings.order, self.settings.delay
        is_free = given is None and inputs * (self._delay_states + 2) <= self._room
        delays = (None, Delay()) if is_free else (Delay(given or 0),)
        cores = (*_CORES[:4], _CORES[-1], *_UNSTABLE) if self.corrected else _CORES
        # A dead time gives a machine many local minima, so it is also tried without.
        tries = [(self.start, delays[-machines]), (Start.FREE, delays[0])]
        for (start, delay), core in product(tries, _MACHINES if machines else cores):
            rest = _CORES[0] if core in _UNSTABLE else core
            paths = [Path(channel, delay=delay, **(rest if channel else core)) for channel in range(inputs)]
            if order:
                paths = [replace(path, lags=path.lags + order - path.order) for path in paths]
            yield Structure(tuple(paths), start=start, corrected=self.corrected)

    def allows(self, structure: Structure) -> bool:
        paths, delay, (two_levels, one_step, swings) = structure.paths, self.settings.delay, self._variety
        return (
            structure.is_sound
            and (self.laws or not structure.has_law)
            and max(path.order for path in paths) <= (2 if self.simple else HIGHEST_ORDER)
            and not (self.simple and any(path.zeros or path.direct for path in paths))
            and (delay is None or all(path.delay == Delay(delay) for path in paths))
            and not any(
                (path.shape.needs_levels or (path.site is Site.DRIVE and path.inner.needs_levels))
                and two_levels[path.input]
                for path in paths
            )
            and (structure.is_linear_but_for_the_sensor_range or not one_step)
            and (self.record.recordings > 1 or not structure.levels)
            and (swings or not structure.drifts)
        )

    def has_room(self, problem: PlainProblem) -> bool:
        """Whether it has the given order, or leaves states for the dead times and the other outputs."""
        if self.settings.order:
            return problem.order == self.settings.order
        late = sum(path.delay is None for path in problem.structure.paths)
        room = min(self._room, 2 * len(problem.structure.paths)) if self.simple else self._room
        return problem.order + self._delay_states * late <= room

    @cached_property
    def _variety(self) -> tuple[list[bool], bool, bool]:
        usable = self.record.data.dataset.usable
        two_levels = [has_two_levels(usable, channel) for channel in range(self.record.inputs)]
        return two_levels, is_one_step(usable), swings_often(usable)

    @property
    def _room(self) -> int:
        return MAX_ORDER // len(self.record.data.output_scale)

    @property
    def _delay_states(self) -> int:
        """That a dead time may need in the end."""
        return 1 + DELAY_STATES * (len(self.record.data.output_scale) > 1)


@lru_cache(maxsize=32)
def neighbours(structure: Structure) -> tuple[Structure, ...]:
    """Each kind of change keeps its place in the list, so some are unsound or change nothing."""
    return tuple(_changed(structure))


def _changed(structure: Structure) -> Iterator[Structure]:
    yield from (replace(structure, start=start) for start in Start)
    yield replace(structure, levels=not structure.levels)
    yield replace(structure, drifts=not structure.drifts)
    yield from (replace(structure, open_end=end) for end in (-1, 0, 1))
    for sensor in _SENSORS:
        is_reached = sensor is not Shape.FINE_CURVE or structure.sensor is Shape.CURVE
        yield replace(structure, sensor=sensor, open_end=0) if is_reached else structure
    for place, path in enumerate(structure.paths):
        for change in _changes(path):
            changed = structure.with_path(place, **change)
            if not changed.paths[place].obeys_its_law and change.keys() & {"lags", "resonances"}:
                changed = changed.with_path(place, law=Law.LINEAR, partner=0)
            if not changed.paths[place].has_its_site and "site" in change:
                changed = changed.with_path(place, law=Law.LINEAR, partner=0, bends=False)
            elif not changed.paths[place].has_its_site:
                changed = changed.with_path(place, inner=Shape.STRAIGHT, site=None)
            if not changed.paths[place].has_neutral:
                changed = changed.with_path(place, biased=False)
            if not changed.paths[place].has_limits:
                changed = changed.with_path(place, open_end=0)
            yield _started(changed)
        yield replace(structure, paths=structure.paths[:place] + structure.paths[place + 1 :])
        swapped = replace(structure.with_path(place, shape=structure.sensor), sensor=path.shape)
        yield swapped if path.shape in _SENSORS else structure  # a shape on the wrong side
        yield from _under_laws(structure, place)
        for machine in (Path(path.input, delay=path.delay, **parts) for parts in _MACHINES):
            rebuilt = replace(structure, paths=(machine,), sensor=Shape.STRAIGHT, open_end=0)
            yield _started(rebuilt) if rebuilt.poles == structure.poles else structure


def _started(structure: Structure) -> Structure:
    return structure if structure.is_sound else replace(structure, start=Start.STILL)


def _under_laws(structure: Structure, place: int) -> Iterator[Structure]:
    """The path alone under each law, without the curves that may have stood in for that law."""
    path, other = structure.paths[place], structure.paths[-1 - place]
    kept = Shape.STRAIGHT if path.law is Law.LINEAR else path.shape  # it was needed beside a law
    bare = Path(path.input, path.lags, path.resonances, delay=path.delay, shape=kept, friction=path.friction)
    for law in list(Law)[1:]:
        if len(structure.paths) > (1 + law.has_partner) or path.law is law:
            yield structure
        elif law is Law.MASS:  # a sticky shape is stepped as closely, so it may have stood in for that
            shape = Shape.STRAIGHT if path.shape in STICKY else path.shape
            yield _started(structure.with_path(place, law=law, shape=shape))
        else:
            one = replace(bare, law=law, partner=path.partner if path.law.has_partner else other.input)
            yield _started(replace(structure, paths=(one,), sensor=Shape.STRAIGHT, open_end=0))
        if law.is_a_spring:  # it changes the frequency, which no shape at the input can stand in for
            yield _started(structure.with_path(place, law=law))


def _changes(path: Path) -> Iterator[dict[str, Any]]:
    lags, resonances, integrators, zeros = path.lags, path.resonances, path.integrators, path.zeros
    biased = path.biased or not path.has_neutral  # a new integrator needs a neutral input, or keeps one
    # Friction may have stood in for stiction. That takes longest to fit, so it goes ahead on one core.
    yield {"shape": Shape.STICTION, "friction": False}
    yield {"delay": None if path.delay else Delay()}
    for count in (1, -1):
        yield {"lags": lags + count}
        yield {"zeros": zeros + count}
        yield {"lags": lags + count, "zeros": zeros + count}
        yield {"resonances": resonances + count, "zeros": zeros + 2 * count}
        yield {"resonances": resonances + count, "lags": lags - 2 * count}
        yield {"integrators": integrators + count, "lags": lags - count, "biased": biased and count > 0}
        yield {"integrators": integrators + count, "zeros": zeros + count}
    yield {"resonances": resonances + 1}
    # Modes in parallel have a full numerator. A dead time and a mode can each stand in for the other.
    parallel = {"resonances": resonances + 1, "zeros": path.order + 1, "direct": True, "delay": Delay()}
    yield parallel if resonances else {}
    left = min(zeros, path.order - 3)
    yield {"resonances": resonances - 1, "zeros": left, "direct": path.direct or left < zeros, "delay": None}
    yield {"resonances": resonances + 1, "lags": lags - 1, "integrators": integrators - 1}
    yield {"resonances": resonances - 1, "lags": lags + 1, "integrators": integrators + 1, "biased": biased}
    for flag in ("direct", "biased", "friction", "stops", "overflow", "bends"):
        yield {flag: not getattr(path, flag)}
    yield {"friction": True, "biased": True}
    yield {"law": Law.LINEAR, "partner": 0}
    yield {"unstable": True, "integrators": integrators - 1, "bends": False}
    yield from ({"open_end": end} for end in (-1, 0, 1))
    yield {"shape": Shape.DEAD_ZONE, "biased": True, "friction": False}
    yield from ({"shape": shape} for shape in Shape if shape not in (Shape.STICTION, Shape.FINE_CURVE))
    yield {"shape": Shape.FINE_CURVE} if path.shape is Shape.CURVE else {}
    yield {"inner": Shape.STRAIGHT, "site": None}
    for site, shapes in SHAPES_AT.items():
        for shape in shapes:
            is_reached = shape is not Shape.FINE_CURVE or (path.site, path.inner) == (site, Shape.CURVE)
            yield {"inner": shape, "site": site} if is_reached else {}
    for shape in (Shape.SATURATION, Shape.RATE_LIMIT, Shape.LAG, Shape.BACKLASH):  # ahead of the present one
        yield {"shape": shape, "inner": path.shape, "site": Site.DRIVE}
