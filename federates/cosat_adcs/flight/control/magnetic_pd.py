"""The `magnetic_pd` model."""

from collections.abc import Mapping
from typing import Annotated, Any

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import (
    ZERO,
    Vector,
    add,
    conjugate,
    cross,
    dot,
    multiply,
    normalized,
    orbital_frame,
    orbital_rate,
    per_axis,
    scale,
    subtract,
    to_body,
)
from cosat_adcs.core.parameters import NonNegativePerAxis


def dipole_for(torque: Vector, field: Vector) -> Vector:
    """The dipole that makes the part of `torque` across the field. None can make the rest."""
    return scale(1 / dot(field, field), cross(field, torque)) if any(field) else ZERO


class MagneticPD(cosat.Federate):
    """Holds the orbital frame on coils alone. Until it has an attitude, it only damps the rate."""

    class Params(cosat.Params):
        proportional: Annotated[NonNegativePerAxis, cosat.Unit("N*m/rad")]
        """Of the order of the inertia times the orbital rate squared; much more is unstable."""
        derivative: Annotated[NonNegativePerAxis, cosat.Unit("N*m*s/rad")]
        """A few times the inertia times the orbital rate."""

    params: Params
    inputs = {
        "attitude": ports.fresh(ports.ATTITUDE),
        "rate": ports.fresh(ports.RATE),
        "field": ports.fresh(ports.MEASURED_FIELD),
        "position": ports.POSITION,
        "velocity": ports.VELOCITY,
        "enabled": ports.ENABLED,
    }
    outputs = {"dipole": ports.DIPOLE}

    def setup(self) -> None:
        if not self.subscribed >= {"rate", "field"}:
            raise ValueError('it needs the inputs "rate" and "field"')

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        return {"dipole": ZERO}

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        if not inputs["enabled"] or inputs["rate"] is None or inputs["field"] is None:
            return {"dipole": ZERO}
        rate = inputs["rate"].tolist()
        angles: Vector = ZERO
        if inputs["attitude"] is not None:
            attitude = inputs["attitude"].tolist()
            orbit = inputs["position"].tolist(), inputs["velocity"].tolist()
            error = normalized(multiply(conjugate(orbital_frame(*orbit)), attitude))
            angles = scale(2, error[1:])  # w is positive, so this is the short way round
            rate = subtract(rate, to_body(attitude, orbital_rate(*orbit)))
        effort = add(
            per_axis(self.params.proportional, angles), per_axis(self.params.derivative, rate)
        )
        return {"dipole": dipole_for(scale(-1, effort), inputs["field"].tolist())}
