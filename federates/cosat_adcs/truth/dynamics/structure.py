"""What the spacecraft is made of, and the mass properties that follow."""

from collections.abc import Collection, Mapping
from math import pi
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

import cosat
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.geometry import ZERO
from cosat_adcs.core.inertia import Inertia, Tensor
from cosat_adcs.core.parameters import Direction, Metres, NonNegative, Positive, Triple


class Mode(cosat.Params):
    frequency: Annotated[Positive, cosat.Unit("Hz")]
    """With the hub held still."""
    damping: Annotated[NonNegative, cosat.Unit("1")] = 0.0
    """As a ratio of the critical."""
    coupling: Annotated[Triple, cosat.Unit("kg^0.5*m")]
    """To rotation about the body axes through the spacecraft's centre of mass."""


class Appendage(cosat.Params):
    mass: Annotated[Positive, cosat.Unit("kg")]
    position: Metres
    """Of its centre of mass, from the hub's, when deployed."""
    inertia: Inertia | None = None
    """About its own centre of mass, in body axes. Without it, a point mass."""
    modes: list[Mode] = []
    """They are active while it is deployed."""
    stowed_position: Metres = (0.0, 0.0, 0.0)
    stowed_inertia: Inertia | None = None


class Wheels(cosat.Params):
    axes: Annotated[list[Direction], Field(min_length=1)]
    rotor_inertia: Annotated[Positive, cosat.Unit("kg*m^2")]
    """Of one rotor about its axis. The hub's inertia includes the rotors, locked."""
    momentum: Annotated[list[float] | None, cosat.Unit("N*m*s")] = None
    """Of each wheel relative to the body, at t = 0. By default, all are at rest."""

    @model_validator(mode="after")
    def _has_a_momentum_for_each(self) -> Self:
        if self.momentum is not None and len(self.momentum) != len(self.axes):
            raise ValueError(f"there are {len(self.axes)} axes, but {len(self.momentum)} momenta")
        return self


class Structure(NamedTuple):
    """About the centre of mass of the whole, in body axes. A stowed mode has no coupling."""

    inertia: Floats
    inverse: Floats
    """Of the inertia less what the rotors and the modes take up, which is what a torque meets."""
    axes: Floats
    rotor_inertia: float
    modes: Floats
    """A row each: the coupling (3), the frequency in rad/s, and the damping ratio."""
    centre: Floats
    """The centre of mass, from the hub's."""


def assemble(
    hub_inertia: Tensor,
    hub_mass: float | None,
    wheels: Wheels | None,
    appendages: Mapping[str, Appendage],
    stowed: Collection[str],
) -> Structure:
    """Raises ValueError if no such structure can exist."""
    parts: list[tuple[float, Triple, Tensor | None]] = [(hub_mass or 1.0, ZERO, hub_inertia)]
    modes = []
    for name, part in appendages.items():
        is_out = name not in stowed
        placed = (
            (part.position, part.inertia) if is_out else (part.stowed_position, part.stowed_inertia)
        )
        parts.append((part.mass, *placed))
        modes += [
            (*np.multiply(m.coupling, is_out), 2 * pi * m.frequency, m.damping) for m in part.modes
        ]

    centre = np.average([place for _, place, _ in parts], 0, [mass for mass, _, _ in parts])
    inertia = np.zeros((3, 3))
    for mass, place, own in parts:
        arm = place - centre
        inertia += np.array(own or 0) + mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))

    axes = np.reshape(wheels.axes if wheels else [], (-1, 3))
    rotor = wheels.rotor_inertia if wheels else 0.0
    table = np.reshape(modes, (-1, 5))
    residual = inertia - rotor * axes.T @ axes - table[:, :3].T @ table[:, :3]
    if np.linalg.eigvalsh(residual)[0] <= 1e-12 * np.trace(inertia):
        raise ValueError(
            "the rotors and the modes' couplings account for more inertia than the spacecraft has, "
            "so its mass matrix is not positive definite"
        )
    return Structure(inertia, np.linalg.inv(residual), axes, rotor, table, centre)


def split(structure: Structure, state: Floats) -> list[Floats]:
    """Views of the attitude, the rate, the wheels' momenta, and the modes' positions and rates."""
    return np.split(state, np.cumsum([4, 3, len(structure.axes), len(structure.modes)]))


def rearranged(before: Structure, after: Structure, state: Floats) -> Floats:
    """The state just after a sudden deployment, in which no momentum changes.

    That is the total, each rotor's own, and that of each mode which stays active.
    """
    state = state.copy()
    _, rate, wheels, positions, speeds = split(after, state)
    old, new = before.modes[:, :3], after.modes[:, :3]
    total = before.inertia @ rate + wheels @ before.axes - speeds @ old
    stays = np.asarray(old.any(axis=1) & new.any(axis=1))
    kept = new * stays[:, None]
    rotors = wheels + before.rotor_inertia * before.axes @ rate
    modal = (speeds - old @ rate) * stays

    met = after.inertia - after.rotor_inertia * after.axes.T @ after.axes - kept.T @ kept
    rate[:] = np.linalg.solve(met, total - rotors @ after.axes + modal @ kept)
    wheels[:] = rotors - after.rotor_inertia * after.axes @ rate
    speeds[:] = modal + kept @ rate
    positions *= stays
    return state
