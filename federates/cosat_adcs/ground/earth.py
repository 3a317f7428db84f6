"""The Earth as the ground segment models it, by ERFA: its turning, its shape, the Sun and the Moon.

Times are SI seconds from a UTC epoch. Each function takes one value or an array of them.
"""

from datetime import UTC, datetime
from math import pi
from typing import Annotated, Any

import erfa
import numpy as np
from pydantic import Field

import cosat
from cosat import tai_minus_utc
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.coefficients import orientation_rows
from cosat_adcs.core.constants import (
    ASTRONOMICAL_UNIT,
    DAY,
    EARTH_FLATTENING,
    EARTH_RADIUS,
    EARTH_RATE,
)
from cosat_adcs.core.parameters import Angle

Latitude = Annotated[Angle, Field(ge=-pi / 2, le=pi / 2)]
Longitude = Annotated[Angle, Field(ge=-2 * pi, le=2 * pi)]
Altitude = Annotated[float, cosat.Unit("m"), Field(ge=-1000, le=10_000)]

SPIN = np.array([0.0, 0.0, EARTH_RATE])

_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)

# The columns of a row of finals2000A.
_POLE_X = slice(18, 27)
_POLE_Y = slice(37, 46)
_UT1_MINUS_UTC = slice(58, 68)


class Earth:
    """The Earth near an epoch. It keeps that day's pole and UT1, which drift by a metre a day."""

    def __init__(self, epoch: datetime) -> None:
        since = epoch - _MJD_ZERO
        rows = orientation_rows()
        row = rows[max(min(rows), min(since.days, max(rows)))]
        self._pole = [float(row[column]) * erfa.DAS2R for column in (_POLE_X, _POLE_Y)]
        self._day = erfa.DJM0 + since.days
        utc = since.seconds + since.microseconds / 1e6
        self._tt = utc + tai_minus_utc(epoch) + erfa.TTMTAI
        self._ut1 = utc + float(row[_UT1_MINUS_UTC])

    def to_gcrf(self, frame: str, t: Any) -> Floats:
        """The matrices that turn vectors into GCRF from "GCRF", "EME2000", "TEME" or "ITRF"."""
        if frame in ("GCRF", "EME2000"):
            bias = erfa.bp00(self._day, 0.0)[0].T if frame == "EME2000" else np.eye(3)
            return np.broadcast_to(bias, (*np.shape(t), 3, 3))
        ut1 = (self._day, (self._ut1 + t) / DAY)
        pole = self._pole if frame == "ITRF" else (0.0, 0.0)
        matrices: Floats = erfa.tr(erfa.c2t00b(*self._tt_date(t), *ut1, *pole))
        if frame == "TEME":
            matrices = matrices @ erfa.rz(erfa.gmst82(*ut1), np.eye(3))
        return matrices

    def sun(self, t: Any) -> Floats:
        """The Sun's position from the Earth's centre, in GCRF."""
        earth_from_sun, _ = erfa.epv00(*self._tt_date(t))
        return np.asarray(-ASTRONOMICAL_UNIT * earth_from_sun["p"])

    def moon(self, t: Any) -> Floats:
        """The Moon's position from the Earth's centre, in GCRF."""
        return np.asarray(ASTRONOMICAL_UNIT * erfa.moon98(*self._tt_date(t))["p"])

    def _tt_date(self, t: Any) -> tuple[float, Any]:
        """A Julian date in TT, in the two parts that ERFA takes."""
        return self._day, (self._tt + t) / DAY


def turned(matrices: Floats, vectors: Any) -> Floats:
    """Multiply each vector by its matrix."""
    return np.asarray(np.einsum("...ij,...j->...i", matrices, vectors))


def turned_back(matrices: Floats, vectors: Any) -> Floats:
    """Multiply each vector by the transpose of its matrix."""
    return np.asarray(np.einsum("...ji,...j->...i", matrices, vectors))


def unit(vectors: Any) -> Floats:
    """Scale each vector to length 1."""
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def orbital_axes(position: Floats, velocity: Floats) -> Floats:
    """The matrices from the orbital frame: z towards the Earth's centre, y against the normal."""
    y = unit(np.cross(velocity, position))
    z = -unit(position)
    return np.stack([np.cross(y, z), y, z], axis=-1)


def semi_axes(altitude: float) -> Floats:
    """The semi-axes of the ellipsoid that lies at an altitude above WGS84, within centimetres."""
    return np.asarray(EARTH_RADIUS * np.array([1, 1, 1 - EARTH_FLATTENING]) + altitude)


def zenith(place: Floats) -> Floats:
    """The upward normal at an Earth-fixed point of the surface."""
    return unit(place / semi_axes(0.0) ** 2)


def heading(place: Floats, azimuth: float) -> Floats:
    """The level direction at a place that is `azimuth` east of north."""
    up = zenith(place)
    east = unit(np.cross((0.0, 0.0, 1.0), up) + np.array([0, 1e-30, 0]))  # y at a pole
    north = np.cross(up, east)
    return np.asarray(np.cos(azimuth) * north + np.sin(azimuth) * east)


def elevation(place: Floats, spacecraft: Floats) -> Floats:
    """The angle of a spacecraft above the horizon of a place. Both are Earth-fixed."""
    sines = np.sum(zenith(place) * unit(spacecraft - place), axis=-1)
    return np.asarray(np.arcsin(np.clip(sines, -1, 1)))


def distance_to_ground(origin: Floats, direction: Floats, altitude: float = 0.0) -> Floats:
    """How far along an Earth-fixed unit vector the surface lies. NaN where the ray misses it."""
    # Scaled so that the surface is the unit sphere, the distance solves a d^2 + 2 b d + c = 0.
    start = origin / semi_axes(altitude)
    way = direction / semi_axes(altitude)
    a = np.sum(way * way, axis=-1)
    b = np.sum(start * way, axis=-1)
    c = np.sum(start * start, axis=-1) - 1
    with np.errstate(invalid="ignore"):
        return np.where(b < 0, (-b - np.sqrt(b * b - a * c)) / a, np.nan)
