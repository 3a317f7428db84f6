"""The `magnetorquers` model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import ZERO, saturate, scale
from cosat_adcs.core.parameters import NonNegativePerAxis, Seconds
from cosat_adcs.truth.devices.actuator import Actuator
from cosat_adcs.truth.devices.faults import actuator_fault_params


def time_on(t: float, cycle: float, duty: float) -> float:
    """Seconds of current from 0 to t, for coils that are on at the start of each cycle."""
    cycles, rest = divmod(t, cycle)
    return cycles * duty * cycle + min(rest, duty * cycle)


class Magnetorquers(Actuator):
    """Three coils along the body axes, each with its limit, switched off for part of each cycle."""

    class Params(actuator_fault_params("A*m^2")):  # type: ignore[misc]
        limit: Annotated[NonNegativePerAxis, cosat.Unit("A*m^2")] = (0.1, 0.1, 0.1)
        """Each coil saturates by itself."""
        duty_cycle: Annotated[float, cosat.Unit("1"), Field(ge=0, le=1)] = 1.0
        """The part of each cycle in which the coils are on."""
        cycle: Seconds | None = None
        """The length of a cycle. By default, one step."""

    inputs = {"command": replace(ports.DIPOLE, doc="The dipole wanted.")}
    outputs = {"dipole": replace(ports.DIPOLE, doc="The mean dipole over the coming step.")}

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        share = duty = self.params.duty_cycle
        if cycle := self.params.cycle:
            on = time_on(t + dt + self.period, cycle, duty) - time_on(t + dt, cycle, duty)
            share = on / self.period
        command = inputs["command"].tolist() if "command" in inputs else ZERO
        dipole = self.faults.pass_on(saturate(command, self.params.limit), self.period)
        return {"dipole": scale(share, saturate(dipole, self.params.limit))}
