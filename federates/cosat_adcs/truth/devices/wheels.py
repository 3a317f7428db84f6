"""The `wheels` model: motors, bearings and tachometers. The rotors are part of `dynamics`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.parameters import FIXED, NonNegative, Positive
from cosat_adcs.core.vectors import clip
from cosat_adcs.truth.devices.actuator import Actuator
from cosat_adcs.truth.devices.errors import quantise
from cosat_adcs.truth.devices.faults import actuator_fault_params


def motor_torque(state: State, wanted: float, momentum: float) -> float:
    """Within the motor's limit, and too little to drive the wheel past its own in this step."""
    most_forward = (state.max_momentum - momentum) / state.period
    most_backward = (state.max_momentum + momentum) / state.period
    room = most_forward if wanted > 0.0 else most_backward
    return clip(clip(wanted, state.max_torque), max(room, 0.0))


def friction_torque(state: State, motor: float, momentum: float) -> float:
    """It can stop a wheel within the step, but never turns it back."""
    viscous = state.viscous_friction * abs(momentum) / state.max_momentum
    to_stop = momentum / state.period + motor
    return -clip(to_stop, state.coulomb_friction + viscous)


class Wheels(Actuator):
    """Reaction wheels under torque commands."""

    class Params(actuator_fault_params("N*m")):  # type: ignore[misc]
        count: Annotated[int, Field(ge=1, le=100), FIXED] = 4
        max_torque: Annotated[Positive, cosat.Unit("N*m")]
        max_momentum: Annotated[Positive, cosat.Unit("N*m*s")]
        """A motor does not drive its wheel past this."""
        quantisation: Annotated[Positive | None, cosat.Unit("N*m")] = None
        """One count of the command."""
        coulomb_friction: Annotated[NonNegative, cosat.Unit("N*m")] = 0.0
        viscous_friction: Annotated[NonNegative, cosat.Unit("N*m")] = 0.0
        """At max_momentum. It is in proportion to the speed."""
        tachometer_noise: Annotated[NonNegative, cosat.Unit("N*m*s")] = 0.0
        """Standard deviation of each reading, as a momentum."""
        tachometer_quantisation: Annotated[Positive | None, cosat.Unit("N*m*s")] = None

    inputs = {"command": ports.wheel_torques(4), "momentum": ports.wheel_momenta(4)}
    outputs = {
        "torque": replace(ports.wheel_torques(4), doc="Motor less friction, over the coming step."),
        "momentum": replace(ports.wheel_momenta(4), doc="As the tachometers read it."),
        "working": ports.wheel_flags(4),
    }

    def setup(self) -> None:
        params = self.params
        self.channels = params.count
        self.inputs = ports.resized(self.inputs, params.count)
        self.outputs = ports.resized(self.outputs, params.count)
        super().setup()
        self.state |= {
            "max_torque": float(params.max_torque),
            "max_momentum": float(params.max_momentum),
            "quantisation": float(params.quantisation or 0.0),
            "coulomb_friction": float(params.coulomb_friction),
            "viscous_friction": float(params.viscous_friction),
            "tachometer_noise": float(params.tachometer_noise),
            "tachometer_quantisation": float(params.tachometer_quantisation or 0.0),
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any] | None:
        if inputs.keys() != self.inputs.keys():  # a publisher comes later in the list
            return {"torque": [0.0] * self.channels, "working": self.state.faults.working}
        return super().initialize(inputs)

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        for wheel in range(len(inputs.command)):
            momentum = inputs.momentum[wheel]
            command = clip(quantise(inputs.command[wheel], state.quantisation), state.max_torque)
            wanted = state.faults.pass_on(wheel, command, state.period)
            motor = motor_torque(state, wanted, momentum)
            outputs.torque[wheel] = motor + friction_torque(state, motor, momentum)

            reading = momentum
            if state.tachometer_noise > 0.0:
                reading += state.tachometer_noise * state.rng.standard_normal()
            outputs.momentum[wheel] = quantise(reading, state.tachometer_quantisation)
            outputs.working[wheel] = state.faults.working[wheel]
