"""Carrying an attitude forward by its rate."""

from cosat_adcs.core.quaternions import Quaternion, from_rotation_vector, normalized
from cosat_adcs.core.vectors import Vector, cross


def propagate(attitude: Quaternion, before: Vector, after: Vector, dt: float) -> Quaternion:
    """Turn by a body rate that changes evenly from `before` to `after`, coning included."""
    turn = dt / 2 * (before + after) + dt * dt / 12 * cross(before, after)
    return normalized(attitude * from_rotation_vector(turn), attitude)
