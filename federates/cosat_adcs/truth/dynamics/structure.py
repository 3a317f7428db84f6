"""What the spacecraft is made of, and the mass properties that follow."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from math import pi
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

import cosat
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.inertia import Inertia, Tensor
from cosat_adcs.core.parameters import Direction, Metres, NonNegative, Positive, Triple
from cosat_adcs.core.vectors import ZERO, Matrix, Vector, matrix, vector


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


@dataclass
class Structure:
    """About the centre of mass of the whole, in body axes."""

    inertia: Matrix
    inverse: Matrix
    """Of the inertia less what the rotors and the modes take up, which is what a torque meets."""
    centre: Vector
    """The centre of mass, from the hub's."""
    axes: Floats
    """A row for each wheel."""
    rotor_inertia: float
    couplings: Floats
    """A column for each mode, which is zero while the mode is stowed."""
    frequencies: Floats
    """In rad/s."""
    dampings: Floats
    """As ratios of the critical."""


def assemble(
    hub_inertia: Tensor,
    hub_mass: float | None,
    wheels: Wheels | None,
    appendages: Mapping[str, Appendage],
    stowed: Collection[str],
) -> Structure:
    """Raises ValueError if no such structure can exist."""
    parts: list[tuple[float, Triple, Tensor | None]] = [(hub_mass or 1.0, ZERO, hub_inertia)]
    modes: list[Mode] = []
    active: list[Triple] = []
    for name, part in appendages.items():
        modes += part.modes
        if name in stowed:
            parts.append((part.mass, part.stowed_position, part.stowed_inertia))
            active += [ZERO] * len(part.modes)
        else:
            parts.append((part.mass, part.position, part.inertia))
            active += [mode.coupling for mode in part.modes]

    centre = np.average([place for _, place, _ in parts], 0, [mass for mass, _, _ in parts])
    inertia = np.zeros((3, 3))
    for mass, place, own in parts:
        arm = np.array(place) - centre
        inertia += np.array(own or 0) + mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))

    axes = np.array(wheels.axes if wheels else [], float).reshape(-1, 3)
    rotor_inertia = wheels.rotor_inertia if wheels else 0.0
    couplings = np.array(active, float).reshape(-1, 3)
    residual = inertia - rotor_inertia * axes.T @ axes - couplings.T @ couplings
    if np.linalg.eigvalsh(residual)[0] <= 1e-12 * np.trace(inertia):
        raise ValueError(
            "the rotors and the modes' couplings account for more inertia than the spacecraft has, "
            "so its mass matrix is not positive definite"
        )
    return Structure(
        inertia=matrix(inertia),
        inverse=matrix(np.linalg.inv(residual)),
        centre=vector(centre),
        axes=axes,
        rotor_inertia=rotor_inertia,
        couplings=couplings.T.copy(),
        frequencies=np.array([2 * pi * mode.frequency for mode in modes], float),
        dampings=np.array([mode.damping for mode in modes], float),
    )


def fastest_mode(structure: Structure) -> float:
    """In rad/s. A free hub raises the modes above their own frequencies."""
    is_active = structure.couplings.any(axis=0)
    frequencies = structure.frequencies[is_active]
    scaled = structure.couplings.T[is_active] * frequencies[:, None]
    stiffness = np.diag(frequencies**2) + scaled @ np.array(structure.inverse) @ scaled.T
    overdamping = max(1.0, 2 * structure.dampings[is_active].max(initial=0))
    return float(np.sqrt(np.linalg.eigvalsh(stiffness).max(initial=0)) * overdamping)
