"""The `thrusters` model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

from cosat import Inputs, Port, State, StepInputs, StepOutputs, Unit, compiled
from cosat_adcs.core import ports
from cosat_adcs.core.parameters import NonNegative, PositivePerAxis
from cosat_adcs.core.vectors import ZERO, Vector, clip, saturate, vector
from cosat_adcs.truth.devices.device import Actuator
from cosat_adcs.truth.devices.parameters import actuator_params


class _Couple:
    """The thrusters about one axis."""

    def __init__(self, torque: float, min_impulse: float) -> None:
        self.torque = torque
        self.min_impulse = min_impulse
        self.asked = 0.0
        """The impulse that is not yet fired."""
        self.burning = 0.0
        """What is left of the pulse that is under way."""

    def fire(self, command: float, period: float) -> float:
        """Take the torque that is asked for, and return the mean over the coming step."""
        self.asked += clip(command, self.torque) * period
        if self.burning == 0.0 and abs(self.asked) >= self.min_impulse:
            self.burning = self.asked
            self.asked = 0.0
        fired = clip(self.burning, self.torque * period)
        self.burning -= fired
        return fired / period


class Thrusters(Actuator):
    """On/off thrusters, a couple each way about each body axis. They never change the orbit.

    The impulse asked for adds up until it is worth a pulse.
    """

    class Params(actuator_params("N*m")):  # type: ignore[misc]
        torque: Annotated[PositivePerAxis, Unit("N*m")]
        """About each axis, while on."""
        min_impulse: Annotated[NonNegative, Unit("N*m*s")] = 0.0
        """Of the shortest pulse."""

    inputs = {"command": replace(ports.TORQUE, doc="The torque wanted.")}
    outputs = {
        "torque": replace(ports.TORQUE, doc="The mean over the coming step."),
        "on_time": Port((3,), "s", doc="About each axis, in the coming step."),
    }

    def setup(self) -> None:
        """Add a couple for each axis to the state."""
        super().setup()
        self.state["full_torque"] = vector(self.params.torque)
        for axis, torque in zip("xyz", self.params.torque, strict=True):
            self.state[f"about_{axis}"] = _Couple(torque, self.params.min_impulse)

    def initialize(self, inputs: Inputs) -> Mapping[str, Any]:
        """Publish from t = 0 on, also if no command is visible yet."""
        return dict(self.step(0.0, 0.0, inputs))

    @compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Fire each couple, and publish the mean torque and the time that it is on."""
        period = state.actuator.period
        command = inputs.command if inputs.has("command") else ZERO
        fired = Vector(
            state.about_x.fire(command.x, period),
            state.about_y.fire(command.y, period),
            state.about_z.fire(command.z, period),
        )
        torque = saturate(state.actuator.deliver(fired), state.full_torque)
        outputs.torque = torque
        for axis in range(3):
            outputs.on_time[axis] = period * abs(torque[axis]) / state.full_torque[axis]
