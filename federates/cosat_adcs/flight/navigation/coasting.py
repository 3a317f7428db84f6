"""Carrying an orbit's state forward cheaply, between runs of SGP4 or fixes of a receiver."""

from math import ceil

from cosat_adcs.core.constants import EARTH_J2, EARTH_MU, EARTH_RADIUS
from cosat_adcs.core.geometry import Vector, add, norm, scale

LONGEST_STEP = 10.0  # seconds


def gravity(position: Vector) -> Vector:
    """Of an oblate Earth, whose pole is taken to be GCRF's."""
    (x, y, z), radius = position, norm(position)
    central, oblate = -EARTH_MU / radius**3, 1.5 * EARTH_J2 * (EARTH_RADIUS / radius) ** 2
    across = 1 + oblate * (1 - 5 * (z / radius) ** 2)
    return scale(central, (x * across, y * across, z * (across + 2 * oblate)))


def coast(position: Vector, velocity: Vector, dt: float) -> tuple[Vector, Vector]:
    """By the fourth-order Runge-Kutta-Nystrom method."""
    steps = ceil(abs(dt) / LONGEST_STEP)
    for _ in range(steps):
        h, first = dt / steps, gravity(position)
        middle = gravity(add(position, scale(h / 2, add(velocity, scale(h / 4, first)))))
        last = gravity(add(position, scale(h, add(velocity, scale(h / 2, middle)))))
        position = add(
            position, scale(h, add(velocity, scale(h / 6, add(first, scale(2, middle)))))
        )
        velocity = add(velocity, scale(h / 6, add(add(first, last), scale(4, middle))))
    return position, velocity
