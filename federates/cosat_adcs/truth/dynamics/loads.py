"""What acts on the body during a step, and the torques that it causes."""

from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import EARTH_MU, EARTH_RATE
from cosat_adcs.core.quaternions import Quaternion, to_body
from cosat_adcs.core.vectors import ZERO, Matrix, Vector, cross, dot, norm

EARTH_SPIN = Vector(0.0, 0.0, EARTH_RATE)


@dataclass
class SmoothInput:
    """A smooth input in GCRF, as the line through its two newest samples.

    That interpolates where the step's end is visible and extrapolates where it is not. Holding the
    newest sample would put the input half a step out of phase.
    """

    is_used: bool
    value: Vector = ZERO
    slope: Vector = ZERO
    stamp: float = 0.0
    has_sample: bool = False

    def take(self, value: Vector, stamp: float | None) -> None:
        """Take in the newest sample. A default has no stamp."""
        time = 0.0 if stamp is None else stamp
        if self.has_sample and time > self.stamp:
            self.slope = (value - self.value) / (time - self.stamp)
        self.value = value
        self.stamp = time
        self.has_sample = True

    def at(self, t: float) -> Vector:
        """The input's value at a time."""
        return self.value + (t - self.stamp) * self.slope


@dataclass
class Disturbances:
    """What the disturbance torques depend on. Each is zero if it is switched off."""

    has_gravity_gradient: bool
    drag_area: float
    """The area times the drag coefficient."""
    solar_area: float
    """The area times the reflectivity."""
    arm: Vector
    """From the centre of mass to the centre of pressure."""
    residual_dipole: Vector
    constant_torque: Vector


@dataclass
class Loads:
    """The inputs of one step. All but the smooth ones are held over it."""

    disturbances: Disturbances
    position: SmoothInput
    velocity: SmoothInput
    field: SmoothInput
    sun: SmoothInput
    wheel_torques: Floats
    torque: Vector = ZERO
    dipole: Vector = ZERO
    drag_factor: float = 0.0
    """The force of the air, over the square of its speed."""
    solar_force: float = 0.0


class Torques(NamedTuple):
    """The torques that come from the surroundings, in body axes."""

    gravity_gradient: Vector
    aerodynamic: Vector
    solar_pressure: Vector
    residual_dipole: Vector
    constant: Vector
    coils: Vector


def _gravity_gradient_torque(inertia: Matrix, position_body: Vector) -> Vector:
    """Torque in body axes from a point-mass Earth."""
    square = dot(position_body, position_body)
    strength = 3.0 * EARTH_MU / (square * square * sqrt(square))
    return strength * cross(position_body, inertia @ position_body)


def torques_at(t: float, attitude: Quaternion, inertia: Matrix, loads: Loads) -> Torques:
    """Each torque of the surroundings, at a time within the step."""
    disturbances = loads.disturbances
    position = loads.position.at(t)
    gradient = ZERO
    if disturbances.has_gravity_gradient:
        gradient = _gravity_gradient_torque(inertia, to_body(attitude, position))
    aerodynamic = ZERO
    if loads.drag_factor:
        wind = cross(EARTH_SPIN, position) - loads.velocity.at(t)
        drag = loads.drag_factor * norm(wind) * wind
        aerodynamic = cross(disturbances.arm, to_body(attitude, drag))
    solar = ZERO
    if loads.solar_force:
        solar = cross(disturbances.arm, to_body(attitude, -loads.solar_force * loads.sun.at(t)))
    residual = ZERO
    coils = ZERO
    if loads.field.is_used:
        field = to_body(attitude, loads.field.at(t))
        residual = cross(disturbances.residual_dipole, field)
        coils = cross(loads.dipole, field)
    return Torques(gradient, aerodynamic, solar, residual, disturbances.constant_torque, coils)


def external_torque(t: float, attitude: Quaternion, inertia: Matrix, loads: Loads) -> Vector:
    """The sum of all torques from outside the spacecraft."""
    each = torques_at(t, attitude, inertia, loads)
    total = loads.torque + each.gravity_gradient + each.aerodynamic + each.solar_pressure
    return total + each.residual_dipole + each.constant + each.coils
