"""Warnings that a prediction of an orbit is poor, each with its size."""

from collections.abc import Callable
from datetime import datetime
from functools import lru_cache
from math import degrees, radians

import numpy as np

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import DAY, EARTH_MU
from cosat_adcs.core.vectors import vector
from cosat_adcs.formats.element_set import ElementSet
from cosat_adcs.orbit.kepler import position_after

Warn = Callable[[str], object]

_WORST_DRIFT = 10_000.0  # metres
_STEP = 60.0  # seconds
_LONGEST_SEARCH = 400 * DAY


def describe_miss(distance: float, start: float, end: float) -> str:
    """The warning that a free orbit from one state of an ephemeris misses the next, in metres."""
    return (
        f"the ephemeris leaves a free orbit by {distance / 1000:.1f} km between its states at "
        f"t = {start:.0f} and {end:.0f} s, so positions there may be off by as much. Give states "
        "that are closer together."
    )


def warn_of_oblateness(states_at: Callable[[Floats], Floats], duration: float, warn: Warn) -> None:
    """Warn if a prediction, as rows of states in GCRF, drifts far from a two-body orbit."""
    t = np.linspace(0, duration, 400)
    states = states_at(t)
    two_body = position_after(vector(states[0], 0), vector(states[0], 3), t)
    drift = np.linalg.norm(states[:, :3] - two_body, axis=1).max()
    if drift > _WORST_DRIFT:
        warn(
            'the orbit\'s "forces" lack "harmonics", but this model always predicts for an oblate '
            f"Earth. It drifts some {drift / 1000:.0f} km from a two-body orbit within the run. "
            'Add "forces": ["harmonics"] to each copy of the orbit.'
        )


def warn_of_jumps(elements: ElementSet, start: datetime, duration: float, warn: Warn) -> None:
    """Warn if SGP4's positions do not move as its velocities say, as happens near the equator."""
    if not elements.is_deep_space and elements.inclination < radians(179):
        return
    jump, when = _worst_jump(elements, start, min(duration, _LONGEST_SEARCH))
    usual = 100 + 1000 * elements.eccentricity  # metres. SGP4's velocity is itself no better
    if jump > usual:
        warn(
            f"SGP4 is not smooth at this inclination of {degrees(elements.inclination):.4f} deg: "
            f"the position jumps by {jump / 1000:.1f} km in the minute from t = {when:.0f} s. "
            'Give the orbit as "elements", a "state" or an OEM.'
        )


@lru_cache(16)  # a run sets a model up twice, and a scenario has the orbit several times
def _worst_jump(elements: ElementSet, start: datetime, duration: float) -> tuple[float, float]:
    """The largest move within a step that the velocity does not explain, and its time."""
    t = np.arange(0, duration + _STEP + 1e-6, _STEP)
    satrec = elements.satrec()
    offset = (start - elements.epoch).total_seconds()
    days = np.full_like(t, satrec.jdsatepoch)
    _, *in_kilometres = satrec.sgp4_array(days, satrec.jdsatepochF + (offset + t) / DAY)
    position, velocity = 1000 * np.array(in_kilometres)
    gravity = -EARTH_MU * position / np.linalg.norm(position, axis=1, keepdims=True) ** 3
    trapezoid = _STEP * (velocity[1:] + velocity[:-1]) / 2
    explained = trapezoid - _STEP**2 * np.diff(gravity, axis=0) / 12
    jumps = np.nan_to_num(np.linalg.norm(np.diff(position, axis=0) - explained, axis=1))
    return float(jumps.max()), float(t[jumps.argmax()])
