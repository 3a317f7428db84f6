"""The equations of motion of a body with wheels and flexible modes, and their integration.

    H = J w + A h - sum d phi'
    J w' + A h' - sum d phi'' = M - w x H
    Jr A^T w' + h' = m
    phi'' + 2 z v phi' + v^2 phi = d . w'

The state is the attitude, the rate w, the wheels' momenta h, each mode's phi, and each phi'.
Putting the last two equations into the second leaves a 3x3 system, so a step costs O(modes).
"""

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import EARTH_MU, EARTH_RATE
from cosat_adcs.core.geometry import (
    ZERO,
    Matrix,
    Quaternion,
    Vector,
    add,
    conjugate,
    cross,
    dot,
    multiply,
    norm,
    normalized,
    orbital_frame,
    roll_pitch_yaw,
    scale,
    subtract,
    to_body,
    transform,
)
from cosat_adcs.core.kernels import inline, kernel
from cosat_adcs.truth.dynamics import loads as row


@inline
def _vector(table: Floats, index: int) -> Vector:
    return table[index, 0], table[index, 1], table[index, 2]


@inline
def _matrix(table: Floats, first: int) -> Matrix:
    return _vector(table, first), _vector(table, first + 1), _vector(table, first + 2)


@inline
def _smooth(loads: Floats, index: int, t: float) -> Vector:
    return add(_vector(loads, index), scale(t - loads[index + 2, 0], _vector(loads, index + 1)))


@kernel
def follow(loads: Floats, index: int, stamp: float, value: Floats) -> None:
    """Lay a smooth input's line through its two newest samples.

    That interpolates where the step's end is visible and extrapolates where it is not. Holding the
    newest sample would put the input half a step out of phase.
    """
    last, is_first = loads[index + 2, 0], loads[index + 2, 1] == 0
    for axis in range(3):
        if stamp > last and not is_first:
            loads[index + 1, axis] = (value[axis] - loads[index, axis]) / (stamp - last)
        loads[index, axis] = value[axis]
    loads[index + 2, 0], loads[index + 2, 1] = stamp, 1.0


@inline
def gravity_gradient_torque(inertia: Matrix, position_body: Vector) -> Vector:
    """Torque in body axes from a point-mass Earth."""
    strength = 3 * EARTH_MU / norm(position_body) ** 5
    return scale(strength, cross(position_body, transform(inertia, position_body)))


@kernel
def disturbances(
    t: float, attitude: Quaternion, inertias: Floats, loads: Floats
) -> tuple[Vector, ...]:
    """The torques that `loads.DISTURBANCES` names, and then that of the coils."""
    drag, sunlight, has_gravity = _vector(loads, row.STRENGTHS)
    position, arm = _smooth(loads, row.POSITION, t), _vector(loads, row.ARM)
    field = to_body(attitude, _smooth(loads, row.FIELD, t))
    gradient: Vector = ZERO
    aerodynamic: Vector = ZERO
    solar: Vector = ZERO
    if has_gravity:
        gradient = gravity_gradient_torque(_matrix(inertias, 0), to_body(attitude, position))
    if drag:
        wind = subtract(cross((0.0, 0.0, EARTH_RATE), position), _smooth(loads, row.VELOCITY, t))
        aerodynamic = cross(arm, to_body(attitude, scale(drag * norm(wind), wind)))
    if sunlight:
        solar = cross(arm, to_body(attitude, scale(-sunlight, _smooth(loads, row.SUN, t))))
    residual = cross(_vector(loads, row.RESIDUAL_DIPOLE), field)
    coils = cross(_vector(loads, row.DIPOLE), field)
    return gradient, aerodynamic, solar, residual, _vector(loads, row.CONSTANT_TORQUE), coils


