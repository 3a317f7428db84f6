"""The `bdot` model."""

from collections.abc import Mapping
from math import pi, sin
from typing import Annotated, Any

from pydantic import Field

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import ZERO, Vector, norm, scale, subtract, unit
from cosat_adcs.core.parameters import Angle, NonNegative, Positive, Seconds


def detumbling_gain(orbital_period: float, inclination: float, least_inertia: float) -> float:
    """Avanzini and Giulietti's choice, with the inclination taken to the geomagnetic equator."""
    return 2 * (2 * pi / orbital_period) * (1 + sin(inclination)) * least_inertia


def bdot_dipole(gain: float, earlier: Vector, field: Vector, dt: float) -> Vector:
    """The dipole that opposes the turning of the field's direction in body axes."""
    return scale(-gain / norm(field) / dt, subtract(unit(field), unit(earlier)))


class BDot(cosat.Federate):
    """Detumbling from the magnetometer alone."""

    class Params(cosat.Params):
        gain: Annotated[NonNegative | None, cosat.Unit("N*m*s")] = None
        """By default 2 n (1 + sin inclination) least_inertia, from the next three."""
        least_inertia: Annotated[Positive, cosat.Unit("kg*m^2")] = 0.002
        """The smallest principal moment. The default suits a 1U CubeSat."""
        orbital_period: Seconds = 5700.0
        inclination: Annotated[Angle, Field(ge=0, le=pi)] = pi / 2
        """Of the orbit to the geomagnetic equator."""
        timeout: Seconds = 5.0
        """With no new reading for this long, the coils are switched off."""

    params: Params
    inputs = {"field": ports.MEASURED_FIELD, "enabled": ports.ENABLED}
    outputs = {"dipole": ports.DIPOLE}

    def setup(self) -> None:
        p = self.params
        suited = detumbling_gain(p.orbital_period, p.inclination, p.least_inertia)
        self._gain = suited if p.gain is None else p.gain

    def params_changed(self, before: Params) -> None:
        self.setup()

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        self._stamp = inputs.stamp("field")
        self._field = inputs["field"].tolist() if "field" in inputs else ZERO
        return {"dipole": ZERO}

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        stamp, field = inputs.stamp("field"), inputs["field"].tolist()
        if stamp is not None and stamp == self._stamp:
            # The magnetometer is slower than this loop, and the last command stands; or it is dead.
            return (
                {}
                if inputs["enabled"] and t + dt - stamp <= self.params.timeout
                else {"dipole": ZERO}
            )
        dipole: Vector = ZERO
        if stamp is not None and self._stamp is not None and norm(field) * norm(self._field):
            dipole = bdot_dipole(self._gain, self._field, field, stamp - self._stamp)
        self._stamp, self._field = stamp, field
        return {"dipole": dipole if inputs["enabled"] else ZERO}
