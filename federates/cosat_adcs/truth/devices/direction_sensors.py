"""The `sun_sensor` and `earth_sensor` models."""

from math import cos, pi
from typing import Annotated

import numpy as np
from pydantic import Field

from cosat import State, StepInputs, StepOutputs, compiled
from cosat_adcs.core import ports
from cosat_adcs.core.parameters import Angle, Direction
from cosat_adcs.core.quaternions import to_body
from cosat_adcs.core.vectors import Vector, dot, row, unit
from cosat_adcs.truth.devices.device import Sensor
from cosat_adcs.truth.devices.parameters import sensor_params


def _is_in_view(state: State, direction: Vector) -> bool:
    """Whether a unit vector in body axes lies within any head's field of view."""
    as_mounted = to_body(state.sensor.mounting, direction)
    nearest = -1.0
    for head in range(len(state.boresights)):
        nearest = max(nearest, dot(row(state.boresights, head), as_mounted))
    return bool(nearest >= state.edge_cosine)


class DirectionSensor(Sensor):
    """A sensor of a unit vector. Errors apply to its components, so small ones are angles."""

    class Params(sensor_params("rad")):  # type: ignore[misc]
        boresights: Annotated[list[Direction], Field(min_length=1)] = [(0.0, 0.0, 1.0)]
        """Where each head looks."""
        half_angle: Annotated[Angle, Field(gt=0, le=pi)] = pi
        """Of each head's conical field of view. The default sees the whole sky."""

    def setup(self) -> None:
        """Add the heads' fields of view to the state."""
        super().setup()
        self.state.sensor.is_direction = True
        self.state["boresights"] = np.array(self.params.boresights, float)
        self.state["edge_cosine"] = cos(self.params.half_angle)


class SunSensor(DirectionSensor):
    """The direction to the Sun. It publishes nothing in eclipse, or with the Sun out of view."""

    class Params(DirectionSensor.Params):
        threshold: Annotated[float, Field(gt=0, le=1)] = 0.5
        """The least illumination that gives a reading."""

    inputs = {"attitude": ports.ATTITUDE, "sun": ports.SUN, "illumination": ports.ILLUMINATION}
    outputs = {"sun": ports.MEASURED_SUN}

    def setup(self) -> None:
        """Add the least illumination to the state."""
        super().setup()
        self.state["threshold"] = self.params.threshold

    @compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Measure the direction to the Sun, if it is lit and in view."""
        sun = to_body(inputs.attitude, inputs.sun)
        is_seen = inputs.illumination >= state.threshold and _is_in_view(state, sun)
        reading = state.sensor.read(sun, t, dt, inputs.stamp("attitude"), is_seen)
        if reading is not None:
            outputs.sun = reading


class EarthSensor(DirectionSensor):
    """The direction to the Earth's centre. It publishes nothing while that is out of view."""

    inputs = {"attitude": ports.ATTITUDE, "position": ports.POSITION}
    outputs = {"nadir": ports.MEASURED_NADIR}

    @compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Measure the direction to the Earth's centre, if it is in view."""
        nadir = to_body(inputs.attitude, -unit(inputs.position))
        is_seen = _is_in_view(state, nadir)
        reading = state.sensor.read(nadir, t, dt, inputs.stamp("attitude"), is_seen)
        if reading is not None:
            outputs.nadir = reading
