"""The part of the scene that has inertial axes: the Earth, its light, and lines on and around it.

The origin of `/world` is the Earth's centre. `/world/earth` turns with the Earth.
"""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from math import ceil, inf
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.coefficients import decimal_year
from cosat_adcs.core.constants import DAY, EARTH_RADIUS
from cosat_adcs.core.recorded import Curve, stretches
from cosat_adcs.core.time_scales import date_after
from cosat_adcs.core.vectors import vector
from cosat_adcs.flight.navigation.field import FieldModel
from cosat_adcs.ground.earth import Earth, distance_to_ground, semi_axes, turned_back, unit
from cosat_adcs.ground.viewer import meshes
from cosat_adcs.ground.viewer.trajectory import Pose, Trajectory

METRE = 100 / EARTH_RADIUS  # in the scene's units, of which a spacecraft is about one

_HALF_TRACK = 3000.0  # seconds of the orbit that are drawn to each side of now
_TRACK_RENEWAL = 60.0  # seconds
_HALF_FIELD_OF_VIEW = 0.02  # radians: only so that the footprint can be seen
_FOOTPRINT_COLOURS = ((255, 140, 40), (120, 255, 160))  # for each spacecraft

_RING = [(np.cos(a), np.sin(a), 1 / _HALF_FIELD_OF_VIEW) for a in np.linspace(0, 2 * np.pi, 17)]
_RAYS = unit(np.array([(0, 0, 1), *_RING]))  # the boresight, and a cone about it, in body axes


class World:
    """Draws into a viser scene. At each new time, call `move` before the other methods."""

    def __init__(self, scene: Any, sunlight: Any, epoch: datetime | None, has_earth: bool) -> None:
        self._scene = scene
        self._epoch = epoch
        self._sun = sunlight
        self.frame = scene.add_frame("/world", show_axes=False)
        self._globe = scene.add_frame("/world/earth", show_axes=False)
        if has_earth:
            surface = meshes.earth(METRE)
            scene.add_glb("/world/earth/surface", surface, cast_shadow=False, receive_shadow=False)
        self._lines: dict[str, Any] = {}
        self._earth_time = inf  # the epoch of `_earth`, in seconds
        self._tracks_time = inf  # when the tracks were last drawn

    def move(self, t: float, view: Rotation, trajectories: Sequence[Trajectory]) -> None:
        """Show the Earth, the Sun and the tracks at a time. `view` is from GCRF to the scene."""
        assert self._epoch
        if abs(t - self._earth_time) > DAY:  # an `Earth` holds only near its epoch
            self._earth = Earth(date_after(self._epoch, t))
            self._earth_time = t
        self._age = t - self._earth_time
        self._to_gcrf = self._earth.to_gcrf("ITRF", self._age)
        self.frame.wxyz = view.as_quat(scalar_first=True)
        self._globe.wxyz = Rotation.from_matrix(self._to_gcrf).as_quat(scalar_first=True)
        self._sun.position = 1000 * view.apply(unit(self._earth.sun(self._age)))
        orbit = trajectories[0].orbit
        if orbit and abs(t - self._tracks_time) > _TRACK_RENEWAL:
            self._tracks_time = t
            self._draw_tracks(t, orbit)
            self._draw_scans([scan for trajectory in trajectories for scan in trajectory.scans])

    def directions(self, position: Floats | None) -> dict[str, Floats]:
        """The vectors in GCRF from a position to the Earth, Sun and Moon, and the field there."""
        if position is None:
            return {}
        field = self._field.at(vector(position @ self._to_gcrf))
        return {
            "Earth": -position,
            "Sun": self._earth.sun(self._age) - position,
            "Moon": self._earth.moon(self._age) - position,
            "field": self._to_gcrf @ np.array(field),
        }

    def draw_footprint(self, number: int, pose: Pose | None, drawn_at: Floats) -> None:
        """Ring the ground that a spacecraft looks at, with a line from its place in `/world`."""
        paths = []
        if pose and pose.position is not None:
            rays = Rotation.from_quat(pose.attitude, scalar_first=True).apply(_RAYS) @ self._to_gcrf
            origin = pose.position @ self._to_gcrf
            points = origin + distance_to_ground(origin, rays)[:, None] * rays
            if not np.isnan(points).any():
                centre, *ring = _on_ground(points) @ self._to_gcrf.T
                paths = [np.array([drawn_at / METRE, centre]), np.array(ring)]
        self._draw(f"/world/footprint{number}", paths, _FOOTPRINT_COLOURS[number], 2.0)

    @cached_property
    def _field(self) -> FieldModel:
        assert self._epoch
        return FieldModel(decimal_year(self._epoch), 10)

    def _draw_tracks(self, t: float, orbit: Curve) -> None:
        """The orbit and the ground track within half a revolution, where there are data."""
        known = {}
        for time in np.arange(t - _HALF_TRACK, t + _HALF_TRACK, 10.0):
            if found := orbit.at(time):
                known[time], _ = found
        times = np.array(list(known))
        positions = np.reshape(list(known.values()), (-1, 3))
        to_gcrf = self._earth.to_gcrf("ITRF", times - self._earth_time)
        ground = _on_ground(turned_back(to_gcrf, positions))
        parts = stretches(times, 15.0)
        self._draw("/world/orbit", [positions[part] for part in parts], (200, 200, 200), 1.2)
        self._draw("/world/earth/track", [ground[part] for part in parts], (255, 235, 130), 1.2)

    def _draw_scans(self, scans: list[Floats]) -> None:
        paths = [_on_ground(points[:: ceil(len(points) / 20)]) for points in scans]
        self._draw("/world/earth/targets", paths, (255, 40, 90), 5.0)

    def _draw(self, name: str, paths: list[Floats], colour: Any, pixels: float) -> None:
        """Replace the lines of this name by paths in metres."""
        segments = [np.stack([path[:-1], path[1:]], axis=1) for path in paths if len(path) > 1]
        points = np.concatenate(segments) if segments else np.zeros((1, 2, 3))
        points = (METRE * points).astype(np.float32)
        if name not in self._lines:
            self._lines[name] = self._scene.add_line_segments(
                name, points, colour, thickness=pixels, thickness_units="screen"
            )
        self._lines[name].points = points
        self._lines[name].visible = bool(segments)


def _on_ground(points: Floats) -> Floats:
    """Earth-fixed points, moved to just above the surface, which would otherwise hide them."""
    return unit(points / semi_axes(0.0)) * semi_axes(4000.0)
