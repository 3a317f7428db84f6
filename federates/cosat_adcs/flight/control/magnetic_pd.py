"""The `magnetic_pd` model."""

from collections.abc import Mapping
from typing import Annotated, Any

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.parameters import NonNegativePerAxis
from cosat_adcs.core.quaternions import (
    IDENTITY,
    conjugate,
    normalized,
    orbital_frame,
    orbital_rate,
    to_body,
    vector_part,
)
from cosat_adcs.core.vectors import ZERO, Vector, cross, dot, per_axis, vector


def dipole_for(torque: Vector, field: Vector) -> Vector:
    """The dipole that makes the part of `torque` across the field. No dipole makes the rest."""
    squared = dot(field, field)
    if squared == 0.0:
        return ZERO
    return cross(field, torque) / squared


class MagneticPD(cosat.Federate):
    """Holds the orbital frame on coils alone.

    Until it has an attitude and an orbit, it only damps the rate.
    """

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
        """Check that the rate and the field are connected, and keep the gains."""
        if not self.subscribed >= {"rate", "field"}:
            raise ValueError('it needs the inputs "rate" and "field"')
        ports.may_be_silent(self, "position", "velocity")
        self.state = {
            "proportional": vector(self.params.proportional),
            "derivative": vector(self.params.derivative),
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Leave the coils off at t = 0."""
        return {"dipole": ZERO}

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Command the dipole for a torque toward the orbital frame."""
        if not (inputs.enabled and inputs.has("rate") and inputs.has("field")):
            outputs.dipole = ZERO
            return
        angles = ZERO
        frame_rate = ZERO
        if inputs.has("attitude") and inputs.has("position") and inputs.has("velocity"):
            frame = orbital_frame(inputs.position, inputs.velocity)
            error = normalized(conjugate(frame) * inputs.attitude, IDENTITY)
            angles = 2.0 * vector_part(error)  # w is positive, so this is the short way round
            frame_rate = to_body(inputs.attitude, orbital_rate(inputs.position, inputs.velocity))
        rate = inputs.rate - frame_rate
        effort = per_axis(state.proportional, angles) + per_axis(state.derivative, rate)
        outputs.dipole = dipole_for(-effort, inputs.field)
