"""The `sun_sensor` and `earth_sensor` models."""

from math import cos, pi
from typing import Annotated

from pydantic import Field

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import Vector, dot, scale, to_body, unit
from cosat_adcs.core.parameters import Angle, Direction
from cosat_adcs.truth.devices.errors import error_params
from cosat_adcs.truth.devices.sensor import Outputs, VectorSensor


class DirectionSensor(VectorSensor):
    """Errors apply to the components of a unit vector, so small ones are angles."""

    class Params(error_params("rad")):  # type: ignore[misc]
        boresights: Annotated[list[Direction], Field(min_length=1)] = [(0.0, 0.0, 1.0)]
        """Where each head looks."""
        half_angle: Annotated[Angle, Field(gt=0, le=pi)] = pi
        """Of each head's conical field of view. The default sees the whole sky."""

    def sight(self, direction: Vector, dt: float, inputs: cosat.Inputs) -> Vector | None:
        """The reading for a unit vector in GCRF, if a head has it in view."""
        truth = to_body(inputs["attitude"].tolist(), direction)
        reading = self.measure(truth, dt)  # also when blind, as the bias goes on walking
        as_mounted = to_body(self.errors.mounting, truth)
        nearest = max(-1.0, *(dot(boresight, as_mounted) for boresight in self.params.boresights))
        return unit(reading) if nearest >= cos(self.params.half_angle) and any(reading) else None


class SunSensor(DirectionSensor):
    """The direction to the Sun. It publishes nothing in eclipse, or with the Sun out of view."""

    class Params(DirectionSensor.Params):
        threshold: Annotated[float, Field(gt=0, le=1)] = 0.5
        """The least illumination that gives a reading."""

    inputs = {"attitude": ports.ATTITUDE, "sun": ports.SUN, "illumination": ports.ILLUMINATION}
    outputs = {"sun": ports.MEASURED_SUN}

    def read(self, dt: float, inputs: cosat.Inputs) -> Outputs | None:
        sun = self.sight(inputs["sun"].tolist(), dt, inputs)
        return {"sun": sun} if sun and inputs["illumination"] >= self.params.threshold else None


class EarthSensor(DirectionSensor):
    """The direction to the Earth's centre. It publishes nothing while that is out of view."""

    inputs = {"attitude": ports.ATTITUDE, "position": ports.POSITION}
    outputs = {"nadir": ports.MEASURED_NADIR}

    def read(self, dt: float, inputs: cosat.Inputs) -> Outputs | None:
        nadir = self.sight(scale(-1, unit(inputs["position"].tolist())), dt, inputs)
        return {"nadir": nadir} if nadir else None
