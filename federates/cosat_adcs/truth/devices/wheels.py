"""The `wheels` model: motors, bearings and tachometers. The rotors are part of `dynamics`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from cosat import Inputs, State, StepInputs, StepOutputs, Unit, compiled
from cosat_adcs.core import ports
from cosat_adcs.core.noise_levels import NoiseUnit, deviation
from cosat_adcs.core.parameters import FIXED, NonNegative, Positive, select
from cosat_adcs.core.vectors import clip
from cosat_adcs.truth.devices.device import Actuator
from cosat_adcs.truth.devices.noise import quantise
from cosat_adcs.truth.devices.parameters import actuator_params
from cosat_adcs.truth.devices.wheel_forecast import MomentumForecast


def _motor_torque(state: State, wanted: float, momentum: float) -> float:
    """The wanted torque, within the motor's limit and what keeps the wheel within its own."""
    headroom = state.max_momentum - momentum if wanted > 0.0 else state.max_momentum + momentum
    most = max(headroom / state.actuator.period, 0.0)
    return clip(clip(wanted, state.max_torque), most)


def _friction_torque(state: State, motor: float, momentum: float) -> float:
    """The bearing's torque, which can stop a wheel within the step but never turns it back."""
    viscous = state.viscous_friction * abs(momentum) / state.max_momentum
    to_stop = momentum / state.actuator.period + motor
    return -clip(to_stop, state.coulomb_friction + viscous)


class Wheels(Actuator):
    """Reaction wheels under torque commands."""

    class Params(actuator_params("N*m")):  # type: ignore[misc]
        count: Annotated[int, Field(ge=1, le=100), FIXED] = 4
        max_torque: Annotated[Positive, Unit("N*m")]
        max_momentum: Annotated[Positive, Unit("N*m*s")]
        """A motor does not drive its wheel past this."""
        quantisation: Annotated[Positive | None, Unit("N*m")] = None
        """One count of the command."""
        coulomb_friction: Annotated[NonNegative, Unit("N*m")] = 0.0
        viscous_friction: Annotated[NonNegative, Unit("N*m")] = 0.0
        """At max_momentum. It is in proportion to the speed."""
        tachometer_noise: Annotated[NonNegative, NoiseUnit("N*m*s")] = 0.0
        """Standard deviation of each reading, as a momentum, or a density."""
        tachometer_quantisation: Annotated[Positive | None, Unit("N*m*s")] = None

    inputs = {"command": ports.wheel_torques(4), "momentum": ports.wheel_momenta(4)}
    outputs = {
        "torque": replace(ports.wheel_torques(4), doc="Motor less friction, over the coming step."),
        "momentum": replace(ports.wheel_momenta(4), doc="As the tachometers read it."),
        "working": ports.wheel_flags(4),
    }

    def setup(self) -> None:
        """Size the ports for the count of wheels, and add the limits to the state."""
        params = self.params
        self.channels = params.count
        self.inputs = ports.resized(self.inputs, params.count)
        self.outputs = ports.resized(self.outputs, params.count)
        ports.may_be_silent(self, "momentum")
        super().setup()
        self.state |= {
            **select(params, "max_torque", "max_momentum", "coulomb_friction", "viscous_friction"),
            "quantisation": params.quantisation or 0.0,
            "tachometer_noise": deviation(params.tachometer_noise, self.period),
            "forecast": MomentumForecast(params.count, float(self.period)),
            "is_connected": "momentum" in self.subscribed,
            "tachometer_quantisation": params.tachometer_quantisation or 0.0,
        }

    def initialize(self, inputs: Inputs) -> Mapping[str, Any]:
        """Publish from t = 0 on, with no torque if an input is not visible yet."""
        outputs = super().initialize(inputs)
        if outputs is None:
            return {"torque": [0.0] * self.channels, "working": self.state.actuator.working}
        return outputs

    @compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Publish each wheel's torque over the coming step, and what its tachometer reads."""
        now = t + dt
        outputs.working = state.actuator.working
        if not inputs.has("momentum"):  # no torque is known to be within the limit
            outputs.torque = 0.0
            state.forecast.record(outputs.torque, now)
            return
        stamp = inputs.stamp("momentum")
        if stamp is None:  # a subscription's default stands for the momentum at the start
            stamp = 0.0 if state.is_connected else now
        state.forecast.update(inputs.momentum, stamp, now)

        for wheel in range(len(inputs.command)):
            momentum = state.forecast.momenta[wheel]
            command = clip(quantise(inputs.command[wheel], state.quantisation), state.max_torque)
            wanted = state.actuator.deliver_channel(wheel, command)
            motor = _motor_torque(state, wanted, momentum)
            outputs.torque[wheel] = motor + _friction_torque(state, motor, momentum)

            reading = inputs.momentum[wheel]
            if state.tachometer_noise > 0.0:
                reading += state.tachometer_noise * state.rng.standard_normal()
            outputs.momentum[wheel] = quantise(reading, state.tachometer_quantisation)
        state.forecast.record(outputs.torque, now)
