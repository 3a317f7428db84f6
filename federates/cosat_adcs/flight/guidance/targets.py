"""The attitudes that the guidance can hold."""

from math import atan2, cos, nan, sin, sqrt

from cosat_adcs.core.constants import EARTH_FLATTENING, EARTH_RADIUS, EARTH_RATE
from cosat_adcs.core.quaternions import (
    IDENTITY,
    Quaternion,
    from_axes,
    from_parts,
    from_rotation_vector,
    normalized,
    orbital_frame,
    to_inertial,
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
from cosat_adcs.flight.guidance.turning import Turning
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
        self.sun_frame = Turning()
        self.orbit_stamp = nan
        self.orbit_time = 0.0
        self.position = ZERO
        self.velocity = ZERO
        self.from_teme = Matrix(X_AXIS, Y_AXIS, Z_AXIS)
        self.sidereal_angle = 0.0

    def follow_sun(self, now: float, sun: Vector) -> None:
        """Take this step's direction to the Sun. With the Sun at a pole, hold the last roll."""
        last = self.sun_frame.attitude
        y_near = Z_AXIS
        if _are_in_line(y_near, sun):
            y_near = to_inertial(last, Y_AXIS)
        if _are_in_line(y_near, sun):  # the Sun has jumped there from the equator
            y_near = to_inertial(last, Z_AXIS)
        self.sun_frame.take(now, _looking_along(sun, y_near))

    def follow_orbit(self, now: float, stamp: float, position: Vector, velocity: Vector) -> None:
        """Take the orbit as it was at `stamp` and carry it on to now, for nadir or the ground."""
        is_seen_before = stamp == self.orbit_stamp and now > self.orbit_time
        if not is_seen_before:
            self.orbit_stamp = stamp
            self.orbit_time = stamp
            self.position = position
            self.velocity = velocity
        age = now - self.orbit_time
        if age > 1e-9:
            self.position, self.velocity = coast(self.position, self.velocity, age)
            self.orbit_time = now
        if self.pointing == "target":
            centuries = self.epoch + now / frames.CENTURY
            self.from_teme = frames.teme_to_gcrf(centuries)
            self.sidereal_angle = frames.sidereal_angle(centuries)

    def attitude(self, ahead: float) -> Quaternion:
        """The attitude wanted so many seconds from now."""
        if self.pointing == "inertial":
            return self.offset
        if self.pointing == "sun":
            turned = from_rotation_vector(ahead * self.sun_frame.rate)
            return self.sun_frame.attitude * turned * self.offset
        position, velocity = coast(self.position, self.velocity, ahead)
        if self.pointing == "nadir":
            return orbital_frame(position, velocity) * self.offset
        spin = frames.about_z(self.sidereal_angle + EARTH_RATE * ahead)
        sight = self.from_teme @ (spin @ self.place) - position
        y_near = cross(velocity, position)
        if _are_in_line(y_near, sight):
            y_near = position
        return _looking_along(sight, y_near) * self.offset


def ground_point(latitude: float, longitude: float, altitude: float) -> Vector:
    """A place on the WGS84 ellipsoid, in Earth-fixed axes."""
    squash = (1 - EARTH_FLATTENING) ** 2
    normal = EARTH_RADIUS / sqrt(cos(latitude) ** 2 + squash * sin(latitude) ** 2)
    out = (normal + altitude) * cos(latitude)
    up = (normal * squash + altitude) * sin(latitude)
    return Vector(out * cos(longitude), out * sin(longitude), up)


def _are_in_line(a: Vector, b: Vector) -> bool:
    return norm(cross(a, b)) <= 1e-9 * norm(a) * norm(b)


def _looking_along(direction: Vector, y_near: Vector) -> Quaternion:
    """The attitude with z along `direction`, and y as near to `y_near` as that allows."""
    z = unit(direction)
    x = unit(cross(y_near, direction))
    return from_axes(x, cross(z, x), z)


def boresight_offset(boresight: Vector) -> Quaternion:
    """The turn that takes a unit boresight to z, and leaves the body's y as near to y as it can be.

    A boresight along y itself leaves x where it is.
    """
    shortest = onto_z(boresight)
    if _are_in_line(boresight, Y_AXIS):
        return shortest
    body_y = to_inertial(shortest, Y_AXIS)
    return from_rotation_vector(atan2(body_y.x, body_y.y) * Z_AXIS) * shortest


def onto_z(boresight: Vector) -> Quaternion:
    """The shortest turn that takes a unit vector to z. From -z, it is about x."""
    cosine = dot(boresight, Z_AXIS)
    if cosine < -1 + 1e-12:
        return from_parts(0.0, X_AXIS)
    return normalized(from_parts(1 + cosine, cross(boresight, Z_AXIS)), IDENTITY)
