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
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.coefficients import orientation_rows, tai_minus_utc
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

_MJD_ZERO, _JD_OF_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC), 2_400_000.5


class Earth:
    """It keeps the pole and UT1 of its epoch, which drift by about a metre a day."""

    def __init__(self, epoch: datetime) -> None:
        since = epoch - _MJD_ZERO
        rows = orientation_rows()
        row = rows[max(min(rows), min(since.days, max(rows)))]
        self._pole = [float(row[k : k + 9]) * erfa.DAS2R for k in (18, 37)]
        self._day, seconds = _JD_OF_MJD_ZERO + since.days, since.seconds + since.microseconds / 1e6
        self._tt, self._ut1 = seconds + tai_minus_utc(epoch) + 32.184, seconds + float(row[58:68])

    def to_gcrf(self, frame: str, t: Any) -> Floats:
        """The matrices from GCRF, EME2000, TEME or ITRF."""
        tt, ut1 = (self._tt + t) / DAY, (self._ut1 + t) / DAY
        if frame in ("GCRF", "EME2000"):
            bias = erfa.bp00(self._day, 0.0)[0].T if frame == "EME2000" else np.eye(3)
            return np.broadcast_to(bias, (*np.shape(t), 3, 3))
        pole = self._pole if frame == "ITRF" else (0.0, 0.0)
        matrices: Floats = erfa.tr(erfa.c2t00b(self._day, tt, self._day, ut1, *pole))
        if frame == "TEME":
            matrices = matrices @ erfa.rz(erfa.gmst82(self._day, ut1), np.eye(3))
        return matrices

    def sun(self, t: Any) -> Floats:
        """From the Earth's centre in GCRF, as is the Moon."""
        return np.asarray(-ASTRONOMICAL_UNIT * erfa.epv00(self._day, (self._tt + t) / DAY)[0]["p"])

    def moon(self, t: Any) -> Floats:
        return np.asarray(ASTRONOMICAL_UNIT * erfa.moon98(self._day, (self._tt + t) / DAY)["p"])


def turned(matrices: Floats, vectors: Any) -> Floats:
    return np.asarray(np.einsum("...ij,...j->...i", matrices, vectors))


def turned_back(matrices: Floats, vectors: Any) -> Floats:
    return np.asarray(np.einsum("...ji,...j->...i", matrices, vectors))


def unit(vectors: Any) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def orbital_axes(position: Floats, velocity: Floats) -> Floats:
    """The matrices from the orbital frame: z towards the Earth's centre, y against the normal."""
    y, z = unit(np.cross(velocity, position)), -unit(position)
    return np.stack([np.cross(y, z), y, z], axis=-1)


def semi_axes(altitude: float) -> Floats:
    """Of WGS84, swollen so as to pass within centimetres of every point of that altitude."""
    return np.asarray(EARTH_RADIUS * np.array([1, 1, 1 - EARTH_FLATTENING]) + altitude)


def upward(place: Floats, altitude: float = 0.0) -> Floats:
    """The normal at an Earth-fixed point of the surface."""
    return unit(place / semi_axes(altitude) ** 2)


def heading(place: Floats, azimuth: float) -> Floats:
    """The level direction that is so far east of north."""
    east = unit(np.cross((0.0, 0.0, 1.0), up := upward(place)) + np.array([0, 1e-30, 0]))
    return np.asarray(np.cos(azimuth) * np.cross(up, east) + np.sin(azimuth) * east)


def elevation(place: Floats, spacecraft: Floats) -> Floats:
    sines = np.sum(upward(place) * unit(spacecraft - place), axis=-1)
    return np.asarray(np.arcsin(np.clip(sines, -1, 1)))


def reach(origin: Floats, direction: Floats, altitude: float = 0.0) -> Floats:
    """How far along an Earth-fixed unit vector the surface lies. NaN where the ray misses it."""
    start, way = origin / semi_axes(altitude), direction / semi_axes(altitude)
    a, b, c = (np.sum(x, axis=-1) for x in (way * way, start * way, start * start))
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(b < 0, (-b - np.sqrt(b * b - a * (c - 1))) / a, np.nan))
