"""The `sun_sensor` and `earth_sensor` models."""

from math import cos, pi
from typing import Annotated

import numpy as np
from pydantic import Field

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.parameters import Angle, Direction
from cosat_adcs.core.quaternions import to_body
from cosat_adcs.core.vectors import Vector, dot, norm, row, unit, vector
from cosat_adcs.truth.devices.errors import error_params
from cosat_adcs.truth.devices.sensor import VectorSensor


def sight(state: State, truth: Vector, is_lit: bool, dt: float) -> bool:
    """Read a unit vector in body axes, and return whether to publish the faults' output."""
    # Also when blind, as the bias goes on walking.
    reading = state.errors.measure(truth + state.faults.offset, dt)

    as_mounted = to_body(state.errors.mounting, truth)
    nearest = -1.0
    for head in range(len(state.boresights)):
        nearest = max(nearest, dot(row(state.boresights, head), as_mounted))
    is_seen = is_lit and nearest >= state.edge_cosine and norm(reading) > 0.0
    if is_seen:
        reading = unit(reading)
    is_published: bool = state.faults.pass_on(reading, is_seen)
    return is_published


class DirectionSensor(VectorSensor):
    """Errors apply to the components of a unit vector, so small ones are angles."""

    class Params(error_params("rad")):  # type: ignore[misc]
        boresights: Annotated[list[Direction], Field(min_length=1)] = [(0.0, 0.0, 1.0)]
        """Where each head looks."""
        half_angle: Annotated[Angle, Field(gt=0, le=pi)] = pi
        """Of each head's conical field of view. The default sees the whole sky."""

    def setup(self) -> None:
        super().setup()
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
        super().setup()
        self.state["threshold"] = float(self.params.threshold)

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        state.input_age.watch(t, dt, inputs.stamp("attitude"))
        state.faults.age(dt)
        sun = to_body(inputs.attitude, inputs.sun)
        if sight(state, sun, inputs.illumination >= state.threshold, dt):
            outputs.sun = vector(state.faults.output, 0)


class EarthSensor(DirectionSensor):
    """The direction to the Earth's centre. It publishes nothing while that is out of view."""

    inputs = {"attitude": ports.ATTITUDE, "position": ports.POSITION}
    outputs = {"nadir": ports.MEASURED_NADIR}

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        state.input_age.watch(t, dt, inputs.stamp("attitude"))
        state.faults.age(dt)
        nadir = to_body(inputs.attitude, -unit(inputs.position))
        if sight(state, nadir, True, dt):
            outputs.nadir = vector(state.faults.output, 0)
