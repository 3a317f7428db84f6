"""What the spacecraft is made of, and the mass properties that follow."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from math import pi
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

import cosat
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.inertia import Inertia, Tensor
from cosat_adcs.core.parameters import Direction, Metres, NonNegative, Positive, Triple
from cosat_adcs.core.vectors import ZERO, Matrix, Vector, matrix, vector


class Mode(cosat.Params):
    """One mode of vibration of an appendage."""

    frequency: Annotated[Positive, cosat.Unit("Hz")]
    """With the hub held still."""
    damping: Annotated[NonNegative, cosat.Unit("1")] = 0.0
    """As a ratio of the critical."""
    coupling: Annotated[Triple, cosat.Unit("kg^0.5*m")]
    """To rotation about the body axes through the spacecraft's centre of mass."""


class Appendage(cosat.Params):
    """A part that is fixed to the hub, and may be flexible and deployable."""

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
    """The rotors of the reaction wheels. Their motors are the model `wheels`."""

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
    """The mass properties of the whole spacecraft, about its centre of mass, in body axes."""

    inertia: Matrix
    inverse: Matrix
    """The inverse of the inertia that a torque meets: without what rotors and modes take up."""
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


class _Part(NamedTuple):
    mass: float
    position: Triple
    inertia: Tensor | None


def assemble(
    hub_inertia: Tensor,
    hub_mass: float | None,
    wheels: Wheels | None,
    appendages: Mapping[str, Appendage],
    stowed: Collection[str],
) -> Structure:
    """Work out the mass properties of the whole. Raises ValueError if it cannot exist."""
    parts = [_Part(hub_mass or 1.0, ZERO, hub_inertia)]
    modes: list[Mode] = []
    active: list[Triple] = []
    for name, appendage in appendages.items():
        modes += appendage.modes
        if name in stowed:
            parts.append(_Part(appendage.mass, appendage.stowed_position, appendage.stowed_inertia))
            active += [ZERO] * len(appendage.modes)
        else:
            parts.append(_Part(appendage.mass, appendage.position, appendage.inertia))
            active += [mode.coupling for mode in appendage.modes]
    centre, inertia = _centre_and_inertia(parts)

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


def _centre_and_inertia(parts: list[_Part]) -> tuple[Floats, Floats]:
    """The centre of mass of rigid parts, and their inertia about it."""
    masses, positions, _ = zip(*parts, strict=True)
    centre = np.average(positions, axis=0, weights=masses)
    inertia = np.zeros((3, 3))
    for part in parts:
        arm = np.array(part.position) - centre
        parallel_axis = part.mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
        inertia += np.array(part.inertia or 0) + parallel_axis
    return centre, inertia


def fastest_mode(structure: Structure) -> float:
    """The highest frequency of the active modes, in rad/s.

    A free hub raises the modes above their own frequencies.
    """
    is_active = structure.couplings.any(axis=0)
    frequencies = structure.frequencies[is_active]
    scaled = structure.couplings.T[is_active] * frequencies[:, None]
    stiffness = np.diag(frequencies**2) + scaled @ np.array(structure.inverse) @ scaled.T
    overdamping = max(1.0, 2 * structure.dampings[is_active].max(initial=0))
    return float(np.sqrt(np.linalg.eigvalsh(stiffness).max(initial=0)) * overdamping)
