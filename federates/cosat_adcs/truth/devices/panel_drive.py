"""The `panel_drive` model."""

from collections.abc import Mapping
from math import asin, atan2, cos, pi, radians, remainder, sin
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.geometry import add, cross, dot, scale, to_body
from cosat_adcs.core.parameters import FIXED, Angle, Direction, Positive
from cosat_adcs.truth.devices.actuator import Actuator
from cosat_adcs.truth.devices.faults import actuator_fault_params


class PanelDrive(Actuator):
    """A solar panel on two axes that tracks the Sun. It is kinematic: the body feels nothing.

    The first angle turns the panel about `axis`, and the second tilts its normal toward that axis.
    Faults act on the two motors' rates.
    """

    class Params(actuator_fault_params("rad/s")):  # type: ignore[misc]
        axis: Direction = (0.0, 1.0, 0.0)
        normal: Direction = (0.0, 0.0, -1.0)
        """Of the panel when both angles are zero."""
        max_rate: Annotated[Positive, cosat.Unit("rad/s")] = radians(1)
        max_turn: Annotated[Angle, Field(ge=0, le=pi)] | None = None
        """The first angle's stop, each way. Without one it turns freely."""
        max_tilt: Annotated[Angle, Field(ge=0, le=pi / 2)] = pi / 2
        angles: Annotated[tuple[float, float], cosat.Unit("rad"), FIXED] = (0.0, 0.0)
        """At t = 0."""

        @model_validator(mode="after")
        def _is_square(self) -> Self:
            if abs(dot(self.axis, self.normal)) > 1e-6:
                raise ValueError('"normal" should be at right angles to "axis"')
            return self

    channels = 2
    inputs = {"attitude": ports.ATTITUDE, "sun": ports.SUN}
    outputs = {
        "angles": cosat.Port((2,), "rad", doc="The turn and the tilt."),
        "normal": cosat.Port((3,), "1", "body", doc="Where the panel faces."),
        "incidence": cosat.Port(
            unit="1", doc="The cosine of the Sun's angle to it, or 0 if behind."
        ),
    }

    def initialize(self, inputs: cosat.Inputs) -> Mapping[str, Any]:
        self._turn, self._tilt = self.params.angles
        return self.step(0.0, 0.0, inputs) if len(inputs) == 2 else {"angles": self.params.angles}

    def step(self, t: float, dt: float, inputs: cosat.Inputs) -> Mapping[str, Any]:
        params, sun = self.params, to_body(inputs["attitude"].tolist(), inputs["sun"].tolist())
        side = cross(params.axis, params.normal)
        if dt:
            turn = atan2(dot(sun, side), dot(sun, params.normal)) - self._turn
            turn = remainder(turn, 2 * pi) if params.max_turn is None else turn
            tilt = asin(_within(dot(sun, params.axis), 1.0)) - self._tilt
            rates = self.faults.pass_on(
                [_within(gap / dt, params.max_rate) for gap in (turn, tilt)], dt
            )
            self._turn = _within(self._turn + rates[0] * dt, params.max_turn)
            self._tilt = _within(self._tilt + rates[1] * dt, params.max_tilt)
        turned = add(scale(cos(self._turn), params.normal), scale(sin(self._turn), side))
        normal = add(scale(cos(self._tilt), turned), scale(sin(self._tilt), params.axis))
        return {
            "angles": (self._turn, self._tilt),
            "normal": normal,
            "incidence": max(0.0, dot(normal, sun)),
        }


def _within(value: float, limit: float | None) -> float:
    return value if limit is None else max(-limit, min(value, limit))
