"""The flight computer's reference frames: IAU 1976 precession and the main terms of nutation.

`centuries` counts Julian centuries from J2000. UTC stands in for both TT and UT1.
"""

from datetime import UTC, datetime
from math import cos, pi, radians, sin

from cosat_adcs.core.constants import DAY
from cosat_adcs.core.vectors import X_AXIS, Y_AXIS, Z_AXIS, Matrix, Vector, compose

CENTURY = 36_525 * DAY
ARCSECOND = radians(1 / 3600)

# The six largest terms of the IAU 1980 nutation. Argument at J2000 and its rate a century, in
# degrees; amplitude in longitude and in obliquity, in arcseconds.
_NUTATION = (
    (125.04452, -1934.136261, -17.1996, 9.2025),
    (200.93290, 72001.539652, -1.3187, 0.5736),
    (76.63286, 962535.762554, -0.2274, 0.0977),
    (250.08904, -3868.272522, 0.2062, -0.0895),
    (357.52772, 35999.050340, 0.1426, 0.0054),
    (134.96298, 477198.867398, 0.0712, -0.0007),
)


def centuries_since_j2000(date: datetime) -> float:
    """The Julian centuries from J2000 to a UTC date."""
    return (date - datetime(2000, 1, 1, 12, tzinfo=UTC)).total_seconds() / CENTURY


def about_x(angle: float) -> Matrix:
    """The matrix that turns vectors by `angle` about x."""
    c = cos(angle)
    s = sin(angle)
    return Matrix(X_AXIS, Vector(0.0, c, -s), Vector(0.0, s, c))


def _about_y(angle: float) -> Matrix:
    """The matrix that turns vectors by `angle` about y."""
    c = cos(angle)
    s = sin(angle)
    return Matrix(Vector(c, 0.0, s), Y_AXIS, Vector(-s, 0.0, c))


def about_z(angle: float) -> Matrix:
    """The matrix that turns vectors by `angle` about z."""
    c = cos(angle)
    s = sin(angle)
    return Matrix(Vector(c, -s, 0.0), Vector(s, c, 0.0), Z_AXIS)


def mean_obliquity(centuries: float) -> float:
    """The angle between the ecliptic and the mean equator."""
    return (84_381.448 - 46.8150 * centuries) * ARCSECOND


def mean_of_date_to_gcrf(centuries: float) -> Matrix:
    """The matrix from the mean equator and equinox of date to GCRF. It undoes the precession."""
    zeta = (2306.2181 + 0.30188 * centuries) * centuries * ARCSECOND
    theta = (2004.3109 - 0.42665 * centuries) * centuries * ARCSECOND
    z = (2306.2181 + 1.09468 * centuries) * centuries * ARCSECOND
    return compose(compose(about_z(-zeta), _about_y(theta)), about_z(-z))


def teme_to_gcrf(centuries: float) -> Matrix:
    """The matrix to GCRF from TEME, the frame of SGP4: the true equator and the mean equinox."""
    longitude = 0.0
    tilt = 0.0
    for phase, rate, in_longitude, in_obliquity in _NUTATION:
        argument = radians(phase + rate * centuries)
        longitude += in_longitude * ARCSECOND * sin(argument)
        tilt += in_obliquity * ARCSECOND * cos(argument)
    obliquity = mean_obliquity(centuries)
    ecliptic_to_mean = compose(about_x(obliquity), about_z(-longitude))
    true_to_mean = compose(ecliptic_to_mean, about_x(-obliquity - tilt))
    true_to_gcrf = compose(mean_of_date_to_gcrf(centuries), true_to_mean)
    return compose(true_to_gcrf, about_z(longitude * cos(obliquity)))


def sidereal_angle(centuries: float) -> float:
    """IAU 1982: how far the Earth has turned from TEME. Polar motion, about 10 m, is left out."""
    seconds = 67_310.54841 + (CENTURY + 8_640_184.812866 + 0.093104 * centuries) * centuries
    return 2.0 * pi * (seconds % DAY) / DAY


def to_gcrf(frame: str, centuries: float) -> Matrix:
    """The matrix to GCRF from "TEME" or "ITRF". "EME2000", under a metre away, is taken for it."""
    if frame == "TEME":
        return teme_to_gcrf(centuries)
    if frame == "ITRF":
        return compose(teme_to_gcrf(centuries), about_z(sidereal_angle(centuries)))
    return Matrix(X_AXIS, Y_AXIS, Z_AXIS)
