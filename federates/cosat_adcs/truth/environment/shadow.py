"""How much of the Sun the Earth hides."""

from math import acos, pi, sin


def visible_fraction(separation: float, sun: float, earth: float) -> float:
    """The visible part of the Sun's disc, from 0 to 1.

    It takes the angle between the Sun's centre and the Earth's, and the apparent radius of each.
    """
    if separation >= sun + earth:
        return 1.0
    if separation <= abs(earth - sun):
        return max(0.0, 1 - earth * earth / (sun * sun))
    hidden = _segment(sun, earth, separation) + _segment(earth, sun, separation)
    return min(1.0, max(0.0, 1 - hidden / (pi * sun * sun)))


def _segment(radius: float, other: float, separation: float) -> float:
    """The area that the common chord of two discs cuts off the first."""
    cosine = (separation * separation + radius * radius - other * other) / (2 * separation * radius)
    angle = 2 * acos(max(-1.0, min(1.0, cosine)))
    return radius * radius * (angle - sin(angle)) / 2
