"""Two-body orbits: from Keplerian elements to a state, and from a state onwards."""

from math import atan2, cos, hypot, pi, sin, sqrt

import numpy as np

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import EARTH_MU
from cosat_adcs.core.quaternions import from_rotation_vector, to_inertial
from cosat_adcs.core.vectors import X_AXIS, Z_AXIS, Vector, dot, norm


def state_from_elements(
    a: float, e: float, i: float, raan: float, argp: float, mean_anomaly: float
) -> tuple[Vector, Vector]:
    """The position and the velocity, in the frame of the elements. Units are metres and radians."""
    anomaly = _eccentric_anomaly(mean_anomaly, e)
    node = from_rotation_vector(raan * Z_AXIS)
    tilt = from_rotation_vector(i * X_AXIS)
    perigee = from_rotation_vector(argp * Z_AXIS)
    plane = node * (tilt * perigee)
    axis_ratio = sqrt(1 - e**2)
    speed_scale = sqrt(EARTH_MU / a) / (1 - e * cos(anomaly))
    return (
        to_inertial(plane, a * Vector(cos(anomaly) - e, axis_ratio * sin(anomaly), 0.0)),
        to_inertial(plane, speed_scale * Vector(-sin(anomaly), axis_ratio * cos(anomaly), 0.0)),
    )


def position_after(position: Vector, velocity: Vector, t: Floats) -> Floats:
    """Rows of the positions at the times `t` on the closed two-body orbit through a state."""
    radius = norm(position)
    a = 1 / (2 / radius - dot(velocity, velocity) / EARTH_MU)
    motion = sqrt(EARTH_MU / a**3)
    e_cos = 1 - radius / a
    e_sin = dot(position, velocity) / sqrt(EARTH_MU * a)
    e = hypot(e_cos, e_sin)
    start = atan2(e_sin, e_cos)
    anomalies = [_eccentric_anomaly(start - e_sin + motion * time, e) for time in t]
    turn = np.array(anomalies) - start
    f = 1 - a / radius * (1 - np.cos(turn))
    g = (radius / a * np.sin(turn) + e_sin * (1 - np.cos(turn))) / motion
    return np.asarray(np.outer(f, position) + np.outer(g, velocity))


def _eccentric_anomaly(mean_anomaly: float, e: float) -> float:
    anomaly = pi  # from here, Newton's method solves Kepler's equation at any eccentricity
    for _ in range(60):
        anomaly -= (anomaly - e * sin(anomaly) - mean_anomaly % (2 * pi)) / (1 - e * cos(anomaly))
    return anomaly
