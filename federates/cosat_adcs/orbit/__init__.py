"""The `orbit` parameter, which the truth, the flight software and the ground segment all take."""
