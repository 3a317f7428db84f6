"""The `guidance` model."""

from collections.abc import Mapping
from dataclasses import replace
from math import pi, radians
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.parameters import Angle, Direction, Positive, Triple, UnitQuaternion
from cosat_adcs.core.quaternions import (
    IDENTITY,
    Quaternion,
    conjugate,
    from_roll_pitch_yaw,
    normalized,
    orbital_rate,
    quaternion,
    rotation_vector,
    to_body,
    to_inertial,
)
from cosat_adcs.core.vectors import ZERO, Vector, dot, norm, vector
from cosat_adcs.flight.guidance.slew import Slew
from cosat_adcs.flight.guidance.targets import Target, boresight_offset, ground_point
from cosat_adcs.flight.guidance.turning import Turning
from cosat_adcs.flight.navigation.frames import centuries_since_j2000

DELTA_T = 0.05  # seconds each way, over which rate and acceleration are taken as differences
_NEEDS = {
    "inertial": (),
    "nadir": ("position", "velocity"),
    "sun": ("sun",),
    "target": ("position", "velocity"),
}


class Guidance(cosat.Federate):
    """The attitude to hold: inertial, nadir, Sun or a ground target, reached by a smooth slew.

    A slew starts when an event changes the parameters, and from the input `attitude` each time the
    guidance is enabled.
    """

    class Params(cosat.Params):
        pointing: Literal["inertial", "nadir", "sun", "target"] = "nadir"
        attitude: UnitQuaternion = IDENTITY
        """For inertial pointing."""
        roll_pitch_yaw: Annotated[Triple, cosat.Unit("rad")] = ZERO
        """For nadir pointing: from the orbital frame."""
        boresight: Direction = (0.0, 0.0, 1.0)
        """The body axis that points at the Sun or the target."""
        latitude: Annotated[Angle, Field(ge=-pi / 2, le=pi / 2)] | None = None
        """Of the target, on WGS84."""
        longitude: Annotated[Angle, Field(ge=-2 * pi, le=2 * pi)] | None = None
        altitude: Annotated[float, cosat.Unit("m")] = 0.0
        max_rate: Annotated[Positive, cosat.Unit("rad/s")] = radians(0.5)
        """Of a slew, on top of the target's own motion."""
        max_acceleration: Annotated[Positive, cosat.Unit("rad/s^2")] = radians(0.02)

        @model_validator(mode="after")
        def _has_its_target(self) -> Self:
            if self.pointing == "target" and None in (self.latitude, self.longitude):
                raise ValueError('pointing at a target needs "latitude" and "longitude"')
            return self

    params: Params
    inputs = {
        "position": ports.optional(ports.POSITION),
        "velocity": ports.optional(ports.VELOCITY),
        "sun": ports.optional(ports.SUN),
        "attitude": replace(ports.fresh(ports.ATTITUDE), doc="Where the first slew starts."),
        "enabled": ports.ENABLED,
    }
    outputs = {
        "attitude": ports.ATTITUDE,
        "rate": ports.PLANNED_RATE,
        "acceleration": ports.PLANNED_ACCELERATION,
        "slewing": cosat.Port(dtype=bool),
    }

    def setup(self) -> None:
        """Check that the pointing has the inputs that it needs, and make its target."""
        pointing = self.params.pointing
        for name in _NEEDS[pointing]:
            if name not in self.subscribed:
                raise ValueError(f'{pointing} pointing needs the input "{name}"')
        if pointing == "target" and self.epoch is None:
            raise ValueError('a ground target needs the scenario\'s "epoch"')
        self.state = {
            "target": self._target(),
            "slew": Slew(self.params.max_rate, self.params.max_acceleration),
            "is_engaged": False,
            "has_changed": False,
            "has_attitude": False,
            "attitude": IDENTITY,
            "rate": ZERO,
            "craft": Turning(),
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Plan the attitude at t = 0, if the inputs are visible by then."""
        return dict(self.step(0.0, 0.0, inputs))

    def params_changed(self, before: Params) -> None:
        """Have the next step begin a slew to the new target."""
        if self.params != before:
            self.state.has_changed = True

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Publish the planned attitude, with its rate and acceleration."""
        now = t + dt
        target = state.target
        if target.pointing == "sun":
            if not inputs.has("sun"):
                return
            target.follow_sun(now, inputs.sun)
        elif target.pointing != "inertial":
            if not (inputs.has("position") and inputs.has("velocity")):
                return
            stamp = _stamp_or(inputs.stamp("position"), now)
            target.follow_orbit(now, stamp, inputs.position, inputs.velocity)

        _begin_slew_if_due(state, now, dt, inputs)
        attitude = _planned(state, now, 0.0)
        is_slewing = state.slew.is_under_way(now)
        if target.pointing == "nadir" and not is_slewing:  # the usual case has a closed form
            position = target.position
            rate = to_body(attitude, orbital_rate(position, target.velocity))
            acceleration = -2.0 * dot(position, target.velocity) / dot(position, position) * rate
        else:
            back = rotation_vector(conjugate(attitude) * _planned(state, now, -DELTA_T))
            ahead = rotation_vector(conjugate(attitude) * _planned(state, now, DELTA_T))
            rate = 0.5 / DELTA_T * (ahead - back)
            acceleration = 1.0 / (DELTA_T * DELTA_T) * (ahead + back)

        state.attitude = normalized(attitude, state.attitude)
        state.rate = rate
        state.has_attitude = True
        outputs.attitude = state.attitude
        outputs.rate = rate
        outputs.acceleration = acceleration
        outputs.slewing = is_slewing

    def _target(self) -> Target:
        params = self.params
        if params.pointing == "inertial":
            offset = quaternion(params.attitude)
        elif params.pointing == "nadir":
            offset = from_roll_pitch_yaw(vector(params.roll_pitch_yaw))
        else:
            offset = boresight_offset(vector(params.boresight))
        place = ground_point(params.latitude or 0.0, params.longitude or 0.0, params.altitude)
        epoch = centuries_since_j2000(self.epoch) if self.epoch else 0.0
        return Target(params.pointing, offset, place, epoch)


def _stamp_or(stamp: float | None, now: float) -> float:
    """An input's stamp. A default has none, and is taken to be of now."""
    if stamp is None:
        return now
    return stamp


def _begin_slew_if_due(state: State, now: float, dt: float, inputs: StepInputs) -> None:
    """Slew from the craft's attitude on being enabled, or from the last plan after an event."""
    if not inputs.enabled:
        state.is_engaged = False
    if inputs.has("attitude"):
        state.craft.take(_stamp_or(inputs.stamp("attitude"), now), inputs.attitude)
    if inputs.enabled and not state.is_engaged and inputs.has("attitude"):
        state.is_engaged = True
        offset = conjugate(state.target.attitude(0.0)) * inputs.attitude
        state.slew.begin(now, offset, _rate_kept_by_craft(state, dt))
    elif state.has_changed and state.has_attitude:
        offset = conjugate(state.target.attitude(-dt)) * state.attitude
        state.slew.begin(now - dt, offset, to_body(state.attitude, _rate_to_brake(state, dt)))
    state.has_changed = False


def _target_rate(target: Target, ahead: float) -> Vector:
    """The target's angular velocity so many seconds from now, in inertial axes."""
    turn = target.attitude(ahead + DELTA_T) * conjugate(target.attitude(ahead - DELTA_T))
    return 0.5 / DELTA_T * rotation_vector(turn)


def _rate_to_brake(state: State, dt: float) -> Vector:
    """The last step's planned rate relative to the target, in inertial axes.

    It is zero if the acceleration allowed would take it away in a tenth of a step.
    """
    rate = to_inertial(state.attitude, state.rate) - _target_rate(state.target, -dt)
    if not state.has_attitude or norm(rate) <= 0.1 * dt * state.slew.max_acceleration:
        return ZERO
    return rate


def _rate_kept_by_craft(state: State, dt: float) -> Vector:
    """As much of the rate to brake as the craft has, in its own axes.

    While the guidance was disabled, the craft may have gone on with a slew, or have stopped.
    """
    craft = state.craft
    planned = to_body(craft.attitude, _rate_to_brake(state, dt))
    if norm(planned) == 0.0:
        return ZERO
    measured = craft.rate - to_body(craft.attitude, _target_rate(state.target, -dt))
    share = dot(measured, planned) / dot(planned, planned)
    return min(1.0, max(0.0, share)) * planned


def _planned(state: State, now: float, ahead: float) -> Quaternion:
    """The attitude wanted so many seconds from now, with the slew that is under way."""
    attitude: Quaternion = state.target.attitude(ahead)
    if state.slew.is_under_way(now):
        attitude = attitude * state.slew.offset(now + ahead)
    return attitude
