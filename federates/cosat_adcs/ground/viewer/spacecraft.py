"""One spacecraft in the scene: its body, its axes, and arrows to what is around it."""

from collections.abc import Mapping
from math import pi
from typing import Any, NamedTuple

import numpy as np

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.quaternions import IDENTITY, conjugate, from_rotation_vector
from cosat_adcs.core.vectors import X_AXIS, Y_AXIS, vector
from cosat_adcs.flight.guidance.targets import onto_z
from cosat_adcs.ground.earth import unit
from cosat_adcs.ground.viewer.trajectory import Pose

_AXIS_COLOURS = {"x": (255, 0, 0), "y": (0, 170, 0), "z": (0, 60, 255)}
_DIRECTION_COLOURS = {
    "Earth": (90, 220, 255),
    "Sun": (255, 215, 0),
    "Moon": (225, 225, 225),
    "field": (255, 90, 255),
}
_AXIS_LENGTH = 1.3
_DIRECTION_TIP = np.array([0, 0, 1.9])  # before the arrow is turned


class _Wing(NamedTuple):
    side: int  # along y: 1 or -1
    hinge: Any
    panel: Any


class Spacecraft:
    """The parts under `path` in a viser scene. `frame` holds them all, and has inertial axes.

    `model` is the body as binary glTF, or None for the default. All lengths are scaled by `size`.
    """

    def __init__(self, scene: Any, path: str, model: bytes | None, size: float) -> None:
        self._scene = scene
        self.size = size
        self.frame = self._add_frame(path)
        self._body = self._add_frame(f"{path}/body")
        self._wings: list[_Wing] = []
        if model:
            scene.add_glb(f"{path}/body/model", model, scale=size)
        else:
            self._add_default_body(f"{path}/body")
        for (name, colour), axis in zip(_AXIS_COLOURS.items(), np.eye(3), strict=True):
            self._add_arrow(f"{path}/body/{name}", name, colour, axis * _AXIS_LENGTH, 0.022)
        self._arrows = {
            name: self._add_arrow(f"{path}/{name}", name, colour, _DIRECTION_TIP, 0.008)
            for name, colour in _DIRECTION_COLOURS.items()
        }

    def show(self, pose: Pose, directions: Mapping[str, Floats]) -> None:
        """Take up a pose, and point the arrows that `directions` names. The others are hidden."""
        self._body.wxyz = pose.attitude
        for name, arrow in self._arrows.items():
            arrow.visible = name in directions
            if name in directions:
                arrow.wxyz = conjugate(onto_z(vector(unit(directions[name]))))
        # As `panel_drive` has it by default: a turn about y, then a tilt of the normal -z toward y.
        turn, tilt = pose.panel.tolist()
        facing = from_rotation_vector(turn * Y_AXIS) * from_rotation_vector(tilt * X_AXIS)
        for side, hinge, panel in self._wings:
            hinge.wxyz = from_rotation_vector(side * (1 - pose.deployed) * pi / 2 * X_AXIS)
            panel.wxyz = facing if pose.deployed == 1 else IDENTITY

    def _add_default_body(self, body: str) -> None:
        self._add_box(f"{body}/bus", (205, 165, 80), (0.5, 0.5, 0.7), (0, 0, 0))
        self._scene.add_cylinder(
            f"{body}/telescope",
            color=(235, 235, 235),
            radius=0.16 * self.size,
            height=0.3 * self.size,
            position=(0, 0, 0.5 * self.size),
        )
        panel_sides = (0.48, 0.7, 0.016)
        for side in (1, -1):
            wing = f"{body}/wing{side}"
            hinge = self._add_frame(wing, (0, 0.28 * side, -0.33))
            self._add_box(f"{wing}/boom", (150, 150, 150), (0.03, 0.4, 0.012), (0, 0.2 * side, 0))
            panel = self._add_frame(f"{wing}/panel", (0, 0.45 * side, 0))
            self._add_box(f"{wing}/panel/cells", (55, 70, 130), panel_sides, (0, 0, -0.008))
            self._add_box(f"{wing}/panel/back", (190, 190, 190), panel_sides, (0, 0, 0.008))
            self._wings.append(_Wing(side, hinge, panel))

    def _add_frame(self, path: str, origin: Any = (0, 0, 0)) -> Any:
        return self._scene.add_frame(path, show_axes=False, position=self.size * np.array(origin))

    def _add_box(self, path: str, colour: Any, sides: Any, middle: Any) -> None:
        sides, middle = self.size * np.array([sides, middle])
        self._scene.add_box(path, color=colour, dimensions=tuple(sides), position=middle)

    def _add_arrow(self, path: str, text: str, colour: Any, tip: Floats, radius: float) -> Any:
        frame = self._add_frame(path)
        size = self.size
        shaft = size * np.array([[np.zeros(3), tip]])
        self._scene.add_line_segments(f"{path}/line", shaft, colour, thickness=2 * radius * size)
        head = {"head_radius": (radius + 0.03) * size, "head_length": 0.13 * size}
        self._scene.add_arrows(f"{path}/head", 1.06 * shaft, colour, shaft_radius=1e-4, **head)
        label = 1.16 * size * tip
        self._scene.add_label(f"{path}/label", text, position=label, anchor="center-center")
        return frame
