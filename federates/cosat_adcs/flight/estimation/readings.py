"""What the Kalman filter remembers of each sensor: which sample is new, and if it is alive."""

from math import nan

from cosat_adcs.core.vectors import ZERO, Vector, norm, unit


class NewSamples:
    """Tells a sensor's new samples from the one before. Counting one twice would fake accuracy."""

    def __init__(self) -> None:
        self.last_stamp = nan

    def take(self, stamp: float | None) -> bool:
        """Take a sample's stamp, and return whether it has not been taken before."""
        if stamp is None or stamp == self.last_stamp:
            return False
        self.last_stamp = stamp
        return True


class GyroReadings:
    """The gyro's last reading, and how often it reports."""

    def __init__(self, period: float) -> None:
        self.samples = NewSamples()
        self.has_rate = False
        self.rate = ZERO
        self.period = period
        self.last_report = 0.0

    def read(self, stamp: float | None, rate: Vector, now: float, dt: float) -> None:
        """Take this step's input, and from its stamp the gyro's period."""
        if self.samples.take(stamp):
            if self.has_rate:
                self.period = min(max(now - self.last_report, dt), 3.0 * self.period)
            self.last_report = now
        self.rate = rate
        self.has_rate = True

    def is_alive(self, now: float) -> bool:
        """Whether the gyro has reported within two seconds, or within five of its periods."""
        silence = now - self.last_report
        return silence <= 2.0 or silence <= 5.0 * self.period


class DirectionReadings:
    """A direction as measured and in GCRF. Both are of this step's new sample if it `is_new`."""

    def __init__(self, sigma: float, sign: float) -> None:
        """`sign` is -1 for a reference that points the other way, as position does for nadir."""
        self.sigma = sigma
        self.sign = sign
        self.samples = NewSamples()
        self.is_new = False
        self.measured = ZERO
        self.reference = ZERO

    def read(self, stamp: float | None, measured: Vector | None, reference: Vector | None) -> None:
        """Take this step's inputs, and set `is_new` if they hold a new sample that is of use."""
        self.is_new = False
        if not self.samples.take(stamp) or measured is None or reference is None:
            return
        if norm(measured) > 0.0:
            self.is_new = True
            self.measured = unit(measured)
            self.reference = self.sign * unit(reference)
