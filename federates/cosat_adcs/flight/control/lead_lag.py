"""The `lead_lag` model."""

from collections.abc import Mapping
from dataclasses import replace
from math import exp, isclose
from typing import Annotated, Any

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import (
    ZERO,
    Vector,
    add,
    combine,
    conjugate,
    cross,
    multiply,
    per_axis,
    scale,
    subtract,
    to_body,
    transform,
)
from cosat_adcs.core.inertia import Inertia
from cosat_adcs.core.parameters import (
    FOUR_WHEELS,
    Axes,
    NonNegativePerAxis,
    NonNegativeSeconds,
    PositivePerAxis,
    Seconds,
)


def tustin(lead: float, lag: float, period: float) -> Vector:
    """(p, b, c) for which u = g + p e, g <- b g + c e is (lead s + 1) / (lag s + 1)."""
    a, b = ((2 * time / period - 1) / (2 * time / period + 1) for time in (lead, lag))
    p = (1 - b) / (1 - a)
    return p, b, p * (b - a)


class LeadLag(cosat.Federate):
    """The digital attitude law: a lead-lag on each axis, with the plan's acceleration fed forward.

    The feedback uses the attitude alone. The rate and the wheels' momentum serve only to cancel the
    gyroscopic torque.
    """

    class Params(cosat.Params):
        inertia: Inertia
        gain: Annotated[NonNegativePerAxis, cosat.Unit("1/s^2")]
        """Acceleration for each radian of error."""
        lead: Annotated[PositivePerAxis, cosat.Unit("s")]
        lag: Annotated[PositivePerAxis, cosat.Unit("s")]
        smoothing: NonNegativeSeconds = 0.0
        """The time constant of a low-pass filter on the error, which runs at every step."""
        command_period: Seconds | None = None
        """A whole number of steps, over which the torque is held. By default, one."""
        axes: Axes = FOUR_WHEELS
        """Of the wheels."""

    params: Params
    inputs = {
        "attitude": ports.fresh(ports.ATTITUDE),
        "rate": ports.zero_by_default(ports.fresh(ports.RATE)),
        "planned_attitude": ports.ATTITUDE,
        "planned_acceleration": ports.zero_by_default(ports.PLANNED_ACCELERATION),
        "wheel_momentum": ports.zero_by_default(ports.wheel_momenta(4)),
        "known_torque": replace(ports.TORQUE, default=0.0, doc="From outside, such as unloading."),
        "enabled": ports.ENABLED,
    }
    outputs = {
        "torque": replace(ports.TORQUE, doc="Wanted on the body."),
        "error": cosat.Port((3,), "rad", "body", doc="Toward the planned attitude."),
    }

    def setup(self) -> None:
        if "attitude" not in self.subscribed:
            raise ValueError('it needs the input "attitude"')
        params, period = self.params, self.params.command_period or self.period
        self._stride = round(period / self.period)
        if not isclose(self._stride * self.period, period):
            raise ValueError(
                f'"command_period" should be a whole number of steps of {self.period:g} s'
            )
        laws = [
            tustin(lead, lag, period) for lead, lag in zip(params.lead, params.lag, strict=True)
        ]
        self._p, self._b, self._c = zip(*laws, strict=True)
        self._blend = 1 - exp(-self.period / params.smoothing) if params.smoothing else 1.0
        momenta = ports.zero_by_default(ports.wheel_momenta(len(params.axes)))
        self.inputs = {**self.inputs, "wheel_momentum": momenta}

    def params_changed(self, before: Params) -> None:
        self.setup()

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        self._error: Vector | None = None
        return self.step(0.0, 0.0, inputs) if "planned_attitude" in inputs else {"torque": ZERO}

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        if inputs["attitude"] is None or not inputs["enabled"]:
            self._error = None
            return {"torque": ZERO}
        offset = multiply(
            conjugate(inputs["planned_attitude"].tolist()), inputs["attitude"].tolist()
        )
        error = scale(-2 * offset[0], offset[1:])
        if self._error is None:  # start as if this error had always been there, with no kick
            self._error = error
            self._steps = 0
            self._memory = subtract(error, per_axis(self._p, error))
        smooth = self._error = add(self._error, scale(self._blend, subtract(error, self._error)))
        self._steps += 1
        if (self._steps - 1) % self._stride:
            return {"error": error}

        params = self.params
        feedback = per_axis(params.gain, add(self._memory, per_axis(self._p, smooth)))
        self._memory = add(per_axis(self._b, self._memory), per_axis(self._c, smooth))
        planned = to_body(offset, inputs["planned_acceleration"].tolist())
        rate = inputs["rate"].tolist()
        momentum = add(
            transform(params.inertia, rate), combine(params.axes, inputs["wheel_momentum"].tolist())
        )
        torque = add(transform(params.inertia, add(planned, feedback)), cross(rate, momentum))
        return {"torque": subtract(torque, inputs["known_torque"].tolist()), "error": error}
