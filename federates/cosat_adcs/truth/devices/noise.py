"""White noise, dropouts and quantisation."""

import numpy as np

from cosat_adcs.core.vectors import Vector


def normal_vector(rng: np.random.Generator) -> Vector:
    """Three draws with a standard deviation of 1."""
    return Vector(rng.standard_normal(), rng.standard_normal(), rng.standard_normal())


def is_lost(chance: float, rng: np.random.Generator) -> bool:
    """Whether a dropout with this chance happens. With a chance of 0, nothing is drawn."""
    return chance > 0.0 and rng.random() < chance


def quantise(value: float, count: float) -> float:
    """Round a value to a whole number of counts. A count of 0 leaves the value as it is."""
    if count == 0.0:
        return value
    # `round` would overflow with a tiny count. Adding 0 turns -0 into 0.
    return float(np.rint(value / count)) * count + 0.0
