"""From Keplerian elements to a position and a velocity."""

from math import cos, pi, sin, sqrt

from cosat_adcs.core.constants import EARTH_MU
from cosat_adcs.core.geometry import Vector, from_rotation_vector, multiply, scale, to_inertial


def state_from_elements(
    a: float, e: float, i: float, raan: float, argp: float, mean_anomaly: float
) -> tuple[Vector, Vector]:
    anomaly = pi  # from here, Newton's method solves Kepler's equation at any eccentricity
    for _ in range(60):
        anomaly -= (anomaly - e * sin(anomaly) - mean_anomaly % (2 * pi)) / (1 - e * cos(anomaly))
    node, tilt, perigee = map(from_rotation_vector, ((0, 0, raan), (i, 0, 0), (0, 0, argp)))
    plane = multiply(node, multiply(tilt, perigee))
    flat, speed = sqrt(1 - e**2), sqrt(EARTH_MU / a) / (1 - e * cos(anomaly))
    return (
        to_inertial(plane, scale(a, (cos(anomaly) - e, flat * sin(anomaly), 0))),
        to_inertial(plane, scale(speed, (-sin(anomaly), flat * cos(anomaly), 0))),
    )
