"""The `guidance` model."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import pi, radians
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.constants import EARTH_RATE
from cosat_adcs.core.geometry import (
    IDENTITY,
    ZERO,
    Quaternion,
    Vector,
    add,
    conjugate,
    cross,
    dot,
    from_roll_pitch_yaw,
    multiply,
    normalized,
    orbital_frame,
    orbital_rate,
    rotation_vector,
    scale,
    subtract,
    to_body,
    transform,
)
from cosat_adcs.core.parameters import Angle, Direction, Positive, Triple, UnitQuaternion
from cosat_adcs.flight.guidance.slew import Slew
from cosat_adcs.flight.guidance.targets import ground_point, looking_along, onto_z
from cosat_adcs.flight.navigation import frames
from cosat_adcs.flight.navigation.coasting import coast

Plan = Callable[[float], Quaternion]
"""The attitude wanted so many seconds from now."""

PROBE = 0.05  # seconds each way, over which rate and acceleration are taken as differences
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
        pointing = self.params.pointing
        if missing := [name for name in _NEEDS[pointing] if name not in self.subscribed]:
            raise ValueError(f'{pointing} pointing needs the input "{missing[0]}"')
        if pointing == "target" and self.epoch is None:
            raise ValueError('a ground target needs the scenario\'s "epoch"')

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any] | None:
        self._slew: Slew | None = None
        self._last: Quaternion | None = None
        self._is_engaged = self._has_changed = False
        self._offset = from_roll_pitch_yaw(self.params.roll_pitch_yaw)
        return self.step(0.0, 0.0, inputs)

    def params_changed(self, before: Params) -> None:
        self._has_changed, self._offset = True, from_roll_pitch_yaw(self.params.roll_pitch_yaw)

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any] | None:
        params, now = self.params, t + dt
        for name in _NEEDS[params.pointing]:
            if inputs[name] is None:
                return None
        origin, since = self._last if self._has_changed else None, -dt
        if not inputs["enabled"]:
            self._is_engaged = False
        elif not self._is_engaged and inputs["attitude"] is not None:
            self._is_engaged, origin, since = True, inputs["attitude"].tolist(), 0.0
        self._has_changed = False
        if origin is not None:
            offset = multiply(conjugate(self._target(now, inputs)(since)), origin)
            self._slew = Slew(now + since, offset, params.max_rate, params.max_acceleration)
        slew = self._slew = self._slew if self._slew and now < self._slew.end else None

        if slew is None and params.pointing == "nadir":  # the usual case has a closed form
            attitude, rate, acceleration = self._at_nadir(inputs)
        else:
            target = self._target(now, inputs)
            attitude, rate, acceleration = _differentiated(
                (lambda ahead: multiply(target(ahead), slew.offset(now + ahead)))
                if slew
                else target
            )
        self._last = normalized(attitude, near=self._last or IDENTITY)
        return {
            "attitude": self._last,
            "rate": rate,
            "acceleration": acceleration,
            "slewing": slew is not None,
        }

    def _at_nadir(self, inputs: cosat.Inputs) -> tuple[Quaternion, Vector, Vector]:
        position, velocity = inputs["position"].tolist(), inputs["velocity"].tolist()
        attitude = multiply(orbital_frame(position, velocity), self._offset)
        rate = to_body(attitude, orbital_rate(position, velocity))
        return attitude, rate, scale(-2 * dot(position, velocity) / dot(position, position), rate)

    def _target(self, now: float, inputs: cosat.Inputs) -> Plan:
        params = self.params
        if params.pointing == "inertial":
            return lambda _: params.attitude
        mounted = onto_z(params.boresight)
        if params.pointing == "sun":
            fixed = multiply(looking_along(inputs["sun"].tolist(), (0.0, 0.0, 1.0)), mounted)
            return lambda _: fixed
        orbit = inputs["position"].tolist(), inputs["velocity"].tolist()
        if params.pointing == "nadir":
            return lambda ahead: multiply(orbital_frame(*coast(*orbit, ahead)), self._offset)

        assert self.epoch
        centuries = frames.centuries_since_j2000(self.epoch) + now / frames.CENTURY
        from_teme, spin = frames.teme_to_gcrf(centuries).tolist(), frames.sidereal_angle(centuries)
        place = ground_point(params.latitude or 0.0, params.longitude or 0.0, params.altitude)

        def at_the_ground(ahead: float) -> Quaternion:
            position, velocity = coast(*orbit, ahead)
            target = transform(from_teme, frames.turned_about_z(spin + EARTH_RATE * ahead, place))
            return multiply(
                looking_along(subtract(target, position), cross(velocity, position)), mounted
            )

        return at_the_ground


def _differentiated(plan: Plan) -> tuple[Quaternion, Vector, Vector]:
    """The attitude now, and its rate and acceleration in its own axes."""
    attitude = plan(0.0)
    back, ahead = (rotation_vector(multiply(conjugate(attitude), plan(s))) for s in (-PROBE, PROBE))
    return attitude, scale(0.5 / PROBE, subtract(ahead, back)), scale(PROBE**-2, add(ahead, back))
