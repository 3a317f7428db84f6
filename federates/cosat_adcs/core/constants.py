"""Physical constants, in SI units."""

EARTH_MU = 3.986004415e14  # EGM96
EARTH_RADIUS = 6_378_137.0  # WGS84, at the equator
DAY = 86_400.0
EARTH_FLATTENING = 1 / 298.257223563
EARTH_J2 = 1.08262668e-3
EARTH_RATE = 7.292115e-5  # rad/s
LOWEST_RADIUS = EARTH_RADIUS + 60_000  # nothing stays in orbit below this
ASTRONOMICAL_UNIT = 149_597_870_700.0
SOLAR_PRESSURE = 4.56e-6  # at one astronomical unit
