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
)
from cosat_adcs.core.vectors import ZERO, dot, vector
from cosat_adcs.flight.guidance.slew import Slew
from cosat_adcs.flight.guidance.targets import Target, ground_point, onto_z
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
        "attitude": replace(ports.ATTITUDE, default=None, doc="Where the first slew starts."),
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
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Plan the attitude at t = 0, if the inputs are visible by then."""
        return dict(self.step(0.0, 0.0, inputs))

    def params_changed(self, before: Params) -> None:
        """Have the next step begin a slew to the new target."""
        self.state.has_changed = True

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Publish the planned attitude, with its rate and acceleration."""
        now = t + dt
        target = state.target
        if target.pointing == "sun":
            if not inputs.has("sun"):
                return
            target.sun = inputs.sun
        elif target.pointing != "inertial":
            if not (inputs.has("position") and inputs.has("velocity")):
                return
            target.follow_orbit(now, inputs.position, inputs.velocity)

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
            offset = onto_z(vector(params.boresight))
        place = ground_point(params.latitude or 0.0, params.longitude or 0.0, params.altitude)
        epoch = centuries_since_j2000(self.epoch) if self.epoch else 0.0
        return Target(params.pointing, offset, place, epoch)


def _begin_slew_if_due(state: State, now: float, dt: float, inputs: StepInputs) -> None:
    """Slew from the craft's attitude on being enabled, or from the last plan after an event."""
    if not inputs.enabled:
        state.is_engaged = False
    if inputs.enabled and not state.is_engaged and inputs.has("attitude"):
        state.is_engaged = True
        state.slew.begin(now, conjugate(state.target.attitude(0.0)) * inputs.attitude)
    elif state.has_changed and state.has_attitude:
        state.slew.begin(now - dt, conjugate(state.target.attitude(-dt)) * state.attitude)
    state.has_changed = False


def _planned(state: State, now: float, ahead: float) -> Quaternion:
    """The attitude wanted so many seconds from now, with the slew that is under way."""
    attitude: Quaternion = state.target.attitude(ahead)
    if state.slew.is_under_way(now):
        attitude = attitude * state.slew.offset(now + ahead)
    return attitude
