"""The `star_tracker` model."""

from math import asin, pi, radians
from typing import Annotated

from pydantic import Field

from cosat import Port, State, StepInputs, StepOutputs, Unit, compiled
from cosat_adcs.core import ports
from cosat_adcs.core.constants import EARTH_RADIUS
from cosat_adcs.core.noise_levels import NoiseUnit, deviation
from cosat_adcs.core.parameters import Angle, Direction, NonNegative, Positive, Triple, select
from cosat_adcs.core.quaternions import from_rotation_vector, quaternion, to_inertial
from cosat_adcs.core.vectors import angle_between, dot, norm, vector
from cosat_adcs.truth.devices.device import Device
from cosat_adcs.truth.devices.noise import normal_vector
from cosat_adcs.truth.devices.parameters import sensor_fault_params
from cosat_adcs.truth.devices.readout import Readout

Exclusion = Annotated[Angle, Field(ge=0, le=pi)]


def _is_blind(state: State, inputs: StepInputs) -> bool:
    """Whether the tracker turns too fast, or looks too near the Sun, the Moon or the limb."""
    boresight = to_inertial(inputs.attitude, state.boresight)
    limb = asin(min(1.0, EARTH_RADIUS / norm(inputs.position)))
    if norm(inputs.rate) > state.max_rate:
        return True
    if inputs.illumination != 0.0 and angle_between(boresight, inputs.sun) < state.sun_exclusion:
        return True
    if angle_between(boresight, inputs.moon) < state.moon_exclusion:
        return True
    return bool(angle_between(boresight, -inputs.position) < limb + state.earth_exclusion)


class StarTracker(Device):
    """The attitude. It publishes nothing while it is blinded or turning too fast."""

    class Params(sensor_fault_params("rad")):  # type: ignore[misc]
        boresight: Direction = (0.0, 0.0, -1.0)
        noise: Annotated[NonNegative, NoiseUnit("rad")] = 0.0
        """Standard deviation about each axis across the boresight, or a density."""
        roll_noise: Annotated[NonNegative | None, NoiseUnit("rad")] = None
        """About the boresight. By default the same."""
        mounting: Annotated[Triple, Unit("rad")] = (0.0, 0.0, 0.0)
        """Rotation vector by which it is turned from where the flight software believes it is."""
        sun_exclusion: Exclusion = radians(30)
        """From the boresight. It does not apply in eclipse, if `illumination` is connected."""
        moon_exclusion: Exclusion = radians(15)
        earth_exclusion: Exclusion = radians(20)
        """From the Earth's limb."""
        max_rate: Annotated[Positive, Unit("rad/s")] = radians(1)

    inputs = {
        "attitude": ports.ATTITUDE,
        "rate": ports.RATE,
        "sun": ports.SUN,
        "moon": ports.MOON,
        "position": ports.POSITION,
        "illumination": Port(unit="1", default=1.0),
    }
    outputs = {"attitude": ports.ATTITUDE}

    def setup(self) -> None:
        """Prepare the faults, for readings of four numbers, the noise and the exclusion angles."""
        params = self.params
        noise = deviation(params.noise, self.period)
        roll_noise = (
            noise if params.roll_noise is None else deviation(params.roll_noise, self.period)
        )
        self.state = {
            **select(params, "sun_exclusion", "moon_exclusion", "earth_exclusion", "max_rate"),
            "noise": noise,
            "extra_roll_noise": roll_noise - noise,
            "boresight": vector(params.boresight),
            "mounting": vector(params.mounting),
            "sensor": Readout(self, width=4),
        }

    @compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Measure the attitude, turned by the mounting error, the drift and the noise."""
        sensor = state.sensor
        sensor.advance(t, dt, inputs.stamp("attitude"))
        draw = normal_vector(state.rng)
        extra_roll = state.extra_roll_noise * dot(draw, state.boresight)
        noise = state.noise * draw + extra_roll * state.boresight
        reading = inputs.attitude * from_rotation_vector(state.mounting + sensor.drifted + noise)
        if sensor.pass_on(reading, not _is_blind(state, inputs)):
            outputs.attitude = quaternion(sensor.output, 0)
