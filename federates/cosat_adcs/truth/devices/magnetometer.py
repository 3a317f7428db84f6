"""The `magnetometer` model."""

from cosat import State, StepInputs, StepOutputs, compiled
from cosat_adcs.core import ports
from cosat_adcs.core.quaternions import to_body
from cosat_adcs.truth.devices.device import Sensor
from cosat_adcs.truth.devices.parameters import sensor_params


class Magnetometer(Sensor):
    """A three-axis magnetometer, read while the coils are off."""

    Params = sensor_params("T")
    inputs = {"attitude": ports.ATTITUDE, "magnetic_field": ports.FIELD}
    outputs = {"field": ports.MEASURED_FIELD}

    @compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Measure the field in body axes."""
        field = to_body(inputs.attitude, inputs.magnetic_field)
        reading = state.sensor.read(field, t, dt, inputs.stamp("attitude"))
        if reading is not None:
            outputs.field = reading
