"""A smooth turn about one axis that takes away the offset from a target."""

from math import inf, pi, sin, sqrt

from cosat_adcs.core.quaternions import Quaternion, from_rotation_vector, rotation_vector
from cosat_adcs.core.vectors import ZERO, norm


class Slew:
    """A slew whose acceleration is one period of a sine, so it starts and ends with no jolt."""

    def __init__(self, max_rate: float, max_acceleration: float) -> None:
        self.max_rate = max_rate
        self.max_acceleration = max_acceleration
        self.turn = ZERO
        self.start = -inf
        self.span = 0.0

    def begin(self, start: float, offset: Quaternion) -> None:
        """Plan the quickest slew within the limits, in place of any that is under way."""
        self.turn = rotation_vector(offset)
        angle = norm(self.turn)
        needed = max(2.0 * angle / self.max_rate, sqrt(2.0 * pi * angle / self.max_acceleration))
        self.start = start
        self.span = max(needed, 1e-9)

    def is_under_way(self, t: float) -> bool:
        """Whether the last slew has not ended by time t."""
        return t < self.start + self.span

    def offset(self, t: float) -> Quaternion:
        """What is left at time t of the offset from the target."""
        phase = min(1.0, max(0.0, (t - self.start) / self.span))
        left = 1.0 - phase + sin(2.0 * pi * phase) / (2.0 * pi)
        return from_rotation_vector(left * self.turn)
