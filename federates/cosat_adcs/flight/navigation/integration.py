"""An orbit by numerical integration, for what an element set cannot follow."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection
from datetime import datetime
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import EARTH_J2, EARTH_MU, EARTH_RADIUS, EARTH_RATE, LOWEST_RADIUS
from cosat_adcs.core.vectors import Vector, dot, norm
from cosat_adcs.flight.navigation import frames
from cosat_adcs.flight.navigation.moon import moon_position
from cosat_adcs.flight.navigation.sun import sun_position
from cosat_adcs.formats.ephemeris import Point
from cosat_adcs.orbit.doubts import Warn, describe_miss

_BODIES = {"sun": (1.32712440041e20, sun_position), "moon": (4.902800118e12, moon_position)}
_LONGEST_CUBIC = 60.001  # seconds between given states that a cubic joins: 0.3 m in low orbit
_SPACING = 30.0  # seconds between integrated states
_FIRST_EXTENSION = 3600.0  # seconds
_MARGIN = 3600.0  # seconds to each side of a run in which an ephemeris is still followed
_WORST_MISS = 5000.0  # metres. Without drag and the finer harmonics, an hour's arc misses by less

ToGcrf = Callable[[str, Floats], Floats]
"""Takes the name of a frame and times, and gives the matrices from that frame to GCRF."""


def integrate_state(
    point: Point, forces: Collection[str], epoch: datetime, to_gcrf: ToGcrf
) -> "IntegratedOrbit":
    """The free orbit through a state. Of the `forces`, "sun" and "moon" are heeded."""
    return IntegratedOrbit(*_in_gcrf([point], to_gcrf), epoch, forces)


def follow_ephemeris(
    points: list[Point],
    epoch: datetime,
    duration: float,
    to_gcrf: ToGcrf,
    warn: Warn,
) -> "IntegratedOrbit":
    """The orbit through each state of a run. `warn` is told if it is in doubt between two."""
    times = [point.t for point in points]
    first = max(0, bisect_right(times, -_MARGIN) - 1)
    last = bisect_left(times, duration + _MARGIN)
    orbit = IntegratedOrbit(*_in_gcrf(points[first : last + 1], to_gcrf), epoch, _BODIES)
    in_run = [miss for miss in orbit.misses if miss.end > 0 and miss.start < duration]
    worst = max(in_run, default=None)
    if worst and worst.distance > _WORST_MISS:
        warn(describe_miss(*worst))
    return orbit


def _in_gcrf(points: list[Point], to_gcrf: ToGcrf) -> tuple[Floats, Floats]:
    """The times of the points, and rows of their positions and velocities in GCRF."""
    t = np.array([point.t for point in points])
    pairs = np.array([(point.position, point.velocity) for point in points], float)
    names = np.array([point.frame for point in points])
    is_fixed = names == "ITRF"
    pairs[is_fixed, 1] += np.cross((0, 0, EARTH_RATE), pairs[is_fixed, 0])
    for frame in set(names.tolist()):
        chosen = names == frame
        pairs[chosen] = np.einsum("nij,nkj->nki", to_gcrf(frame, t[chosen]), pairs[chosen])
    return t, pairs.reshape(-1, 6)


class Miss(NamedTuple):
    """By how many metres the free orbit from the state at `start` misses that at `end`."""

    distance: float
    start: float
    end: float


class IntegratedOrbit:
    """The orbit through one state or many, under an oblate Earth and the `bodies` "sun" and "moon".

    Times are seconds from `epoch`, and a state is a position and a velocity in GCRF. From each
    state the orbit is integrated and bent onto the next. Beyond the first and the last it is free.
    """

    def __init__(self, t: Floats, states: Floats, epoch: datetime, bodies: Collection[str]) -> None:
        self._centuries = frames.centuries_since_j2000(epoch)
        self._from_date = frames.mean_of_date_to_gcrf(self._centuries)
        self._pole = frames.teme_to_gcrf(self._centuries) @ Vector(0.0, 0.0, 1.0)
        self._bodies = [body for name, body in _BODIES.items() if name in bodies]
        self.misses: list[Miss] = []
        self._first_given = float(t[0])
        self._last_given = float(t[-1])
        self._t, self._states = self._filled_in(t, states)

    def at(self, t: Floats) -> Floats:
        """The state at each time. Raises ValueError if the orbit has come down by then."""
        while t.max() >= self._t[-1]:
            self._extend_forwards()
        while t.min() < self._t[0]:
            self._extend_backwards()
        before = self._t.searchsorted(t, "right") - 1
        after = before + 1
        span = (self._t[after] - self._t[before])[:, None]
        s = (t - self._t[before])[:, None] / span
        first = self._states[before]
        last = self._states[after]
        # Hermite's cubic. Over a minute, the Sun and the Moon do not show in its slopes.
        bend = (1 - s) * self._oblate_slopes(first) - s * self._oblate_slopes(last)
        states = first + s * s * (3 - 2 * s) * (last - first) + s * (1 - s) * span * bend
        fallen = np.linalg.norm(states[:, :3], axis=1) < LOWEST_RADIUS
        if fallen.any():
            raise ValueError(f"the orbit has decayed by t = {t[fallen.argmax()]:.0f} s")
        return np.asarray(states)

    def _filled_in(self, t: Floats, states: Floats) -> tuple[Floats, Floats]:
        """The times and the states, with more wherever two are too far apart for a cubic."""
        rows = [np.column_stack([t, states])]
        for k in np.flatnonzero(np.diff(t) > _LONGEST_CUBIC):
            span = t[k + 1] - t[k]
            times, free = self._arc(t[k], states[k], span)
            dr, dv = np.split(states[k + 1] - free[-1], 2)
            self.misses.append(Miss(float(np.linalg.norm(dr)), t[k], t[k + 1]))
            s = (times[:, None] - t[k]) / span
            position_bend = s * s * (3 - 2 * s) * dr + s * s * (s - 1) * span * dv
            velocity_bend = 6 * s * (1 - s) / span * dr + s * (3 * s - 2) * dv
            bent = free + np.hstack([position_bend, velocity_bend])
            rows.append(np.column_stack([times, bent])[:-1])
        table = np.vstack(rows)
        table = table[table[:, 0].argsort(kind="stable")]  # a burn has two states at one time
        return table[:, 0].copy(), table[:, 1:]

    def _extend_forwards(self) -> None:
        """Double the free arc. So the cost is linear, and no state depends on what was asked."""
        span = max(_FIRST_EXTENSION, self._t[-1] - self._last_given)
        times, states = self._arc(self._t[-1], self._states[-1], span)
        self._t = np.concatenate([self._t, times])
        self._states = np.vstack([self._states, states])

    def _extend_backwards(self) -> None:
        span = max(_FIRST_EXTENSION, self._first_given - self._t[0])
        times, states = self._arc(self._t[0], self._states[0], -span)
        self._t = np.concatenate([times[::-1], self._t])
        self._states = np.vstack([states[::-1], self._states])

    def _arc(self, start: float, state: Floats, span: float) -> tuple[Floats, Floats]:
        """The times and the states of a free orbit, from just after `start` over the `span`."""
        end = start + span
        times = np.linspace(start, end, ceil(abs(span) / _SPACING) + 1)[1:]
        accuracy = {"rtol": 1e-11, "atol": 1e-6, "first_step": min(abs(end - start), 120.0)}
        solution = solve_ivp(self._slope, (start, end), state, "DOP853", times, **accuracy)
        if not solution.success:
            raise ValueError(f"the state at t = {start:.0f} s falls to the Earth's centre")
        return times, solution.y.T

    def _slope(self, t: float, state: Floats) -> tuple[float, ...]:
        numbers = state.tolist()
        position = Vector(*numbers[:3])
        acceleration = self._gravity(position)
        for mu, position_of in self._bodies:
            body = self._from_date @ position_of(self._centuries + t / frames.CENTURY)
            to_body = body - position
            acceleration += mu * (to_body / norm(to_body) ** 3 - body / norm(body) ** 3)
        return (*numbers[3:], *acceleration)

    def _oblate_slopes(self, states: Floats) -> Floats:
        accelerations = self._gravity(Vector(*states[:, :3].T))
        return np.column_stack([states[:, 3:], *accelerations])

    def _gravity(self, position: Any) -> Any:
        """The Earth's pull with J2, on a Vector of numbers or of arrays."""
        square = dot(position, position)
        height = dot(position, self._pole)
        central = -EARTH_MU / square**1.5
        oblate = 1.5 * EARTH_J2 * EARTH_RADIUS**2 / square
        outwards = central * (1 + oblate * (1 - 5 * height**2 / square))
        return position * outwards + self._pole * (2 * central * oblate * height)
