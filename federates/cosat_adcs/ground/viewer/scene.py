"""The scene, and how it stands at a given time.

A viewpoint is where the world is put. The camera itself belongs to the user, who turns and zooms
it about the scene's origin.
"""

from collections.abc import Sequence
from datetime import datetime
from math import degrees
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.quaternions import conjugate, quaternion, rotation_vector
from cosat_adcs.core.time_scales import utc_text
from cosat_adcs.core.vectors import norm
from cosat_adcs.ground.earth import orbital_axes, unit
from cosat_adcs.ground.viewer.spacecraft import Spacecraft
from cosat_adcs.ground.viewer.trajectory import Pose, Span, Trajectory
from cosat_adcs.ground.viewer.world import METRE, World

VIEWPOINTS = ("orbital", "inertial", "earth")
CAMERA = np.array([-6.2, -1.2, 3.8])

_OFFSET = 2.3  # how far to each side two spacecraft are drawn, in their own sizes
_ENLARGED_SIZE = 12.0  # of a spacecraft beside the whole Earth
_FAR_DISTANCE = 320.0  # of the camera that shows the whole Earth
_LEVEL = Rotation.from_rotvec([np.pi, 0, 0])  # the orbital frame's z points down


class Scene:
    """One or two spacecraft over the first one's Earth, on a viser server.

    `model` is the spacecraft as binary glTF, or None for the default one.
    """

    def __init__(
        self,
        server: Any,
        trajectories: list[Trajectory],
        epoch: datetime | None,
        model: bytes | None,
        viewpoint: str,
    ) -> None:
        self.trajectories = trajectories
        self.viewpoint = viewpoint
        self._server = server
        self._epoch = epoch
        self._model = model
        self._spacecraft: list[Spacecraft] = []

        scene = server.scene
        scene.configure_default_lights(enabled=False)
        scene.configure_environment_map(None)
        scene.set_background_image(np.zeros((2, 2, 3), np.uint8))
        scene.add_light_ambient("/glow", intensity=0.55)
        sunlight = scene.add_light_directional("/sunlight", intensity=3.5, position=CAMERA)
        self._world = World(scene, sunlight, epoch, has_earth=bool(trajectories[0].orbit))
        self._names = [
            scene.add_label(f"/name{number}", "", anchor="center-center")
            for number in range(len(trajectories))
        ]
        self._clock = scene.add_label("/clock", "", anchor="center-center", font_screen_scale=1.15)

    def camera(self, t: float) -> Floats:
        """Where the camera starts: for the whole Earth, on the spacecraft's side."""
        if not self._shows_whole_earth():
            return CAMERA
        orbit = self.trajectories[0].orbit
        if orbit and (found := orbit.at(t)):
            position, _ = found
            return _FAR_DISTANCE * unit(position * [1, 1, 0.4] + 1)  # never right over a pole
        return _FAR_DISTANCE * unit(CAMERA)

    def spans(self, window: Span) -> list[Span]:
        """The times in a window that have an attitude, and that lie within every trajectory."""
        known = [trajectory.spans for trajectory in self.trajectories if trajectory.spans]
        first = max([window.start, *(spans[0].start for spans in known)])
        last = min([window.end, *(spans[-1].end for spans in known)])
        clipped = [(max(start, first), min(end, last)) for spans in known for start, end in spans]
        merged: list[Span] = []
        for start, end in sorted(clipped):
            if start > end:
                continue
            if merged and start <= merged[-1].end:
                merged[-1] = Span(merged[-1].start, max(end, merged[-1].end))
            else:
                merged.append(Span(start, end))
        return merged

    def show(self, t: float) -> None:
        """Move everything to where it is at a time."""
        poses = [trajectory.at(t) for trajectory in self.trajectories]
        size = _ENLARGED_SIZE if self._shows_whole_earth() else 1.0
        with self._server.atomic():
            view, centre = self._place_world(t, poses)
            self._build_spacecraft(size)
            self._clock.text = self.time_text(t) + _separation_text(poses)
            self._clock.position = (0, 0, 3.2 if size == 1 else 135)
            for number, pose in enumerate(poses):
                side = len(poses) - 1 - 2 * number  # 0 for one alone, and otherwise 1 or -1
                place = centre + np.array([0, size * _OFFSET * side, 0])
                self._show_spacecraft(number, pose, place, view)

    def time_text(self, t: float) -> str:
        """A time as a date to a tenth of a second, or in seconds if there is no epoch."""
        if self._epoch is None:
            return f"{t:.1f} s"
        return utc_text(self._epoch, t)[:21].replace("T", " ") + " UTC"

    def _shows_whole_earth(self) -> bool:
        return self.viewpoint == "earth" and self.trajectories[0].orbit is not None

    def _place_world(self, t: float, poses: Sequence[Pose | None]) -> tuple[Rotation, Floats]:
        """Gives the turn from GCRF to the scene's axes, and the spacecraft's place in the scene."""
        view = Rotation.identity()
        pose = next((pose for pose in poses if pose and pose.position is not None), None)
        self._world.frame.visible = pose is not None
        if pose is None or pose.position is None or pose.velocity is None:
            return view, np.zeros(3)
        if self.viewpoint == "orbital" and pose.velocity.any():
            view = _LEVEL * Rotation.from_matrix(orbital_axes(pose.position, pose.velocity).T)
        self._world.move(t, view, self.trajectories)
        from_earth = view.apply(pose.position) * METRE
        centre = from_earth if self.viewpoint == "earth" else np.zeros(3)
        self._world.frame.position = centre - from_earth
        return view, centre

    def _build_spacecraft(self, size: float) -> None:
        """Build them anew when their size changes, as viser cannot scale a group of parts."""
        if self._spacecraft and self._spacecraft[0].size == size:
            return
        for spacecraft in self._spacecraft:
            spacecraft.frame.remove()
        self._spacecraft = [
            Spacecraft(self._server.scene, f"/craft{number}", self._model, size)
            for number in range(len(self.trajectories))
        ]

    def _show_spacecraft(
        self, number: int, pose: Pose | None, place: Floats, view: Rotation
    ) -> None:
        spacecraft = self._spacecraft[number]
        name = self.trajectories[number].name
        self._names[number].text = name if pose else f"{name}: no data"
        self._names[number].position = place + np.array([0, 0, 2.5 * spacecraft.size])
        spacecraft.frame.visible = pose is not None
        if pose:
            spacecraft.frame.position = place
            spacecraft.frame.wxyz = view.as_quat(scalar_first=True)
            spacecraft.show(pose, self._world.directions(pose.position))
        place_in_world = view.inv().apply(place - self._world.frame.position)
        self._world.draw_footprint(number, pose, place_in_world)


def _separation_text(poses: Sequence[Pose | None]) -> str:
    """The angle between two attitudes. It is empty unless there are two."""
    attitudes = [quaternion(pose.attitude) for pose in poses if pose]
    if len(attitudes) < 2:
        return ""
    first, second = attitudes
    angle = norm(rotation_vector(conjugate(first) * second))
    return f"   {degrees(angle):.2f} deg apart"
