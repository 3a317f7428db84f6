"""From Keplerian elements to a position and a velocity."""

from math import cos, pi, sin, sqrt

from cosat_adcs.core.constants import EARTH_MU
from cosat_adcs.core.quaternions import from_rotation_vector, to_inertial
from cosat_adcs.core.vectors import X_AXIS, Z_AXIS, Vector


def state_from_elements(
    a: float, e: float, i: float, raan: float, argp: float, mean_anomaly: float
) -> tuple[Vector, Vector]:
    """The position and the velocity, in the frame of the elements. Units are metres and radians."""
    anomaly = pi  # from here, Newton's method solves Kepler's equation at any eccentricity
    for _ in range(60):
        anomaly -= (anomaly - e * sin(anomaly) - mean_anomaly % (2 * pi)) / (1 - e * cos(anomaly))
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
