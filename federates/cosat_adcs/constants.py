"""Physical constants, in SI units."""

EARTH_MU = 3.986004415e14  # EGM96
EARTH_RADIUS = 6_378_137.0  # WGS84, at the equator
DAY = 86_400.0
