"""The `gyro` model."""

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.vectors import vector
from cosat_adcs.truth.devices.errors import error_params
from cosat_adcs.truth.devices.sensor import VectorSensor


class Gyro(VectorSensor):
    """A three-axis rate gyro."""

    Params = error_params("rad/s")
    inputs = {"rate": ports.RATE}
    outputs = {"rate": ports.RATE}

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        faults = state.faults
        state.input_age.watch(t, dt, inputs.stamp("rate"))
        faults.age(dt)
        reading = state.errors.measure(inputs.rate + faults.offset, dt)
        if faults.pass_on(reading, True):
            outputs.rate = vector(faults.output, 0)
