"""Mean elements for SGP4 from an osculating orbit, as a ground station would upload them."""

from datetime import datetime, timedelta
from math import atan, atan2, cos, hypot, sin, sqrt, tan, tau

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
from cosat_adcs.formats.ephemeris import Point

_WORST_FIT = 1e-3  # of the radius and of the speed
_NEARLY_CIRCULAR = 1e-5  # SGP4 takes eccentricities below 1e-6 for 1e-6, where a search stalls


def fit_to(orbit: Point | list[Point], epoch: datetime) -> ElementSet:
    """The element set whose orbit passes through a state. Raises ValueError if there is none.

    Of an ephemeris, the state that is nearest to `epoch` is taken.
    """
    point = min(orbit, key=lambda point: abs(point.t)) if isinstance(orbit, list) else orbit
    date = epoch + timedelta(seconds=point.t)
    centuries = centuries_since_j2000(date)
    position = np.array(point.position)
    velocity = np.array(point.velocity)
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
        position_miss = 1000 * np.array(r) - position
        velocity_miss = 1000 * np.array(v) - velocity
        return np.concatenate([position_miss / norm(position), velocity_miss / norm(velocity)])

    guess = _first_guess(position, velocity)
    best = least_squares(miss, guess, x_scale="jac", gtol=1e-14)
    if np.abs(best.fun).max() > _WORST_FIT:
        raise ValueError("SGP4 cannot represent this orbit, so the navigator cannot fly it")
    return _element_set(best.x, epoch)


def _first_guess(position: Floats, velocity: Floats) -> Floats:
    """The osculating equinoctial elements, with the mean motion in mrad/s.

    Unlike Keplerian elements, they stay regular on circular and on equatorial orbits.
    """
    momentum = np.cross(position, velocity)
    x, y, z = momentum
    inclination = atan2(hypot(x, y), z)
    raan = atan2(x, -y)
    to_plane = np.array(about_z(raan)) @ np.array(about_x(-inclination)) @ np.array(about_z(-raan))
    ex, ey, _ = to_plane @ (np.cross(velocity, momentum) / EARTH_MU - position / norm(position))
    px, py, _ = to_plane @ position
    e = hypot(ex, ey)
    perigee = atan2(ey, ex)
    true_anomaly = atan2(py, px) - perigee
    eccentric_anomaly = atan2(sqrt(1 - e**2) * sin(true_anomaly), e + cos(true_anomaly))
    longitude = perigee + eccentric_anomaly - e * sin(eccentric_anomaly)
    a = 1 / (2 / norm(position) - norm(velocity) ** 2 / EARTH_MU)
    motion = 1000 * sqrt(EARTH_MU / a**3)
    tilt = tan(inclination / 2)
    if e < _NEARLY_CIRCULAR:
        ex = _NEARLY_CIRCULAR
    return np.array((motion, ex, ey, tilt * cos(raan), tilt * sin(raan), longitude))


def _element_set(equinoctial: Floats, epoch: datetime) -> ElementSet:
    motion, ex, ey, hx, hy, longitude = equinoctial.tolist()
    perigee = atan2(ey, ex)
    raan = atan2(hy, hx)
    return ElementSet(
        epoch,
        mean_motion=motion / 1000,
        eccentricity=hypot(ex, ey),
        inclination=2 * atan(hypot(hx, hy)),
        raan=raan % tau,
        argp=(perigee - raan) % tau,
        mean_anomaly=(longitude - perigee) % tau,
        bstar=0.0,
    )
