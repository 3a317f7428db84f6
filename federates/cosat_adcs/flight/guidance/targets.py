"""The attitudes that the guidance can hold."""

from math import cos, sin, sqrt

from cosat_adcs.core.constants import EARTH_FLATTENING, EARTH_RADIUS
from cosat_adcs.core.geometry import (
    Quaternion,
    Vector,
    cross,
    dot,
    from_axes,
    norm,
    normalized,
    unit,
)


def ground_point(latitude: float, longitude: float, altitude: float) -> Vector:
    """A place on the WGS84 ellipsoid, in Earth-fixed axes."""
    squash = (1 - EARTH_FLATTENING) ** 2
    normal = EARTH_RADIUS / sqrt(cos(latitude) ** 2 + squash * sin(latitude) ** 2)
    out = (normal + altitude) * cos(latitude)
    return out * cos(longitude), out * sin(longitude), (normal * squash + altitude) * sin(latitude)


def looking_along(direction: Vector, y_near: Vector) -> Quaternion:
    """The attitude with z along `direction`, and y as near to `y_near` as that allows."""
    z, x = unit(direction), cross(y_near, direction)
    if norm(x) <= 1e-9 * norm(y_near) * norm(direction):
        raise ValueError(
            "the target lies along the second axis, which leaves the turn about it open"
        )
    x = unit(x)
    return from_axes(x, cross(z, x), z)


def onto_z(boresight: Vector) -> Quaternion:
    """The shortest turn that takes a unit vector to z. From -z, it is about x."""
    z = (0.0, 0.0, 1.0)
    if dot(boresight, z) < -1 + 1e-12:
        return 0.0, 1.0, 0.0, 0.0
    return normalized((1 + dot(boresight, z), *cross(boresight, z)))
