"""The `momentum_law` model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import ZERO, Vector, add, combine, cross, norm, scale, transform
from cosat_adcs.core.inertia import Inertia
from cosat_adcs.core.parameters import FIXED, FOUR_WHEELS, Axes, NonNegative, Positive
from cosat_adcs.flight.control.magnetic_pd import dipole_for


class MomentumLaw(cosat.Federate):
    """Takes momentum away with the torque -gain H, by coils or by thrusters.

    With `rate` connected, H includes the body's, and it detumbles. With `wheel_momentum`, H
    includes the wheels', and it unloads them. Coils give only the part across the field.
    """

    class Params(cosat.Params):
        gain: Annotated[NonNegative, cosat.Unit("1/s")]
        actuator: Annotated[Literal["coils", "thrusters"], FIXED] = "coils"
        inertia: Inertia | None = None
        """Needed with the input `rate`."""
        axes: Axes = FOUR_WHEELS
        """Of the wheels."""
        max_dipole: Annotated[Positive | None, cosat.Unit("A*m^2")] = None
        """On any axis. Past it the dipole is scaled down, which keeps its direction."""
        start_above: Annotated[NonNegative, cosat.Unit("N*m*s")] = 0.0
        """It acts from when H passes this until H is back under stop_below."""
        stop_below: Annotated[NonNegative, cosat.Unit("N*m*s")] = 0.0

    params: Params
    inputs = {
        "rate": ports.fresh(ports.RATE),
        "wheel_momentum": ports.optional(ports.wheel_momenta(4)),
        "field": ports.fresh(ports.MEASURED_FIELD),
        "enabled": ports.ENABLED,
    }
    outputs = {
        "dipole": ports.DIPOLE,
        "torque": replace(
            ports.TORQUE, doc="For thrusters the command, and for coils what to expect."
        ),
    }

    def setup(self) -> None:
        if not self.subscribed & {"rate", "wheel_momentum"}:
            raise ValueError('it needs the input "rate" or "wheel_momentum", or both')
        if "rate" in self.subscribed and self.params.inertia is None:
            raise ValueError('with the input "rate", it needs "inertia"')
        if self.params.stop_below > self.params.start_above:
            raise ValueError('"stop_below" should not be more than "start_above"')
        momenta = ports.optional(ports.wheel_momenta(len(self.params.axes)))
        self.inputs = {**self.inputs, "wheel_momentum": momenta}
        if self.params.actuator == "coils" and "field" not in self.subscribed:
            raise ValueError('with coils, it needs the input "field"')

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        self._is_acting = False
        return {"dipole": ZERO, "torque": ZERO}

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        params = self.params
        momentum: Vector = ZERO
        if inputs["rate"] is not None and params.inertia:
            momentum = transform(params.inertia, inputs["rate"].tolist())
        if inputs["wheel_momentum"] is not None:
            momentum = add(momentum, combine(params.axes, inputs["wheel_momentum"].tolist()))
        self._is_acting = norm(momentum) > (
            params.stop_below if self._is_acting else params.start_above
        )
        torque = scale(-params.gain, momentum) if self._is_acting and inputs["enabled"] else ZERO
        if params.actuator == "thrusters":
            return {"dipole": ZERO, "torque": torque}
        field = ZERO if inputs["field"] is None else inputs["field"].tolist()
        dipole = dipole_for(torque, field)
        if params.max_dipole and (excess := max(map(abs, dipole)) / params.max_dipole) > 1:
            dipole = scale(1 / excess, dipole)
        return {"dipole": dipole, "torque": cross(dipole, field)}
