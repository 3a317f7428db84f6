"""Telling a reading that is frozen from one that repeats by chance."""

from cosat_adcs.core.vectors import ZERO, Vector

_KEPT = 0.995  # of the counts at each change, so that they cover some 200 samples
_ROUNDING = 1e-12  # rad/s


class Repeats:
    """Counts how often a reading equals the one before.

    A noisy sensor all but never repeats itself. A perfect or a coarse one often does, and its
    repeats then prove nothing.
    """

    def __init__(self) -> None:
        self.run = 0
        """How many times in a row the reading has now repeated."""
        self.repeats = 0.0
        self.changes = 0.0

    def note_repeat(self) -> None:
        """Count a reading that equals the last."""
        self.run += 1

    def note_change(self, is_telling: bool) -> None:
        """Count a reading that differs. If it `is_telling`, later repeats are less likely."""
        if self.chance() > 1e-9:  # a fault says nothing of the healthy sensor
            self.repeats += self.run
        self.run = 0
        self.repeats *= _KEPT
        self.changes *= _KEPT
        if is_telling:
            self.changes += 1.0

    def is_lively(self) -> bool:
        """Whether this sensor has shown that it seldom repeats."""
        return self._share() < 0.4

    def chance(self) -> float:
        """The chance of the present run of repeats, if the sensor is healthy."""
        if self.run == 0 or not self.is_lively():
            return 1.0
        return float(self._share() ** float(self.run))

    def _share(self) -> float:
        return (self.repeats + 1.0) / (self.repeats + self.changes + 1.0)


class VectorRepeats:
    """The repeats of a whole direction or attitude."""

    def __init__(self) -> None:
        self.counts = Repeats()
        self.last = ZERO
        self.has_last = False

    def note(self, reading: Vector) -> None:
        """Take a new sample."""
        if self.has_last and reading == self.last:
            self.counts.note_repeat()
        else:
            self.counts.note_change(self.has_last)
        self.last = reading
        self.has_last = True


class _AxisRepeats:
    """The repeats of one axis of a rate.

    A true rate can change and then be constant. So only noise is telling: up, down and up again.
    """

    def __init__(self) -> None:
        self.counts = Repeats()
        self.last = 0.0
        self.largest = 0.0
        self.change = 0.0
        self.has_turned = False

    def note(self, reading: float) -> None:
        """Take a new sample."""
        change = reading - self.last
        turns = change * self.change < 0.0 and abs(change) > _ROUNDING
        if change == 0.0:
            self.counts.note_repeat()
        else:
            self.counts.note_change(turns and self.has_turned)
        self.last = reading
        self.largest = max(self.largest, abs(reading))
        self.change = change
        self.has_turned = turns

    def is_clipped(self) -> bool:
        """Whether it is frozen at the largest value that it has had."""
        return abs(self.last) == self.largest and self.counts.chance() < 0.02


class RateRepeats:
    """Tells from its noise whether a gyro is stuck, or at the end of its range."""

    def __init__(self) -> None:
        self.x = _AxisRepeats()
        self.y = _AxisRepeats()
        self.z = _AxisRepeats()

    def note(self, rate: Vector) -> None:
        """Take a new sample."""
        self.x.note(rate.x)
        self.y.note(rate.y)
        self.z.note(rate.z)

    def is_lively(self) -> bool:
        """Whether every axis has shown noise."""
        return self.x.counts.is_lively() and self.y.counts.is_lively() and self.z.counts.is_lively()

    def is_stuck(self) -> bool:
        """Whether all axes are frozen."""
        if min(self.x.counts.run, self.y.counts.run, self.z.counts.run) == 0:
            return False
        return self.x.counts.chance() * self.y.counts.chance() * self.z.counts.chance() < 1e-9

    def is_clipped(self) -> bool:
        """Whether any axis is frozen at the largest value that it has had."""
        return self.x.is_clipped() or self.y.is_clipped() or self.z.is_clipped()
