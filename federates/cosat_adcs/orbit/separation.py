"""How far apart two orbits are, roughly: enough to tell a forgotten copy from an estimate."""

from datetime import datetime
from math import cos, sin

import numpy as np
from sgp4.conveniences import jday_datetime
from sgp4.propagation import gstime

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import DAY, EARTH_MU, EARTH_RATE
from cosat_adcs.formats.element_set import ElementSet
from cosat_adcs.formats.ephemeris import Point
from cosat_adcs.orbit.parameter import Trajectory

SAMPLES = 200


def rough_positions(orbit: Trajectory, epoch: datetime, duration: float) -> Floats:
    """Positions over a run's first day at most, a row for each time, about a point-mass Earth.

    Precession is left out, so the frames of two orbits may differ by half a degree.
    """
    from scipy.integrate import solve_ivp

    def motion(_: float, state: Floats) -> Floats:
        gravity = -EARTH_MU * state[:3] / np.linalg.norm(state[:3]) ** 3
        return np.concatenate([state[3:], gravity])

    t, state = _inertial_state(orbit, epoch)
    if t:
        state = solve_ivp(motion, (t, 0), state, "DOP853", rtol=1e-8).y[:, -1]
    times = np.linspace(0, min(duration, DAY), SAMPLES)
    flown = solve_ivp(motion, (0, times[-1]), state, "DOP853", times, rtol=1e-8)
    return np.transpose(flown.y[:3])


def _inertial_state(orbit: Trajectory, epoch: datetime) -> tuple[float, Floats]:
    """A time near the epoch, and the position and velocity then as one array."""
    day, fraction = jday_datetime(epoch)
    if isinstance(orbit, ElementSet):
        _, position, velocity = orbit.satrec().sgp4(day, fraction)
        return 0.0, 1000 * np.array([*position, *velocity])
    point = orbit if isinstance(orbit, Point) else min(orbit, key=lambda point: abs(point.t))
    rows = np.array([point.position, point.velocity])
    if point.frame == "ITRF":
        rows[1] += np.cross([0, 0, EARTH_RATE], rows[0])
        angle = gstime(day + fraction + point.t / DAY)
        rows = rows @ [[cos(angle), sin(angle), 0], [-sin(angle), cos(angle), 0], [0, 0, 1]]
    return point.t, rows.ravel()
