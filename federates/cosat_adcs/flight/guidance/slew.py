"""A smooth turn that takes away the offset from a target, and the rate relative to it."""

from math import inf, pi, sin, sqrt

from cosat_adcs.core.quaternions import Quaternion, from_rotation_vector, rotation_vector
from cosat_adcs.core.vectors import ZERO, Vector, norm


def _part_left(phase: float) -> float:
    """What is left of a turn whose acceleration is one period of a sine, from phase 0 to 1."""
    phase = min(1.0, max(0.0, phase))
    return 1.0 - phase + sin(2.0 * pi * phase) / (2.0 * pi)


class Slew:
    """A turn about one axis that starts and ends with no jolt.

    If the plan is moving relative to the target, it first brakes about the axis of that motion.
    """

    def __init__(self, max_rate: float, max_acceleration: float) -> None:
        self.max_rate = max_rate
        self.max_acceleration = max_acceleration
        self.braking_turn = ZERO
        self.braking_span = 0.0
        self.turn = ZERO
        self.start = -inf  # of the turn, which is when the braking ends
        self.span = 0.0

    def begin(self, t: float, offset: Quaternion, rate: Vector) -> None:
        """Plan a slew within the limits, in place of any that is under way.

        `offset` and `rate` are relative to the target at time t, with the rate in body axes.
        """
        self.braking_span = pi / 2.0 * norm(rate) / self.max_acceleration
        self.braking_turn = self.braking_span / 2.0 * rate
        self.turn = rotation_vector(offset * from_rotation_vector(self.braking_turn))
        angle = norm(self.turn)
        needed = max(2.0 * angle / self.max_rate, sqrt(2.0 * pi * angle / self.max_acceleration))
        self.start = t + self.braking_span
        self.span = max(needed, 1e-9)

    def is_under_way(self, t: float) -> bool:
        """Whether the last slew has not ended by time t."""
        return t < self.start + self.span

    def offset(self, t: float) -> Quaternion:
        """What is left at time t of the offset from the target."""
        offset = from_rotation_vector(_part_left((t - self.start) / self.span) * self.turn)
        if t >= self.start or self.braking_span == 0.0:
            return offset
        # Braking is the second half of a turn that is twice as far and takes twice as long.
        phase = 1.0 + (t - self.start) / (2.0 * self.braking_span)
        return offset * from_rotation_vector(-2.0 * _part_left(phase) * self.braking_turn)
