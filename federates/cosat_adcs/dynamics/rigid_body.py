"""A rigid body's equations of motion. Its state is the attitude followed by the body rate."""

import numpy as np

from cosat_adcs.arrays import Floats
from cosat_adcs.constants import EARTH_MU
from cosat_adcs.geometry import (
    Matrix,
    Vector,
    add,
    cross,
    multiply,
    norm,
    normalized,
    scale,
    subtract,
    to_body,
    transform,
)
from cosat_adcs.kernels import kernel

Line = tuple[Vector, Vector]
"""A vector at the start of the step, and its change in a second."""
Loads = tuple[Vector, Vector, Line, Line]
"""Applied torque and dipole in body axes; field and position in GCRF. No position, no gravity."""


@kernel
def gravity_gradient_torque(inertia: Matrix, position_body: Vector) -> Vector:
    """Torque in body axes from a point-mass Earth."""
    strength = 3 * EARTH_MU / norm(position_body) ** 5
    return scale(strength, cross(position_body, transform(inertia, position_body)))


@kernel
def derivative(t: float, state: Floats, inertia: Matrix, inverse: Matrix, loads: Loads) -> Floats:
    attitude, rate = (state[0], state[1], state[2], state[3]), (state[4], state[5], state[6])
    torque, dipole, field_line, position_line = loads
    field = to_body(attitude, add(field_line[0], scale(t, field_line[1])))
    position = to_body(attitude, add(position_line[0], scale(t, position_line[1])))
    torque = add(torque, cross(dipole, field))
    if norm(position) > 0:
        torque = add(torque, gravity_gradient_torque(inertia, position))
    w, x, y, z = multiply(attitude, (0.0, rate[0] / 2, rate[1] / 2, rate[2] / 2))
    a, b, c = transform(inverse, subtract(torque, cross(rate, transform(inertia, rate))))
    return np.array((w, x, y, z, a, b, c))


@kernel
def advance(
    state: Floats, dt: float, substeps: int, inertia: Matrix, inverse: Matrix, loads: Loads
) -> Floats:
    """The state after `dt`, by the classical fourth-order Runge-Kutta method."""
    h = dt / substeps
    for k in range(substeps):
        k1 = derivative(k * h, state, inertia, inverse, loads)
        k2 = derivative((k + 0.5) * h, state + h / 2 * k1, inertia, inverse, loads)
        k3 = derivative((k + 0.5) * h, state + h / 2 * k2, inertia, inverse, loads)
        k4 = derivative((k + 1.0) * h, state + h * k3, inertia, inverse, loads)
        state = state + h / 6 * (k1 + 2 * (k2 + k3) + k4)
        attitude = (state[0], state[1], state[2], state[3])
        state[0], state[1], state[2], state[3] = normalized(attitude, attitude)
    return state
