"""One spacecraft in the scene: its body, its axes, and arrows to what is around it."""

from collections.abc import Mapping
from math import pi
from typing import Any

import numpy as np

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.quaternions import from_rotation_vector
from cosat_adcs.core.vectors import X_AXIS, Y_AXIS, vector
from cosat_adcs.flight.guidance.targets import onto_z
from cosat_adcs.ground.viewer.trajectory import Pose

AXES = {"x": (255, 0, 0), "y": (0, 170, 0), "z": (0, 60, 255)}
DIRECTIONS = {
    "Earth": (90, 220, 255),
    "Sun": (255, 215, 0),
    "Moon": (225, 225, 225),
    "field": (255, 90, 255),
}
AXIS_LENGTH, DIRECTION_LENGTH = 1.3, 1.9


class Craft:
    """Its own frame has inertial axes."""

    def __init__(self, scene: Any, path: str, model: bytes | None, size: float) -> None:
        self._scene, self._size = scene, size
        self.frame = scene.add_frame(path, show_axes=False)
        self._body = scene.add_frame(f"{path}/body", show_axes=False)
        self._wings: list[tuple[int, Any, Any]] = []
        if model:
            scene.add_glb(f"{path}/body/model", model, scale=size)
        else:
            self._add_default(f"{path}/body")
        for (name, colour), axis in zip(AXES.items(), np.eye(3), strict=True):
            self._add_arrow(f"{path}/body/{name}", name, colour, axis * AXIS_LENGTH, 0.022)
        ahead = np.array([0, 0, DIRECTION_LENGTH])
        self._arrows = {
            name: self._add_arrow(f"{path}/{name}", name, colour, ahead, 0.008)
            for name, colour in DIRECTIONS.items()
        }

    def show(self, pose: Pose, directions: Mapping[str, Floats]) -> None:
        self._body.wxyz = pose.attitude
        for name, arrow in self._arrows.items():
            arrow.visible = name in directions
            if name in directions:
                towards = directions[name] / np.linalg.norm(directions[name])
                w, *axis = onto_z(vector(towards))
                arrow.wxyz = (-w, *axis)
        # As `panel_drive` has it by default: a turn about y, then a tilt of the normal -z toward y.
        turn, tilt = pose.panel.tolist()
        facing = from_rotation_vector(turn * Y_AXIS) * from_rotation_vector(tilt * X_AXIS)
        for side, hinge, panel in self._wings:
            hinge.wxyz = from_rotation_vector(side * (1 - pose.deployed) * pi / 2 * X_AXIS)
            panel.wxyz = facing if pose.deployed == 1 else (1.0, 0.0, 0.0, 0.0)

    def _add_default(self, body: str) -> None:
        scene, size = self._scene, self._size

        def box(path: str, colour: Any, sides: Any, middle: Any) -> None:
            sides, middle = size * np.array(sides), size * np.array(middle)
            scene.add_box(path, color=colour, dimensions=tuple(sides), position=middle)

        def joint(path: str, place: Any) -> Any:
            return scene.add_frame(path, show_axes=False, position=size * np.array(place))

        box(f"{body}/bus", (205, 165, 80), (0.5, 0.5, 0.7), (0, 0, 0))
        tube = {"radius": 0.16 * size, "height": 0.3 * size, "position": (0, 0, 0.5 * size)}
        scene.add_cylinder(f"{body}/telescope", color=(235, 235, 235), **tube)
        for side in (1, -1):
            hinge = joint(wing := f"{body}/wing{side}", (0, 0.28 * side, -0.33))
            box(f"{wing}/boom", (150, 150, 150), (0.03, 0.4, 0.012), (0, 0.2 * side, 0))
            panel = joint(f"{wing}/panel", (0, 0.45 * side, 0))
            box(f"{wing}/panel/cells", (55, 70, 130), (0.48, 0.7, 0.016), (0, 0, -0.008))
            box(f"{wing}/panel/back", (190, 190, 190), (0.48, 0.7, 0.016), (0, 0, 0.008))
            self._wings.append((side, hinge, panel))

    def _add_arrow(self, path: str, text: str, colour: Any, tip: Floats, radius: float) -> Any:
        scene, size = self._scene, self._size
        frame, points = scene.add_frame(path, show_axes=False), size * np.array([[0 * tip, tip]])
        scene.add_line_segments(f"{path}/line", points, colour, thickness=2 * radius * size)
        head = {"head_radius": (radius + 0.03) * size, "head_length": 0.13 * size}
        scene.add_arrows(f"{path}/head", 1.06 * points, colour, shaft_radius=1e-4, **head)
        scene.add_label(f"{path}/label", text, position=1.16 * size * tip, anchor="center-center")
        return frame
