"""What changes slowly and is the same for any orbit: the Sun, the Moon and the Earth's axes."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cosat_adcs.core.arrays import Floats
from cosat_adcs.truth.environment.jvm import components
from cosat_adcs.truth.environment.orekit_models import OrekitModels

# Polynomials through eight values, ten minutes apart, follow even the Earth's spin to 1e-13.
SPACING = 600.0
POINTS = 8


class SkyState(NamedTuple):
    """The Sun, the Moon and the rotations between frames, each with a row for each time."""

    sun: Floats
    """From the Earth's centre, in GCRF, as is the Moon."""
    moon: Floats
    to_earth: Floats
    """The matrix from GCRF to ITRF."""
    from_orbit: Floats
    """The matrix to GCRF from the frame in which the orbit is flown."""
    spin: Floats
    """The angular velocity of GCRF relative to that frame."""


class Sky:
    """Asks Orekit for the SkyState every ten minutes, and interpolates."""

    def __init__(self, models: OrekitModels, orbit_frame: str) -> None:
        self._models = models
        self._orbit_frame = models.frame(orbit_frame)
        self._knot = lru_cache(2 * POINTS)(self._knot_from_orekit)

    def at(self, times: Floats) -> SkyState:
        """The SkyState at times that are not negative, in seconds after the epoch."""
        places = times / SPACING
        firsts = np.maximum(0, places.astype(int) - POINTS // 2 + 1)
        needed = np.unique(firsts[:, None] + np.arange(POINTS))
        knots = np.array([self._knot(number) for number in needed.tolist()])
        tops = np.searchsorted(needed, firsts)
        rows = np.zeros((len(times), knots.shape[1]))
        for point in range(POINTS):
            rows += _lagrange_weight(point, places - firsts)[:, None] * knots[tops + point]
        sun, moon, to_earth, from_orbit, spin = np.split(rows, [3, 6, 15, 24], axis=1)
        return SkyState(sun, moon, to_earth.reshape(-1, 3, 3), from_orbit.reshape(-1, 3, 3), spin)

    def _knot_from_orekit(self, number: int) -> list[float]:
        models = self._models
        date = models.date(number * SPACING)
        to_earth = models.gcrf.getStaticTransformTo(models.itrf, date)
        from_orbit = self._orbit_frame.getTransformTo(models.gcrf, date)
        return [
            *components(models.sun.getPosition(date, models.gcrf)),
            *components(models.moon.getPosition(date, models.gcrf)),
            *np.ravel(to_earth.getRotation().getMatrix()),
            *np.ravel(from_orbit.getRotation().getMatrix()),
            *components(from_orbit.getRotationRate()),
        ]


def _lagrange_weight(point: int, x: Floats) -> Floats:
    """The weight at x of the value at `point`, among the values at 0, 1, 2 and so on."""
    weight = np.ones_like(x)
    for other in range(POINTS):
        if other != point:
            weight *= (x - other) / (point - other)
    return weight
