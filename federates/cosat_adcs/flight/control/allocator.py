"""The `allocator` model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import dot
from cosat_adcs.core.parameters import FOUR_WHEELS, Axes, Positive
from cosat_adcs.flight.control.four_wheel import tuned, tuning


class Allocator(cosat.Federate):
    """Shares a torque wanted on the body among the wheels that are working."""

    class Params(cosat.Params):
        method: Literal["pseudo_inverse", "four_wheel"] = "pseudo_inverse"
        """The four-wheel law gives way to the pseudo-inverse while a wheel is out."""
        axes: Axes = FOUR_WHEELS
        max_torque: Annotated[Positive | None, cosat.Unit("N*m")] = None
        """Of one wheel. Past it all are scaled down together, which keeps the direction."""
        max_momentum: Annotated[Positive | None, cosat.Unit("N*m*s")] = None
        """Of one wheel, for the four-wheel law, as are the next three."""
        rho: Annotated[float, Field(gt=0, lt=1)] = 0.65
        tuning_gain: Annotated[Positive, cosat.Unit("1/s")] = 0.05
        max_tuning_rate: Annotated[Positive, cosat.Unit("1/s")] = 0.01

        @model_validator(mode="after")
        def _suits_its_method(self) -> Self:
            if self.method == "four_wheel":
                if len(self.axes) != 4 or not np.allclose(self.axes, FOUR_WHEELS, atol=1e-6):
                    raise ValueError("the four-wheel law is for the default axes only")
                if self.max_momentum is None:
                    raise ValueError('the four-wheel law needs "max_momentum"')
            return self

    params: Params
    inputs = {
        "torque": replace(ports.TORQUE, doc="Wanted on the body."),
        "wheel_momentum": ports.optional(ports.wheel_momenta(4)),
        "working": ports.optional(ports.wheel_flags(4)),
    }
    outputs = {"command": ports.wheel_torques(4)}

    def setup(self) -> None:
        count = len(self.params.axes)
        if self.params.method == "four_wheel" and "wheel_momentum" not in self.subscribed:
            raise ValueError('the four-wheel law needs the input "wheel_momentum"')
        self.inputs = ports.resized(self.inputs, count) | {"torque": self.inputs["torque"]}
        self.outputs = ports.resized(self.outputs, count)
        self._share_among([True] * count)

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        return (
            self.step(0.0, 0.0, inputs)
            if "torque" in inputs
            else {"command": [0.0] * len(self._shares)}
        )

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        params, torque = self.params, inputs["torque"].tolist()
        if inputs["working"] is not None and inputs["working"].tolist() != self._working:
            self._share_among(inputs["working"].tolist())
        commands = [dot(share, torque) for share in self._shares]
        full = params.max_momentum
        if (
            params.method == "four_wheel"
            and full
            and all(self._working)
            and inputs["wheel_momentum"] is not None
        ):
            f, gradient = tuning((inputs["wheel_momentum"] / full).tolist(), params.rho)
            change = max(
                -params.max_tuning_rate, min(-params.tuning_gain * f, params.max_tuning_rate)
            )
            commands = tuned(commands, gradient, change * full)
        if params.max_torque and (excess := max(map(abs, commands)) / params.max_torque) > 1:
            commands = [command / excess for command in commands]
        return {"command": commands}

    def _share_among(self, working: list[bool]) -> None:
        """The body feels the opposite of what the motors give the wheels."""
        axes = np.array(self.params.axes) * np.array(working)[:, None]
        self._working, self._shares = working, (-np.linalg.pinv(axes.T)).tolist()
