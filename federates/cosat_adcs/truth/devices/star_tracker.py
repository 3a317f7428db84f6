"""The `star_tracker` model."""

from math import asin, pi, radians
from typing import Annotated

from pydantic import Field

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.constants import EARTH_RADIUS
from cosat_adcs.core.parameters import Angle, Direction, NonNegative, Positive, Triple
from cosat_adcs.core.quaternions import from_rotation_vector, quaternion, to_inertial
from cosat_adcs.core.vectors import angle_between, dot, norm, vector
from cosat_adcs.truth.devices.errors import normal_vector
from cosat_adcs.truth.devices.faults import sensor_fault_params
from cosat_adcs.truth.devices.sensor import Sensor

Exclusion = Annotated[Angle, Field(ge=0, le=pi)]


def is_blind(state: State, inputs: StepInputs) -> bool:
    """Whether it turns too fast, or looks too near the Sun, the Moon or the Earth's limb."""
    looking = to_inertial(inputs.attitude, state.boresight)
    limb = asin(min(1.0, EARTH_RADIUS / norm(inputs.position)))
    if norm(inputs.rate) > state.max_rate:
        return True
    if inputs.illumination != 0.0 and angle_between(looking, inputs.sun) < state.sun_exclusion:
        return True
    if angle_between(looking, inputs.moon) < state.moon_exclusion:
        return True
    return bool(angle_between(looking, -inputs.position) < limb + state.earth_exclusion)


class StarTracker(Sensor):
    """The attitude. It publishes nothing while it is blinded or turning too fast."""

    class Params(sensor_fault_params("rad")):  # type: ignore[misc]
        boresight: Direction = (0.0, 0.0, -1.0)
        noise: Annotated[NonNegative, cosat.Unit("rad")] = 0.0
        """Standard deviation about each axis across the boresight."""
        roll_noise: Annotated[NonNegative | None, cosat.Unit("rad")] = None
        """About the boresight. By default the same."""
        mounting: Annotated[Triple, cosat.Unit("rad")] = (0.0, 0.0, 0.0)
        """Rotation vector by which it is turned from where the flight software believes it is."""
        sun_exclusion: Exclusion = radians(30)
        """From the boresight. It does not apply in eclipse, if `illumination` is connected."""
        moon_exclusion: Exclusion = radians(15)
        earth_exclusion: Exclusion = radians(20)
        """From the Earth's limb."""
        max_rate: Annotated[Positive, cosat.Unit("rad/s")] = radians(1)

    inputs = {
        "attitude": ports.ATTITUDE,
        "rate": ports.RATE,
        "sun": ports.SUN,
        "moon": ports.MOON,
        "position": ports.POSITION,
        "illumination": cosat.Port(unit="1", default=1.0),
    }
    outputs = {"attitude": ports.ATTITUDE}

    def setup(self) -> None:
        super().setup()
        params = self.params
        roll_noise = params.noise if params.roll_noise is None else params.roll_noise
        self.state |= {
            "boresight": vector(params.boresight),
            "noise": float(params.noise),
            "extra_roll_noise": float(roll_noise - params.noise),
            "mounting": vector(params.mounting),
            "sun_exclusion": float(params.sun_exclusion),
            "moon_exclusion": float(params.moon_exclusion),
            "earth_exclusion": float(params.earth_exclusion),
            "max_rate": float(params.max_rate),
        }

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        faults = state.faults
        state.input_age.watch(t, dt, inputs.stamp("attitude"))
        faults.age(dt)
        draw = normal_vector(state.rng)
        extra_roll = state.extra_roll_noise * dot(draw, state.boresight)
        noise = state.noise * draw + extra_roll * state.boresight
        reading = inputs.attitude * from_rotation_vector(state.mounting + faults.offset + noise)
        if faults.pass_on(reading, not is_blind(state, inputs)):
            outputs.attitude = quaternion(faults.output, 0)