@inline
def derivative(
    t: float, y: Floats, inertias: Floats, wheels: Floats, modes: Floats, loads: Floats, out: Floats
) -> None:
    """`inertias` stacks J on the inverse of the 3x3 system. A wheel's row is A, Jr and m."""
    attitude, rate = (y[0], y[1], y[2], y[3]), (y[4], y[5], y[6])
    phi, phi_rate = 7 + len(wheels), 7 + len(wheels) + len(modes)
    torque, momentum = _vector(loads, row.TORQUE), transform(_matrix(inertias, 0), rate)
    for part in disturbances(t, attitude, inertias, loads):
        torque = add(torque, part)
    for k in range(len(wheels)):
        momentum = add(momentum, scale(y[7 + k], _vector(wheels, k)))
        torque = subtract(torque, scale(wheels[k, 4], _vector(wheels, k)))
    for k in range(len(modes)):
        frequency, damping = modes[k, 3], modes[k, 4]
        out[phi + k] = y[phi_rate + k]
        out[phi_rate + k] = -frequency * (2 * damping * y[phi_rate + k] + frequency * y[phi + k])
        momentum = subtract(momentum, scale(y[phi_rate + k], _vector(modes, k)))
        torque = add(torque, scale(out[phi_rate + k], _vector(modes, k)))

    acceleration = transform(_matrix(inertias, 3), subtract(torque, cross(rate, momentum)))
    out[0], out[1], out[2], out[3] = multiply(
        attitude, (0.0, rate[0] / 2, rate[1] / 2, rate[2] / 2)
    )
    out[4], out[5], out[6] = acceleration
    for k in range(len(wheels)):
        out[7 + k] = wheels[k, 4] - wheels[k, 3] * dot(_vector(wheels, k), acceleration)
    for k in range(len(modes)):
        out[phi_rate + k] += dot(_vector(modes, k), acceleration)


@kernel
def advance(
    y: Floats,
    t: float,
    dt: float,
    substeps: int,
    tableau: Floats,
    work: Floats,
    inertias: Floats,
    wheels: Floats,
    modes: Floats,
    loads: Floats,
) -> None:
    """Move the state `y` on by an explicit Runge-Kutta method.

    Each row of `tableau` weighs the slopes so far: for a stage, and in the last row for the result.
    `work` has a row for each slope, and one more.
    """
    h, stages = dt / substeps, len(tableau) - 1
    trial = work[stages]
    for substep in range(substeps):
        for stage in range(stages + 1):
            when = float(substep)
            for i in range(len(y)):
                trial[i] = y[i]
            for earlier in range(stage):
                weight = tableau[stage, earlier]
                if weight:
                    when += weight
                    for i in range(len(y)):
                        trial[i] += h * weight * work[earlier, i]
            if stage < stages:
                derivative(t + when * h, trial, inertias, wheels, modes, loads, work[stage])
        attitude = (trial[0], trial[1], trial[2], trial[3])
        trial[0], trial[1], trial[2], trial[3] = normalized(attitude, attitude)
        for i in range(len(y)):
            y[i] = trial[i]


@kernel
def pace(y: Floats, dt: float, inertias: Floats, wheels: Floats, loads: Floats) -> float:
    """About how fast the body will turn or nutate within the step, in rad/s."""
    stored: Vector = ZERO
    torque = _vector(loads, row.TORQUE)
    for k in range(len(wheels)):
        stored = add(stored, scale(y[7 + k], _vector(wheels, k)))
        torque = subtract(torque, scale(wheels[k, 4], _vector(wheels, k)))
    inverse = _matrix(inertias, 3)
    nutation = norm(stored) * (inverse[0][0] + inverse[1][1] + inverse[2][2]) / 3
    return norm((y[4], y[5], y[6])) + dt * norm(transform(inverse, torque)) + nutation


@kernel
def orbital_angles(t: float, attitude: Quaternion, loads: Floats) -> Vector:
    frame = orbital_frame(_smooth(loads, row.POSITION, t), _smooth(loads, row.VELOCITY, t))
    return roll_pitch_yaw(multiply(conjugate(frame), attitude))
