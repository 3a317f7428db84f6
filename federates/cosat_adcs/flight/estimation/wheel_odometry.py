"""The `wheel_odometry` model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.inertia import Inertia
from cosat_adcs.core.parameters import FIXED, FOUR_WHEELS, Axes, Triple
from cosat_adcs.core.quaternions import IDENTITY, normalized, to_body
from cosat_adcs.core.vectors import ZERO, combine, matrix, vector
from cosat_adcs.flight.estimation.propagation import propagate


class WheelOdometry(cosat.Federate):
    """Attitude with no gyro: a star tracker, bridged by the rate that the wheels' momentum implies.

    It takes the total momentum to be known and constant, so any outside torque makes it drift.
    """

    class Params(cosat.Params):
        inertia: Inertia
        axes: Axes = FOUR_WHEELS
        speeds: Annotated[Literal["measured", "commanded"], FIXED] = "measured"
        """The tachometers' readings, or the sum of the commands, which a lagging wheel belies."""
        total_momentum: Annotated[Triple, cosat.Unit("N*m*s")] = ZERO
        """Of body and wheels together, in GCRF."""

    params: Params
    inputs = {
        "tracker": ports.optional(ports.ATTITUDE),
        "wheel_momentum": ports.wheel_momenta(4),
        "wheel_command": ports.wheel_torques(4),
    }
    outputs = {"attitude": ports.ATTITUDE, "rate": ports.RATE}

    def setup(self) -> None:
        """Size the wheels' inputs, and require the one that `speeds` names."""
        params = self.params
        count = len(params.axes)
        is_measured = params.speeds == "measured"
        momentum = ports.wheel_momenta(count)
        command = ports.wheel_torques(count)
        self.inputs = {
            "tracker": replace(self.inputs["tracker"], max_age=self.period / 2),
            "wheel_momentum": momentum if is_measured else ports.zero_by_default(momentum),
            "wheel_command": ports.zero_by_default(command) if is_measured else command,
        }
        self.state = {
            "inverse_inertia": matrix(np.linalg.inv(params.inertia)),
            "axes": np.array(params.axes, float),
            "is_measured": is_measured,
            "total_momentum": vector(params.total_momentum),
            "commanded_momentum": ZERO,
            "has_attitude": False,
            "attitude": IDENTITY,
            "rate": ZERO,
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Estimate the rate at t = 0, and the attitude if the tracker is visible by then."""
        return dict(self.step(0.0, 0.0, inputs))

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Take the rate from the wheels, and the attitude from the tracker or else that rate."""
        if inputs.has("wheel_command"):
            state.commanded_momentum += dt * combine(state.axes, inputs.wheel_command)
        wheels = state.commanded_momentum
        if state.is_measured and inputs.has("wheel_momentum"):
            wheels = combine(state.axes, inputs.wheel_momentum)
        rate = state.inverse_inertia @ (to_body(state.attitude, state.total_momentum) - wheels)

        if inputs.has("tracker"):
            state.attitude = normalized(inputs.tracker, state.attitude)
            state.has_attitude = True
        elif state.has_attitude:
            state.attitude = propagate(state.attitude, state.rate, rate, dt)
        state.rate = rate
        outputs.rate = rate
        if state.has_attitude:
            outputs.attitude = state.attitude
