"""A smooth turn about one axis that takes away the offset from a target."""

from math import pi, sin, sqrt

from cosat_adcs.core.geometry import Quaternion, from_rotation_vector, norm, rotation_vector, scale


class Slew:
    """Its acceleration is one period of a sine, so it starts and ends with no jolt."""

    def __init__(self, start: float, offset: Quaternion, max_rate: float, max_acceleration: float):
        self._start, self._turn = start, rotation_vector(offset)
        angle = norm(self._turn)
        self._span = max(2 * angle / max_rate, sqrt(2 * pi * angle / max_acceleration), 1e-9)
        self.end = start + self._span

    def offset(self, t: float) -> Quaternion:
        phase = min(1.0, max(0.0, (t - self._start) / self._span))
        return from_rotation_vector(scale(1 - phase + sin(2 * pi * phase) / (2 * pi), self._turn))
