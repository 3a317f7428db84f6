"""The `gnss` model."""

from typing import Annotated

from cosat import State, StepInputs, StepOutputs, compiled
from cosat_adcs.core import ports
from cosat_adcs.core.noise_levels import NoiseUnit, deviation
from cosat_adcs.core.parameters import NonNegative
from cosat_adcs.core.vectors import vector
from cosat_adcs.truth.devices.device import Device
from cosat_adcs.truth.devices.noise import normal_vector
from cosat_adcs.truth.devices.parameters import sensor_fault_params
from cosat_adcs.truth.devices.readout import Readout


class Gnss(Device):
    """A satellite navigation receiver's position and velocity."""

    class Params(sensor_fault_params("m")):  # type: ignore[misc]
        position_noise: Annotated[NonNegative, NoiseUnit("m")] = 0.0
        """Standard deviation on each axis, or a density per root hertz."""
        velocity_noise: Annotated[NonNegative, NoiseUnit("m/s")] = 0.0

    inputs = {"position": ports.POSITION, "velocity": ports.VELOCITY}
    outputs = inputs

    def setup(self) -> None:
        """Prepare the faults, for readings of six numbers, and the noise."""
        self.state = {
            "position_noise": deviation(self.params.position_noise, self.period),
            "velocity_noise": deviation(self.params.velocity_noise, self.period),
            "sensor": Readout(self, width=6),
        }

    @compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Measure the position and the velocity. Only the position drifts."""
        sensor = state.sensor
        sensor.advance(t, dt, inputs.stamp("position"))
        position_noise = state.position_noise * normal_vector(state.rng)
        position = inputs.position + sensor.drifted + position_noise
        velocity = inputs.velocity + state.velocity_noise * normal_vector(state.rng)
        reading = (position.x, position.y, position.z, velocity.x, velocity.y, velocity.z)
        if sensor.pass_on(reading, True):
            outputs.position = vector(sensor.output, 0)
            outputs.velocity = vector(sensor.output, 3)
