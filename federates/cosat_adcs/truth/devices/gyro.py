"""The `gyro` model."""

from cosat import State, StepInputs, StepOutputs, compiled
from cosat_adcs.core import ports
from cosat_adcs.truth.devices.device import Sensor
from cosat_adcs.truth.devices.parameters import sensor_params


class Gyro(Sensor):
    """A three-axis rate gyro."""

    Params = sensor_params("rad/s")
    inputs = {"rate": ports.RATE}
    outputs = {"rate": ports.RATE}

    @compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Measure the body's rate."""
        reading = state.sensor.read(inputs.rate, t, dt, inputs.stamp("rate"))
        if reading is not None:
            outputs.rate = reading
