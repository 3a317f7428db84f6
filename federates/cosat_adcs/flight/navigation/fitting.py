"""Mean elements for SGP4 from an osculating orbit, as a ground station would upload them."""

from datetime import datetime, timedelta
from math import atan, atan2, cos, hypot, pi, sin, sqrt, tan

import numpy as np
from numpy.linalg import norm
from scipy.optimize import least_squares

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import EARTH_MU, EARTH_RATE
from cosat_adcs.flight.navigation.frames import (
    about_x,
    about_z,
    centuries_since_j2000,
    sidereal_angle,
    teme_to_gcrf,
)
from cosat_adcs.formats.element_set import ElementSet
from cosat_adcs.formats.oem import Point

WORST_FIT = 1e-3  # of the radius and of the speed
NEARLY_CIRCULAR = 1e-5  # SGP4 takes eccentricities below 1e-6 for 1e-6, where a search would stall


def fit_to(orbit: Point | list[Point], epoch: datetime) -> ElementSet:
    """For a state, or for that state of an ephemeris which is nearest to the epoch."""
    point = min(orbit, key=lambda point: abs(point.t)) if isinstance(orbit, list) else orbit
    date = epoch + timedelta(seconds=point.t)
    centuries = centuries_since_j2000(date)
    position, velocity = np.array(point.position), np.array(point.velocity)
    if point.frame == "ITRF":
        velocity = velocity + np.cross((0, 0, EARTH_RATE), position)
        to_teme = np.array(about_z(sidereal_angle(centuries)))
    elif point.frame == "TEME":
        to_teme = np.eye(3)
    else:
        to_teme = np.array(teme_to_gcrf(centuries)).T
    return _fit(to_teme @ position, to_teme @ velocity, date)


def _fit(position: Floats, velocity: Floats, epoch: datetime) -> ElementSet:
    """The element set, without drag, for which SGP4 gives this TEME state at `epoch`."""

    def miss(equinoctial: Floats) -> Floats:
        error, r, v = _element_set(equinoctial, epoch).satrec().sgp4_tsince(0.0)
        if error:
            return np.ones(6)
        dr, dv = 1000 * np.array(r) - position, 1000 * np.array(v) - velocity
        return np.concatenate([dr / norm(position), dv / norm(velocity)])

    guess = _equinoctial(position, velocity)
    if hypot(guess[1], guess[2]) < NEARLY_CIRCULAR:
        guess[1] = NEARLY_CIRCULAR
    best = least_squares(miss, guess, x_scale="jac", gtol=1e-14)
    if np.abs(best.fun).max() > WORST_FIT:
        raise ValueError("SGP4 cannot represent this orbit, so the navigator cannot fly it")
    return _element_set(best.x, epoch)


def _equinoctial(position: Floats, velocity: Floats) -> Floats:
    """Elements that stay regular on circular and on equatorial orbits. Mean motion is in mrad/s."""
    momentum = np.cross(position, velocity)
    x, y, z = momentum
    inclination, raan = atan2(hypot(x, y), z), atan2(x, -y)
    to_plane = np.array(about_z(raan)) @ np.array(about_x(-inclination)) @ np.array(about_z(-raan))
    ex, ey, _ = to_plane @ (np.cross(velocity, momentum) / EARTH_MU - position / norm(position))
    px, py, _ = to_plane @ position
    e, perigee = hypot(ex, ey), atan2(ey, ex)
    true = atan2(py, px) - perigee
    anomaly = atan2(sqrt(1 - e**2) * sin(true), e + cos(true))
    a = 1 / (2 / norm(position) - norm(velocity) ** 2 / EARTH_MU)
    tilt, longitude = tan(inclination / 2), perigee + anomaly - e * sin(anomaly)
    motion = 1000 * sqrt(EARTH_MU / a**3)
    return np.array((motion, ex, ey, tilt * cos(raan), tilt * sin(raan), longitude))


def _element_set(equinoctial: Floats, epoch: datetime) -> ElementSet:
    motion, ex, ey, hx, hy, longitude = equinoctial.tolist()
    perigee, raan = atan2(ey, ex), atan2(hy, hx)
    node, argp, anomaly = (x % (2 * pi) for x in (raan, perigee - raan, longitude - perigee))
    inclination = 2 * atan(hypot(hx, hy))
    return ElementSet(epoch, motion / 1000, hypot(ex, ey), inclination, node, argp, anomaly, 0.0)
