"""The scene, and how it stands at a given time.

`/world` has inertial axes, with the Earth's centre at its origin. A viewpoint is where `/world` is
put: the camera itself belongs to the user, who turns and zooms it about the scene's origin.
"""

from collections.abc import Sequence
from datetime import datetime
from math import degrees
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.coefficients import date_after, decimal_year, utc_text
from cosat_adcs.core.constants import EARTH_RADIUS
from cosat_adcs.core.quaternions import (
    conjugate,
    orbital_frame,
    quaternion,
    rotation_vector,
    to_inertial,
)
from cosat_adcs.core.recorded import stretches
from cosat_adcs.core.vectors import norm, vector
from cosat_adcs.flight.navigation.field import FieldModel
from cosat_adcs.ground.earth import Earth, reach, semi_axes, turned_back, unit
from cosat_adcs.ground.viewer import meshes
from cosat_adcs.ground.viewer.spacecraft import Craft
from cosat_adcs.ground.viewer.trajectory import Pose, Trajectory

VIEWPOINTS = ("orbital", "inertial", "earth")
METRE = 100 / EARTH_RADIUS  # in the scene's units, of which a spacecraft is about one
CAMERA = np.array([-6.2, -1.2, 3.8])
APART = 2.3  # how far to each side two spacecraft are drawn
ENLARGED, FAR_AWAY = 12.0, 320.0  # the spacecraft's size and the camera's place for the whole Earth
HALF_TRACK, TRACK_RENEWAL = 3000.0, 60.0  # seconds
FIELD_OF_VIEW = 0.02  # half of it, in radians: only so that the footprint can be seen
COLOURS = ((255, 140, 40), (120, 255, 160))  # of each subject's footprint

_LEVEL = Rotation.from_rotvec([np.pi, 0, 0])  # the orbital frame's z points down
_RING = [(np.cos(a), np.sin(a), 1 / FIELD_OF_VIEW) for a in np.linspace(0, 2 * np.pi, 17)]
_RAYS = [(0.0, 0.0, 1.0), *_RING]


