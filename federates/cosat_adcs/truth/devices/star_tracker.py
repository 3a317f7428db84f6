"""The `star_tracker` model."""

from math import asin, pi, radians
from typing import Annotated

from pydantic import Field

import cosat
from cosat_adcs.core import ports
from cosat_adcs.core.constants import EARTH_RADIUS
from cosat_adcs.core.geometry import (
    ZERO,
    add,
    angle_between,
    dot,
    from_rotation_vector,
    multiply,
    norm,
    scale,
    to_inertial,
)
from cosat_adcs.core.parameters import Angle, Direction, NonNegative, Positive, Triple
from cosat_adcs.truth.devices.faults import sensor_fault_params
from cosat_adcs.truth.devices.sensor import Outputs, Sensor

Exclusion = Annotated[Angle, Field(ge=0, le=pi)]


class StarTracker(Sensor):
    """The attitude. It publishes nothing while it is blinded or turning too fast."""

    class Params(sensor_fault_params("rad")):  # type: ignore[misc]
        boresight: Direction = (0.0, 0.0, -1.0)
        noise: Annotated[NonNegative, cosat.Unit("rad")] = 0.0
        """Standard deviation about each axis across the boresight."""
        roll_noise: Annotated[NonNegative | None, cosat.Unit("rad")] = None
        """About the boresight. By default the same."""
        mounting: Annotated[Triple, cosat.Unit("rad")] = ZERO
        """Rotation vector by which it is turned from where the flight software believes it is."""
        sun_exclusion: Exclusion = radians(30)
        """From the boresight. It does not apply in eclipse, if `illumination` is connected."""
        moon_exclusion: Exclusion = radians(15)
        earth_exclusion: Exclusion = radians(20)
        """From the Earth's limb."""
        max_rate: Annotated[Positive, cosat.Unit("rad/s")] = radians(1)

    inputs = {
        "attitude": ports.ATTITUDE,
        "rate": ports.RATE,
        "sun": ports.SUN,
        "moon": ports.MOON,
        "position": ports.POSITION,
        "illumination": cosat.Port(unit="1", default=1.0),
    }
    outputs = {"attitude": ports.ATTITUDE}

    def read(self, dt: float, inputs: cosat.Inputs) -> Outputs | None:
        params = self.params
        attitude = inputs["attitude"].tolist()
        draw = self.rng.standard_normal(3).tolist()
        looking, position = to_inertial(attitude, params.boresight), inputs["position"].tolist()
        limb = asin(min(1.0, EARTH_RADIUS / norm(position)))
        if (
            norm(inputs["rate"].tolist()) > params.max_rate
            or (
                inputs["illumination"]
                and angle_between(looking, inputs["sun"].tolist()) < params.sun_exclusion
            )
            or angle_between(looking, inputs["moon"].tolist()) < params.moon_exclusion
            or angle_between(looking, scale(-1, position)) < limb + params.earth_exclusion
        ):
            return None
        extra = 0.0 if params.roll_noise is None else params.roll_noise - params.noise
        noise = add(
            scale(params.noise, draw), scale(extra * dot(draw, params.boresight), params.boresight)
        )
        error = add(add(params.mounting, self.faults.offset), noise)
        return {"attitude": multiply(attitude, from_rotation_vector(error))}
