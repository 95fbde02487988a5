"""What a plain model of one output is made of. `text` writes its equations."""

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Any


class Shape(Enum):
    """What a signal passes through: ahead of the dynamics, behind them, or at a `Site` within."""

    STRAIGHT = "straight"
    DEAD_ZONE = "a dead zone"
    SATURATION = "saturation"
    POWER = "a power law"  # of the input as measured, as in a valve or a heater driven by its voltage
    CURVE = "a curve"  # one tanh unit
    FINE_CURVE = "a fine curve"  # two
    KINK = "a change of slope"  # as at a diode or a rubber stop
    RATE_LIMIT = "a rate limit"
    LAG = "a lag"  # of an actuator, ahead of whatever is nonlinear
    BACKLASH = "backlash"
    STICTION = "stiction"  # a valve that sticks, and then jumps to a little short of its command
    HYSTERESIS = "hysteresis"  # smooth, as in a piezo actuator

    @property
    def needs_levels(self) -> bool:
        """Whether it takes more than two levels of its signal to tell it from a gain and an offset."""
        return self not in (Shape.STRAIGHT, Shape.RATE_LIMIT, Shape.LAG)


STICKY = (Shape.STICTION, Shape.HYSTERESIS)
ANCHORED = (Shape.DEAD_ZONE, Shape.POWER)  # which depend on where their signal is 0


class Site(Enum):
    """Where a path may have one further shape, beside that of its input."""

    DRIVE = "at the input"  # behind the first shape
    COUPLING = "between the first stage of the dynamics and the second"
    RESTORING = "in the restoring force or the loss"
    DAMPING = "in the damping"
    BALANCE = "in the flow that a difference of levels drives"


SHAPES_AT = {
    Site.DRIVE: (*ANCHORED, Shape.SATURATION, Shape.CURVE, Shape.KINK, Shape.RATE_LIMIT, Shape.BACKLASH),
    Site.COUPLING: (Shape.DEAD_ZONE, Shape.SATURATION, Shape.CURVE, Shape.BACKLASH),
    Site.RESTORING: (*ANCHORED, Shape.CURVE, Shape.FINE_CURVE, Shape.KINK, Shape.HYSTERESIS),
    Site.DAMPING: (Shape.POWER, Shape.CURVE, Shape.KINK),
    Site.BALANCE: (Shape.POWER, Shape.SATURATION, Shape.KINK),
}


class Law(Enum):
    """What a path obeys, mostly in its first section. Only the linear law fits in the paper's matrices."""

    LINEAR = "linear"
    DIRECTION = "a time constant that differs between rising and falling"
    OUTFLOW = "a loss or outflow that is a power of the level"  # a tank, convection, or turbulent drag
    PRODUCT = "a time constant that depends on an input"  # a flow through a heated or mixed volume
    SINE = "a restoring force that is a sine"  # a pendulum
    CUBE = "a restoring force with a cubic term"  # a spring that hardens
    LEVEL = "a time constant that depends on the level"
    VESSEL = "a loss or outflow that is a power of the level, and a capacity that changes with it"
    CASCADE = "outflows in a row that are each a power of their level"
    MULTIPLIED = "a product of two inputs"
    MASS = "a mass that sticks or stops between two samples"  # which matrices cannot follow

    @property
    def drains(self) -> bool:
        return self in (Law.OUTFLOW, Law.VESSEL, Law.CASCADE)

    @property
    def varies(self) -> bool:
        """Whether its time constant changes with the operating point."""
        return self.drains or self in (Law.LEVEL, Law.PRODUCT)

    @property
    def is_a_spring(self) -> bool:
        return self in (Law.SINE, Law.CUBE)

    @property
    def has_partner(self) -> bool:
        return self in (Law.PRODUCT, Law.MULTIPLIED)


class Start(Enum):
    """How the rig stood when each recording began."""

    AT_REST = "at rest at its first input"
    SWITCHED_ON = "at rest with the input off"
    STILL = "at rest at a level of its own"
    FREE = "in any state"


@dataclass(frozen=True)
class Delay:
    """A dead time of whole `samples`, and perhaps a `fraction` of one that is fitted."""

    samples: int = 0
    fraction: bool = False


