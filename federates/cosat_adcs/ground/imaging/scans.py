"""The attitude during each kind of scan.

The telescope looks along z, and its detector's columns run along x. A point on the ground moves in
the image as the boresight's path does on the ground, reversed. So x is turned along that path, as
the telescope sees it, and the image then has no velocity across the columns.
"""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

from cosat_adcs.core.arrays import Floats
from cosat_adcs.flight.guidance.targets import ground_point
from cosat_adcs.ground.earth import SPIN, heading, reach, semi_axes, unit, upward
from cosat_adcs.ground.imaging.tasks import Task
from cosat_adcs.ground.prediction import Prediction

SPACING = 0.5  # seconds between the samples of a scan
RUN_OUT = 0.5  # seconds for which its motion goes on after it

Slope = Callable[[float, Floats], Floats]


class Strip(NamedTuple):
    name: str
    task: Task
    start: float
    offset: float
    """Of its middle from the task's, in metres to the right."""
    first: float
    """When the task's first strip starts."""

    @property
    def end(self) -> float:
        return self.start + self.task.duration


class Scan(NamedTuple):
    """A strip, sampled from before its start to after its end. Places are Earth-fixed."""

    strip: Strip
    t: Floats
    attitudes: Rotation
    spacecraft: Floats
    ground: Floats
    sweep: Floats
    """The boresight's velocity over the ground, along x and divided by the range."""


def strips_of(task: Task, number: int, epoch: datetime) -> Iterator[Strip]:
    count = {"area": task.strips, "stereo": 2}.get(task.kind, 1)
    first = task.start_after(epoch)
    for k in range(count):
        name = (task.name or f"task {number}") + (f" ({k + 1} of {count})" if count > 1 else "")
        offset = (k - (count - 1) / 2) * task.spacing * (task.kind == "area")
        yield Strip(name, task, first + k * (task.duration + task.pause), offset, first)


def centre_of(task: Task) -> Floats:
    return np.array(ground_point(task.latitude, task.longitude, task.altitude))


def fly(strip: Strip, orbit: Prediction, lead: float) -> Scan:
    """Raises ValueError if the boresight leaves the Earth."""
    task, middle = strip.task, (strip.start + strip.end) / 2
    first, last = strip.start - lead, strip.end + RUN_OUT
    t = np.linspace(first, last, max(8, round((last - first) / SPACING)) + 1)
    spacecraft, velocities = orbit.earth_fixed(t)
    track = CubicHermiteSpline(t, spacecraft, velocities)

    # All the strips of a task take their direction from the ground track at the first.
    place, (_, velocity) = (
        centre_of(task),
        orbit.earth_fixed(np.array([strip.first + task.duration / 2])),
    )
    along = _level(velocity[0], place) if task.azimuth is None else heading(place, task.azimuth)
    if strip.offset:
        right = np.cross(along, upward(place)) * strip.offset
        place = _both_ways(_geodesic(task), np.r_[place, right], 0.0, np.array([1.0]))[0, :3]
        along = _level(along, place)

    if task.kind == "levelled":
        axes = _levelled(task, track, place, along, middle, t)
        ground = spacecraft + reach(spacecraft, axes[..., 2], task.altitude)[:, None] * axes[..., 2]
        sweep = np.full(len(t), _sweep(track(middle), place, task.speed * along))
    else:
        if task.kind == "trace":
            ground = _both_ways(
                lambda s, at: task.speed * _level(track(s, 1), at), place, middle, t
            )
            motion = task.speed * _level(velocities, ground)
        else:
            path = _both_ways(_geodesic(task), np.r_[place, task.speed * along], middle, t)
            ground, motion = path[:, :3], path[:, 3:]
        axes, sweep = _axes(spacecraft, ground, motion), _sweep(spacecraft, ground, motion)
    attitudes = Rotation.from_matrix(orbit.earth.to_gcrf("ITRF", t) @ axes)
    return Scan(strip, t, attitudes, spacecraft, ground, sweep)


def _level(direction: Floats, place: Floats) -> Floats:
    up = upward(place)
    return unit(direction - np.sum(direction * up, axis=-1, keepdims=True) * up)


def _geodesic(task: Task) -> Slope:
    """Of a point that slides freely on the ellipsoid. The state is its place and its velocity."""
    squares = semi_axes(task.altitude) ** 2

    def slope(_: float, state: Floats) -> Floats:
        normal, velocity = state[:3] / squares, state[3:]
        return np.append(velocity, -(velocity @ (velocity / squares)) / (normal @ normal) * normal)

    return slope


def _levelled(
    task: Task, track: CubicHermiteSpline, place: Floats, along: Floats, middle: float, t: Floats
) -> Floats:
    """The image keeps its velocity, and the telescope does not turn about its boresight."""
    wanted = _sweep(track(middle), place, task.speed * along)

    def slope(time: float, state: Floats) -> Floats:
        x, y, z = (axes := state.reshape(3, 3)).T
        distance = reach(track(time), z, task.altitude)
        if not distance > 0:
            raise ValueError("the boresight leaves the Earth")
        drift = track(time, 1) / distance
        rate = (wanted - drift @ x) * y + (drift @ y) * x - (SPIN @ z) * z  # relative to the Earth
        return np.cross(rate, axes.T).T.ravel()

    return _both_ways(slope, _axes(track(middle), place, along).ravel(), middle, t).reshape(
        -1, 3, 3
    )


def _axes(spacecraft: Floats, ground: Floats, motion: Floats) -> Floats:
    z = unit(ground - spacecraft)
    y = unit(np.cross(z, motion))
    return np.stack([np.cross(y, z), y, z], axis=-1)


def _sweep(spacecraft: Floats, ground: Floats, motion: Floats) -> Floats:
    sight = ground - spacecraft
    return np.asarray(np.linalg.norm(np.cross(sight, motion), axis=-1) / np.sum(sight**2, axis=-1))


def _both_ways(slope: Slope, state: Floats, middle: float, t: Floats) -> Floats:
    """The states at the rising times `t`, given that at `middle`."""
    halves = []
    for times in (t[t < middle][::-1], t[t >= middle]):
        span = (middle, times[-1] if len(times) else middle)
        flown = solve_ivp(slope, span, state, "DOP853", dense_output=True, rtol=1e-12, atol=1e-12)
        halves.append(flown.sol(times).T if len(times) else np.empty((0, len(state))))
    return np.vstack([halves[0][::-1], halves[1]])
