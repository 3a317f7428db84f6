"""The flight computer's Sun: the Astronomical Almanac's short series, good to 0.01 degrees."""

from math import cos, radians, sin

from cosat_adcs.core.constants import ASTRONOMICAL_UNIT
from cosat_adcs.core.vectors import Vector
from cosat_adcs.flight.navigation.frames import mean_obliquity


def sun_position(centuries: float) -> Vector:
    """The Sun's position from the Earth's centre, in the mean equator and equinox of date."""
    anomaly = radians(357.528 + 35_999.050 * centuries)
    sine = sin(anomaly)
    cosine = cos(anomaly)
    sine_of_twice = 2.0 * sine * cosine
    cosine_of_twice = 1.0 - 2.0 * sine * sine
    mean_longitude = 280.460 + 36_000.771 * centuries
    longitude = radians(mean_longitude + 1.915 * sine + 0.020 * sine_of_twice)
    distance = ASTRONOMICAL_UNIT * (1.00014 - 0.01671 * cosine - 0.00014 * cosine_of_twice)
    x = distance * cos(longitude)
    y = distance * sin(longitude)
    obliquity = mean_obliquity(centuries)
    return Vector(x, y * cos(obliquity), y * sin(obliquity))
