"""Where each quantity starts in a row of samples. All are smooth in time."""

# Vectors in GCRF. Those to the Sun and the Moon start at the spacecraft.
POSITION = 0
VELOCITY = 3
SUN = 6
MOON = 9
FIELD = 12

LOG_DENSITY = 15

# The angle between the Sun and the Earth's centre, and the apparent radius of each.
SEPARATION = 16
SUN_RADIUS = 17
EARTH_RADIUS = 18

COUNT = 19
