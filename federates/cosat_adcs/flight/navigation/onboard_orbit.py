"""What the flight computer holds of its orbit: an element set, or else a table of states."""

from datetime import datetime
from functools import partial
from typing import NamedTuple

import numpy as np
from sgp4.api import SGP4_ERRORS, Satrec

import cosat
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import DAY
from cosat_adcs.core.sampling import Sampler
from cosat_adcs.flight.navigation import frames
from cosat_adcs.formats.element_set import ElementSet
from cosat_adcs.formats.ephemeris import Point
from cosat_adcs.orbit.doubts import warn_of_oblateness
from cosat_adcs.orbit.parameter import Orbit, resolve

_WORST_FIT = 1000.0  # metres by which fitted elements may miss an ephemeris


class OnboardOrbit(NamedTuple):
    """Rows of a position and a velocity at any times, in "TEME" or in "GCRF"."""

    states_at: Sampler
    frame: str


def by_sgp4(elements: ElementSet, epoch: datetime) -> OnboardOrbit:
    """The orbit of an element set, at times in seconds from `epoch`."""
    age = cosat.elapsed(elements.epoch, epoch)
    return OnboardOrbit(partial(_run_sgp4, elements.satrec(), age), "TEME")


def onboard_orbit(orbit: Orbit, federate: cosat.Federate) -> OnboardOrbit:
    """The orbit by SGP4 where an element set can follow it, and otherwise by integration."""
    epoch, given = resolve(orbit, federate)
    if isinstance(given, ElementSet):
        return by_sgp4(given, epoch)
    if isinstance(given, list):
        return _of_ephemeris(given, epoch, federate)
    onboard = _of_state(given, orbit, epoch)
    if "harmonics" not in orbit.forces:
        warn_of_oblateness(partial(_in_gcrf, onboard, epoch), federate.duration, federate.warn)
    return onboard


def _of_state(point: Point, orbit: Orbit, epoch: datetime) -> OnboardOrbit:
    from cosat_adcs.flight.navigation.fitting import fit_to  # SciPy is slow to import
    from cosat_adcs.flight.navigation.integration import integrate_state

    if elements := fit_to(point, epoch):
        return by_sgp4(elements, epoch)
    integrated = integrate_state(point, orbit.forces, epoch, partial(_to_gcrf, epoch))
    return OnboardOrbit(integrated.at, "GCRF")


def _of_ephemeris(points: list[Point], epoch: datetime, federate: cosat.Federate) -> OnboardOrbit:
    from cosat_adcs.flight.navigation.fitting import fit_to  # SciPy is slow to import
    from cosat_adcs.flight.navigation.integration import follow_ephemeris

    duration = federate.duration
    followed = follow_ephemeris(points, epoch, duration, partial(_to_gcrf, epoch), federate.warn)
    nearest = min(points, key=lambda point: abs(point.t))
    if elements := fit_to(nearest, epoch):
        fitted = by_sgp4(elements, epoch)
        t = np.linspace(0, duration, 100)
        misses = _in_gcrf(fitted, epoch, t) - followed.at(t)
        if np.linalg.norm(misses[:, :3], axis=1).max() < _WORST_FIT:
            return fitted
    return OnboardOrbit(followed.at, "GCRF")


def _in_gcrf(orbit: OnboardOrbit, epoch: datetime, t: Floats) -> Floats:
    pairs = orbit.states_at(t).reshape(-1, 2, 3)
    turned = np.einsum("nij,nkj->nki", _to_gcrf(epoch, orbit.frame, t), pairs)
    return np.reshape(turned, (-1, 6))


def _to_gcrf(epoch: datetime, frame: str, t: Floats) -> Floats:
    centuries = frames.centuries_since_j2000(epoch) + t / frames.CENTURY
    return np.array([frames.to_gcrf(frame, each) for each in centuries.tolist()])


def _run_sgp4(satrec: Satrec, age: float, t: Floats) -> Floats:
    """Rows of position and velocity in TEME, from elements that are `age` seconds old at t = 0."""
    days = np.full(len(t), satrec.jdsatepoch)
    errors, positions, velocities = satrec.sgp4_array(days, satrec.jdsatepochF + (age + t) / DAY)
    if errors.any():
        first_error = errors[errors != 0][0]
        raise ValueError(f"SGP4 stopped: {SGP4_ERRORS[first_error]}")
    return np.hstack([1000 * positions, 1000 * velocities])
