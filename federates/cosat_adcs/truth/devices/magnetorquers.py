"""The `magnetorquers` model."""

from collections.abc import Mapping
from dataclasses import replace
from math import floor
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from cosat import Inputs, State, StepInputs, StepOutputs, Unit, compiled
from cosat_adcs.core import ports
from cosat_adcs.core.parameters import NonNegativePerAxis, Seconds
from cosat_adcs.core.vectors import ZERO, saturate, vector
from cosat_adcs.truth.devices.device import Actuator
from cosat_adcs.truth.devices.parameters import actuator_params


def _time_on(t: float, cycle: float, duty: float) -> float:
    """Seconds of current from 0 to t, for coils that are on at the start of each cycle."""
    cycles = floor(t / cycle)
    rest = t - cycles * cycle
    return cycles * duty * cycle + min(rest, duty * cycle)


class Magnetorquers(Actuator):
    """Three coils along the body axes, each with its limit, switched off for part of each cycle."""

    class Params(actuator_params("A*m^2")):  # type: ignore[misc]
        limit: Annotated[NonNegativePerAxis, Unit("A*m^2")] = (0.1, 0.1, 0.1)
        """Each coil saturates by itself."""
        duty_cycle: Annotated[float, Unit("1"), Field(ge=0, le=1)] = 1.0
        """The part of each cycle in which the coils are on."""
        cycle: Seconds | None = None
        """The length of a cycle. By default, one step."""

    inputs = {"command": replace(ports.DIPOLE, doc="The dipole wanted.")}
    outputs = {"dipole": replace(ports.DIPOLE, doc="The mean dipole over the coming step.")}

    def setup(self) -> None:
        """Add the limits and the cycle to the state."""
        super().setup()
        self.state |= {
            "limit": vector(self.params.limit),
            "duty_cycle": self.params.duty_cycle,
            "cycle": self.params.cycle or 0.0,
            "dipole": np.zeros(3),  # as last published
        }

    def initialize(self, inputs: Inputs) -> Mapping[str, Any]:
        """Publish from t = 0 on, also if no command is visible yet."""
        return dict(self.step(0.0, 0.0, inputs))

    @compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Publish the mean dipole over the coming step, for the time that the coils are on."""
        period = state.actuator.period
        share = state.duty_cycle
        if state.cycle > 0.0:
            before = _time_on(t + dt, state.cycle, state.duty_cycle)
            after = _time_on(t + dt + period, state.cycle, state.duty_cycle)
            share = (after - before) / period
        command = inputs.command if inputs.has("command") else ZERO
        while_on = saturate(state.actuator.deliver(saturate(command, state.limit)), state.limit)
        for coil in range(3):
            if not state.actuator.is_stuck[coil]:  # a stuck driver switches no more
                state.dipole[coil] = share * while_on[coil]
        outputs.dipole = saturate(vector(state.dipole, 0), state.limit)
