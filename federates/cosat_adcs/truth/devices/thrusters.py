"""The `thrusters` model."""

from collections.abc import Mapping
from dataclasses import replace
from math import copysign
from typing import Annotated, Any

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import ZERO, saturate
from cosat_adcs.core.parameters import NonNegative, PositivePerAxis
from cosat_adcs.truth.devices.actuator import Actuator
from cosat_adcs.truth.devices.faults import actuator_fault_params


class Thrusters(Actuator):
    """On/off thrusters, a couple each way about each body axis. They never change the orbit.

    The impulse asked for adds up until it is worth a pulse.
    """

    class Params(actuator_fault_params("N*m")):  # type: ignore[misc]
        torque: Annotated[PositivePerAxis, cosat.Unit("N*m")]
        """About each axis, while on."""
        min_impulse: Annotated[NonNegative, cosat.Unit("N*m*s")] = 0.0
        """Of the shortest pulse."""

    inputs = {"command": replace(ports.TORQUE, doc="The torque wanted.")}
    outputs = {
        "torque": replace(ports.TORQUE, doc="The mean over the coming step."),
        "on_time": cosat.Port((3,), "s", doc="About each axis, in the coming step."),
    }

    def setup(self) -> None:
        super().setup()
        self._asked, self._burning = [0.0] * 3, [0.0] * 3  # impulses: not yet fired, and under way

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        full, period = self.params.torque, self.period
        command = saturate(inputs["command"].tolist() if "command" in inputs else ZERO, full)
        means = []
        for k in range(3):
            self._asked[k] += command[k] * period
            if not self._burning[k] and abs(self._asked[k]) >= self.params.min_impulse:
                self._burning[k], self._asked[k] = self._asked[k], 0.0
            fired = copysign(min(abs(self._burning[k]), full[k] * period), self._burning[k])
            self._burning[k] -= fired
            means.append(fired / period)
        torque = saturate(self.faults.pass_on(means, period), full)
        return {"torque": torque, "on_time": [period * abs(torque[k]) / full[k] for k in range(3)]}
