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
class Line:
    """A smooth input in GCRF, as the line through its two newest samples.

    That interpolates where the step's end is visible and extrapolates where it is not. Holding the
    newest sample would put the input half a step out of phase.
    """

    is_used: bool
    value: Vector = ZERO
    slope: Vector = ZERO
    stamp: float = 0.0
    has_sample: bool = False


def follow(line: Line, value: Vector, stamp: float | None) -> None:
    """Take in the newest sample. A default has no stamp."""
    time = 0.0 if stamp is None else stamp
    if line.has_sample and time > line.stamp:
        line.slope = (value - line.value) / (time - line.stamp)
    line.value = value
    line.stamp = time
    line.has_sample = True


def value_at(line: Line, t: float) -> Vector:
    """Where the line is at a time."""
    return line.value + (t - line.stamp) * line.slope


@dataclass
class Exposure:
    """How the surroundings take hold of the spacecraft. What is switched off is zero."""

    has_gravity_gradient: bool
    drag_area: float
    """Times the drag coefficient."""
    solar_area: float
    """Times the reflectivity."""
    arm: Vector
    """From the centre of mass to the centre of pressure."""
    residual_dipole: Vector
    constant_torque: Vector


@dataclass
class Loads:
    """The inputs of one step. All but the lines are held over it."""

    exposure: Exposure
    position: Line
    velocity: Line
    field: Line
    sun: Line
    wheel_torques: Floats
    torque: Vector = ZERO
    dipole: Vector = ZERO
    drag: float = 0.0
    """The force of the air, over the square of its speed."""
    sunlight: float = 0.0
    """Its force."""


class Torques(NamedTuple):
    """Those that come from the surroundings, in body axes."""

    gravity_gradient: Vector
    aerodynamic: Vector
    solar_pressure: Vector
    residual_dipole: Vector
    constant: Vector
    coils: Vector


def gravity_gradient_torque(inertia: Matrix, position_body: Vector) -> Vector:
    """Torque in body axes from a point-mass Earth."""
    square = dot(position_body, position_body)
    strength = 3.0 * EARTH_MU / (square * square * sqrt(square))
    return strength * cross(position_body, inertia @ position_body)


def torques_at(t: float, attitude: Quaternion, inertia: Matrix, loads: Loads) -> Torques:
    """Each torque of the surroundings, at a time within the step."""
    exposure = loads.exposure
    position = value_at(loads.position, t)
    gradient = aerodynamic = solar = residual = coils = ZERO
    if exposure.has_gravity_gradient:
        gradient = gravity_gradient_torque(inertia, to_body(attitude, position))
    if loads.drag:
        wind = cross(EARTH_SPIN, position) - value_at(loads.velocity, t)
        aerodynamic = cross(exposure.arm, to_body(attitude, loads.drag * norm(wind) * wind))
    if loads.sunlight:
        solar = cross(exposure.arm, to_body(attitude, -loads.sunlight * value_at(loads.sun, t)))
    if loads.field.is_used:
        field = to_body(attitude, value_at(loads.field, t))
        residual = cross(exposure.residual_dipole, field)
        coils = cross(loads.dipole, field)
    return Torques(gradient, aerodynamic, solar, residual, exposure.constant_torque, coils)


def external_torque(t: float, attitude: Quaternion, inertia: Matrix, loads: Loads) -> Vector:
    """The sum of all torques from outside the spacecraft."""
    each = torques_at(t, attitude, inertia, loads)
    total = loads.torque + each.gravity_gradient + each.aerodynamic + each.solar_pressure
    return total + each.residual_dipole + each.constant + each.coils
