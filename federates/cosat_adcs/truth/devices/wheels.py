"""The `wheels` model: motors, bearings and tachometers. The rotors are part of `dynamics`."""

from collections.abc import Mapping
from dataclasses import replace
from math import copysign
from typing import Annotated, Any

from pydantic import Field

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.parameters import FIXED, NonNegative, Positive
from cosat_adcs.truth.devices.actuator import Actuator
from cosat_adcs.truth.devices.faults import actuator_fault_params


def _clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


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
        self.channels = self.params.count
        self.inputs, self.outputs = (
            ports.resized(p, self.channels) for p in (self.inputs, self.outputs)
        )
        super().setup()

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        if len(inputs) < 2:  # at t = 0, with a publisher that comes later in the list
            return {"torque": [0.0] * self.channels, "working": self.faults.working}
        params, period, limit = self.params, self.period, self.params.max_torque
        commands, momenta = inputs["command"].tolist(), inputs["momentum"].tolist()
        if count := params.quantisation:
            commands = [round(command / count) * count for command in commands]
        motors = self.faults.pass_on(
            [_clip(command, -limit, limit) for command in commands], period
        )

        torques, full = [], params.max_momentum
        coulomb, viscous = params.coulomb_friction, params.viscous_friction
        for k, motor in enumerate(motors):
            momentum = momenta[k]
            if abs(momentum) + limit * period >= full or abs(motor) > limit:
                lowest, highest = (-full - momentum) / period, (full - momentum) / period
                motor = _clip(motor, _clip(lowest, -limit, 0.0), _clip(highest, 0.0, limit))
            if friction := coulomb + viscous * abs(momentum) / full:
                # It can stop a wheel within the step, but never turns it back.
                to_stop = momentum / period + motor
                motor -= copysign(min(friction, abs(to_stop)), to_stop)
            torques.append(motor)

        if params.tachometer_noise:
            momenta = self.rng.normal(momenta, params.tachometer_noise).tolist()
        if count := params.tachometer_quantisation:
            momenta = [round(momentum / count) * count for momentum in momenta]
        return {"torque": torques, "momentum": momenta, "working": self.faults.working}
