"""The `panel_drive` model."""

from collections.abc import Mapping
from math import asin, atan2, cos, inf, pi, radians, sin, tau
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from cosat import Inputs, Port, State, StepInputs, StepOutputs, Unit, compiled
from cosat_adcs.core import ports
from cosat_adcs.core.parameters import FIXED, Angle, Direction, Positive
from cosat_adcs.core.quaternions import to_body
from cosat_adcs.core.vectors import Vector, clip, cross, dot, vector
from cosat_adcs.truth.devices.device import Actuator
from cosat_adcs.truth.devices.parameters import actuator_params


def _track_sun(state: State, sun: Vector, dt: float) -> None:
    """Run both motors for `dt` seconds toward the Sun, which is given in body axes."""
    to_turn = atan2(dot(sun, state.side), dot(sun, state.normal)) - state.turn
    if state.max_turn == inf:  # with no stop in the way, it takes the shorter way round
        to_turn -= tau * round(to_turn / tau)
    to_tilt = asin(clip(dot(sun, state.axis), 1.0)) - state.tilt
    turn_rate = state.actuator.respond(0, clip(to_turn / dt, state.max_rate), dt)
    tilt_rate = state.actuator.respond(1, clip(to_tilt / dt, state.max_rate), dt)
    state.turn = clip(state.turn + clip(turn_rate, state.max_rate) * dt, state.max_turn)
    state.tilt = clip(state.tilt + clip(tilt_rate, state.max_rate) * dt, state.max_tilt)


class PanelDrive(Actuator):
    """A solar panel on two axes that tracks the Sun. It is kinematic: the body feels nothing.

    The first angle turns the panel about `axis`, and the second tilts its normal toward that axis.
    Faults act on the two motors' rates.
    """

    class Params(actuator_params("rad/s")):  # type: ignore[misc]
        axis: Direction = (0.0, 1.0, 0.0)
        normal: Direction = (0.0, 0.0, -1.0)
        """Of the panel when both angles are zero."""
        max_rate: Annotated[Positive, Unit("rad/s")] = radians(1)
        max_turn: Annotated[Angle, Field(ge=0, le=pi)] | None = None
        """The first angle's stop, each way. Without one it turns freely."""
        max_tilt: Annotated[Angle, Field(ge=0, le=pi / 2)] = pi / 2
        angles: Annotated[tuple[float, float], Unit("rad"), FIXED] = (0.0, 0.0)
        """At t = 0."""

        @model_validator(mode="after")
        def _is_perpendicular(self) -> Self:
            if abs(dot(vector(self.axis), vector(self.normal))) > 1e-6:
                raise ValueError('"normal" should be at right angles to "axis"')
            return self

    channels = 2
    inputs = {"attitude": ports.ATTITUDE, "sun": ports.SUN}
    outputs = {
        "angles": Port((2,), "rad", doc="The turn and the tilt."),
        "normal": ports.vector_port("1", "body", "Where the panel faces."),
        "incidence": Port(unit="1", doc="The cosine of the Sun's angle to it, or 0 if behind."),
    }

    def setup(self) -> None:
        """Add the panel's axes, limits and first angles to the state."""
        super().setup()
        params = self.params
        axis = vector(params.axis)
        normal = vector(params.normal)
        self.state |= {
            "axis": axis,
            "normal": normal,
            "side": cross(axis, normal),
            "max_rate": params.max_rate,
            "max_turn": inf if params.max_turn is None else params.max_turn,
            "max_tilt": params.max_tilt,
            "turn": params.angles[0],
            "tilt": params.angles[1],
        }

    def initialize(self, inputs: Inputs) -> Mapping[str, Any]:
        """Publish from t = 0 on: only the angles, if an input is not visible yet."""
        outputs = super().initialize(inputs)
        if outputs is None:
            return {"angles": self.params.angles}
        return outputs

    @compiled
    def step(state: State, t: float, dt: float, inputs: StepInputs, outputs: StepOutputs) -> None:
        """Turn the panel toward the Sun, and publish where it faces."""
        sun = to_body(inputs.attitude, inputs.sun)
        if dt > 0.0:
            _track_sun(state, sun, dt)
        turned = cos(state.turn) * state.normal + sin(state.turn) * state.side
        normal = cos(state.tilt) * turned + sin(state.tilt) * state.axis
        outputs.angles = (state.turn, state.tilt)
        outputs.normal = normal
        outputs.incidence = max(0.0, dot(normal, sun))