@dataclass(frozen=True)
class Path:
    """The way from one input: dead time, a shape, then resonances, lags and integrators in a chain.

    A `delay` of None is fitted. A path that is not `biased` has no drive at an input of 0. `friction` and
    `overflow` act on the chain's first state and `stops` on its last, which `bends` feeds back by a curve.
    The `partner` is the input that multiplies the state or the drive under a law.
    With an `open_end` of −1 or 1, its saturation or its stops have no lower or no upper limit.
    An `inner` shape acts at its `site`.
    """

    input: int
    lags: int = 0
    resonances: int = 0
    integrators: int = 0
    unstable: bool = False
    zeros: int = 0
    direct: bool = False
    delay: Delay | None = Delay()
    shape: Shape = Shape.STRAIGHT
    biased: bool = False
    friction: bool = False
    overflow: bool = False
    stops: bool = False
    bends: bool = False
    law: Law = Law.LINEAR
    partner: int = 0
    open_end: int = 0
    inner: Shape = Shape.STRAIGHT
    site: Site | None = None

    @property
    def order(self) -> int:
        return self.lags + 2 * self.resonances + self.integrators + self.unstable

    @property
    def has_limits(self) -> bool:
        return self.stops or self.shape is Shape.SATURATION

    @property
    def has_linear_chain(self) -> bool:
        has_corners = self.friction or self.overflow or self.stops
        return self.law is Law.LINEAR and not (has_corners or self.bends or self.site)

    @property
    def has_neutral(self) -> bool:
        """Whether it matters at which input there is no drive; otherwise the output's offset takes it up."""
        rubs = self.friction and not self.resonances
        anchored = self.shape in ANCHORED or self.law.drains or self.law.is_a_spring
        within = self.inner in ANCHORED and self.site not in (Site.DAMPING, Site.BALANCE)
        return bool(self.integrators or rubs or anchored or within)

    @property
    def has_its_site(self) -> bool:
        """Whether it has the site of its inner shape, and no other part says the same."""
        if self.site is None:
            return True
        is_lag, is_linear = self.lags > 0 and not self.resonances, self.law in (Law.LINEAR, Law.MASS)
        # A lag's loss has no hysteresis, and its power law is `Law.OUTFLOW`, unless the lag is a speed.
        needs_mass = self.inner is Shape.HYSTERESIS or (self.inner is Shape.POWER and not self.integrators)
        is_joined = self.law in (Law.CASCADE, Law.MASS)
        has = {
            Site.DRIVE: self.inner is Shape.KINK or self.shape not in (Shape.STRAIGHT, self.inner),
            Site.COUPLING: self.order - self.resonances > 1 and not (self.zeros or is_joined),
            Site.RESTORING: is_linear and (self.resonances > 0 or (is_lag and not needs_mass)),
            Site.DAMPING: self.resonances > 0,
            Site.BALANCE: is_linear and is_lag and not self.friction,
        }
        return has[self.site] and self.inner in SHAPES_AT[self.site] and not self.unstable

    @property
    def obeys_its_law(self) -> bool:
        """Whether it has the section that the law acts on, and only parts that go with that law."""
        if self.law is Law.LINEAR:
            return True
        if self.law is Law.MASS:
            has_corners = (self.friction and self.resonances) or self.stops
            is_mass = self.order == 2 and (self.resonances or self.lags == self.integrators)
            return bool(has_corners and is_mass) and not (self.overflow or self.bends)
        first = (
            self.resonances if self.law.is_a_spring else self.lags and not (self.resonances or self.friction)
        )
        lacks = {
            Law.CASCADE: self.lags < 2,
            Law.MULTIPLIED: self.partner == self.input,
        }
        is_limited = (self.overflow or self.stops) and not self.law.drains  # a tank can run over
        return bool(first) and not (lacks.get(self.law) or self.unstable or is_limited or self.bends)


