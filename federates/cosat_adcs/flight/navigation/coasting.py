"""Carrying an orbit's state forward cheaply, between runs of SGP4 or fixes of a receiver."""

from math import ceil, sqrt

from cosat_adcs.core.constants import EARTH_J2, EARTH_MU, EARTH_RADIUS
from cosat_adcs.core.vectors import Vector, dot

LONGEST_STEP = 10.0  # seconds


def _gravity(position: Vector) -> Vector:
    """The acceleration toward an oblate Earth, whose pole is taken to be GCRF's."""
    x, y, z = position
    square = dot(position, position)
    central = -EARTH_MU / (square * sqrt(square))
    oblate = 1.5 * EARTH_J2 * EARTH_RADIUS * EARTH_RADIUS / square
    across = 1.0 + oblate * (1.0 - 5.0 * z * z / square)
    return central * Vector(x * across, y * across, z * (across + 2.0 * oblate))


def coast(position: Vector, velocity: Vector, dt: float) -> tuple[Vector, Vector]:
    """The position and the velocity dt later, by the fourth-order Runge-Kutta-Nystrom method."""
    steps = ceil(abs(dt) / LONGEST_STEP)
    for _ in range(steps):
        h = dt / steps
        first = _gravity(position)
        middle = _gravity(position + h / 2.0 * (velocity + h / 4.0 * first))
        last = _gravity(position + h * (velocity + h / 2.0 * middle))
        position = position + h * (velocity + h / 6.0 * (first + 2.0 * middle))
        velocity = velocity + h / 6.0 * (first + last + 4.0 * middle)
    return position, velocity
