"""The `wheel_odometry` model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import IDENTITY, ZERO, Quaternion, Vector, normalized, to_body
from cosat_adcs.core.inertia import Inertia
from cosat_adcs.core.parameters import FIXED, FOUR_WHEELS, Axes, Triple
from cosat_adcs.flight.estimation.estimator import propagate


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
        count, measured = len(self.params.axes), self.params.speeds == "measured"
        self.inputs = {
            "tracker": replace(self.inputs["tracker"], max_age=self.period / 2),
            "wheel_momentum": replace(ports.wheel_momenta(count), default=... if measured else 0.0),
            "wheel_command": replace(ports.wheel_torques(count), default=0.0 if measured else ...),
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        self._attitude: Quaternion | None = None
        self._rate: Vector = ZERO
        self._commanded = np.zeros(len(self.params.axes))
        return self.step(0.0, 0.0, inputs)

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        params = self.params
        self._commanded = self._commanded + dt * inputs.get("wheel_command", 0.0)
        wheels = (
            inputs.get("wheel_momentum", self._commanded)
            if params.speeds == "measured"
            else self._commanded
        )
        total = to_body(self._attitude or IDENTITY, params.total_momentum)
        rate = np.linalg.solve(params.inertia, total - wheels @ np.array(params.axes)).tolist()
        if inputs["tracker"] is not None:
            self._attitude = normalized(inputs["tracker"].tolist(), near=self._attitude or IDENTITY)
        elif self._attitude is not None:
            self._attitude = propagate(self._attitude, self._rate, rate, dt)
        self._rate = rate
        return {"rate": rate} | ({"attitude": self._attitude} if self._attitude else {})
