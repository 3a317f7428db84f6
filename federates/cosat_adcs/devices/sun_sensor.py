"""The `sun_sensor` model."""

from collections.abc import Mapping
from math import cos, pi
from typing import Annotated, Any

from pydantic import Field

import cosat
from cosat_adcs import ports
from cosat_adcs.devices.errors import error_params
from cosat_adcs.devices.sensor import Sensor
from cosat_adcs.geometry import dot, to_body, unit
from cosat_adcs.parameters import Angle, Direction


class SunSensor(Sensor):
    """The direction to the Sun. It publishes nothing in eclipse, or with the Sun out of view.

    Errors apply to the components of the unit vector, so small ones are angles.
    """

    class Params(error_params("rad")):  # type: ignore[misc]
        boresights: Annotated[list[Direction], Field(min_length=1)] = [(0.0, 0.0, 1.0)]
        """Where each head looks."""
        half_angle: Annotated[Angle, Field(gt=0, le=pi)] = pi
        """Of each head's conical field of view. The default sees the whole sky."""
        threshold: Annotated[float, Field(gt=0, le=1)] = 0.5
        """The least illumination that gives a reading."""

    inputs = {"attitude": ports.ATTITUDE, "sun": ports.SUN, "illumination": ports.ILLUMINATION}
    outputs = {"sun": ports.MEASURED_SUN}

    def read(self, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        params, sun = self.params, to_body(inputs["attitude"].tolist(), inputs["sun"].tolist())
        reading = self.errors.measure(sun, dt)  # also in the dark, where the bias goes on walking
        as_mounted = to_body(self.errors.mounting, sun)
        nearest = max(-1.0, *(dot(boresight, as_mounted) for boresight in params.boresights))
        seen = inputs["illumination"] >= params.threshold and nearest >= cos(params.half_angle)
        return {"sun": unit(reading)} if seen and any(reading) else {}
