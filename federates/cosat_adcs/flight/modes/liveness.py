"""Whether the mode manager's inputs still say anything about the present."""

from cosat_adcs.core.ports import MAX_AGE
from cosat_adcs.core.vectors import Vector
from cosat_adcs.flight.estimation.readings import NewSamples
from cosat_adcs.flight.estimation.repeats import RateRepeats


class RateWatch:
    """Whether a rate is known: measured rather than a default, and not long frozen."""

    def __init__(self, period: float, is_connected: bool) -> None:
        self.is_connected = is_connected
        self.samples = NewSamples(period)
        self.repeats = RateRepeats()
        self.last_alive = 0.0
        self.is_known = False

    def take(self, stamp: float | None, rate: Vector, now: float) -> None:
        """Take this step's input, and set `is_known`."""
        if not self.is_connected:  # the inputs of a model that is tested alone need no stamps
            stamp = now
        if self.samples.take(stamp, now):
            self.repeats.note(rate)
        if not self.repeats.is_stuck():
            self.last_alive = now
        self.is_known = stamp is not None and now - self.last_alive <= MAX_AGE


class Heartbeat:
    """Whether the publisher of a flag has died.

    One that publishes only changes may be silent for ever. One that keeps saying the same may not.
    """

    def __init__(self) -> None:
        self.samples = NewSamples(0.0)
        self.value = -1
        self.repeats = 0
        self.longest_gap = 0.0

    def take(self, stamp: float | None, value: int, now: float) -> None:
        """Take this step's input."""
        gap = now - self.samples.last_arrival
        was_lost = self.is_lost(now)
        if not self.samples.take(stamp, now):
            return
        if value == self.value:
            self.repeats += 1
        self.value = value
        if not was_lost:
            self.longest_gap = max(self.longest_gap, gap)

    def is_lost(self, now: float) -> bool:
        """Whether it has been silent for too long, and for five times as long as ever before."""
        silence = now - self.samples.last_arrival
        return self.repeats >= 2 and silence > max(MAX_AGE, 5.0 * self.longest_gap)
