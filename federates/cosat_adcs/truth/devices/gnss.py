"""The `gnss` model."""

from typing import Annotated

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.parameters import NonNegative
from cosat_adcs.truth.devices.faults import sensor_fault_params
from cosat_adcs.truth.devices.sensor import Outputs, Sensor


class Gnss(Sensor):
    """A satellite navigation receiver's position and velocity."""

    class Params(sensor_fault_params("m")):  # type: ignore[misc]
        position_noise: Annotated[NonNegative, cosat.Unit("m")] = 0.0
        """Standard deviation on each axis."""
        velocity_noise: Annotated[NonNegative, cosat.Unit("m/s")] = 0.0

    inputs = {"position": ports.POSITION, "velocity": ports.VELOCITY}
    outputs = inputs

    def read(self, dt: float, inputs: cosat.Inputs) -> Outputs:
        first, second = self.rng.standard_normal((2, 3))
        return {
            "position": inputs["position"]
            + self.faults.offset
            + self.params.position_noise * first,
            "velocity": inputs["velocity"] + self.params.velocity_noise * second,
        }
