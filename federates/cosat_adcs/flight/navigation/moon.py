"""The Moon's position, well enough for its pull on an orbit."""

from math import cos, radians, sin

from cosat_adcs.core.vectors import Vector
from cosat_adcs.flight.navigation.frames import about_x, mean_obliquity


def moon_position(centuries: float) -> Vector:
    """From the Earth's centre, in the mean frame of date. It is good to 0.7 degrees."""
    anomaly = radians(134.963 + 477_198.868 * centuries)
    elongation = radians(297.850 + 445_267.111 * centuries)
    from_node = radians(93.272 + 483_202.018 * centuries)
    evection = 2 * elongation - anomaly
    variation = 2 * elongation
    inequalities = 6.289 * sin(anomaly) + 1.274 * sin(evection) + 0.658 * sin(variation)
    longitude = radians(218.316 + 481_267.881 * centuries + inequalities)
    latitude = radians(5.128) * sin(from_node + radians(inequalities))
    kilometres = 385_001 - 20_905 * cos(anomaly) - 3699 * cos(evection) - 2956 * cos(variation)
    ecliptic = Vector(cos(latitude) * cos(longitude), cos(latitude) * sin(longitude), sin(latitude))
    return about_x(mean_obliquity(centuries)) @ (1000 * kilometres * ecliptic)
