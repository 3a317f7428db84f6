"""The `lead_lag` model."""

from collections.abc import Mapping
from dataclasses import replace
from math import exp, isclose, pi
from typing import Annotated, Any

import numpy as np

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.inertia import Inertia
from cosat_adcs.core.parameters import (
    FOUR_WHEELS,
    Axes,
    NonNegativePerAxis,
    NonNegativeSeconds,
    PositivePerAxis,
    Seconds,
    Triple,
)
from cosat_adcs.core.quaternions import Quaternion, conjugate, rotation_vector, to_body, vector_part
from cosat_adcs.core.vectors import (
    ZERO,
    Vector,
    combine,
    cross,
    dot,
    matrix,
    norm,
    per_axis,
    vector,
)


def _tustin(lead: float, lag: float, period: float) -> Triple:
    """(p, b, c) for which u = g + p e, g <- b g + c e is (lead s + 1) / (lag s + 1)."""
    zero = (2 * lead / period - 1) / (2 * lead / period + 1)
    pole = (2 * lag / period - 1) / (2 * lag / period + 1)
    gain = (1 - pole) / (1 - zero)
    return gain, pole, gain * (pole - zero)


def _feedback_error(offset: Quaternion) -> Vector:
    """The error that the law acts on: the axis toward the plan, times the sine of the angle.

    Past a right angle the sine would fall, to nothing at half a turn. So from there the error
    grows as the angle does.
    """
    turn = rotation_vector(offset)
    angle = norm(turn)
    if angle <= pi / 2:
        return -2.0 * offset.w * vector_part(offset)
    return -(1.0 + angle - pi / 2) / angle * turn


class _Compensator:
    """A lead-lag on each axis, with the coefficients of `_tustin`."""

    def __init__(self, leads: Triple, lags: Triple, period: float) -> None:
        laws = [_tustin(lead, lag, period) for lead, lag in zip(leads, lags, strict=True)]
        self.p, self.b, self.c = map(vector, np.transpose(laws))
        self.memory = ZERO

    def settle(self, error: Vector) -> None:
        """Start as if this error had always been there, with no kick."""
        self.memory = error - per_axis(self.p, error)

    def respond(self, error: Vector) -> Vector:
        """Take the next sample of the error, and return the output."""
        output = self.memory + per_axis(self.p, error)
        self.memory = per_axis(self.b, self.memory) + per_axis(self.c, error)
        return output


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
        "error": ports.vector_port("rad", "body", "The shorter turn to the planned attitude."),
    }

    def setup(self) -> None:
        """Check the command period, and discretise the compensator for it."""
        if "attitude" not in self.subscribed:
            raise ValueError('it needs the input "attitude"')
        params = self.params
        command_period = params.command_period or self.period
        stride = round(command_period / self.period)
        if not isclose(stride * self.period, command_period):
            raise ValueError(
                f'"command_period" should be a whole number of steps of {self.period:g} s'
            )
        momenta = ports.zero_by_default(ports.wheel_momenta(len(params.axes)))
        self.inputs = {**self.inputs, "wheel_momentum": momenta}
        ports.may_be_silent(self, "planned_attitude")
        self.state = {
            "inertia": matrix(params.inertia),
            "axes": np.array(params.axes, float),
            "gain": vector(params.gain),
            "compensator": _Compensator(params.lead, params.lag, command_period),
            "blend": 1 - exp(-self.period / params.smoothing) if params.smoothing else 1.0,
            "stride": stride,
            "smooth_error": ZERO,
            "steps": 0,  # since it last came on
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Command a torque at t = 0, or zero if no plan is visible yet."""
        return dict(self.step(0.0, 0.0, inputs))

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Filter the attitude error, and command a torque when one is due."""
        if not (inputs.has("attitude") and inputs.has("planned_attitude") and inputs.enabled):
            state.steps = 0
            outputs.torque = ZERO
            return
        offset = conjugate(inputs.planned_attitude) * inputs.attitude
        outputs.error = -rotation_vector(offset)

        error = _feedback_error(offset)
        # At half a turn the error changes sides. The lead would take that for motion, and its kick
        # would undo all the damping of a tumble.
        has_changed_sides = dot(error, state.smooth_error) < -1.0
        if state.steps == 0 or has_changed_sides:
            state.smooth_error = error
            state.compensator.settle(error)
        state.smooth_error += state.blend * (error - state.smooth_error)
        is_due = state.steps % state.stride == 0
        state.steps += 1
        if not is_due:
            return

        feedback = per_axis(state.gain, state.compensator.respond(state.smooth_error))
        planned = to_body(offset, inputs.planned_acceleration)
        momentum = state.inertia @ inputs.rate + combine(state.axes, inputs.wheel_momentum)
        torque = state.inertia @ (planned + feedback) + cross(inputs.rate, momentum)
        outputs.torque = torque - inputs.known_torque
