"""Mean elements for SGP4 from an osculating orbit, as a ground station would upload them."""

from datetime import datetime
from math import atan, atan2, cos, hypot, radians, sin, sqrt, tan, tau

import numpy as np
from numpy.linalg import norm
from scipy.optimize import least_squares

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import EARTH_MU, EARTH_RATE
from cosat_adcs.core.time_scales import date_after
from cosat_adcs.flight.navigation.frames import (
    about_x,
    about_z,
    centuries_since_j2000,
    sidereal_angle,
    teme_to_gcrf,
)
from cosat_adcs.formats.element_set import ElementSet
from cosat_adcs.formats.ephemeris import Point

_WORST_FIT = 1e-6  # of the radius and of the speed
_MOST_ECCENTRIC = 0.005
_STEEPEST = radians(179)  # SGP4 is singular at 180 degrees
_NEARLY_CIRCULAR = 1e-5  # SGP4 takes eccentricities below 1e-6 for 1e-6, where a search stalls


def fit_to(point: Point, epoch: datetime) -> ElementSet | None:
    """The element set whose orbit passes through a state, or None unless that is low and circular.

    SGP4 leaves the eccentricity out of its short-period terms. So a set that meets one state drifts
    from the true orbit, by 2000 km a day times the eccentricity. Its branch for periods above 225
    minutes jumps near the equator.
    """
    date = date_after(epoch, point.t)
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


def _fit(position: Floats, velocity: Floats, epoch: datetime) -> ElementSet | None:
    """The element set, without drag, for which SGP4 gives this TEME state at `epoch`."""

    def miss(equinoctial: Floats) -> Floats:
        error, r, v = _element_set(equinoctial, epoch).satrec().sgp4_tsince(0.0)
        if error:
            return np.ones(6)
        position_miss = 1000 * np.array(r) - position
        velocity_miss = 1000 * np.array(v) - velocity
        return np.concatenate([position_miss / norm(position), velocity_miss / norm(velocity)])

    if norm(velocity) ** 2 >= 2 * EARTH_MU / norm(position):  # it escapes
        return None
    guess = _first_guess(position, velocity)
    if not _suits_sgp4(_element_set(guess, epoch)):
        return None
    best = least_squares(miss, guess, x_scale="jac", gtol=1e-14)
    if np.abs(best.fun).max() > _WORST_FIT:
        return None
    return _element_set(best.x, epoch)


def _suits_sgp4(elements: ElementSet) -> bool:
    return (
        elements.eccentricity < _MOST_ECCENTRIC
        and not elements.is_deep_space
        and elements.inclination < _STEEPEST
    )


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
