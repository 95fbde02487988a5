"""Measurements that are ready for identification: finite, evenly sampled, in measurement units."""

from dataclasses import dataclass

from nlss_algo.base.arrays import Array


@dataclass(frozen=True)
class Signal:
    """What a channel is called, and its unit ("" if unknown)."""

    name: str
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Recording:
    """One unbroken stretch of inputs `u` and outputs `y`, each of shape (samples, channels).

    A `periodic` recording is exactly one period in steady state. If it is the mean of several measured
    periods, `periods` counts them and `deviations` holds each one's output minus the mean, as
    (periods, samples, outputs).
    """

    u: Array
    y: Array
    periodic: bool = False
    deviations: Array | None = None

    @property
    def samples(self) -> int:
        return len(self.u)

    @property
    def periods(self) -> int:
        return 1 if self.deviations is None else len(self.deviations)

    def cut(self, start: int, stop: int) -> "Recording":
        """Samples `start` to `stop`. A part of a period is no longer periodic."""
        if start <= 0 and stop >= self.samples:
            return self
        return Recording(self.u[start:stop], self.y[start:stop])


@dataclass(frozen=True, eq=False)
class Dataset:
    """Recordings by their role. Estimation data fit, validation data choose, test data only score.

    `noise_rms` is the noise left on each output of the validation recordings, where repeated periods
    tell it: no model can score below it. `sample_rate` is in Hz, or None if time counts samples.
    """

    estimation: tuple[Recording, ...]
    validation: tuple[Recording, ...]
    inputs: tuple[Signal, ...]
    outputs: tuple[Signal, ...]
    sample_rate: float | None = None
    test: tuple[Recording, ...] = ()
    noise_rms: Array | None = None
    validation_chosen_by_user: bool = True
    notes: tuple[str, ...] = ()

    @property
    def usable(self) -> tuple[Recording, ...]:
        """What a final fit may use: the estimation data, then validation data that the program chose."""
        return self.estimation if self.validation_chosen_by_user else self.estimation + self.validation
