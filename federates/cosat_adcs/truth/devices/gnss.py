"""The `gnss` model."""

from typing import Annotated

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.parameters import NonNegative
from cosat_adcs.core.vectors import vector
from cosat_adcs.truth.devices.errors import normal_vector
from cosat_adcs.truth.devices.faults import sensor_fault_params
from cosat_adcs.truth.devices.sensor import Sensor


class Gnss(Sensor):
    """A satellite navigation receiver's position and velocity."""

    class Params(sensor_fault_params("m")):  # type: ignore[misc]
        position_noise: Annotated[NonNegative, cosat.Unit("m")] = 0.0
        """Standard deviation on each axis."""
        velocity_noise: Annotated[NonNegative, cosat.Unit("m/s")] = 0.0

    inputs = {"position": ports.POSITION, "velocity": ports.VELOCITY}
    outputs = inputs

    def setup(self) -> None:
        super().setup()
        self.state["position_noise"] = float(self.params.position_noise)
        self.state["velocity_noise"] = float(self.params.velocity_noise)

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        faults = state.faults
        state.input_age.watch(t, dt, inputs.stamp("position"))
        faults.age(dt)
        position = inputs.position + faults.offset + state.position_noise * normal_vector(state.rng)
        velocity = inputs.velocity + state.velocity_noise * normal_vector(state.rng)
        reading = (position.x, position.y, position.z, velocity.x, velocity.y, velocity.z)
        if faults.pass_on(reading, True):
            outputs.position = vector(faults.output, 0)
            outputs.velocity = vector(faults.output, 3)
