"""The parameters of the `dynamics` model."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

import cosat
from cosat_adcs.core.inertia import Inertia
from cosat_adcs.core.parameters import FIXED, Metres, NonNegative, Positive, Triple, UnitQuaternion
from cosat_adcs.truth.dynamics.structure import Appendage, Wheels

Disturbance = Literal[
    "gravity_gradient", "aerodynamic", "solar_pressure", "residual_dipole", "constant"
]
Rate = Annotated[Triple | None, cosat.Unit("rad/s"), FIXED]
Area = Annotated[NonNegative | None, cosat.Unit("m^2")]

# The parameters that each disturbance needs. The first is the one that only it uses.
_NEEDS = {
    "aerodynamic": ("drag_area", "centre_of_pressure"),
    "solar_pressure": ("solar_area", "centre_of_pressure"),
    "residual_dipole": ("residual_dipole",),
    "constant": ("constant_torque",),
}


class DynamicsParams(cosat.Params):
    """What the spacecraft is made of, how it starts, what disturbs it, and the integrator."""

    inertia: Inertia
    """Of the hub, about its centre of mass, in body axes: three moments, or the 3x3 tensor."""
    mass: Annotated[Positive | None, cosat.Unit("kg")] = None
    """Of the hub. Needed with appendages."""
    wheels: Annotated[Wheels | None, FIXED] = None
    appendages: Annotated[dict[str, Appendage], FIXED] = {}
    """By name."""
    stowed: list[str] = []
    """The appendages that are not deployed. An event deploys one by taking it off this list."""

    attitude: Annotated[UnitQuaternion | None, FIXED] = None
    """At t = 0: [w, x, y, z], turning body vectors into GCRF. By default [1, 0, 0, 0]."""
    roll_pitch_yaw: Annotated[Triple | None, cosat.Unit("rad"), FIXED] = None
    """In place of attitude: from the orbital frame, by yaw, then pitch, then roll."""
    rate: Rate = None
    """At t = 0, in body axes. By default at rest in the frame in which the attitude is given."""
    relative_rate: Rate = None
    """In place of rate: relative to the orbital frame."""
    start_from: Annotated[Path | None, FIXED] = None
    """A recording, such as telemetry. Its attitude and rate at the epoch override those above."""

    disturbances: Annotated[list[Disturbance], FIXED] = []
    """Each is published as NAME_torque."""
    centre_of_pressure: Metres | None = None
    """From the hub's centre of mass."""
    drag_area: Area = None
    drag_coefficient: NonNegative = 2.2
    solar_area: Area = None
    reflectivity: Annotated[float, Field(ge=0, le=2)] = 1.3
    """Cr: 1 absorbs all the light, and 2 mirrors it."""
    residual_dipole: Annotated[Triple | None, cosat.Unit("A*m^2")] = None
    constant_torque: Annotated[Triple | None, cosat.Unit("N*m")] = None

    integrator: Literal["rk4", "dormand_prince"] = "rk4"
    substeps: Annotated[int, Field(ge=1, le=10**6)] | None = None
    """In each step. By default, as many as the rate and the fastest mode call for."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for one, other in (("attitude", "roll_pitch_yaw"), ("rate", "relative_rate")):
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise ValueError(
                    f'give "{one}" or "{other}", not both. null drops an inherited one'
                )
        if self.appendages and self.mass is None:
            raise ValueError('appendages need the hub\'s "mass"')
        if unknown := [name for name in self.stowed if name not in self.appendages]:
            raise ValueError(
                f'"stowed" names {unknown}, and the appendages are {list(self.appendages)}'
            )
        for disturbance in self.disturbances:
            for needed in _NEEDS.get(disturbance, ()):
                if getattr(self, needed) is None:
                    raise ValueError(f'the disturbance "{disturbance}" needs "{needed}"')
        return self

    @property
    def starts_in_orbit(self) -> bool:
        """Whether the first attitude or rate is given relative to the orbital frame."""
        return bool(self.roll_pitch_yaw or self.relative_rate)

    def unused_disturbances(self) -> list[str]:
        """The disturbances that have their parameter, but are not switched on."""
        return [
            name
            for name, (parameter, *_) in _NEEDS.items()
            if getattr(self, parameter) is not None and name not in self.disturbances
        ]
