"""What the Kalman filter remembers of each sensor: which sample is new, and if it is healthy."""

from math import inf, isnan, nan, radians, sqrt
from typing import Any

import numpy as np

from cosat_adcs.core.noise_levels import Density
from cosat_adcs.core.vectors import ZERO, Vector, norm, unit, vector
from cosat_adcs.flight.estimation.repeats import RateRepeats, VectorRepeats
from cosat_adcs.flight.estimation.residuals import Residuals

_ABRUPT = radians(0.25)  # rad/s, from one of the gyro's samples to the next


class NewSamples:
    """Tells a sensor's new samples from the one before. Counting one twice would fake accuracy."""

    def __init__(self, reader_period: float) -> None:
        self.reader_period = reader_period
        self.last_stamp = nan
        self.last_arrival = 0.0
        self.shortest_gap = inf

    def take(self, stamp: float | None, now: float) -> bool:
        """Take a sample's stamp, and return whether it has not been taken before."""
        if stamp is None or stamp == self.last_stamp:
            return False
        if not isnan(self.last_stamp):
            self.shortest_gap = min(self.shortest_gap, stamp - self.last_stamp)
        self.last_stamp = stamp
        self.last_arrival = now
        return True

    def period(self) -> float:
        """The time between samples. Until there are two, it is the reader's step."""
        return self.reader_period if self.shortest_gap == inf else self.shortest_gap

    def is_overdue(self, now: float) -> bool:
        """Whether a sample that was due has not come."""
        return now - self.last_arrival > 1.5 * self.period()


class GyroReadings:
    """The gyro's last reading, how often it reports, and whether it is frozen."""

    def __init__(self, noise: Any, limit: float, period: float) -> None:
        self.limit = limit
        self.is_density = isinstance(noise, Density)
        self.noise: float = noise.level if self.is_density else noise
        self.samples = NewSamples(period)
        self.repeats = RateRepeats()
        self.has_rate = False
        self.rate = ZERO
        self.period = period
        self.calm_since = 0.0
        """Since when it has been demonstrably alive, with no gap and no abrupt change."""

    def read(self, stamp: float | None, rate: Vector, now: float, dt: float) -> None:
        """Take this step's input, and from its stamp the gyro's period."""
        silence = now - self.samples.last_arrival
        is_late = self.samples.is_overdue(now)
        if self.samples.take(stamp, now):
            if self.has_rate:
                self.period = min(max(silence, dt), 3.0 * self.period)
            self.repeats.note(rate)
        is_alert = self.repeats.is_lively() and not self.is_clipped()
        if is_late or not is_alert or norm(rate - self.rate) > _ABRUPT:
            self.calm_since = now
        self.rate = rate
        self.has_rate = True

    def is_alive(self, now: float) -> bool:
        """Whether it is not stuck, and has reported within two seconds or five of its periods."""
        if not self.has_rate or self.repeats.is_stuck():
            return False
        silence = now - self.samples.last_arrival
        return silence <= 2.0 or silence <= 5.0 * self.period

    def is_clipped(self) -> bool:
        """Whether an axis is at the end of its range. Quantisation can leave it a little short."""
        largest = max(abs(self.rate.x), abs(self.rate.y), abs(self.rate.z))
        return largest >= 0.99 * self.limit or self.repeats.is_clipped()

    def density(self) -> float:
        """The angle random walk, in rad per root second."""
        return self.noise if self.is_density else self.noise * sqrt(self.period)


class SensorRecord:
    """The samples and the residuals of a star tracker, or of a sensor of a direction."""

    def __init__(self, name: str, noise: Any, period: float) -> None:
        self.name = name
        self.is_density = isinstance(noise, Density)
        self.noise = vector(np.full(3, noise.level if self.is_density else noise))
        self.samples = NewSamples(period)
        self.repeats = VectorRepeats()
        self.residuals = Residuals()
        self.is_stuck = False
        self.is_used = False
        """Whether its last sample went into the estimate."""

    def take(self, stamp: float | None, reading: Vector, now: float) -> bool:
        """Return whether this is a new sample, and not the repeat of a sensor that is stuck."""
        if not self.samples.take(stamp, now):
            return False
        self.repeats.note(reading)
        self.is_stuck = self.is_stuck and self.repeats.counts.run > 0
        self.is_used = False
        return not self.is_stuck

    def sigma(self) -> Vector:
        """The standard deviation of one sample, about each axis."""
        return self.noise / sqrt(self.samples.period()) if self.is_density else self.noise

    def vouches(self, now: float) -> bool:
        """Whether it reports, and agrees with the estimate."""
        return self.is_used and not self.samples.is_overdue(now)


class DirectionReadings:
    """A direction as measured and in GCRF. Both are of this step's new sample if it `is_new`."""

    def __init__(self, record: SensorRecord, sign: float) -> None:
        """`sign` is -1 for a reference that points the other way, as position does for nadir."""
        self.record = record
        self.sign = sign
        self.is_new = False
        self.measured = ZERO
        self.reference = ZERO

    def read(
        self, stamp: float | None, measured: Vector | None, reference: Vector | None, now: float
    ) -> None:
        """Take this step's inputs, and set `is_new` if they hold a new sample that is of use."""
        self.is_new = False
        if measured is None or not self.record.take(stamp, measured, now) or reference is None:
            return
        if norm(measured) > 0.0 and norm(reference) > 0.0:
            self.is_new = True
            self.measured = unit(measured)
            self.reference = self.sign * unit(reference)
