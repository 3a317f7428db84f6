"""The rate of an attitude that is known only by its samples."""

from math import inf

from cosat_adcs.core.quaternions import IDENTITY, Quaternion, conjugate, rotation_vector
from cosat_adcs.core.vectors import ZERO, norm


class Turning:
    """The newest sample of an attitude, and its rate in its own axes.

    The rate is the slower of those over the last two intervals, so a jump does not count as one.
    """

    def __init__(self) -> None:
        self.attitude = IDENTITY
        self.time = -inf
        self.rate = ZERO
        self.last_mean_rate = ZERO

    def take(self, time: float, attitude: Quaternion) -> None:
        """Take a sample. One that is no newer than the last leaves the rate as it is."""
        if time > self.time:
            mean = rotation_vector(conjugate(self.attitude) * attitude) / (time - self.time)
            self.rate = mean if norm(mean) < norm(self.last_mean_rate) else self.last_mean_rate
            self.last_mean_rate = mean
        self.attitude = attitude
        self.time = time
