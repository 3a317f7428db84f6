"""The `allocator` model."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.parameters import FOUR_WHEELS, Axes, Positive, select
from cosat_adcs.core.vectors import clip, dot, row
from cosat_adcs.flight.control.four_wheel import tune, tuning

Flags = NDArray[np.bool_]

# Axes that lie in a plane leave it by their rounding. A torque across it would take enormous
# commands, and scaling those down to the limit would leave nothing for the other two axes.
_LEAST_AUTHORITY = 1e-3


def _shares_among(axes: Axes, working: Flags) -> Floats:
    """A row for each wheel: its motor's torque for a unit torque on the body about each axis.

    The body feels the opposite of what the motors give the wheels.
    """
    working_axes = np.array(axes) * working[:, None]
    return np.ascontiguousarray(-np.linalg.pinv(working_axes.T, _LEAST_AUTHORITY), float)


def _update_working(state: State, working: Flags) -> None:
    """Work out the shares anew if a wheel has failed or recovered."""
    for wheel in range(len(working)):
        if working[wheel] != state.working[wheel]:
            state.working = working
            state.update_shares()
            return


def _scale_within(commands: Floats, limit: float) -> None:
    """Scale all commands down together, so that none is past the limit."""
    largest = 0.0
    for wheel in range(len(commands)):
        largest = max(largest, abs(commands[wheel]))
    excess = largest / limit
    if excess > 1.0:
        for wheel in range(len(commands)):
            commands[wheel] /= excess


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
        """Size the ports for the wheels, and work out each wheel's share of a torque."""
        params = self.params
        if params.method == "four_wheel" and "wheel_momentum" not in self.subscribed:
            raise ValueError('the four-wheel law needs the input "wheel_momentum"')
        count = len(params.axes)
        self.inputs = ports.resized(self.inputs, count)
        self.outputs = ports.resized(self.outputs, count)
        working = np.ones(count, bool)
        self.state = {
            "is_four_wheel": params.method == "four_wheel",
            "max_torque": params.max_torque or inf,
            "max_momentum": params.max_momentum or inf,
            **select(params, "rho", "tuning_gain", "max_tuning_rate"),
            "working": working,
            "all_work": True,
            "shares": _shares_among(params.axes, working),
            "update_shares": self._update_shares,
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Command the wheels at t = 0, with zeros if no torque is visible yet."""
        if "torque" not in inputs:
            return {"command": [0.0] * len(self.params.axes)}
        return dict(self.step(0.0, 0.0, inputs))

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Command each wheel with its share of the torque, within the limit."""
        if inputs.has("working"):
            _update_working(state, inputs.working)
        commands = outputs.command
        for wheel in range(len(commands)):
            commands[wheel] = dot(row(state.shares, wheel), inputs.torque)
        if state.is_four_wheel and state.all_work and inputs.has("wheel_momentum"):
            f, gradient = tuning(inputs.wheel_momentum, state.max_momentum, state.rho)
            tuning_rate = clip(-state.tuning_gain * f, state.max_tuning_rate)
            tune(commands, gradient, tuning_rate * state.max_momentum)
        _scale_within(commands, state.max_torque)

    def _update_shares(self) -> None:
        self.state.shares = _shares_among(self.params.axes, self.state.working)
        self.state.all_work = bool(self.state.working.all())
