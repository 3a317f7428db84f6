"""Where each quantity starts in a row of samples. All are smooth in time."""

# Vectors in GCRF. Those to the Sun and the Moon start at the spacecraft.
POSITION, VELOCITY, SUN, MOON, FIELD = range(0, 15, 3)
LOG_DENSITY = 15
# The angle between the Sun and the Earth's centre, and the apparent radius of each.
SEPARATION, SUN_RADIUS, EARTH_RADIUS = range(16, 19)
COUNT = 19
