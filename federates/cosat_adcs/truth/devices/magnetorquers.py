"""The `magnetorquers` model."""

from dataclasses import replace
from math import floor
from typing import Annotated

from pydantic import Field

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.parameters import NonNegativePerAxis, Seconds
from cosat_adcs.core.vectors import ZERO, saturate, vector
from cosat_adcs.truth.devices.actuator import Actuator
from cosat_adcs.truth.devices.faults import actuator_fault_params


def time_on(t: float, cycle: float, duty: float) -> float:
    """Seconds of current from 0 to t, for coils that are on at the start of each cycle."""
    cycles = floor(t / cycle)
    rest = t - cycles * cycle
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

    def setup(self) -> None:
        super().setup()
        self.state |= {
            "limit": vector(self.params.limit),
            "duty_cycle": float(self.params.duty_cycle),
            "cycle": float(self.params.cycle or 0.0),
        }

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        share = state.duty_cycle
        if state.cycle > 0.0:
            before = time_on(t + dt, state.cycle, state.duty_cycle)
            after = time_on(t + dt + state.period, state.cycle, state.duty_cycle)
            share = (after - before) / state.period
        command = inputs.command if inputs.has("command") else ZERO
        dipole = state.faults.pass_on_axes(saturate(command, state.limit), state.period)
        outputs.dipole = share * saturate(dipole, state.limit)
