"""The `momentum_law` model."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Annotated, Any, Literal

import numpy as np

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.inertia import Inertia
from cosat_adcs.core.parameters import FIXED, FOUR_WHEELS, Axes, NonNegative, Positive, select
from cosat_adcs.core.vectors import ZERO, Vector, combine, cross, matrix, norm
from cosat_adcs.flight.control.magnetic_pd import dipole_for


def _scaled_within(dipole: Vector, limit: float) -> Vector:
    """Scale a dipole down, if need be, so that no axis is past the limit."""
    excess = max(abs(dipole.x), abs(dipole.y), abs(dipole.z)) / limit
    return dipole / max(excess, 1.0)


def _known_momentum(state: State, inputs: StepInputs) -> Vector:
    """The momentum to take away, or zero while a part is missing: the rest can point any way."""
    momentum = ZERO
    if inputs.has("rate"):
        momentum = state.inertia @ inputs.rate
    elif state.needs_rate:
        return ZERO
    if inputs.has("wheel_momentum"):
        momentum += combine(state.axes, inputs.wheel_momentum)
    elif state.needs_wheels:
        return ZERO
    return momentum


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
        """Check that the inputs and the parameters suit each other."""
        params = self.params
        if not self.subscribed & {"rate", "wheel_momentum"}:
            raise ValueError('it needs the input "rate" or "wheel_momentum", or both')
        if "rate" in self.subscribed and params.inertia is None:
            raise ValueError('with the input "rate", it needs "inertia"')
        if params.stop_below > params.start_above:
            raise ValueError('"stop_below" should not be more than "start_above"')
        if params.actuator == "coils" and "field" not in self.subscribed:
            raise ValueError('with coils, it needs the input "field"')
        momenta = ports.optional(ports.wheel_momenta(len(params.axes)))
        self.inputs = {**self.inputs, "wheel_momentum": momenta}
        self.state = {
            **select(params, "gain", "start_above", "stop_below"),
            "needs_rate": "rate" in self.subscribed,
            "needs_wheels": "wheel_momentum" in self.subscribed,
            "has_coils": params.actuator == "coils",
            "inertia": matrix(params.inertia or np.zeros((3, 3))),
            "axes": np.array(params.axes, float),
            "max_dipole": params.max_dipole or inf,
            "is_acting": False,
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Command nothing at t = 0."""
        return {"dipole": ZERO, "torque": ZERO}

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Command a torque against the momentum, while that is above its threshold."""
        momentum = _known_momentum(state, inputs)
        threshold = state.stop_below if state.is_acting else state.start_above
        state.is_acting = norm(momentum) > threshold
        wanted = ZERO
        if state.is_acting and inputs.enabled:
            wanted = -state.gain * momentum

        if not state.has_coils:
            outputs.dipole = ZERO
            outputs.torque = wanted
        elif inputs.has("field"):
            dipole = _scaled_within(dipole_for(wanted, inputs.field), state.max_dipole)
            outputs.dipole = dipole
            outputs.torque = cross(dipole, inputs.field)
        else:
            outputs.dipole = ZERO
            outputs.torque = ZERO
