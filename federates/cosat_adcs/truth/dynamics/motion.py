"""The equations of motion of a body with wheels and flexible modes.

    H = J w + A h - sum d phi'
    H' = M - w x H
    Jr A^T w' + h' = m
    phi'' + 2 z v phi' + v^2 phi = d . w'

Putting the last two equations into the derivative of the first leaves a 3x3 system, so a step
costs O(modes).
"""

import numpy as np

from cosat_adcs.core.arrays import Floats, copy
from cosat_adcs.core.quaternions import from_parts, quaternion
from cosat_adcs.core.vectors import ZERO, Vector, combine, cross, dot, norm, put, row, vector
from cosat_adcs.truth.dynamics.loads import Loads, external_torque
from cosat_adcs.truth.dynamics.structure import Structure


class Motion:
    """The attitude, the rate w, H, the wheels' momenta h, and each mode's phi and phi'.

    It can also hold their derivatives. All are views of `numbers`, which an integrator works on.
    H follows from the rest, but within a step it is cheaper to integrate than to sum.
    """

    def __init__(self, structure: Structure) -> None:
        modes = len(structure.frequencies)
        ends = np.cumsum([4, 3, 3, len(structure.axes), modes, modes])
        self.numbers = np.zeros(ends[-1])
        self.attitude, self.rate, self.momentum, self.wheel_momenta, self.modes, self.mode_rates = (
            np.split(self.numbers, ends[:-1])
        )


def total_momentum(motion: Motion, structure: Structure) -> Vector:
    """The angular momentum H in body axes, summed over the body, the wheels and the modes."""
    rigid = structure.inertia @ vector(motion.rate, 0)
    wheels = combine(structure.axes, motion.wheel_momenta)
    return rigid + wheels - _coupled_to_hub(structure.couplings, motion.mode_rates)


def differentiate(t: float, now: Motion, structure: Structure, loads: Loads, slope: Motion) -> None:
    """Set `slope` to the derivative of the motion `now`."""
    attitude = quaternion(now.attitude, 0)
    rate = vector(now.rate, 0)
    torque = external_torque(t, attitude, structure.inertia, loads)
    momentum_change = torque - cross(rate, vector(now.momentum, 0))

    _set_free_mode_slopes(now, structure, slope)
    from_modes = _coupled_to_hub(structure.couplings, slope.mode_rates)
    on_wheels = combine(structure.axes, loads.wheel_torques)
    acceleration = structure.inverse @ (momentum_change - on_wheels + from_modes)

    put(slope.attitude, 0, attitude * from_parts(0.0, 0.5 * rate))
    put(slope.rate, 0, acceleration)
    put(slope.momentum, 0, momentum_change)
    for k in range(len(structure.axes)):
        carried = structure.rotor_inertia * dot(row(structure.axes, k), acceleration)
        slope.wheel_momenta[k] = loads.wheel_torques[k] - carried
    _excite_modes(structure.couplings, acceleration, slope.mode_rates)


def _set_free_mode_slopes(now: Motion, structure: Structure, slope: Motion) -> None:
    """Set the modes' derivatives to what they would be on a hub that is held still."""
    # With names for the arrays, compiled code looks them up once and takes two modes at a time.
    frequency = structure.frequencies
    damping = structure.dampings
    phi = now.modes
    speed = now.mode_rates
    acceleration = slope.mode_rates
    for k in range(len(phi)):
        acceleration[k] = -frequency[k] * (2.0 * damping[k] * speed[k] + frequency[k] * phi[k])
    copy(speed, slope.modes)


def _coupled_to_hub(couplings: Floats, amounts: Floats) -> Vector:
    """The sum of each mode's coupling d times its amount."""
    total = ZERO
    for k in range(len(amounts)):
        total += amounts[k] * Vector(couplings[0, k], couplings[1, k], couplings[2, k])
    return total


def _excite_modes(couplings: Floats, hub: Vector, accelerations: Floats) -> None:
    """Add d . w' to each mode's acceleration."""
    for k in range(len(accelerations)):
        accelerations[k] += dot(Vector(couplings[0, k], couplings[1, k], couplings[2, k]), hub)


def expected_rate(motion: Motion, dt: float, structure: Structure, loads: Loads) -> float:
    """About how fast the body will turn or nutate within the step, in rad/s."""
    inverse = structure.inverse
    stored = combine(structure.axes, motion.wheel_momenta)
    torque = loads.torque - combine(structure.axes, loads.wheel_torques)
    nutation = norm(stored) * (inverse.x.x + inverse.y.y + inverse.z.z) / 3.0
    return norm(vector(motion.rate, 0)) + dt * norm(inverse @ torque) + nutation


def conserve_momentum(motion: Motion, before: Structure, after: Structure) -> None:
    """Take the motion through a sudden deployment, in which no momentum changes.

    What is kept is the total momentum, each rotor's own, and that of each mode that stays active.
    """
    rate = motion.rate
    total = np.array(total_momentum(motion, before))
    stays = np.asarray(before.couplings.any(axis=0) & after.couplings.any(axis=0))
    kept = (after.couplings * stays).T
    rotors = motion.wheel_momenta + before.rotor_inertia * before.axes @ rate
    modal = (motion.mode_rates - rate @ before.couplings) * stays

    in_rotors = after.rotor_inertia * after.axes.T @ after.axes
    effective_inertia = np.array(after.inertia) - in_rotors - kept.T @ kept
    rate[:] = np.linalg.solve(effective_inertia, total - rotors @ after.axes + modal @ kept)
    motion.wheel_momenta[:] = rotors - after.rotor_inertia * after.axes @ rate
    motion.mode_rates[:] = modal + kept @ rate
    motion.modes *= stays
