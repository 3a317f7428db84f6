"""The `magnetometer` model."""

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.quaternions import to_body
from cosat_adcs.core.vectors import vector
from cosat_adcs.truth.devices.errors import error_params
from cosat_adcs.truth.devices.sensor import VectorSensor


class Magnetometer(VectorSensor):
    """A three-axis magnetometer, read while the coils are off."""

    Params = error_params("T")
    inputs = {"attitude": ports.ATTITUDE, "magnetic_field": ports.FIELD}
    outputs = {"field": ports.MEASURED_FIELD}

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        faults = state.faults
        state.input_age.watch(t, dt, inputs.stamp("attitude"))
        faults.age(dt)
        field = to_body(inputs.attitude, inputs.magnetic_field)
        reading = state.errors.measure(field + faults.offset, dt)
        if faults.pass_on(reading, True):
            outputs.field = vector(faults.output, 0)
