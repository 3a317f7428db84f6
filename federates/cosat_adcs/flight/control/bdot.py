"""The `bdot` model."""

from collections.abc import Mapping
from math import isnan, nan, pi, sin
from typing import Annotated, Any

from pydantic import Field

import cosat
from cosat import State, StepInputs, StepOutputs
from cosat_adcs.core import ports
from cosat_adcs.core.parameters import Angle, NonNegative, Positive, Seconds
from cosat_adcs.core.vectors import ZERO, Vector, norm, unit, vector


def _detumbling_gain(orbital_period: float, inclination: float, least_inertia: float) -> float:
    """Avanzini and Giulietti's gain, with the inclination taken to the geomagnetic equator."""
    return 2 * (2 * pi / orbital_period) * (1 + sin(inclination)) * least_inertia


def _bdot_dipole(gain: float, earlier: Vector, field: Vector, dt: float) -> Vector:
    """The dipole that opposes the turning of the field's direction in body axes."""
    return -gain / norm(field) / dt * (unit(field) - unit(earlier))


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
        """Choose the gain: the given one, or else one that suits the orbit and the inertia."""
        ports.may_be_silent(self, "field")
        params = self.params
        default_gain = _detumbling_gain(
            params.orbital_period, params.inclination, params.least_inertia
        )
        self.state = {
            "gain": default_gain if params.gain is None else params.gain,
            "timeout": params.timeout,
            "last_field": ZERO,
            "last_stamp": nan,
        }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        """Keep the first reading of the field, and leave the coils off."""
        stamp = inputs.stamp("field")
        if stamp is not None:
            self.state.last_field = vector(inputs["field"])
            self.state.last_stamp = stamp
        return {"dipole": ZERO}

    @cosat.compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Command a dipole from the two newest readings of the field."""
        stamp = inputs.stamp("field")
        if stamp is None:  # no reading, or a default, which says nothing of the motion
            outputs.dipole = ZERO
            state.last_stamp = nan
            return
        if stamp == state.last_stamp:
            # The magnetometer is slower than this loop, and the last command stands; or it is dead.
            if not inputs.enabled or t + dt - stamp > state.timeout:
                outputs.dipole = ZERO
            return

        has_two_readings = not isnan(state.last_stamp) and norm(state.last_field) > 0
        if inputs.enabled and has_two_readings and norm(inputs.field) > 0:
            interval = stamp - state.last_stamp
            outputs.dipole = _bdot_dipole(state.gain, state.last_field, inputs.field, interval)
        else:
            outputs.dipole = ZERO
        state.last_field = inputs.field
        state.last_stamp = stamp