class Scene:
    def __init__(
        self,
        server: Any,
        subjects: Sequence[Trajectory],
        epoch: datetime | None,
        model: bytes | None,
    ) -> None:
        self.subjects, self.viewpoint, self._epoch = subjects, VIEWPOINTS[0], epoch
        self._server, self._scene = server, server.scene
        scene, self._tracked = self._scene, -np.inf
        scene.configure_default_lights(enabled=False)
        scene.configure_environment_map(None)
        scene.set_background_image(np.zeros((2, 2, 3), np.uint8))
        scene.add_light_ambient("/glow", intensity=0.55)
        self._sun = scene.add_light_directional("/sunlight", intensity=3.5, position=CAMERA)
        self._world = scene.add_frame("/world", show_axes=False)
        self._globe = scene.add_frame("/world/earth", show_axes=False)
        self._model, self._crafts, self._craft_size = model, list[Craft](), 0.0
        self._names = [
            scene.add_label(f"/name{k}", "", anchor="center-center") for k in range(len(subjects))
        ]
        self._clock = scene.add_label("/clock", "", anchor="center-center", font_screen_scale=1.15)
        self._lines: dict[str, Any] = {}
        self._earth: tuple[float, Earth] | None = None
        if epoch and subjects[0].orbit:
            scene.add_glb(
                "/world/earth/surface", meshes.earth(METRE), cast_shadow=False, receive_shadow=False
            )
        if epoch and any(subject.orbit for subject in subjects):
            self._field = FieldModel(decimal_year(epoch), 10)

    def camera(self, t: float) -> Floats:
        """For the whole Earth, it is on the spacecraft's side, but never over a pole."""
        if self._size() == 1:
            return CAMERA
        found = self.subjects[0].orbit and self.subjects[0].orbit.at(t)
        return FAR_AWAY * unit(found[0] * [1, 1, 0.4] + 1 if found else CAMERA)

    def show(self, t: float) -> str:
        """Returns the time in words."""
        poses = [subject.at(t) for subject in self.subjects]
        words = self.in_words(t)
        if len(poses) == 2 and poses[0] and poses[1]:
            between = conjugate(quaternion(poses[0].attitude)) * quaternion(poses[1].attitude)
            words += f"   {degrees(norm(rotation_vector(between))):.2f} deg apart"
        placed = next((pose for pose in poses if pose and pose.position is not None), None)
        with self._server.atomic():
            view, centre = self._place_world(t, placed)
            if (size := self._size()) != self._craft_size:  # viser cannot scale a group of parts
                self._craft_size, paths = size, (f"/craft{k}" for k in range(len(poses)))
                for craft in self._crafts:
                    craft.frame.remove()
                self._crafts = [Craft(self._scene, path, self._model, size) for path in paths]
            self._clock.text, self._clock.position = words, (0, 0, 3.2 if size == 1 else 135)
            for k, (pose, craft, name) in enumerate(
                zip(poses, self._crafts, self._names, strict=True)
            ):
                where = centre + np.array([0, size * APART * (len(poses) - 1 - 2 * k), 0])
                name.text = self.subjects[k].name + ("" if pose else ": no data")
                name.position = where + np.array([0, 0, 2.5 * size])
                craft.frame.visible = pose is not None
                if pose:
                    craft.frame.position = where
                    craft.frame.wxyz = view.as_quat(scalar_first=True)
                    craft.show(pose, self._directions(t, pose))
                self._show_footprint(k, t, pose, view.inv().apply(where - self._world.position))
        return words

    def in_words(self, t: float) -> str:
        return (
            f"{utc_text(self._epoch, t)[:21].replace('T', ' ')} UTC"
            if self._epoch
            else f"{t:.1f} s"
        )

    def _size(self) -> float:
        return ENLARGED if self.viewpoint == "earth" and self.subjects[0].orbit else 1.0

    def _place_world(self, t: float, pose: Pose | None) -> tuple[Rotation, Floats]:
        """The turn from inertial axes to the scene's, and where in the scene the spacecraft is."""
        self._world.visible = pose is not None
        if pose is None or pose.position is None or pose.velocity is None:
            return Rotation.identity(), np.zeros(3)
        view = Rotation.identity()
        if self.viewpoint == "orbital" and pose.velocity.any():
            frame = orbital_frame(vector(pose.position), vector(pose.velocity))
            view = _LEVEL * Rotation.from_quat(frame, scalar_first=True).inv()
        centre, (earth, since) = view.apply(pose.position) * METRE, self._earth_at(t)
        self._world.wxyz = view.as_quat(scalar_first=True)
        self._world.position = -centre * (self.viewpoint != "earth")
        self._globe.wxyz = Rotation.from_matrix(earth.to_gcrf("ITRF", since)).as_quat(
            scalar_first=True
        )
        self._sun.position = 1000 * view.apply(unit(earth.sun(since)))
        if abs(t - self._tracked) > TRACK_RENEWAL:
            self._draw_tracks(t)
        return view, centre * (self.viewpoint == "earth")

    def _draw_tracks(self, t: float) -> None:
        """The orbit and the ground track within half a revolution, where there are data."""
        if not (orbit := self.subjects[0].orbit) or not self._epoch:
            return
        self._tracked, (earth, since) = t, self._earth_at(t)
        times = np.arange(t - HALF_TRACK, t + HALF_TRACK, 10.0)
        known = [(time, found[0]) for time in times if (found := orbit.at(time))]
        times, positions = (
            np.array([s for s, _ in known]),
            np.reshape([r for _, r in known], (-1, 3)),
        )
        fixed = turned_back(earth.to_gcrf("ITRF", times - t + since), positions)
        parts = stretches(times, 15.0)
        self._draw("/world/orbit", [positions[part] for part in parts], (200, 200, 200), 1.2)
        self._draw(
            "/world/earth/track", [_on_ground(fixed[p]) for p in parts], (255, 235, 130), 1.2
        )
        scans = [
            _on_ground(points[:: -(-len(points) // 20)])
            for s in self.subjects
            for points in s.targets
        ]
        self._draw("/world/earth/targets", scans, (255, 40, 90), 5.0)

    def _directions(self, t: float, pose: Pose) -> dict[str, Floats]:
        if pose.position is None:
            return {}
        earth, since = self._earth_at(t)
        to_gcrf = earth.to_gcrf("ITRF", since)
        field = to_gcrf @ np.array(self._field.at(vector(pose.position @ to_gcrf)))
        bodies = {"Earth": np.zeros(3), "Sun": earth.sun(since), "Moon": earth.moon(since)}
        return {name: place - pose.position for name, place in bodies.items()} | {"field": field}

    def _show_footprint(self, k: int, t: float, pose: Pose | None, drawn_at: Floats) -> None:
        paths = []
        if pose and pose.position is not None:
            earth, since = self._earth_at(t)
            to_gcrf = earth.to_gcrf("ITRF", since)
            attitude = quaternion(pose.attitude)
            rays = unit(np.array([to_inertial(attitude, vector(ray)) for ray in _RAYS])) @ to_gcrf
            origin = pose.position @ to_gcrf
            if not np.isnan(points := origin + reach(origin, rays)[:, None] * rays).any():
                centre, *ring = _on_ground(points) @ to_gcrf.T
                paths = [np.array([drawn_at / METRE, centre]), np.array(ring)]
        self._draw(f"/world/footprint{k}", paths, COLOURS[k], 2.0)

    def _draw(self, name: str, paths: list[Floats], colour: Any, pixels: float) -> None:
        pairs = [np.stack([path[:-1], path[1:]], axis=1) for path in paths if len(path) > 1]
        points = (METRE * np.concatenate(pairs or [np.zeros((1, 2, 3))])).astype(np.float32)
        if name not in self._lines:
            style = {"thickness": pixels, "thickness_units": "screen"}
            self._lines[name] = self._scene.add_line_segments(name, points, colour, **style)
        self._lines[name].points, self._lines[name].visible = points, bool(pairs)

    def _earth_at(self, t: float) -> tuple[Earth, float]:
        """With the seconds since its own epoch, which is kept within a day."""
        assert self._epoch
        if self._earth is None or abs(t - self._earth[0]) > 86_400:
            self._earth = t, Earth(date_after(self._epoch, t))
        return self._earth[1], t - self._earth[0]


def _on_ground(points: Floats) -> Floats:
    """Just above it, or the surface would hide them."""
    return unit(points / semi_axes(0.0)) * semi_axes(4000.0)
