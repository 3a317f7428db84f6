"""The attitudes that the guidance can hold."""

from math import cos, sin, sqrt

from cosat_adcs.core.constants import EARTH_FLATTENING, EARTH_RADIUS, EARTH_RATE
from cosat_adcs.core.quaternions import (
    IDENTITY,
    Quaternion,
    from_axes,
    from_parts,
    normalized,
    orbital_frame,
)
from cosat_adcs.core.vectors import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    ZERO,
    Matrix,
    Vector,
    cross,
    dot,
    norm,
    unit,
)
from cosat_adcs.flight.navigation import frames
from cosat_adcs.flight.navigation.coasting import coast


class Target:
    """What to point at, and where it and the spacecraft are at this step."""

    def __init__(self, pointing: str, offset: Quaternion, place: Vector, epoch: float) -> None:
        """`offset` turns the pointing's own axes into the body's.

        For a ground target, `place` is Earth-fixed, and `epoch` is in centuries from J2000.
        """
        self.pointing = pointing
        self.offset = offset
        self.place = place
        self.epoch = epoch
        self.sun = ZERO
        self.position = ZERO
        self.velocity = ZERO
        self.from_teme = Matrix(X_AXIS, Y_AXIS, Z_AXIS)
        self.sidereal_angle = 0.0

    def follow_orbit(self, now: float, position: Vector, velocity: Vector) -> None:
        """Take this step's orbit, for pointing at nadir or at the ground."""
        self.position = position
        self.velocity = velocity
        if self.pointing == "target":
            centuries = self.epoch + now / frames.CENTURY
            self.from_teme = frames.teme_to_gcrf(centuries)
            self.sidereal_angle = frames.sidereal_angle(centuries)

    def attitude(self, ahead: float) -> Quaternion:
        """The attitude wanted so many seconds from now."""
        if self.pointing == "inertial":
            return self.offset
        if self.pointing == "sun":
            return _looking_along(self.sun, Z_AXIS) * self.offset
        position, velocity = coast(self.position, self.velocity, ahead)
        if self.pointing == "nadir":
            return orbital_frame(position, velocity) * self.offset
        spin = frames.about_z(self.sidereal_angle + EARTH_RATE * ahead)
        sight = self.from_teme @ (spin @ self.place) - position
        return _looking_along(sight, cross(velocity, position)) * self.offset


def ground_point(latitude: float, longitude: float, altitude: float) -> Vector:
    """A place on the WGS84 ellipsoid, in Earth-fixed axes."""
    squash = (1 - EARTH_FLATTENING) ** 2
    normal = EARTH_RADIUS / sqrt(cos(latitude) ** 2 + squash * sin(latitude) ** 2)
    out = (normal + altitude) * cos(latitude)
    up = (normal * squash + altitude) * sin(latitude)
    return Vector(out * cos(longitude), out * sin(longitude), up)


def _looking_along(direction: Vector, y_near: Vector) -> Quaternion:
    """The attitude with z along `direction`, and y as near to `y_near` as that allows."""
    z = unit(direction)
    sideways = cross(y_near, direction)
    if norm(sideways) <= 1e-9 * norm(y_near) * norm(direction):
        raise ValueError(
            "the target lies along the second axis, which leaves the turn about it open"
        )
    x = unit(sideways)
    return from_axes(x, cross(z, x), z)


def onto_z(boresight: Vector) -> Quaternion:
    """The shortest turn that takes a unit vector to z. From -z, it is about x."""
    cosine = dot(boresight, Z_AXIS)
    if cosine < -1 + 1e-12:
        return from_parts(0.0, X_AXIS)
    return normalized(from_parts(1 + cosine, cross(boresight, Z_AXIS)), IDENTITY)
