"""The `camera` model."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import cross, scale, subtract, to_body, to_inertial
from cosat_adcs.core.parameters import Positive
from cosat_adcs.ground.earth import SPIN, Earth, reach


class Camera(cosat.Federate):
    """What a telescope along z really sees. It publishes nothing while it looks past the Earth."""

    class Params(cosat.Params):
        focal_length: Annotated[Positive, cosat.Unit("m")]

    params: Params
    inputs = {
        "attitude": ports.ATTITUDE,
        "rate": ports.RATE,
        "position": ports.POSITION,
        "velocity": ports.VELOCITY,
        "altitude": cosat.Port(unit="m", default=0.0, doc="Of the ground, above WGS84."),
    }
    outputs = {
        "footprint": cosat.Port((3,), "m", "itrf", doc="Where the boresight meets the ground."),
        "image_velocity": ports.IMAGE_VELOCITY,
    }

    def setup(self) -> None:
        if self.epoch is None:
            raise ValueError('the turning Earth needs the scenario\'s "epoch"')
        self._earth = Earth(self.epoch)

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any] | None:
        return self.step(0.0, 0.0, inputs) if inputs.keys() == self.inputs.keys() else None

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any] | None:
        to_gcrf, attitude = self._earth.to_gcrf("ITRF", t + dt), inputs["attitude"].tolist()
        origin = inputs["position"] @ to_gcrf
        boresight = np.array(to_inertial(attitude, (0.0, 0.0, 1.0))) @ to_gcrf
        if not (distance := float(reach(origin, boresight, inputs["altitude"]))) > 0:
            return None
        footprint = origin + distance * boresight
        passing = to_gcrf @ cross(SPIN.tolist(), footprint.tolist()) - inputs["velocity"]
        turning = cross(inputs["rate"].tolist(), (0.0, 0.0, distance))
        seen = subtract(to_body(attitude, passing.tolist()), turning)
        flow = scale(self.params.focal_length / distance, seen)
        return {"footprint": footprint, "image_velocity": flow[:2]}
