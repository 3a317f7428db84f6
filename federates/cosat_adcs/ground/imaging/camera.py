"""The `camera` model."""

from collections.abc import Mapping
from math import sqrt
from typing import Annotated, Any

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import EARTH_FLATTENING, EARTH_RADIUS, EARTH_RATE
from cosat_adcs.core.parameters import Positive
from cosat_adcs.core.quaternions import to_body, to_inertial
from cosat_adcs.core.sampling import Samples, interpolate
from cosat_adcs.core.vectors import (
    Z_AXIS,
    Matrix,
    Vector,
    cross,
    dot,
    per_axis,
    transposed,
    vector,
)
from cosat_adcs.ground.earth import Earth

_SPACING = 60.0  # seconds between samples of the Earth's axes, which interpolate within rounding


class Camera(cosat.Federate):
    """What a telescope along z really sees. It publishes nothing while it looks past the Earth."""

    class Params(cosat.Params):
        """The telescope's optics."""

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
        "footprint": ports.vector_port("m", "itrf", "Where the boresight meets the ground."),
        "image_velocity": ports.IMAGE_VELOCITY,
    }

    def setup(self) -> None:
        """Check that the scenario has an epoch, which fixes how the Earth is turned."""
        if self.epoch is None:
            raise ValueError('the turning Earth needs the scenario\'s "epoch"')
        self._earth = Earth(self.epoch)
        self.state = {"focal_length": self.params.focal_length, "earth_axes": Samples(9, _SPACING)}

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any] | None:
        """Start sampling the Earth's axes, and take a first look if every input has a value."""
        self.state.earth_axes.take_from(self._earth_axes, self.duration)
        return self.step(0.0, 0.0, inputs) if inputs.keys() == self.inputs.keys() else None

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Publish where the boresight meets the ground, and how the image moves there."""
        axes = interpolate(state.earth_axes, t + dt)
        to_gcrf = Matrix(vector(axes, 0), vector(axes, 3), vector(axes, 6))
        to_earth = transposed(to_gcrf)
        origin = to_earth @ inputs.position
        boresight = to_earth @ to_inertial(inputs.attitude, Z_AXIS)
        distance = _distance_to_ground(origin, boresight, inputs.altitude)
        if distance <= 0.0:
            return

        footprint = origin + distance * boresight
        ground_velocity = to_gcrf @ cross(EARTH_RATE * Z_AXIS, footprint) - inputs.velocity
        boresight_velocity = cross(inputs.rate, distance * Z_AXIS)
        relative_velocity = to_body(inputs.attitude, ground_velocity) - boresight_velocity
        flow = state.focal_length / distance * relative_velocity
        outputs.footprint = footprint
        outputs.image_velocity = (flow.x, flow.y)

    def _earth_axes(self, t: Floats) -> Floats:
        return self._earth.to_gcrf("ITRF", t).reshape(-1, 9)


def _distance_to_ground(origin: Vector, direction: Vector, altitude: float) -> float:
    """How far along an Earth-fixed unit vector the ground lies. Not positive if there is none."""
    equatorial = EARTH_RADIUS + altitude
    polar = EARTH_RADIUS * (1.0 - EARTH_FLATTENING) + altitude
    to_sphere = Vector(1.0 / equatorial, 1.0 / equatorial, 1.0 / polar)
    start = per_axis(to_sphere, origin)
    way = per_axis(to_sphere, direction)
    approach = -dot(start, way)
    discriminant = approach * approach - dot(way, way) * (dot(start, start) - 1.0)
    if discriminant < 0.0:
        return 0.0
    return (approach - sqrt(discriminant)) / dot(way, way)