@dataclass(frozen=True)
class Structure:
    """The sum of the `paths` goes through the `sensor`. With `levels`, each recording has its own offset.

    A `corrected` model is fitted as a predictor: each error of the output corrects the first path's states.
    One that `drifts` is fitted beside a straight drift. `open_end` is the sensor's, as in `Path`.
    """

    paths: tuple[Path, ...]
    sensor: Shape = Shape.STRAIGHT
    start: Start = Start.AT_REST
    levels: bool = False
    corrected: bool = False
    drifts: bool = False
    open_end: int = 0

    @property
    def integrates(self) -> bool:
        return any(path.integrators for path in self.paths)

    @property
    def is_pliant(self) -> bool:
        """Whether it has a part that fits any error a little, and so must gain clearly.

        One of the many inner shapes always does. So does a curve of an integrator's level, as a drift would.
        """
        curved = self.sensor in (Shape.CURVE, Shape.FINE_CURVE)
        return any(path.site for path in self.paths) or (curved and self.integrates)

    @property
    def has_law(self) -> bool:
        """Whether it has a part that only equations can hold."""
        return any(p.law is not Law.LINEAR or p.shape in (*STICKY, Shape.LAG) or p.site for p in self.paths)

    @property
    def is_linear_but_for_the_sensor_range(self) -> bool:
        is_linear = all(path.shape is Shape.STRAIGHT and path.has_linear_chain for path in self.paths)
        return is_linear and self.sensor in (Shape.STRAIGHT, Shape.SATURATION)

    @property
    def poles(self) -> tuple[tuple[int, int, int], ...]:
        return tuple((path.lags, path.resonances, path.integrators) for path in self.paths)

    @property
    def poles_and_zeros(self) -> int:
        return sum(path.order + path.zeros + path.direct for path in self.paths)

    @property
    def parts(self) -> float:
        """Roughly how much there is to it, known before it is fitted."""
        flags = ("direct", "biased", "friction", "overflow", "stops", "bends")
        shapes = [self.sensor, *(shape for path in self.paths for shape in (path.shape, path.inner))]
        count: float = sum((shape is not Shape.STRAIGHT) + (shape is Shape.FINE_CURVE) for shape in shapes)
        for path in self.paths:
            count += path.order + path.zeros + (path.delay is None) + (path.law is not Law.LINEAR)
            count += sum(getattr(path, flag) for flag in flags) - abs(path.open_end) / 2
        return count + self.levels + self.drifts + list(Start).index(self.start) - abs(self.open_end) / 2

    def bends_the_signals_of(self, other: "Structure") -> bool:
        """Whether it is the other with another sensor, other shapes or other laws."""
        parts = [[(p.shape, p.law) for p in one.paths] for one in (self, other)]
        return self.sensor is not other.sensor or (
            parts[0] != parts[1] and (self.has_law or len(parts[0]) == len(parts[1]))
        )

    @cached_property
    def essence(self) -> "Structure":
        """Without the details that have no bearing on which other part helps."""
        paths = tuple(replace(path, delay=Delay(), biased=False, open_end=0) for path in self.paths)
        return Structure(paths, self.sensor)

    def with_path(self, place: int, **changes: Any) -> "Structure":
        paths = list(self.paths)
        paths[place] = replace(paths[place], **changes)
        return replace(self, paths=tuple(paths))

    @property
    def is_sound(self) -> bool:
        """Whether the parts go together, and no other structure says the same."""
        for path in self.paths:
            counts = (path.lags, path.resonances, path.integrators, path.zeros)
            # It rests elsewhere than at its drive.
            held = (
                path.bends
                or (path.friction and path.resonances)
                or path.law not in (Law.LINEAR, Law.DIRECTION, Law.LEVEL)
                or (path.site not in (None, Site.DRIVE) and path.inner is not Shape.BACKLASH)
            )
            faults = (
                min(counts) < 0 or path.zeros >= path.order or path.integrators > 2,
                path.biased and not path.has_neutral,
                path.shape is Shape.KINK,  # it has no matrices, and so is an inner shape of the drive
                path.shape is Shape.LAG and path.has_linear_chain,
                not (path.obeys_its_law and path.has_its_site),
                path.open_end and not path.has_limits,
                path.stops and (len(self.paths) > 1 or path.zeros or path.direct),
                path.overflow and (path.order < 2 or path.friction),
                held and self.start in (Start.AT_REST, Start.SWITCHED_ON),
                self.corrected and (path.friction or path.stops or path.overflow or path.direct),
                path.unstable and not (self.corrected and path is self.paths[0]),
            )
            if any(faults):
                return False
        if self.open_end and self.sensor is not Shape.SATURATION:
            return False
        if self.corrected and (self.levels or self.drifts or self.sensor is not Shape.STRAIGHT):
            return False  # the observer reads an output that is linear in the states
        return bool(self.paths) and not ((self.levels or self.drifts) and self.integrates)
