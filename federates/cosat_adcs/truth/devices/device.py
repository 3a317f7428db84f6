"""The base classes of sensors and actuators, for the shipped ones and a user's own alike."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from cosat import Federate, Inputs, State
from cosat_adcs.core.ports import DIPOLE, TORQUE
from cosat_adcs.truth.copies import Doubt
from cosat_adcs.truth.devices.channels import Channels
from cosat_adcs.truth.devices.readout import VectorReadout


class Device(Federate):
    """A sensor or an actuator. It works from t = 0 if it can, and otherwise from its first step."""

    def initialize(self, inputs: Inputs) -> Mapping[str, Any] | None:
        """Take a step of no length, unless an input's publisher comes later in the list."""
        if inputs.keys() != self.inputs.keys():
            return None
        return self.step(0.0, 0.0, inputs)


class Sensor(Device):
    """The base of a three-axis sensor with the shipped errors and faults.

    Derive its `Params` from `sensor_params(unit)`. In each step, give the true vector to
    `state.sensor.read`, and publish what that returns unless it is None.
    """

    def setup(self) -> None:
        """Make `self.state`, with the entry `sensor`. A subclass adds its own after this call."""
        if not hasattr(self.params, "mounting"):
            raise ValueError("a Sensor's Params should derive from cosat_adcs.sensor_params(unit)")
        self.state = State({"sensor": VectorReadout(self)})

    def params_changed(self, before: Any) -> None:
        """Take over the errors and faults that an event has set."""
        self.state.sensor.configure(self.params)


class Actuator(Device):
    """The base of an actuator with the shipped faults.

    Derive its `Params` from `actuator_params(unit)`. In each step, give the command to
    `state.actuator.deliver`, and publish the effect of what that returns. An actuator's output is
    its mean effect over the coming step.
    """

    channels = 3
    """How many parts it has that can fail one by one."""

    def setup(self) -> None:
        """Make `self.state`, with the entry `actuator`. A subclass adds its own after this call."""
        if not hasattr(self.params, "dropout"):
            raise ValueError(
                "an Actuator's Params should derive from cosat_adcs.actuator_params(unit)"
            )
        self.state = State({"actuator": Channels(self, self.channels)})

    def cross_check(
        self, federates: Sequence[Federate], subscribed_topics: Collection[str]
    ) -> Iterator[Doubt]:
        """Say so if nothing subscribes to its torque or dipole, which then acts on nothing."""
        for name, port in self.outputs.items():
            topic = f"{self.name}/{name}"
            if port.unit in (TORQUE.unit, DIPOLE.unit) and topic not in subscribed_topics:
                yield self.name, name, f'nothing subscribes to "{topic}", so it has no effect'

    def params_changed(self, before: Any) -> None:
        """Take over the faults that an event has set."""
        self.state.actuator.configure(self.params)
