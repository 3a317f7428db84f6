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
from cosat_adcs.ground.earth import SPIN, distance_to_ground, heading, semi_axes, unit, zenith
from cosat_adcs.ground.imaging.tasks import Task
from cosat_adcs.ground.prediction import Prediction

_SPACING = 0.5  # seconds between the samples of a scan
RUN_OUT = 0.5  # seconds for which a scan's motion goes on after its end

_Slope = Callable[[float, Floats], Floats]


class Strip(NamedTuple):
    """One sweep of the telescope over the ground. A task has one or several."""

    name: str
    task: Task
    start: float
    offset: float
    """How far the strip's middle is to the right of the task's, in metres."""
    task_start: float
    """When the task's first strip starts."""

    @property
    def end(self) -> float:
        """When the strip ends, in seconds from the epoch."""
        return self.start + self.task.duration

    @property
    def middle(self) -> float:
        """The time half way through the strip."""
        return (self.start + self.end) / 2


class Scan(NamedTuple):
    """A strip, sampled from before its start to after its end. Places are Earth-fixed."""

    strip: Strip
    t: Floats
    attitudes: Rotation
    ground: Floats
    sweep: Floats
    """The boresight's velocity over the ground, along x and divided by the range."""


def strips_of(task: Task, number: int, epoch: datetime) -> Iterator[Strip]:
    """The strips of a task, in order. A task that has no name is called by its `number`."""
    count = {"area": task.strips, "stereo": 2}.get(task.kind, 1)
    spacing = task.spacing if task.kind == "area" else 0.0
    task_start = task.start_after(epoch)
    for k in range(count):
        name = task.name or f"task {number}"
        if count > 1:
            name += f" ({k + 1} of {count})"
        start = task_start + k * (task.duration + task.pause)
        yield Strip(name, task, start, (k - (count - 1) / 2) * spacing, task_start)


def centre_of(task: Task) -> Floats:
    """The Earth-fixed point in the middle of a task's strip or area."""
    return np.array(ground_point(task.latitude, task.longitude, task.altitude))


def scan_of(strip: Strip, orbit: Prediction, lead: float) -> Scan:
    """Sample a strip from `lead` seconds before its start. Raises ValueError if it is off Earth."""
    task = strip.task
    first = strip.start - lead
    last = strip.end + RUN_OUT
    t = np.linspace(first, last, max(8, round((last - first) / _SPACING)) + 1)
    spacecraft, velocities = orbit.earth_fixed(t)
    track = CubicHermiteSpline(t, spacecraft, velocities)
    place, along = _middle_of(strip, orbit)

    if task.kind == "levelled":
        steady_sweep = _sweep(track(strip.middle), place, task.speed * along)
        at_middle = _axes(track(strip.middle), place, along).ravel()
        slope = _levelled(task, track, steady_sweep)
        axes = _both_ways(slope, at_middle, strip.middle, t).reshape(-1, 3, 3)
        boresight = axes[..., 2]
        distances = distance_to_ground(spacecraft, boresight, task.altitude)
        ground = spacecraft + distances[:, None] * boresight
        sweep = np.full(len(t), steady_sweep)
    else:
        if task.kind == "trace":
            ground = _both_ways(_trace(task, track), place, strip.middle, t)
            motion = task.speed * _level(velocities, ground)
        else:
            path = _both_ways(_geodesic(task), np.r_[place, task.speed * along], strip.middle, t)
            ground, motion = np.hsplit(path, 2)
        axes = _axes(spacecraft, ground, motion)
        sweep = _sweep(spacecraft, ground, motion)
    attitudes = Rotation.from_matrix(orbit.earth.to_gcrf("ITRF", t) @ axes)
    return Scan(strip, t, attitudes, ground, sweep)


def _middle_of(strip: Strip, orbit: Prediction) -> tuple[Floats, Floats]:
    """The Earth-fixed point in the middle of a strip, and the strip's direction there."""
    task = strip.task
    place = centre_of(task)
    if task.azimuth is None:
        # All the strips of a task take their direction from the ground track at the first.
        _, (velocity,) = orbit.earth_fixed(np.array([strip.task_start + task.duration / 2]))
        along = _level(velocity, place)
    else:
        along = heading(place, task.azimuth)
    if strip.offset:
        right = np.cross(along, zenith(place)) * strip.offset
        (after_a_second,) = _both_ways(_geodesic(task), np.r_[place, right], 0.0, np.array([1.0]))
        place = after_a_second[:3]
        along = _level(along, place)
    return place, along


def _level(direction: Floats, place: Floats) -> Floats:
    """The unit vector along the horizontal part of a direction."""
    up = zenith(place)
    return unit(direction - np.sum(direction * up, axis=-1, keepdims=True) * up)


def _trace(task: Task, track: CubicHermiteSpline) -> _Slope:
    """The equation of a point that moves over the ground parallel to the spacecraft's track."""
    return lambda time, place: task.speed * _level(track(time, 1), place)


def _geodesic(task: Task) -> _Slope:
    """The equation of a point that slides freely on the ellipsoid, for its place and velocity."""
    squares = semi_axes(task.altitude) ** 2

    def slope(_: float, state: Floats) -> Floats:
        normal = state[:3] / squares
        velocity = state[3:]
        acceleration = -(velocity @ (velocity / squares)) / (normal @ normal) * normal
        return np.append(velocity, acceleration)

    return slope


def _levelled(task: Task, track: CubicHermiteSpline, sweep: Floats) -> _Slope:
    """The equation of body axes that keep the image's velocity, with no turn about z."""

    def slope(time: float, state: Floats) -> Floats:
        axes = state.reshape(3, 3).T
        x, y, z = axes
        distance = distance_to_ground(track(time), z, task.altitude)
        if not distance > 0:
            raise ValueError("the boresight leaves the Earth")
        drift = track(time, 1) / distance
        rate = (sweep - drift @ x) * y + (drift @ y) * x - (SPIN @ z) * z  # relative to the Earth
        return np.cross(rate, axes).T.ravel()

    return slope


def _axes(spacecraft: Floats, ground: Floats, motion: Floats) -> Floats:
    """The matrices from body axes, with z towards the ground and x along its motion."""
    z = unit(ground - spacecraft)
    y = unit(np.cross(z, motion))
    return np.stack([np.cross(y, z), y, z], axis=-1)


def _sweep(spacecraft: Floats, ground: Floats, motion: Floats) -> Floats:
    sight = ground - spacecraft
    return np.asarray(np.linalg.norm(np.cross(sight, motion), axis=-1) / np.sum(sight**2, axis=-1))


def _both_ways(slope: _Slope, state: Floats, middle: float, t: Floats) -> Floats:
    """Integrate from the state at the time `middle` to each of the rising times `t`."""

    def integrate(times: Floats) -> Floats:
        if not len(times):
            return np.empty((0, len(state)))
        span = (middle, times[-1])
        result = solve_ivp(slope, span, state, "DOP853", dense_output=True, rtol=1e-12, atol=1e-12)
        return np.transpose(result.sol(times))

    backwards = integrate(t[t < middle][::-1])
    return np.vstack([backwards[::-1], integrate(t[t >= middle])])
