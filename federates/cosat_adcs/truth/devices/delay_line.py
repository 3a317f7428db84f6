"""The queue in which a lagging sensor's readings wait."""

import numpy as np

from cosat_adcs.core.arrays import Floats, copy


class DelayLine:
    """A ring of readings, with the time of each and whether the sensor saw anything then.

    It grows when it is full, so an event can change the lag while readings are under way.
    """

    def __init__(self, width: int) -> None:
        self.times = np.zeros(1)
        self.is_seen = np.zeros(1, bool)
        self.readings = np.zeros((1, width))
        self.oldest = 0
        self.count = 0
        self.grow = self._double  # an entry of the state, so it runs as Python

    def push(self, time: float, reading: Floats, is_seen: bool) -> None:
        """Add the newest reading."""
        if self.count == len(self.times):
            self.grow()
        place = (self.oldest + self.count) % len(self.times)
        self.times[place] = time
        self.is_seen[place] = is_seen
        copy(reading, self.readings[place])
        self.count += 1

    def pop_until(self, time: float, reading: Floats) -> bool:
        """Remove all that were taken by `time`, and put the newest of those into `reading`.

        Returns whether there was one, and the sensor saw something then.
        """
        is_seen = False
        while self.count > 0 and self.times[self.oldest] <= time:
            is_seen = self.is_seen[self.oldest]
            copy(self.readings[self.oldest], reading)
            self.oldest = (self.oldest + 1) % len(self.times)
            self.count -= 1
        return is_seen

    def _double(self) -> None:
        """In two copies of a full ring, the readings follow on from the oldest without a break."""
        self.times = np.tile(self.times, 2)
        self.is_seen = np.tile(self.is_seen, 2)
        self.readings = np.tile(self.readings, (2, 1))
