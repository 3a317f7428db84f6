"""Geometry on the WGS84 ellipsoid, for many points at once. Each is a row, in ITRF."""

from typing import NamedTuple

import numpy as np

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import EARTH_FLATTENING, EARTH_RADIUS

SUN_RADIUS = 6.957e8  # the IAU's nominal one

_AXES = EARTH_RADIUS * np.array([1, 1, 1 - EARTH_FLATTENING])
_ECCENTRICITY_SQUARED = EARTH_FLATTENING * (2 - EARTH_FLATTENING)


class Geodetic(NamedTuple):
    """Places on WGS84, in radians and metres."""

    latitude: Floats
    longitude: Floats
    altitude: Floats


def geodetic(positions: Floats) -> Geodetic:
    """The geodetic coordinates of positions that are not far below the surface."""
    x, y, z = positions.T
    from_axis = np.sqrt(x * x + y * y)
    # The normal through a point meets the axis this far beyond the centre.
    beyond = _ECCENTRICITY_SQUARED * z
    for _ in range(7):  # each pass gains over two digits
        sine = (z + beyond) / np.sqrt(from_axis**2 + (z + beyond) ** 2)
        to_surface = EARTH_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
        beyond = _ECCENTRICITY_SQUARED * to_surface * sine
    altitude = np.sqrt(from_axis**2 + (z + beyond) ** 2) - to_surface
    return Geodetic(np.arctan2(z + beyond, from_axis), np.arctan2(y, x), altitude)


def from_north_east_down(places: Geodetic, local: Floats) -> Floats:
    """Vectors in ITRF, from their components in the local axes of each place."""
    north, east, down = local.T
    outward = -north * np.sin(places.latitude) - down * np.cos(places.latitude)
    x = outward * np.cos(places.longitude) - east * np.sin(places.longitude)
    y = outward * np.sin(places.longitude) + east * np.cos(places.longitude)
    z = north * np.cos(places.latitude) - down * np.sin(places.latitude)
    return np.column_stack([x, y, z])


def eclipse_angles(positions: Floats, suns: Floats) -> Floats:
    """The angle between the Sun and the Earth's centre, and the apparent radius of each.

    The Earth's is taken to its limb on the side of the Sun.
    """
    # Divided by its axes, the ellipsoid is a sphere of radius 1, and tangents are still tangents.
    here = positions / _AXES
    sun = suns / _AXES
    square = _dot(here, here)
    aside = sun - _dot(sun, here) / square * here
    limb = _AXES * (here / square + np.sqrt((1 - 1 / square) / _dot(aside, aside)) * aside)

    to_sun = suns - positions
    sun_radius = np.arcsin(SUN_RADIUS / np.sqrt(_dot(to_sun, to_sun)))
    return np.hstack([_angle(to_sun, -positions), sun_radius, _angle(limb - positions, -positions)])


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray((a * b).sum(axis=1, keepdims=True))


def _angle(a: Floats, b: Floats) -> Floats:
    normal = np.cross(a, b)
    return np.asarray(np.arctan2(np.sqrt(_dot(normal, normal)), _dot(a, b)))
